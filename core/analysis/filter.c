/* x = g(L) signal, as the sum of the series of bands.h.
 *
 * The error is held to tol times the greatest |g| at an eigenvalue, which may be far below its peak
 * between them. So that figure is bounded from below: by |g(0)| if there is a kernel, by |x|, and
 * where these are too weak by the ends of the spectrum. Where the weights defeat the solves, a
 * small complex has its SVD to fall back on. */
#include <math.h>
#include <pthread.h>

#include "analysis/level.h"
#include "analysis/recurrence.h"
#include "analysis/sequence.h"
#include "analysis/svd.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"
#include "topology/cocycles.h"

enum { BLOCK = HECS_MAX_LANES };

/* Shares of the error that is allowed. */
static const double series_share = 0.6, solves_share = 0.3, projection_share = 0.05;
/* Shares of the peak: the greatest |g| that is assumed at first, and the least that is aimed at
 * without measuring the spectrum. */
static const double likely_gain = 0.03, least_unmeasured_gain = 1e-4;
/* Shares of |L|. A singularity nearer to 0 than the first is passed by way of the spectral gap, and
 * one nearer than the second cannot be passed otherwise. */
static const double needs_gap = 1e-9, least_shift = 1e-30;
static const double svd_error = 1e-12;

/* One band's series in one operator. Each block of signals makes a task of it. */
typedef struct share {
    const hecs_band *band;
    hecs_operator laplacian;
    double error; /* of the worst block */
} share;

typedef struct filtering {
    hecs_scope scope;
    hecs_options options;
    hecs_function g;
    size_t length, count;
    double *signals, *x; /* for signals of norm 1 or 0, in the symmetric scaling */

    double gap, norm; /* the eigenvalues are 0, or between these */
    enum { NO_KERNEL, UNKNOWN_KERNEL, HAS_KERNEL } kernel;
    double greatest; /* at most the greatest |g| at an eigenvalue */
    double error;    /* of x */

    hecs_bands bands;
    double target;
    pthread_mutex_t lock; /* of x and what follows */
    size_t share_count;
    share shares[2 * HECS_MOST_BANDS];
    int64_t iterations;
} filtering;

static void note_eigenvalue(filtering *f, double value)
{
    f->greatest = fmax(f->greatest, fabs(hecs_function_at(&f->g, value)));
}

static hecs_status look_for_kernel(filtering *f)
{
    const int k = f->options.k;
    size_t other_rank = 0; /* of the boundary that is no part of L */
    if (f->options.laplacian != HECS_OPERATOR_HODGE) {
        HECS_TRY(hecs_boundary_rank(f->scope.context, f->scope.complex,
                                    k + (f->options.laplacian == HECS_OPERATOR_DOWN), 1,
                                    &other_rank));
    }
    f->kernel = HAS_KERNEL;
    if (other_rank == 0) {
        const hecs_cocycles *cocycles = NULL;
        HECS_TRY(hecs_hold(&f->scope, (hecs_factor_key){.type = &hecs_cocycles_type, .k = k},
                           &cocycles));
        f->kernel = !cocycles->found        ? UNKNOWN_KERNEL
                    : cocycles->basis.n > 0 ? HAS_KERNEL
                                            : NO_KERNEL;
    }
    if (f->kernel == HAS_KERNEL) {
        note_eigenvalue(f, 0);
    }
    return HECS_OK;
}

/* Narrows the gap or the norm, if that end of the spectrum can be found. */
static hecs_status measure_end(filtering *f, hecs_end which, double tol)
{
    hecs_options options = f->options;
    hecs_eigenpairs pairs;
    options.tol = tol;
    HECS_TRY(hecs_spectrum(f->scope.context, f->scope.complex, &options, which, 1, &pairs));
    const hecs_outcome outcome = pairs.report.outcome;
    f->iterations += pairs.report.iterations;
    if (outcome == HECS_CONVERGED && pairs.count == 1) {
        note_eigenvalue(f, pairs.values[0]);
        f->gap = which == HECS_SMALLEST ? pairs.values[0] * (1 - 2 * tol) : f->gap;
        f->norm = which == HECS_LARGEST ? fmin(f->norm, pairs.values[0] * (1 + 2 * tol)) : f->norm;
    }
    hecs_eigenpairs_clear(&pairs);
    return outcome != HECS_TIMED_OUT
               ? HECS_OK
               : hecs_fail(f->scope.context, HECS_DEADLINE, "the time ran out in an eigenvalue");
}

/* A pole near the bounds on |L| may be inside or outside, or lie further from the truth. */
static hecs_status check_poles(filtering *f, hecs_norm_bounds bounds)
{
    bool near = false;
    for (size_t i = 0; i < f->g.pole_count; i++) {
        const double *pole = (const double *)&f->g.poles[i];
        near |= hypot(pole[0] - fmin(fmax(pole[0], bounds.low), bounds.high), pole[1]) <
                bounds.high / 1000;
    }
    if (near && f->g.gain.denominator != NULL && isnan(hecs_root_within(&f->g, bounds.low))) {
        HECS_TRY(measure_end(f, HECS_LARGEST, 1e-9));
    }
    const double root = hecs_root_within(&f->g, f->norm);
    return isnan(root)
               ? HECS_OK
               : hecs_fail(f->scope.context, HECS_INVALID,
                           "the denominator has a root at %.6g; expected none from 0 to the "
                           "operator's norm, which is at most %.6g",
                           root, f->norm);
}

static hecs_status sum_share(hecs_context *context, void *argument, size_t task)
{
    filtering *f = argument;
    share *own = &f->shares[task % f->share_count];
    const size_t first = task / f->share_count * BLOCK;
    hecs_recurrence r = {.complex = f->scope.complex,
                         .options = f->options,
                         .norm = f->norm,
                         .band = own->band,
                         .allowed = solves_share * f->target / fmax(1, (double)f->share_count - 1),
                         .count = f->count - first < BLOCK ? f->count - first : BLOCK,
                         .signals = f->signals + first * f->length,
                         .total = f->x + first * f->length,
                         .lock = &f->lock};
    r.options.laplacian = own->laplacian;
    const hecs_status status = hecs_recur(context, &r);
    pthread_mutex_lock(&f->lock);
    own->error = fmax(own->error, isnan(r.error) ? INFINITY : r.error);
    f->iterations += first == 0 ? r.iterations : 0;
    pthread_mutex_unlock(&f->lock);
    return status;
}

/* As up down = 0, a series p has p(up + down) = p(up) + p(down) - p(0). So the two halves of a
 * shifted solve need not wait for each other. Sets x to what the shares leave out. */
static void divide_bands(filtering *f)
{
    const int k = f->options.k;
    const bool has_both = f->options.laplacian == HECS_OPERATOR_HODGE && k > 0 &&
                          hecs_complex_size(f->scope.complex, k + 1) > 0;
    double twice = 0;
    f->share_count = 0;
    for (const hecs_band *band = f->bands.list; band < f->bands.list + f->bands.count; band++) {
        if (!has_both || band->kind != HECS_BAND_RESOLVENT) {
            f->shares[f->share_count++] = (share){band, f->options.laplacian, 0};
            continue;
        }
        f->shares[f->share_count++] = (share){band, HECS_OPERATOR_UP, 0};
        f->shares[f->share_count++] = (share){band, HECS_OPERATOR_DOWN, 0};
        for (size_t j = 0; j < band->series.terms; j++) {
            twice += band->series.coefficient[j];
        }
    }
    for (size_t i = 0; i < f->count * f->length; i++) {
        f->x[i] = -twice * f->signals[i];
    }
}

/* x = g(0) signal + the part of x - g(0) signal in the range of L. */
static hecs_status mend_kernel(filtering *f, double *error)
{
    const double at_zero = hecs_function_at(&f->g, 0);
    const size_t widest = f->count < BLOCK ? f->count : BLOCK;
    double *parts = hecs_take(&f->scope, 3 * widest * f->length, sizeof *parts), worst = 0;
    HECS_TRY(hecs_scope_status(&f->scope));
    for (size_t first = 0; first < f->count; first += BLOCK) {
        const size_t count = f->count - first < BLOCK ? f->count - first : BLOCK;
        const double *signals = f->signals + first * f->length;
        double *x = f->x + first * f->length, relative = 0;
        for (size_t i = 0; i < count * f->length; i++) {
            x[i] -= at_zero * signals[i];
        }
        const double size = hecs_greatest_norm(f->length, count, x);
        hecs_options options = f->options;
        options.tol = fmin(fmax(projection_share * f->target / size, 1e-14), 1e-3);
        HECS_TRY(hecs_range_part(f->scope.context, f->scope.complex, &options, count, x, parts,
                                 &relative));
        for (size_t i = 0; i < count * f->length; i++) {
            x[i] = parts[i] + at_zero * signals[i];
        }
        worst = fmax(worst, 2 * relative * size);
    }
    *error += worst;
    f->scope.depth--;
    return HECS_OK;
}

static hecs_status sum_bands(filtering *f, double gain)
{
    hecs_context *context = f->scope.context;
    if (f->gap == 0 && hecs_least_modulus(&f->g) < least_shift * f->norm) {
        return HECS_OK;
    }
    f->target = f->options.tol * gain;
    hecs_bands_clear(&f->bands);
    HECS_TRY(hecs_bands_plan(context, &f->g, f->gap, f->norm, series_share * f->target, &f->bands));
    f->error = INFINITY;
    divide_bands(f);
    const size_t blocks = (f->count + BLOCK - 1) / BLOCK;
    HECS_TRY(hecs_parallel_for(context, blocks * f->share_count, sum_share, f));
    double error = 0;
    for (size_t i = 0; i < f->share_count; i++) {
        error += f->shares[i].error + (i < f->bands.count ? f->bands.list[i].series.error : 0);
    }
    if (f->bands.list[0].kind == HECS_BAND_INVERSE && f->kernel != NO_KERNEL) {
        HECS_TRY(mend_kernel(f, &error));
    }
    f->error = error;
    f->greatest = fmax(f->greatest, hecs_greatest_norm(f->length, f->count, f->x) - error);
    return HECS_OK;
}

/* x += U diag(g - offset) U^T signals */
static void add_densely(filtering *f, const hecs_svd *svd, double offset)
{
    const int length = (int)f->length;
    for (size_t i = 0; i < svd->rank; i++) {
        const double value = svd->values[i] * svd->values[i], gain = hecs_function_at(&f->g, value);
        const double *vector = svd->vectors + i * f->length;
        note_eigenvalue(f, value);
        f->error = fmax(f->error, fabs(hecs_function_at(&f->g, value * (1 + svd_error)) - gain));
        for (size_t first = 0; first < f->count * f->length; first += f->length) {
            const double overlap = cblas_ddot(length, vector, 1, f->signals + first, 1);
            cblas_daxpy(length, (gain - offset) * overlap, vector, 1, f->x + first, 1);
        }
    }
}

static hecs_status filter_densely(filtering *f)
{
    const int k = f->options.k, first = hecs_first_boundary(&f->options);
    const int count = hecs_last_boundary(&f->options) - first + 1;
    const hecs_svd *svds[2] = {NULL, NULL};
    size_t rank = 0;
    for (int i = 0; i < count; i++) {
        HECS_TRY(hecs_svd_of(&f->scope, first + i, k, &svds[i]));
        if (!svds[i]->found) {
            return HECS_OK;
        }
        rank += svds[i]->rank;
    }
    const bool singular = rank + (size_t)f->scope.complex->level[k].removed < f->length;
    const double offset = singular ? hecs_function_at(&f->g, 0) : 0;
    for (size_t i = 0; i < f->count * f->length; i++) {
        f->x[i] = offset * f->signals[i];
    }
    f->error = 0;
    f->greatest = fabs(offset);
    for (int i = 0; i < count; i++) {
        add_densely(f, svds[i], offset);
    }
    f->error += svd_error * f->greatest;
    return HECS_OK;
}

static double relative_error(const filtering *f)
{
    return f->error == 0 ? 0 : fmin(f->error / f->greatest, 1);
}

static bool is_met(const filtering *f)
{
    return relative_error(f) <= f->options.tol;
}

static hecs_status filter(filtering *f, hecs_norm_bounds bounds)
{
    HECS_TRY(check_poles(f, bounds));
    if (f->norm == 0 || f->count == 0) {
        for (size_t i = 0; i < f->count * f->length; i++) {
            f->x[i] = hecs_function_at(&f->g, 0) * f->signals[i];
        }
        f->error = 0;
        return HECS_OK;
    }
    if (f->g.gain.denominator == NULL) { /* a power is monotonic */
        note_eigenvalue(f, f->g.gain.power < 0 ? bounds.high : bounds.low);
    }
    const bool singular = hecs_least_modulus(&f->g) < needs_gap * f->norm;
    HECS_TRY(singular ? measure_end(f, HECS_SMALLEST, 1e-3) : HECS_OK);
    const double peak = hecs_function_peak(&f->g, f->gap, f->norm);
    if (singular || fabs(hecs_function_at(&f->g, 0)) > likely_gain * peak) {
        HECS_TRY(look_for_kernel(f));
    }
    if (!isfinite(peak + f->greatest)) {
        return hecs_fail(f->scope.context, HECS_INVALID,
                         "the filter's gain overflows a double between 0 and %.6g, a bound on the "
                         "operator's norm",
                         f->norm);
    }
    HECS_TRY(sum_bands(f, fmax(f->greatest, likely_gain * peak)));
    if (!is_met(f) && f->greatest >= least_unmeasured_gain * peak &&
        f->options.tol * f->greatest < f->target) {
        HECS_TRY(sum_bands(f, f->greatest));
    }
    if (!is_met(f)) {
        HECS_TRY(measure_end(f, HECS_LARGEST, 1e-6));
        HECS_TRY(singular || is_met(f) ? HECS_OK : measure_end(f, HECS_SMALLEST, 1e-6));
        HECS_TRY(is_met(f) || f->kernel != UNKNOWN_KERNEL ? HECS_OK : look_for_kernel(f));
    }
    if (!is_met(f) && f->options.tol * f->greatest < f->target) {
        HECS_TRY(sum_bands(f, f->greatest));
    }
    return is_met(f) ? HECS_OK : filter_densely(f);
}

static hecs_status run(filtering *f, const hecs_options *options, const double *signals)
{
    hecs_context *context = f->scope.context;
    const size_t size = f->count * f->length;
    hecs_norm_bounds bounds;
    double *norms = hecs_take(&f->scope, f->count, sizeof *norms);
    f->signals = hecs_take(&f->scope, size, sizeof *f->signals);
    HECS_TRY(hecs_scope_status(&f->scope));
    HECS_TRY(hecs_bound_norm(context, f->scope.complex, options, &bounds));
    f->norm = bounds.high;
    for (size_t i = 0; i < size; i++) {
        f->signals[i] = signals[i];
        f->x[i] = 0;
    }
    hecs_scale_in(f->scope.complex, options, f->count, f->signals);
    for (size_t j = 0; j < f->count; j++) {
        norms[j] = hecs_normalise(f->length, f->signals + j * f->length);
        if (!isfinite(norms[j])) {
            return hecs_fail(context, HECS_INVALID, "the norm of signal %zu is not finite", j);
        }
    }
    const hecs_status status = filter(f, bounds);
    for (size_t j = 0; j < f->count; j++) {
        cblas_dscal((int)f->length, norms[j], f->x + j * f->length, 1);
    }
    hecs_scale_out(f->scope.complex, options, f->count, f->x);
    for (size_t i = 0; status == HECS_OK && is_met(f) && i < size; i++) {
        if (!isfinite(f->x[i])) {
            return hecs_fail(context, HECS_INVALID, "filtering signal %zu overflows a double",
                             i / f->length);
        }
    }
    return status;
}

hecs_status hecs_filter(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                        const hecs_gain *gain, size_t count, const double *signals, double *x,
                        hecs_report *report)
{
    const double start = hecs_now();
    *report = (hecs_report){.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    filtering f = {.scope = {.context = context, .complex = complex},
                   .options = hecs_inner_options(options),
                   .length = (size_t)hecs_complex_size(complex, options->k),
                   .count = count,
                   .kernel = UNKNOWN_KERNEL,
                   .error = INFINITY,
                   .lock = PTHREAD_MUTEX_INITIALIZER};
    f.x = x;
    HECS_TRY(hecs_function_of(context, gain, &f.g));
    hecs_threads_enter(context);
    const hecs_status status = run(&f, options, signals);
    hecs_threads_leave(context);
    hecs_bands_clear(&f.bands);
    hecs_scope_close(&f.scope);
    report->iterations = f.iterations;
    report->residual = relative_error(&f);
    return hecs_conclude(status, report->residual, options->tol, start, report);
}
