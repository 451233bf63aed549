/* exp(-t L) signal, by the stiffness t |L| of each time:
 *
 *   mild   a Chebyshev series in L, of about 4 sqrt(t |L|) products
 *   stiff  a Chebyshev series in (L + shift I)^-1, of a few dozen solves whatever t is
 *   late   the signal's part in the kernel, once the rest is shown to have died away
 *
 * Where the weights defeat the solves, a small complex has its SVD to fall back on.
 */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/heat.h"
#include "analysis/level.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"

static const double mild_stiffness = 1e5;
/* It pays to try the kernel first once t is late for a typical simplex, or past any shift's use. */
static const double late_time = 1e5, late_stiffness = 1e13;
static const double shared_span = 16;     /* the ratio of the times that share a shift */
static const double best_time_shift = 22; /* the t shift that needs the fewest terms */

typedef struct diffusion {
    hecs_complex *complex;
    const hecs_options *options;
    size_t length, count, time_count;
    const double *signals, *times;
    double *x;
    hecs_norm_bounds norm;
    hecs_report *reports; /* one a block of signals */
} diffusion;

static int by_time(const void *first, const void *second)
{
    const double a = ((const hecs_snapshot *)first)->time;
    const double b = ((const hecs_snapshot *)second)->time;
    return (a > b) - (a < b);
}

/* The first of the ascending snapshots from `first` on that is later than `time`. */
static size_t first_after(const hecs_snapshot *snapshots, size_t first, size_t count, double time)
{
    while (first < count && snapshots[first].time <= time) {
        first++;
    }
    return first;
}

static hecs_status evolve(hecs_context *context, hecs_heat *heat, hecs_norm_bounds bounds,
                          size_t count, hecs_snapshot *snapshots)
{
    const double tol = heat->options.tol;
    const double norm = bounds.high;
    size_t first = first_after(snapshots, 0, count, norm > 0 ? 0 : INFINITY);
    for (size_t i = 0; i < first; i++) {
        snapshots[i].error = 0;
    }
    if (first == count) {
        return HECS_OK;
    }
    /* A series in L loses epsilon t |L| to rounding. */
    const double mild = fmin(mild_stiffness, fmax(tol / (2 * DBL_EPSILON), 100)) / norm;
    size_t end = first_after(snapshots, first, count, mild);
    const hecs_variable plain = {.scale = norm};
    HECS_TRY(hecs_heat_sum(context, heat, plain, end - first, snapshots + first));

    if (end < count &&
        snapshots[count - 1].time > fmin(late_time / bounds.typical, late_stiffness / norm)) {
        HECS_TRY(hecs_heat_settle(context, heat, count - end, snapshots + end));
        while (count > end && snapshots[count - 1].error <= tol) {
            count--;
        }
    }
    for (first = end; first < count; first = end) {
        end = first_after(snapshots, first, count, snapshots[first].time * shared_span);
        const double middle = sqrt(snapshots[first].time) * sqrt(snapshots[end - 1].time);
        /* A power of two, so that nearby times find the same factor in the cache. */
        const hecs_variable resolvent = {true, exp2(round(log2(best_time_shift / middle)))};
        if (resolvent.scale < DBL_EPSILON * DBL_EPSILON * norm) {
            break; /* no solve could tell this shift from none */
        }
        HECS_TRY(hecs_heat_sum(context, heat, resolvent, end - first, snapshots + first));
    }
    return HECS_OK;
}

/* Every answer starts as the signal, so that a timeout leaves something finite in each. */
static hecs_status diffuse_signals(hecs_context *context, const diffusion *d, size_t first,
                                   hecs_heat *heat, double *signals, hecs_snapshot *snapshots)
{
    const size_t bytes = heat->count * d->length * sizeof(double);
    double norms[HECS_HEAT_BLOCK] = {0};
    memcpy(signals, d->signals + first * d->length, bytes);
    hecs_scale_in(d->complex, d->options, heat->count, signals);
    for (size_t j = 0; j < heat->count; j++) {
        norms[j] = hecs_normalise(d->length, signals + j * d->length);
        if (!isfinite(norms[j])) {
            return hecs_fail(context, HECS_INVALID, "the norm of signal %zu is not finite",
                             first + j);
        }
    }
    for (size_t i = 0; i < d->time_count; i++) {
        double *x = memcpy(d->x + (i * d->count + first) * d->length, signals, bytes);
        snapshots[i] = (hecs_snapshot){.time = d->times[i], .x = x, .error = 1};
    }
    qsort(snapshots, d->time_count, sizeof *snapshots, by_time);
    hecs_status status = evolve(context, heat, d->norm, d->time_count, snapshots);
    if (status == HECS_OK) {
        status = hecs_heat_densely(context, heat, d->time_count, snapshots);
    }

    hecs_report *report = &d->reports[first / HECS_HEAT_BLOCK];
    report->iterations = heat->iterations;
    for (const hecs_snapshot *s = snapshots; s < snapshots + d->time_count; s++) {
        report->residual = hecs_worse_error(report->residual, s->error);
        if (s->time == 0) { /* to the bit */
            const hecs_options unscaled = {.k = d->options->k};
            memcpy(s->x, d->signals + first * d->length, bytes);
            hecs_scale_out(d->complex, &unscaled, heat->count, s->x);
            continue;
        }
        for (size_t j = 0; j < heat->count; j++) {
            cblas_dscal((int)d->length, norms[j], s->x + j * d->length, 1);
        }
        hecs_scale_out(d->complex, d->options, heat->count, s->x);
    }
    /* The other blocks must still fill in their answers. */
    return hecs_conclude(status, report->residual, d->options->tol, 0, report);
}

static hecs_status diffuse_block(hecs_context *context, void *argument, size_t index)
{
    const diffusion *d = argument;
    const size_t first = index * HECS_HEAT_BLOCK;
    const size_t count = d->count - first < HECS_HEAT_BLOCK ? d->count - first : HECS_HEAT_BLOCK;
    double *signals = hecs_allocate(context, 6 * count * d->length, sizeof *signals);
    hecs_snapshot *snapshots = hecs_allocate(context, d->time_count, sizeof *snapshots);
    hecs_status status = HECS_NO_MEMORY;
    if (signals != NULL && snapshots != NULL) {
        hecs_heat heat = {.complex = d->complex,
                          .options = hecs_inner_options(d->options),
                          .length = d->length,
                          .count = count,
                          .signals = signals,
                          .work = signals + count * d->length};
        hecs_sequence_open(context, d->complex, &heat.sequence);
        status = diffuse_signals(context, d, first, &heat, signals, snapshots);
        hecs_sequence_close(&heat.sequence);
    }
    hecs_free(signals);
    hecs_free(snapshots);
    return status;
}

hecs_status hecs_diffuse(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                         size_t count, const double *signals, size_t time_count,
                         const double *times, double *x, hecs_report *report)
{
    const double start = hecs_now();
    *report = (hecs_report){0};
    HECS_TRY(hecs_check_options(context, complex, options));
    for (size_t i = 0; i < time_count; i++) {
        if (!(times[i] >= 0 && isfinite(times[i]))) {
            return hecs_fail(context, HECS_INVALID,
                             "times[%zu] is %g; expected a finite number, 0 or more", i, times[i]);
        }
    }
    hecs_norm_bounds norm;
    HECS_TRY(hecs_bound_norm(context, complex, options, &norm));
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    const size_t blocks = length == 0 ? 0 : (count + HECS_HEAT_BLOCK - 1) / HECS_HEAT_BLOCK;
    diffusion d = {complex, options, length, count, time_count, signals, times, x, norm, NULL};
    d.reports = hecs_allocate_zeroed(context, blocks, sizeof *d.reports);
    if (d.reports == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_threads_enter(context);
    hecs_status status = hecs_parallel_for(context, blocks, diffuse_block, &d);
    hecs_threads_leave(context);
    for (const hecs_report *block = d.reports; block < d.reports + blocks; block++) {
        report->residual = hecs_worse_error(report->residual, block->residual);
        report->iterations =
            block->iterations > report->iterations ? block->iterations : report->iterations;
        status = status == HECS_OK && block->outcome == HECS_TIMED_OUT ? HECS_DEADLINE : status;
    }
    hecs_free(d.reports);
    return hecs_conclude(status, report->residual, options->tol, start, report);
}
