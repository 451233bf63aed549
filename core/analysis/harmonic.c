/* An orthonormal basis of the kernel: the harmonic parts of seeded random vectors, after
 * Gram-Schmidt. The exact ranks say how many there are. The kernel of up_k also holds the
 * gradients, and that of down_k the curls. */
#include "analysis/harmonic.h"

#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "complex/cache.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"
#include "topology/cocycles.h"

enum { BLOCK = 32, MOST_PASSES = 6 };

/* Writes the harmonic parts of `count` vectors at the start of `parts`, which has room for three
 * times as many, and their greatest error. */
static hecs_status take_harmonic(hecs_context *context, hecs_complex *complex,
                                 const hecs_options *options, size_t count, const double *vectors,
                                 double *parts, double *error, int64_t *iterations)
{
    const size_t size = count * (size_t)hecs_complex_size(complex, options->k);
    hecs_shares shares[BLOCK];
    hecs_stats stats[BLOCK];
    const hecs_decomposition into = {.harmonic = parts,
                                     .gradient = parts + size,
                                     .curl = parts + 2 * size,
                                     .shares = shares,
                                     .stats = stats};
    HECS_TRY(hecs_decompose(context, complex, options, count, vectors, &into));
    const double *also = options->laplacian == HECS_OPERATOR_UP ? into.gradient : into.curl;
    for (size_t i = 0; options->laplacian != HECS_OPERATOR_HODGE && i < size; i++) {
        parts[i] += also[i];
    }
    *error = 0;
    for (size_t j = 0; j < count; j++) {
        *error = hecs_worse_error(*error, stats[j].residual);
        *iterations += stats[j].iterations + stats[j].projection_iterations;
    }
    return hecs_check_timeouts(context, count, stats);
}

/* Adds `count` vectors. A random vector's new harmonic part is a small share of it, and normalising
 * magnifies the error as much, so it is projected again until a pass hardly moves it. */
static hecs_status add_block(hecs_context *context, hecs_complex *complex,
                             const hecs_options *options, size_t count, double *parts,
                             hecs_eigenpairs *basis, bool *settled)
{
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    double *block = basis->vectors + basis->count * length;
    uint64_t state = basis->count;
    hecs_fill_random(&state, count * length, block);

    bool moved = true;
    double error = 0;
    for (int pass = 0; pass < MOST_PASSES && moved; pass++) {
        HECS_TRY(hecs_poll(context, "harmonic", (int64_t)basis->count, -1));
        HECS_TRY(take_harmonic(context, complex, options, count, block, parts, &error,
                               &basis->report.iterations));
        double *before = memcpy(parts + count * length, block, count * length * sizeof *block);
        memcpy(block, parts, count * length * sizeof *block);
        HECS_TRY(hecs_orthonormalise(context, length, basis->count, count, basis->vectors, NULL));
        moved = pass == 0;
        for (size_t j = 0; j < count && !moved; j++) {
            moved =
                !(cblas_ddot((int)length, before + j * length, 1, block + j * length, 1) > 0.99);
        }
    }
    /* A residual below tol |L| alone would pass any vector of a small enough eigenvalue. */
    *settled &= !moved && error <= sqrt(options->tol);
    basis->count += count;
    return HECS_OK;
}

static hecs_status project_random(hecs_context *context, hecs_complex *complex,
                                  const hecs_options *options, size_t count, hecs_eigenpairs *basis,
                                  bool *settled)
{
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    const size_t widest = count < BLOCK ? count : BLOCK;
    double *parts = hecs_allocate(context, 3 * widest * length, sizeof *parts);
    if (parts == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_options inner = hecs_inner_options(options);
    inner.tol = fmin(options->tol, 1e-6) / 4;
    hecs_status status = HECS_OK;
    while (status == HECS_OK && basis->count < count) {
        const size_t width = count - basis->count < BLOCK ? count - basis->count : BLOCK;
        status = add_block(context, complex, &inner, width, parts, basis, settled);
    }
    hecs_free(parts);
    return status;
}

/* On the vertices the basis is known: W_0 times the indicator of each component. */
static hecs_status indicate_components(hecs_context *context, hecs_complex *complex, size_t count,
                                       hecs_eigenpairs *basis)
{
    hecs_factor *factor = NULL;
    const hecs_factor_key key = {.type = &hecs_cocycles_type, .k = 0};
    HECS_TRY(hecs_factor_acquire(context, complex, key, &factor));
    const hecs_sparse *components = &((const hecs_cocycles *)factor->value)->basis;
    const double *weights = hecs_complex_weights(complex, 0).values;
    const size_t length = (size_t)hecs_complex_size(complex, 0);
    for (; basis->count < count && basis->count < (size_t)components->n; basis->count++) {
        double *vector = memset(basis->vectors + basis->count * length, 0, length * sizeof *vector);
        for (int32_t e = components->p[basis->count]; e < components->p[basis->count + 1]; e++) {
            vector[components->i[e]] = sqrt(weights[components->i[e]]);
        }
        hecs_normalise(length, vector);
    }
    hecs_factor_release(factor);
    return HECS_OK;
}

/* Sets the report's residual; the values of a harmonic basis are 0. */
static hecs_status verify(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          hecs_eigenpairs *basis)
{
    hecs_norm_bounds norm;
    HECS_TRY(hecs_bound_norm(context, complex, options, &norm));
    double *residuals = hecs_allocate(context, basis->count, sizeof *residuals);
    if (residuals == NULL) {
        return HECS_NO_MEMORY;
    }
    const hecs_status status = hecs_measure_pairs(context, complex, options, basis->count,
                                                  basis->vectors, basis->values, residuals);
    basis->report.residual = 0;
    for (size_t j = 0; status == HECS_OK && j < basis->count; j++) {
        const double image = hypot(basis->values[j], residuals[j]); /* |L v| */
        basis->report.residual =
            hecs_worse_error(basis->report.residual, image > 0 ? image / norm.low : 0);
        basis->values[j] = 0;
    }
    hecs_free(residuals);
    return status;
}

hecs_status hecs_nullity(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                         size_t *nullity)
{
    *nullity =
        (size_t)(hecs_complex_size(complex, options->k) - complex->level[options->k].removed);
    for (int k = hecs_first_boundary(options); k <= hecs_last_boundary(options); k++) {
        size_t rank = 0;
        HECS_TRY(hecs_boundary_rank(context, complex, k, SIZE_MAX, &rank));
        *nullity -= rank;
    }
    return HECS_OK;
}

static hecs_status run(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       size_t count, hecs_eigenpairs *basis, bool *settled)
{
    size_t nullity = 0;
    HECS_TRY(hecs_nullity(context, complex, options, &nullity));
    count = count < nullity ? count : nullity;
    HECS_TRY(hecs_check_room(context, complex, options->k, count, "the harmonic basis"));
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    basis->values = hecs_allocate(context, count, sizeof(double));
    basis->vectors = hecs_allocate(context, count * length, sizeof(double));
    if (basis->values == NULL || basis->vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    if (options->k == 0) {
        HECS_TRY(indicate_components(context, complex, count, basis));
    }
    const hecs_status status = project_random(context, complex, options, count, basis, settled);
    if (status == HECS_OK || (status == HECS_DEADLINE && basis->count > 0)) {
        HECS_TRY(verify(context, complex, options, basis));
    }
    return status;
}

hecs_status hecs_null_space(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, size_t count, hecs_eigenpairs *basis)
{
    const double start = hecs_now();
    *basis = (hecs_eigenpairs){.report.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    const hecs_options inner = hecs_inner_options(options);
    bool settled = true;
    hecs_threads_enter(context);
    hecs_status status = run(context, complex, &inner, count, basis, &settled);
    hecs_threads_leave(context);
    status = hecs_conclude(status, settled ? basis->report.residual : NAN, options->tol, start,
                           &basis->report);
    return hecs_deliver_pairs(context, complex, options, status, basis);
}

hecs_status hecs_harmonic(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          size_t count, hecs_eigenpairs *basis)
{
    hecs_options hodge = *options;
    hodge.laplacian = HECS_OPERATOR_HODGE;
    return hecs_null_space(context, complex, &hodge, count, basis);
}
