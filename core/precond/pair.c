/* Applying a preconditioner of any type. */
#include <string.h>

#include "precond/preconditioner.h"

hecs_pair hecs_pair_ready(hecs_scope *scope, const hecs_linear_operator *matrix,
                          const hecs_inverse *inverse, const hecs_kernels *kernels)
{
    hecs_pair pair = {.applied = hecs_operator_ready(scope, matrix, kernels), .inverse = inverse};
    if (inverse->scratch_rows > 0) {
        pair.scratch = hecs_take(scope, inverse->scratch_rows, kernels->row_bytes);
    }
    return pair;
}

void hecs_pair_finish(const hecs_pair *pair, const void *r, void *z, double *product)
{
    if (pair->inverse->type->apply != NULL) {
        memset(product, 0, HECS_MAX_LANES * sizeof *product);
        pair->inverse->type->apply(pair, r, z, product);
    }
}

void hecs_pair_precondition(const hecs_pair *pair, const void *r, void *z, double *product)
{
    const hecs_passes *passes = &pair->applied.passes;
    const hecs_update scaling = {.x = z,
                                 .from_zero = true,
                                 .factor = 1,
                                 .scale = pair->inverse->diagonal,
                                 .source = r,
                                 .with = r};
    const hecs_sums sums =
        hecs_over_rows(passes, passes->kernels->relax, &scaling, pair->applied.matrix->rows);
    memcpy(product, sums.product, sizeof sums.product);
    hecs_pair_finish(pair, r, z, product);
}
