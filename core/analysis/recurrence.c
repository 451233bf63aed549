/* T_{j+1} = 2 S T_j - T_{j-1}. An error e in the product S T_j changes T_i by 2 U_{i-j-1}(S) e, and
 * so the sum by at most 2 |e| times the sum of (i - j) |c_i| over i > j. That falls as fast as the
 * coefficients do, so the later solves may be ever looser. */
#include "analysis/recurrence.h"

#include <float.h>
#include <math.h>

#include "analysis/sequence.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/renumber.h"
#include "support/blas.h"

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

static hecs_status recur(hecs_scope *scope, hecs_sequence *sequence, hecs_recurrence *r)
{
    const hecs_band *band = r->band;
    const hecs_series *series = &band->series;
    const bool solves = band->kind != HECS_BAND_PRODUCTS;
    const size_t length = (size_t)hecs_complex_size(r->complex, r->options.k);
    const size_t size = r->count * length;
    double *sensitivity = hecs_take(scope, series->terms, sizeof *sensitivity);
    double *previous = hecs_take_zeroed(scope, size, sizeof *previous);
    double *sum = hecs_take_zeroed(scope, size, sizeof *sum);
    double *current = hecs_take(scope, size, sizeof *current);
    double *image = hecs_take(scope, (solves ? 3 : 1) * size, sizeof *image);
    HECS_TRY(hecs_scope_status(scope));
    find_sensitivities(series, sensitivity);
    /* A solve renumbers its vectors by itself. */
    HECS_TRY(solves ? HECS_OK : hecs_renumber(scope, r->options.k, &sequence->complex));
    const int32_t *position = sequence->complex->level[r->options.k].position;
    for (size_t first = 0; first < size; first += length) {
        for (size_t row = 0; row < length; row++) {
            current[first + (solves ? row : (size_t)position[row])] = r->signals[first + row];
        }
    }
    hecs_options options = r->options;
    options.shift = band->kind == HECS_BAND_RESOLVENT ? band->scale : 0;
    sequence->solves_ahead = (double)series->terms - 1;
    for (size_t j = 0;; j++) {
        for (size_t first = 0; first < size; first += length) {
            cblas_daxpy((int)length, series->coefficient[j], current + first, 1, sum + first, 1);
        }
        if (j + 1 == series->terms) {
            break;
        }
        HECS_TRY(hecs_poll(scope->context, "filter", (int64_t)j, -1));
        double error = DBL_EPSILON;
        if (solves) {
            const double share = r->allowed / (double)(series->terms - 1) / sensitivity[j];
            const hecs_close_solve accuracy = {
                band->scale, fmin(fmax(share, tightest_tol), loosest_tol), image + size};
            /* Rounding x may leave a residual of this size, which a second solve then weighs. */
            options.tol =
                fmin(fmax(accuracy.tol, 16 * DBL_EPSILON * r->norm / band->scale), loosest_tol);
            HECS_TRY(hecs_sequence_solve_closely(sequence, &options, accuracy, r->count, current,
                                                 image, &error));
        } else {
            HECS_TRY(hecs_sequence_apply(sequence, &options, r->count, current, image));
        }
        r->iterations = solves ? sequence->solves : r->iterations + 1;
        r->error += (error + DBL_EPSILON) * sensitivity[j];
        hecs_chebyshev_step(size, j == 0, solves ? -1 : 1,
                            solves ? 2 * band->scale : -2 / band->scale, image, &previous,
                            &current);
    }
    pthread_mutex_lock(r->lock);
    for (size_t first = 0; first < size; first += length) {
        for (size_t row = 0; row < length; row++) {
            r->total[first + row] += sum[first + (solves ? row : (size_t)position[row])];
        }
    }
    pthread_mutex_unlock(r->lock);
    return HECS_OK;
}

hecs_status hecs_recur(hecs_context *context, hecs_recurrence *recurrence)
{
    hecs_scope scope = {.context = context, .complex = recurrence->complex};
    hecs_sequence sequence;
    hecs_sequence_open(context, recurrence->complex, &sequence);
    const hecs_status status = recur(&scope, &sequence, recurrence);
    hecs_sequence_close(&sequence);
    hecs_scope_close(&scope);
    return status;
}
