#include "analysis/level.h"

#include <math.h>
#include <string.h>

#include "complex/cache.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/system.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"
#include "topology/cocycles.h"

hecs_options hecs_inner_options(const hecs_options *options)
{
    hecs_options inner = hecs_default_options();
    inner.k = options->k;
    inner.laplacian = options->laplacian;
    inner.tol = options->tol;
    return inner;
}

static void scale(const hecs_complex *complex, const hecs_options *options, bool inwards,
                  size_t count, double *vectors)
{
    const hecs_level *level = &complex->level[options->k];
    const bool cochain = options->scaling == HECS_SCALING_COCHAIN;
    if (level->root == NULL || (!cochain && level->removed == 0)) {
        return;
    }
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    for (double *vector = vectors; vector < vectors + count * length; vector += length) {
        for (size_t i = 0; i < length; i++) {
            if (level->root[i] == 0) {
                vector[i] = 0;
            } else if (cochain) {
                vector[i] = inwards ? vector[i] * level->root[i] : vector[i] / level->root[i];
            }
        }
    }
}

void hecs_scale_in(const hecs_complex *complex, const hecs_options *options, size_t count,
                   double *vectors)
{
    scale(complex, options, true, count, vectors);
}

void hecs_scale_out(const hecs_complex *complex, const hecs_options *options, size_t count,
                    double *vectors)
{
    scale(complex, options, false, count, vectors);
}

void hecs_add_boundary(const hecs_complex *complex, int k, const double *cofaces, double *faces)
{
    const hecs_incidence d = hecs_incidence_of(complex, k);
    hecs_kernels_for(1, false)->boundary(&d, 1, cofaces, faces);
}

void hecs_coboundary(const hecs_complex *complex, int k, const double *faces, double *cofaces)
{
    const hecs_incidence d = hecs_incidence_of(complex, k);
    hecs_kernels_for(1, false)->coboundary(&d, 1, faces, NULL, cofaces);
}

/* The end of a column's entries; a removed simplex has none. */
static int32_t column_end(const hecs_incidence *d, int32_t column)
{
    return d->matrix.start[column + (d->column_weight[column] > 0)];
}

static double magnitude(const hecs_incidence *d, int32_t column, int32_t entry)
{
    return (d->column_root == NULL ? 1 : d->column_root[column]) *
           (d->row_inverse_root == NULL ? 1 : d->row_inverse_root[d->matrix.row[entry]]);
}

int hecs_first_boundary(const hecs_options *options)
{
    return options->k + (options->laplacian == HECS_OPERATOR_UP);
}

int hecs_last_boundary(const hecs_options *options)
{
    return options->k + (options->laplacian != HECS_OPERATOR_DOWN);
}

/* |D|^2 is at least any diagonal entry of D D^T or D^T D. The two terms of a Hodge Laplacian have
 * orthogonal ranges. */
static hecs_status bound_norm(hecs_scope *scope, const hecs_options *options,
                              hecs_norm_bounds *bounds)
{
    *bounds = (hecs_norm_bounds){0};
    int64_t exponents = 0, columns = 0;
    for (int k = hecs_first_boundary(options); k <= hecs_last_boundary(options); k++) {
        const hecs_incidence d = hecs_incidence_of(scope->complex, k);
        if (d.matrix.rows == 0 || d.matrix.columns == 0) {
            continue;
        }
        const hecs_profile *profile = NULL;
        HECS_TRY(hecs_profile_of(scope, hecs_up_system(k - 1), &profile));
        bounds->high = fmax(bounds->high, profile->norm);
        double *rows = hecs_take_zeroed(scope, (size_t)d.matrix.rows, sizeof *rows);
        HECS_TRY(hecs_scope_status(scope));
        for (int32_t j = 0; j < d.matrix.columns; j++) {
            double squares = 0;
            for (int32_t e = d.matrix.start[j]; e < column_end(&d, j); e++) {
                const double entry = magnitude(&d, j, e);
                squares += entry * entry;
                rows[d.matrix.row[e]] += entry * entry;
            }
            bounds->low = squares > bounds->low ? squares : bounds->low;
            exponents += squares > 0 ? ilogb(squares) : 0;
            columns += squares > 0;
        }
        for (int32_t i = 0; i < d.matrix.rows; i++) {
            bounds->low = rows[i] > bounds->low ? rows[i] : bounds->low;
        }
    }
    bounds->typical = columns > 0 ? exp2((double)exponents / (double)columns) : 0;
    return HECS_OK;
}

/* The bounds are for partial answers too, so the deadline does not stop them. */
hecs_status hecs_bound_norm(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, hecs_norm_bounds *bounds)
{
    const double deadline = context->deadline;
    hecs_scope scope = {.context = context, .complex = complex};
    context->deadline = 0;
    const hecs_status status = bound_norm(&scope, options, bounds);
    context->deadline = deadline;
    hecs_scope_close(&scope);
    return status;
}

static int32_t present(const hecs_complex *complex, int k)
{
    return hecs_complex_size(complex, k) - complex->level[k].removed;
}

/* The number of columns that have a row which no earlier column has: they are independent. */
static hecs_status count_independent(hecs_context *context, const hecs_incidence *d, size_t *count)
{
    bool *seen = hecs_allocate_zeroed(context, (size_t)d->matrix.rows, sizeof *seen);
    if (seen == NULL) {
        return HECS_NO_MEMORY;
    }
    *count = 0;
    for (int32_t j = 0; j < d->matrix.columns; j++) {
        bool fresh = false;
        for (int32_t e = d->matrix.start[j]; e < column_end(d, j); e++) {
            fresh |= !seen[d->matrix.row[e]];
            seen[d->matrix.row[e]] = true;
        }
        *count += fresh;
    }
    hecs_free(seen);
    return HECS_OK;
}

hecs_status hecs_boundary_rank(hecs_context *context, hecs_complex *complex, int k, size_t enough,
                               size_t *rank)
{
    const hecs_incidence d = hecs_incidence_of(complex, k);
    HECS_TRY(count_independent(context, &d, rank));
    if (*rank >= enough || *rank == 0 || *rank == (size_t)present(complex, k)) {
        return HECS_OK;
    }
    if (k == 1) { /* this spares the Betti numbers of the levels above */
        hecs_factor *factor = NULL;
        const hecs_factor_key key = {.type = &hecs_cocycles_type, .k = 0};
        HECS_TRY(hecs_factor_acquire(context, complex, key, &factor));
        *rank = (size_t)(present(complex, 0) - ((const hecs_cocycles *)factor->value)->basis.n);
        hecs_factor_release(factor);
        return HECS_OK;
    }
    int64_t betti[HECS_MAX_DIMENSION + 1];
    HECS_TRY(hecs_betti(context, complex, betti));
    *rank = 0;
    for (int below = 0; below < k; below++) { /* rank B_{j+1} = m_j - betti_j - rank B_j */
        *rank = (size_t)(present(complex, below) - betti[below]) - *rank;
    }
    return HECS_OK;
}

hecs_status hecs_check_room(hecs_context *context, const hecs_complex *complex, int k, size_t count,
                            const char *what)
{
    const int32_t length = hecs_complex_size(complex, k);
    const double bytes = (double)count * length * sizeof(double);
    const size_t limit = hecs_memory_limit(context);
    if (bytes <= (double)limit) {
        return HECS_OK;
    }
    context->needed_bytes = bytes < (double)(SIZE_MAX / 2) ? (size_t)bytes : SIZE_MAX;
    return hecs_fail(context, HECS_NO_MEMORY,
                     "%s is %zu vectors of %d numbers, %.0f bytes, and the memory budget is %zu "
                     "bytes; ask for a smaller count",
                     what, count, length, bytes, limit);
}

typedef struct measurement {
    const hecs_complex *complex;
    const hecs_options *options;
    size_t count, shares;
    const double *vectors;
    double *values, *residuals;
} measurement;

static hecs_status measure_share(hecs_context *context, void *argument, size_t share)
{
    const measurement *m = argument;
    const int k = m->options->k;
    const size_t length = (size_t)hecs_complex_size(m->complex, k);
    const size_t below = (size_t)hecs_complex_size(m->complex, k - 1);
    const size_t above = (size_t)hecs_complex_size(m->complex, k + 1);
    double *image = hecs_allocate(context, length + (below > above ? below : above), sizeof *image);
    if (image == NULL) {
        return HECS_NO_MEMORY;
    }
    double *middle = image + length;
    for (size_t j = share; j < m->count; j += m->shares) {
        const double *vector = m->vectors + j * length;
        /* As a sum of squares, a value far below |L| keeps its digits. */
        double value = 0;
        memset(image, 0, (length + below) * sizeof *image);
        if (hecs_first_boundary(m->options) == k) {
            hecs_add_boundary(m->complex, k, vector, middle);
            hecs_coboundary(m->complex, k, middle, image);
            value += cblas_ddot((int)below, middle, 1, middle, 1);
        }
        if (hecs_last_boundary(m->options) > k) {
            hecs_coboundary(m->complex, k + 1, vector, middle);
            hecs_add_boundary(m->complex, k + 1, middle, image);
            value += cblas_ddot((int)above, middle, 1, middle, 1);
        }
        cblas_daxpy((int)length, -value, vector, 1, image, 1);
        m->values[j] = value;
        m->residuals[j] = hecs_norm(length, image);
    }
    hecs_free(image);
    return HECS_OK;
}

hecs_status hecs_measure_pairs(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options, size_t count, const double *vectors,
                               double *values, double *residuals)
{
    const size_t threads = (size_t)hecs_threads_available(context);
    measurement m = {.complex = complex,
                     .options = options,
                     .count = count,
                     .shares = count < threads ? count : threads,
                     .vectors = vectors};
    m.values = values;
    m.residuals = residuals;
    return hecs_parallel_for(context, m.shares, measure_share, &m);
}

hecs_status hecs_deliver_pairs(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options, hecs_status status,
                               hecs_eigenpairs *pairs)
{
    if (status == HECS_OK && pairs->values == NULL) { /* no pairs are still two arrays */
        pairs->values = hecs_allocate(context, 0, sizeof(double));
        pairs->vectors = hecs_allocate(context, 0, sizeof(double));
    }
    if (status != HECS_OK || pairs->values == NULL || pairs->vectors == NULL) {
        hecs_eigenpairs_clear(pairs);
        return status != HECS_OK ? status : HECS_NO_MEMORY;
    }
    const int length = hecs_complex_size(complex, options->k);
    for (size_t j = 0; j < pairs->count; j++) {
        double *vector = pairs->vectors + j * (size_t)length;
        if (vector[cblas_idamax(length, vector, 1)] < 0) {
            cblas_dscal(length, -1, vector, 1);
        }
    }
    hecs_scale_out(complex, options, pairs->count, pairs->vectors);
    return HECS_OK;
}

void hecs_eigenpairs_clear(hecs_eigenpairs *pairs)
{
    hecs_free(pairs->values);
    hecs_free(pairs->vectors);
    *pairs = (hecs_eigenpairs){0};
}

hecs_status hecs_check_timeouts(hecs_context *context, size_t count, const hecs_stats *stats)
{
    for (size_t j = 0; j < count; j++) {
        if (stats[j].outcome == HECS_TIMED_OUT) {
            return hecs_fail(context, HECS_DEADLINE, "the time ran out in a solve");
        }
    }
    return HECS_OK;
}

hecs_status hecs_conclude(hecs_status status, double error, double tol, double start,
                          hecs_report *report)
{
    report->seconds = hecs_now() - start;
    report->outcome =
        hecs_outcome_of(status == HECS_OK ? error : NAN, tol, status == HECS_DEADLINE);
    return status == HECS_DEADLINE ? HECS_OK : status;
}
