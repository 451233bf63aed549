/* betti_k = m_k - rank B_k - rank B_{k+1}, counting only the simplices that are present.
 *
 * A rank modulo p is never too high, and too low only if p divides the order of the torsion. By
 * Hadamard's inequality that is at most c^(r/2), for rank r and c entries in a column. So at most
 * r log2(c) / 122 of the 5.4e16 primes between 2^61 and 2^62, from which p is drawn, divide it: a
 * chance of 3e-19 r for triangles. Besides, echelon.c misses each constraint by a chance of 2^-61.
 */
#include <string.h>

#include "complex/cache.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "topology/reduce.h"

static hecs_status build(hecs_context *context, hecs_complex *complex, const hecs_factor_key *key,
                         void **value, size_t *bytes)
{
    (void)key;
    const int dimension = hecs_complex_dimension(complex);
    hecs_exact_reduction reduction;
    hecs_status status = hecs_reduce(context, complex, dimension - 1, HECS_UNTIL_RANKS, &reduction);
    int64_t *betti = NULL;
    if (status == HECS_OK) {
        betti = hecs_allocate(context, (size_t)dimension + 1, sizeof *betti);
        status = betti == NULL ? HECS_NO_MEMORY : HECS_OK;
    }
    for (int k = 0; betti != NULL && k <= dimension; k++) {
        betti[k] = (int64_t)hecs_complex_size(complex, k) - complex->level[k].removed -
                   reduction.ranks[k] - reduction.ranks[k + 1];
    }
    hecs_exact_reduction_clear(&reduction);
    *value = betti;
    *bytes = hecs_allocated_bytes(betti);
    return status;
}

hecs_status hecs_betti(hecs_context *context, hecs_complex *complex, int64_t *betti)
{
    static const hecs_factor_type type = {"betti", true, build, hecs_free};
    hecs_factor *factor = NULL;
    HECS_TRY(hecs_factor_acquire(context, complex, (hecs_factor_key){.type = &type}, &factor));
    memcpy(betti, factor->value, ((size_t)hecs_complex_dimension(complex) + 1) * sizeof *betti);
    hecs_factor_release(factor);
    return HECS_OK;
}
