/* T_{j+1} = 2 S T_j - T_{j-1}. An error e in the product S T_j changes T_i by 2 U_{i-j-1}(S) e, and
 * so the sum by at most 2 |e| times the sum of (i - j) |c_i| over i > j. That falls as fast as the
 * coefficients do, so the later solves may be ever looser. */
#include "analysis/recurrence.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "analysis/sequence.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/operator.h"
#include "operator/renumber.h"

static const double loosest_tol = 1e-2, tightest_tol = 1e-15;

/* For each step, what a relative error of its product or solve is multiplied by. */
static void find_sensitivities(const hecs_series *series, double *sensitivity)
{
    double beyond = 0, moment = 0;
    for (size_t j = series->terms - 1; j > 0; j--) {
        beyond += fabs(series->coefficient[j]);
        moment += beyond;
        sensitivity[j - 1] = (j > 1 ? 4 : 2) * moment;
    }
}

/* s (down_k + s I)^-1 v = v - D^T (up_{k-1} + s I)^-1 D v, and a residual r of that smaller system
 * changes it by at most |r| / (2 sqrt(s)). */
static hecs_status solve_on_faces(hecs_scope *scope, hecs_sequence *sequence,
                                  const hecs_recurrence *r, hecs_options options, const double *v,
                                  double *x, double *error)
{
    const int k = options.k--;
    const size_t length = (size_t)hecs_complex_size(r->complex, k);
    const size_t faces = (size_t)hecs_complex_size(r->complex, k - 1);
    double *divergence = hecs_take_zeroed(scope, r->count * faces, sizeof *divergence);
    double *potential = hecs_take(scope, r->count * faces, sizeof *potential);
    HECS_TRY(hecs_scope_status(scope));
    for (size_t j = 0; j < r->count; j++) {
        hecs_add_boundary(r->complex, k, v + j * length, divergence + j * faces);
    }
    const double gain = hecs_greatest_norm(faces, r->count, divergence) / (2 * sqrt(options.shift));
    options.laplacian = HECS_OPERATOR_UP;
    options.tol = fmin(options.tol / gain, loosest_tol);
    HECS_TRY(hecs_sequence_solve(sequence, &options, r->count, divergence, potential, error));
    *error = *error * gain + DBL_EPSILON * sqrt(r->norm / options.shift);
    for (size_t j = 0; j < r->count; j++) {
        hecs_coboundary(r->complex, k, potential + j * faces, x + j * length);
    }
    for (size_t i = 0; i < r->count * length; i++) {
        x[i] = (v[i] - x[i]) / options.shift;
    }
    scope->depth -= 2;
    return HECS_OK;
}

/* x = (L + shift I)^+ v, with the band's shift and a relative error of about `tol`. After x there
 * is room for twice as much. */
static hecs_status solve(hecs_scope *scope, hecs_sequence *sequence, const hecs_recurrence *r,
                         double tol, const double *v, double *x, double *error)
{
    const int32_t length = hecs_complex_size(r->complex, r->options.k);
    const hecs_close_solve accuracy = {r->band->scale, fmin(fmax(tol, tightest_tol), loosest_tol),
                                       x + r->count * (size_t)length};
    hecs_options options = r->options;
    options.shift = r->band->kind == HECS_BAND_RESOLVENT ? r->band->scale : 0;
    /* Rounding x may leave a residual of this size, which a second solve then weighs. */
    options.tol =
        fmin(fmax(accuracy.tol, 16 * DBL_EPSILON * r->norm / accuracy.scale), loosest_tol);
    if (options.laplacian == HECS_OPERATOR_DOWN && options.shift > 0 &&
        hecs_complex_size(r->complex, options.k - 1) < length) {
        HECS_TRY(solve_on_faces(scope, sequence, r, options, v, x, error));
        if (*error <= accuracy.tol) {
            return HECS_OK;
        }
    }
    return hecs_sequence_solve_closely(sequence, &options, accuracy, r->count, v, x, error);
}

typedef struct summing {
    hecs_scope scope;
    hecs_recurrence *r;
    hecs_sequence sequence;        /* for solves */
    hecs_applied_operator applied; /* for products */
    size_t size;
    double *current, *image, *sum;
} summing;

/* image = the band's solve or product on `current` */
static hecs_status take_step(summing *s, double tol, double *error)
{
    const hecs_linear_operator *matrix = s->applied.matrix;
    if (matrix == NULL) {
        return solve(&s->scope, &s->sequence, s->r, tol, s->current, s->image, error);
    }
    hecs_operator_apply(&s->applied, s->current, memset(s->image, 0, s->size * sizeof *s->image));
    if (matrix->norm.doubles != NULL) {
        s->applied.passes.kernels->combine(
            matrix->rows,
            (hecs_combination){.out = s->image, .scale = matrix->norm.doubles, .x = s->image});
    }
    *error = DBL_EPSILON;
    s->r->iterations++;
    return HECS_OK;
}

/* From T_0 in `current`. */
static hecs_status sum_series(summing *s)
{
    const hecs_band *band = s->r->band;
    const hecs_series *series = &band->series;
    const bool solves = band->kind != HECS_BAND_PRODUCTS;
    double *sensitivity = hecs_take(&s->scope, series->terms, sizeof *sensitivity);
    double *previous = hecs_take_zeroed(&s->scope, s->size, sizeof *previous);
    s->sum = hecs_take_zeroed(&s->scope, s->size, sizeof *s->sum);
    s->image = hecs_take(&s->scope, (solves ? 3 : 1) * s->size, sizeof *s->image);
    HECS_TRY(hecs_scope_status(&s->scope));
    find_sensitivities(series, sensitivity);
    for (size_t j = 0;; j++) {
        const double coefficient = series->coefficient[j];
        for (size_t i = 0; i < s->size; i++) {
            s->sum[i] += coefficient * s->current[i];
        }
        if (j + 1 == series->terms) {
            return HECS_OK;
        }
        double error = 0;
        HECS_TRY(hecs_poll(s->scope.context, "filter", (int64_t)j, -1));
        HECS_TRY(
            take_step(s, s->r->allowed / (double)(series->terms - 1) / sensitivity[j], &error));
        s->r->error += (error + DBL_EPSILON) * sensitivity[j];
        hecs_chebyshev_step(s->size, j == 0, solves ? -1 : 1,
                            solves ? 2 * band->scale : -2 / band->scale, s->image, &previous,
                            &s->current);
    }
}

static hecs_status sum_by_solves(summing *s)
{
    s->current = hecs_take(&s->scope, s->size, sizeof *s->current);
    HECS_TRY(hecs_scope_status(&s->scope));
    memcpy(s->current, s->r->signals, s->size * sizeof *s->current);
    s->sequence.solves_ahead = (double)s->r->band->series.terms - 1;
    return sum_series(s);
}

/* In a block, on the solver's operator G = W L W. So the series is in W^-2 G, and the signals are
 * divided by W. */
static hecs_status sum_by_products(summing *s)
{
    hecs_scope *scope = &s->scope;
    const int k = s->r->options.k, count = (int)s->r->count;
    const hecs_operator laplacian = s->r->options.laplacian;
    const bool up = laplacian != HECS_OPERATOR_DOWN && hecs_complex_size(scope->complex, k + 1) > 0;
    const hecs_family family = laplacian == HECS_OPERATOR_UP || k == 0 ? HECS_FAMILY_UP
                               : up                                    ? HECS_FAMILY_HODGE
                                                                       : HECS_FAMILY_DOWN;
    const hecs_kernels *kernels = hecs_kernels_for(count, false);
    hecs_linear_operator matrix;
    HECS_TRY(hecs_renumber(scope, k, &scope->complex));
    HECS_TRY(hecs_operator_open(scope, (hecs_system){k, family, 0}, HECS_EXTENT_WHOLE, &matrix));
    const hecs_level *level = &scope->complex->level[k];
    s->size = (size_t)matrix.rows * (size_t)kernels->lanes;
    s->current = hecs_take(scope, s->size, sizeof *s->current);
    s->applied = hecs_operator_ready(scope, &matrix, kernels);
    hecs_status status = hecs_scope_status(scope);
    if (status == HECS_OK) {
        kernels->interleave(matrix.rows, level->position, count, s->r->signals, s->current, NULL);
        kernels->combine(
            matrix.rows,
            (hecs_combination){.out = s->current, .scale = level->inverse_root, .x = s->current});
        status = sum_series(s);
    }
    if (status == HECS_OK) {
        kernels->combine(matrix.rows,
                         (hecs_combination){.out = s->image, .scale = level->root, .x = s->sum});
        kernels->deinterleave(matrix.rows, level->position, count, s->image, s->sum);
    }
    s->applied.matrix = NULL;
    return status;
}

hecs_status hecs_recur(hecs_context *context, hecs_recurrence *recurrence)
{
    const size_t size =
        recurrence->count * (size_t)hecs_complex_size(recurrence->complex, recurrence->options.k);
    summing s = {{.context = context, .complex = recurrence->complex}, recurrence, .size = size};
    hecs_sequence_open(context, recurrence->complex, &s.sequence);
    const hecs_status status =
        recurrence->band->kind == HECS_BAND_PRODUCTS ? sum_by_products(&s) : sum_by_solves(&s);
    recurrence->iterations += s.sequence.solves;
    pthread_mutex_lock(recurrence->lock);
    for (size_t i = 0; status == HECS_OK && i < size; i++) {
        recurrence->total[i] += s.sum[i];
    }
    pthread_mutex_unlock(recurrence->lock);
    hecs_sequence_close(&s.sequence);
    hecs_scope_close(&s.scope);
    return status;
}
