#include "analysis/heat.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "analysis/svd.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"

enum { HIGHEST_POWER = 4 };

static const double svd_error = 1e-12;

static double *work_block(const hecs_heat *heat, size_t index)
{
    return heat->work + index * heat->count * heat->length;
}

/* y += factor x */
static void add_block(const hecs_heat *heat, double factor, const double *x, double *y)
{
    for (size_t j = 0; j < heat->count; j++) {
        cblas_daxpy((int)heat->length, factor, x + j * heat->length, 1, y + j * heat->length, 1);
    }
}

/* x = (L + shift I)^+ (rhs + e), with |e| <= *error |rhs|. Uses the last two work blocks. */
static hecs_status solve(hecs_heat *heat, const hecs_options *options, const double *rhs, double *x,
                         double *error)
{
    const hecs_close_solve accuracy = {options->shift, options->tol, work_block(heat, 3)};
    const int64_t before = heat->sequence.solves;
    const hecs_status status =
        hecs_sequence_solve_closely(&heat->sequence, options, accuracy, heat->count, rhs, x, error);
    heat->iterations += heat->sequence.solves - before;
    return status;
}

/* An error e in each product with S changes the sum by at most about
 * e times the function's slope at S = 1, which is t scale / 2. */
static hecs_status recur(hecs_context *context, hecs_heat *heat, hecs_variable variable,
                         size_t count, const hecs_series *series, hecs_snapshot *snapshots)
{
    const size_t size = heat->count * heat->length;
    double *previous = memset(work_block(heat, 0), 0, size * sizeof(double));
    double *current = memcpy(work_block(heat, 1), heat->signals, size * sizeof(double));
    double *image = work_block(heat, 2);
    hecs_options options = heat->options;
    options.shift = variable.resolvent ? variable.scale : 0;
    options.tol /= fmax(2 * snapshots[count - 1].time * variable.scale, 1);
    const double identity = variable.resolvent ? -1 : 1;
    const double factor = variable.resolvent ? 2 * variable.scale : -2 / variable.scale;

    size_t terms = 0;
    for (size_t i = 0; i < count; i++) {
        terms = series[i].terms > terms ? series[i].terms : terms;
        memset(snapshots[i].x, 0, size * sizeof(double));
        snapshots[i].error = 1;
    }
    heat->sequence.solves_ahead = (double)terms;
    double worst = DBL_EPSILON;
    for (size_t j = 0;; j++) {
        for (size_t i = 0; i < count; i++) {
            if (j < series[i].terms) {
                add_block(heat, series[i].coefficient[j], current, snapshots[i].x);
            }
            if (j + 1 == series[i].terms) {
                snapshots[i].error =
                    series[i].error + worst * (1 + snapshots[i].time * variable.scale);
            }
        }
        if (j + 1 >= terms) {
            return HECS_OK;
        }
        HECS_TRY(hecs_poll(context, "diffuse", heat->iterations, -1));
        double error = 0;
        if (variable.resolvent) {
            HECS_TRY(solve(heat, &options, current, image, &error));
        } else {
            HECS_TRY(hecs_sequence_apply(&heat->sequence, &options, heat->count, current, image));
            heat->iterations++;
        }
        worst = hecs_worse_error(worst, error);
        hecs_chebyshev_step(size, j == 0, identity, factor, image, &previous, &current);
    }
}

hecs_status hecs_heat_sum(hecs_context *context, hecs_heat *heat, hecs_variable variable,
                          size_t count, hecs_snapshot *snapshots)
{
    hecs_series *series = hecs_allocate_zeroed(context, count, sizeof *series);
    if (series == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_status status = HECS_OK;
    for (size_t i = 0; i < count && status == HECS_OK; i++) {
        status = hecs_poll(context, "diffuse", heat->iterations, -1);
        if (status == HECS_OK) {
            status = hecs_expand_exponential(context, variable, snapshots[i].time,
                                             heat->options.tol / 4, &series[i]);
        }
    }
    if (status == HECS_OK && count > 0) {
        status = recur(context, heat, variable, count, series, snapshots);
    }
    for (size_t i = 0; i < count; i++) {
        hecs_free(series[i].coefficient);
    }
    hecs_free(series);
    hecs_sequence_close(&heat->sequence); /* lets go of this shift's factors */
    return status;
}

/* As lambda^p exp(-t lambda) <= (p / (e t))^p, what is left of the range part r at time t is at
 * most (p / (e t))^p |(L^+)^p r|. Each solve's error adds a term of the power before. */
hecs_status hecs_heat_settle(hecs_context *context, hecs_heat *heat, size_t count,
                             hecs_snapshot *snapshots)
{
    double error = 0;
    double *rhs = work_block(heat, 0);
    hecs_options options = heat->options;
    options.tol /= 8;
    heat->iterations++;
    HECS_TRY(
        hecs_range_part(context, heat->complex, &options, heat->count, heat->signals, rhs, &error));
    double *x = work_block(heat, 1);
    double norm[HIGHEST_POWER + 1] = {hecs_greatest_norm(heat->length, heat->count, rhs)};
    double inexact[HIGHEST_POWER] = {0};
    for (size_t i = 0; i < count; i++) {
        memcpy(snapshots[i].x, heat->signals, heat->count * heat->length * sizeof(double));
        add_block(heat, -1, rhs, snapshots[i].x);
        snapshots[i].error = error + norm[0];
    }
    options.tol = heat->options.tol / 4;
    for (int p = 1; p <= HIGHEST_POWER && snapshots[0].error > heat->options.tol; p++) {
        HECS_TRY(solve(heat, &options, rhs, x, &inexact[p - 1]));
        norm[p] = hecs_greatest_norm(heat->length, heat->count, x);
        for (size_t i = 0; i < count; i++) {
            double bound = error;
            for (int q = 0; q <= p; q++) {
                const double decay = pow(q / (M_E * snapshots[i].time), q);
                bound += decay * norm[q] * (q < p ? inexact[q] : 1);
            }
            snapshots[i].error = fmin(snapshots[i].error, bound);
        }
        if (!(norm[p] < norm[p - 1] * snapshots[count - 1].time / 100)) {
            break; /* the slowest part outlives every time */
        }
        double *next = rhs;
        rhs = x;
        x = next;
    }
    return HECS_OK;
}

/* x += U (exp(-t S^2) - I) U^T signals */
static void add_decay(const hecs_heat *heat, const hecs_svd *svd, hecs_snapshot *snapshot)
{
    const int length = (int)heat->length, rank = (int)svd->rank, count = (int)heat->count;
    double *shares = work_block(heat, 0);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, rank, count, length, 1, svd->vectors,
                length, heat->signals, length, 0, shares, length);
    for (int i = 0; i < rank; i++) {
        cblas_dscal(count, expm1(-snapshot->time * svd->values[i] * svd->values[i]), shares + i,
                    length);
    }
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, length, count, rank, 1, svd->vectors,
                length, shares, length, 1, snapshot->x, length);
}

static hecs_status diffuse_densely(hecs_scope *scope, hecs_heat *heat, hecs_snapshot *snapshot)
{
    const int first = hecs_first_boundary(&heat->options);
    const int count = hecs_last_boundary(&heat->options) - first + 1;
    const hecs_svd *svds[2] = {NULL, NULL};
    for (int i = 0; i < count; i++) {
        HECS_TRY(hecs_svd_of(scope, first + i, heat->options.k, &svds[i]));
        if (!svds[i]->found) {
            return HECS_OK;
        }
    }
    memcpy(snapshot->x, heat->signals, heat->count * heat->length * sizeof(double));
    for (int i = 0; i < count; i++) {
        add_decay(heat, svds[i], snapshot);
    }
    snapshot->error = svd_error;
    return hecs_poll(scope->context, "diffuse", heat->iterations, -1);
}

hecs_status hecs_heat_densely(hecs_context *context, hecs_heat *heat, size_t count,
                              hecs_snapshot *snapshots)
{
    hecs_scope scope = {.context = context, .complex = heat->complex};
    hecs_status status = HECS_OK;
    for (size_t i = 0; i < count && status == HECS_OK; i++) {
        if (!(snapshots[i].error <= fmax(heat->options.tol, svd_error))) {
            status = diffuse_densely(&scope, heat, &snapshots[i]);
        }
    }
    hecs_scope_close(&scope);
    return status;
}
