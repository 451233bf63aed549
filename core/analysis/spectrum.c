/* Non-zero eigenvalues: the largest of L, or the smallest as the largest of L^+. Either way the
 * kernel lies at the far end of the spectrum that is searched, and the exact rank bounds the count.
 */
#include <math.h>

#include "analysis/blas.h"
#include "analysis/lanczos.h"
#include "analysis/level.h"
#include "solve/inner.h"
#include "support/context.h"
#include "support/memory.h"
#include "support/threads.h"

enum { MOST_PAIRS = 1000, ATTEMPTS = 2 };

/* A solve that leaves more of its right-hand side than this may have missed an eigenvector. */
static const double worst_usable_solve = 1e-3;
/* The most by which v^T L v and the search's own value may differ, relatively. */
static const double greatest_discrepancy = 1e-3;

typedef struct spectrum {
    hecs_complex *complex;
    hecs_options options; /* for the solver */
    bool inverse;
    double norm;        /* at most |L| */
    double aim;         /* for |L v - value v| / |L| */
    double worst_solve; /* the greatest residual that the solver left */
} spectrum;

static hecs_status apply(hecs_context *context, void *argument, size_t count, const double *x,
                         double *y)
{
    spectrum *s = argument;
    if (!s->inverse) {
        return hecs_apply(context, s->complex, &s->options, count, x, y);
    }
    hecs_stats stats[HECS_LANCZOS_WIDEST];
    HECS_TRY(hecs_solve(context, s->complex, &s->options, count, x, NULL, y, stats));
    for (size_t j = 0; j < count; j++) {
        s->worst_solve = fmax(s->worst_solve, stats[j].residual);
    }
    return hecs_check_timeouts(context, count, stats);
}

/* A relative residual e in the search leaves |L v - lambda v| <= e lambda, and an error of about
 * e^2 in lambda. So even a value far below tol |L| is right to about tol. */
static double accuracy(const void *argument, double value)
{
    const spectrum *s = argument;
    return fmin(sqrt(s->aim), s->aim * (s->inverse ? s->norm * value : s->norm / value));
}

/* Replaces the search's values by v^T L v, and judges the pairs against L itself. */
static hecs_status verify(hecs_context *context, const spectrum *s, hecs_eigenpairs *pairs,
                          bool *consistent)
{
    double *values = hecs_allocate(context, 2 * pairs->count, sizeof *values);
    if (values == NULL) {
        return HECS_NO_MEMORY;
    }
    double *residuals = values + pairs->count;
    const hecs_status status = hecs_measure_pairs(context, s->complex, &s->options, pairs->count,
                                                  pairs->vectors, values, residuals);
    const double allowed = fmax(greatest_discrepancy, sqrt(s->aim));
    *consistent = s->worst_solve <= worst_usable_solve;
    pairs->report.residual = pairs->count > 0 ? 0 : 1;
    for (size_t j = 0; status == HECS_OK && j < pairs->count; j++) {
        const double found = s->inverse ? 1 / pairs->values[j] : pairs->values[j];
        *consistent &= fabs(values[j] - found) <= allowed * found;
        *consistent &= s->inverse || residuals[j] <= 10 * allowed * found;
        pairs->values[j] = values[j];
        pairs->report.residual = fmax(pairs->report.residual, residuals[j] / s->norm);
    }
    hecs_free(values);
    return status;
}

static void sort_pairs(size_t length, hecs_eigenpairs *pairs)
{
    for (size_t i = 0; i < pairs->count; i++) {
        size_t lowest = i;
        for (size_t j = i + 1; j < pairs->count; j++) {
            lowest = pairs->values[j] < pairs->values[lowest] ? j : lowest;
        }
        if (lowest != i) {
            cblas_dswap(1, pairs->values + i, 1, pairs->values + lowest, 1);
            cblas_dswap((int)length, pairs->vectors + i * length, 1,
                        pairs->vectors + lowest * length, 1);
        }
    }
}

static hecs_status find_pairs(hecs_context *context, spectrum *s, size_t count,
                              hecs_eigenpairs *pairs, bool *converged)
{
    const double tol = s->options.tol;
    const size_t length = (size_t)hecs_complex_size(s->complex, s->options.k);
    const hecs_eigenproblem problem = {length, apply, accuracy, s};
    hecs_status status = HECS_OK;
    s->aim = fmin(tol, 1e-4) / 4;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++, s->aim /= 100) {
        const hecs_report so_far = pairs->report;
        hecs_eigenpairs_clear(pairs);
        pairs->report = so_far;
        s->options.tol = fmax(fmin(s->aim, 1e-7), 1e-14);
        s->worst_solve = 0;
        status = hecs_lanczos(context, &problem, count, pairs);
        if (status != HECS_OK && status != HECS_DEADLINE) {
            return status;
        }
        bool consistent = false;
        HECS_TRY(verify(context, s, pairs, &consistent));
        const bool finished = pairs->report.outcome == HECS_CONVERGED;
        *converged = finished && consistent && pairs->report.residual <= tol;
        if (*converged || !finished || s->worst_solve > s->options.tol) {
            break; /* or else asking the solver for more may help */
        }
    }
    sort_pairs(length, pairs);
    double *vectors =
        hecs_reallocate(context, pairs->vectors, pairs->count * length, sizeof(double));
    if (vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    pairs->vectors = vectors;
    return status;
}

static hecs_status run(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       hecs_end which, size_t count, hecs_eigenpairs *pairs, bool *converged)
{
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    HECS_TRY(hecs_limit_to_rank(context, complex, options, &count));
    if (count > MOST_PAIRS) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "count comes to %zu eigenvalues; at most %d are found in one call", count,
                         MOST_PAIRS);
    }
    if (count == 0) {
        pairs->report.residual = 0;
        *converged = true;
        return HECS_OK;
    }
    HECS_TRY(hecs_check_room(context, complex, options->k, hecs_lanczos_room(length, count),
                             "the eigensolver's basis"));
    hecs_norm_bounds norm;
    HECS_TRY(hecs_bound_norm(context, complex, options, &norm));
    spectrum s = {.complex = complex,
                  .options = hecs_inner_options(options),
                  .inverse = which == HECS_SMALLEST,
                  .norm = norm.low};
    return find_pairs(context, &s, count, pairs, converged);
}

hecs_status hecs_spectrum(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          hecs_end which, size_t count, hecs_eigenpairs *pairs)
{
    const double start = hecs_now();
    *pairs = (hecs_eigenpairs){.report.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    if (which != HECS_SMALLEST && which != HECS_LARGEST) {
        return hecs_fail(context, HECS_INVALID, "which is neither the smallest nor the largest");
    }
    bool converged = false;
    hecs_threads_enter(context);
    hecs_status status = run(context, complex, options, which, count, pairs, &converged);
    hecs_threads_leave(context);
    status = hecs_conclude(status, converged, start, &pairs->report);
    return hecs_deliver_pairs(context, complex, options, status, pairs);
}
