/* x = M^-1 b, and then x -= M^-1 (G x - b) for as long as that halves the error. */
#include <math.h>

#include "hecs_support.h"
#include "krylov/krylov.h"

enum { MOST_REFINEMENTS = 40 };

typedef struct refinement {
    hecs_pair pair;
    const hecs_goal *goal;
    hecs_record *record;
    double factors[HECS_MAX_LANES]; /* -1 in the lanes that go on, and 0 in the others */
} refinement;

/* Records the errors `ratio` * sqrt(squares), and returns whether any lane goes on. */
static bool goes_on(refinement *run, double ratio, const double *squares, bool first)
{
    bool any = false;
    for (int lane = 0; lane < run->pair.applied.passes.kernels->lanes; lane++) {
        const double error = squares[lane] == 0 ? 0 : ratio * sqrt(squares[lane]);
        if (run->factors[lane] != 0) {
            const bool gains = first || error < 0.5 * run->record->error[lane];
            run->factors[lane] = gains && !(error <= run->goal->target[lane]) ? -1 : 0;
            run->record->error[lane] = error;
            any = any || run->factors[lane] != 0;
        }
    }
    return any;
}

static hecs_status refine(hecs_scope *scope, refinement *run, const double *b, double *x)
{
    const hecs_applied_operator *applied = &run->pair.applied;
    const hecs_linear_operator *matrix = applied->matrix;
    const hecs_kernels *kernels = applied->passes.kernels;
    const bool energy = run->goal->energy;
    double *defect = hecs_take(scope, (size_t)matrix->rows, kernels->row_bytes), *step = NULL;
    HECS_TRY(hecs_scope_status(scope));
    hecs_operator_defect(applied, x, b, defect);
    for (int round = 0; round < MOST_REFINEMENTS; round++) {
        double squares[HECS_MAX_LANES] = {0};
        if (!energy) {
            kernels->dot(matrix->rows, matrix->norm.doubles, defect, defect, squares);
            if (!goes_on(run, 1, squares, round == 0)) {
                break;
            }
        }
        HECS_TRY(hecs_poll(scope->context, run->goal->stage, run->record->steps, -1));
        step = step != NULL ? step : hecs_take(scope, (size_t)matrix->rows, kernels->row_bytes);
        HECS_TRY(hecs_scope_status(scope));
        hecs_pair_precondition(&run->pair, defect, step, squares);
        kernels->combine(matrix->rows,
                         (hecs_combination){.out = step, .a = run->factors, .x = step});
        kernels->combine(matrix->rows, (hecs_combination){.out = x, .x = step, .y = x});
        if (matrix->gram.diagonal.doubles != NULL) {
            kernels->combine(
                matrix->rows,
                (hecs_combination){
                    .out = defect, .scale = matrix->gram.diagonal.doubles, .x = step, .y = defect});
        }
        /* In G's norm, a correction is as large as the error that it removes. */
        const hecs_sums sums = hecs_operator_apply(applied, step, defect);
        if (energy && !goes_on(run, run->pair.inverse->error_margin, sums.product, round == 0)) {
            break;
        }
    }
    return HECS_OK;
}

hecs_status hecs_refine(hecs_scope *scope, const hecs_kernels *kernels, hecs_iteration *iteration,
                        const double *b, double *x, hecs_record *record)
{
    const int depth = scope->depth;
    const hecs_inverse *inverse = iteration->inverse;
    const double ratio = iteration->goal->energy ? inverse->error_ratio : inverse->residual_ratio;
    refinement run = {
        hecs_pair_ready(scope, iteration->matrix, inverse, kernels), iteration->goal, record, {0}};
    HECS_TRY(hecs_scope_status(scope));
    double squares[HECS_MAX_LANES];
    hecs_pair_precondition(&run.pair, b, x, squares);
    iteration->has_x = true;
    for (int lane = 0; lane < kernels->lanes; lane++) {
        run.factors[lane] = -1;
        squares[lane] = 0;
    }
    /* The factor's known accuracy usually spares a look at the residual. */
    kernels->dot(iteration->matrix->rows, NULL, x, x, squares);
    const hecs_status status =
        goes_on(&run, ratio, squares, true) ? refine(scope, &run, b, x) : HECS_OK;
    iteration->stop = hecs_meets_goal(run.goal, record, kernels->lanes) ? HECS_STOP_CONVERGED
                                                                        : HECS_STOP_STAGNATED;
    scope->depth = depth;
    return status;
}
