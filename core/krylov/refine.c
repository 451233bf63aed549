/* x = M^-1 b, and then x += M^-1 (b - G x) for as long as that halves the error. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "krylov/krylov.h"

enum { MOST_REFINEMENTS = 40 };

/* Records the errors, and gives -1 to the lanes that go on and 0 to the others. */
static bool choose_lanes(int lanes, const hecs_goal *goal, const double *errors, bool first,
                         double *signs, hecs_tally *tally)
{
    bool any = false;
    for (int lane = 0; lane < lanes; lane++) {
        if (signs[lane] != 0) {
            const bool gains = first || errors[lane] < 0.5 * tally->error[lane];
            signs[lane] = gains && errors[lane] > goal->target[lane] ? -1 : 0;
            tally->error[lane] = errors[lane];
            any = any || signs[lane] != 0;
        }
    }
    return any;
}

static void norms(const hecs_kernels *kernels, int32_t rows, const double *weight,
                  const double *block, double factor, double *result)
{
    memset(result, 0, HECS_MAX_LANES * sizeof *result);
    kernels->dot(rows, weight, block, block, result);
    for (int lane = 0; lane < kernels->lanes; lane++) {
        result[lane] = factor * sqrt(result[lane]);
    }
}

/* excess = sign excess + G step; `energy` gains step . G step but for the shift's part. */
static void add_image(const hecs_kernels *kernels, const hecs_gram *gram, const double *sign,
                      const double *step, double *excess, double *energy)
{
    const int32_t rows = gram->matrix.rows;
    if (gram->diagonal.wide != NULL) {
        kernels->combine(
            rows, (hecs_combination){excess, NULL, gram->diagonal.wide, step, sign, excess, NULL});
    } else if (sign != NULL) {
        kernels->combine(rows, (hecs_combination){.out = excess, .a = sign, .x = excess});
    }
    kernels->gram(gram, (hecs_span){0, gram->matrix.columns}, step, excess, energy);
}

hecs_status hecs_refine(hecs_scope *scope, const hecs_kernels *kernels, const hecs_plan *plan,
                        const hecs_goal *goal, double *b, double *x, hecs_tally *tally)
{
    const hecs_gram *gram = &plan->gram;
    const int32_t rows = gram->matrix.rows;
    double signs[HECS_MAX_LANES] = {0}, errors[HECS_MAX_LANES] = {0}, energy[HECS_MAX_LANES] = {0};
    kernels->combine(rows, (hecs_combination){.out = x, .x = b});
    kernels->cholesky(&plan->cholesky, x, energy);
    for (int lane = 0; lane < kernels->lanes; lane++) {
        signs[lane] = -1;
        tally->start[lane] = sqrt(energy[lane]);
    }
    if (!goal->energy) {
        norms(kernels, rows, gram->norm.wide, b, 1, tally->start);
    } else if (isfinite(plan->accuracy)) {
        norms(kernels, rows, NULL, x, plan->accuracy, errors);
        if (!choose_lanes(kernels->lanes, goal, errors, true, signs, tally)) {
            return HECS_OK;
        }
    }
    double minus[HECS_MAX_LANES] = {0};
    for (int lane = 0; lane < kernels->lanes; lane++) {
        minus[lane] = -1;
    }
    double *excess = b, *step = NULL;
    add_image(kernels, gram, minus, x, excess, NULL);
    for (int round = 0; round < MOST_REFINEMENTS; round++) {
        if (!goal->energy) {
            norms(kernels, rows, gram->norm.wide, excess, 1, errors);
        }
        /* In G's norm, a correction is as large as the error that it removes. */
        if ((!goal->energy || round > 0) &&
            !choose_lanes(kernels->lanes, goal, errors, round == (int)goal->energy, signs, tally)) {
            break;
        }
        HECS_TRY(hecs_poll(scope->context, goal->stage, tally->steps, -1));
        step = step != NULL ? step : hecs_take(scope, (size_t)rows, kernels->row_bytes);
        HECS_TRY(hecs_scope_status(scope));
        kernels->combine(rows, (hecs_combination){.out = step, .a = signs, .x = excess});
        kernels->cholesky(&plan->cholesky, step, NULL);
        memset(energy, 0, sizeof energy);
        add_image(kernels, gram, NULL, step, excess, energy);
        kernels->combine(rows, (hecs_combination){.out = x, .x = step, .y = x});
        for (int lane = 0; lane < kernels->lanes; lane++) {
            errors[lane] = plan->caution * sqrt(energy[lane]);
        }
    }
    return HECS_OK;
}
