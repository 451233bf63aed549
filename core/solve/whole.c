/* One system for the whole operator, up_k + down_k + shift I. With a shift it needs no topology and
 * no projection. Without one it needs a basis of the harmonic vectors, and so few holes. */
#include <math.h>

#include "hecs_support.h"
#include "solve/strategy.h"

static const double share_of_tol = 0.9;

static hecs_status estimate(const hecs_problem *problem, double *seconds)
{
    hecs_work *work = problem->work;
    const hecs_options *options = problem->options;
    const bool is_hodge =
        problem->up || !hecs_level_is_present(work->scope.complex, options->k + 1);
    *seconds = INFINITY;
    if (!problem->down ||
        (options->shift == 0 && !(is_hodge && hecs_may_have_basis(&work->scope, options->k)))) {
        return HECS_OK;
    }
    const hecs_demand demand = {.system = hecs_whole_system(problem),
                                .digits = -log10(options->tol)};
    HECS_TRY(hecs_auto_seconds(work, &demand, seconds));
    if (options->shift == 0 && !problem->up) { /* otherwise the stages need the basis too */
        *seconds += hecs_cocycle_seconds(&work->scope, options->k);
    }
    return HECS_OK;
}

static hecs_status correct(hecs_attempt *attempt, const double *norms, double *r, double *spare)
{
    const hecs_problem *problem = attempt->problem;
    hecs_work *work = problem->work;
    hecs_stage *stage = &attempt->stages[HECS_STAGE_WHOLE];
    const hecs_projector *projector = NULL;
    double sizes[HECS_MAX_LANES] = {0};
    if (problem->options->shift == 0) {
        HECS_TRY(hecs_projector_of(&work->scope, problem->options->k, &projector));
        attempt->gave_up = projector->way != HECS_BY_HARMONICS;
        if (attempt->gave_up) {
            return HECS_OK;
        }
        HECS_EACH_LANE (work) {
            sizes[lane] = projector->basis_error * norms[lane];
        }
        HECS_TRY(hecs_take_harmonics(work, projector, r, spare));
        hecs_set_aside(attempt, projector->holes > 0 ? spare : NULL, sizes);
        if (projector->holes > 0) {
            hecs_block_norms(work, problem->rows, r, sizes);
            norms = sizes;
        }
    }
    HECS_EACH_LANE (work) {
        stage->goal.target[lane] = share_of_tol * problem->allowed[lane];
    }
    stage->demand.patience = attempt->patience;
    HECS_TRY(hecs_stage_solve_above_target(work, stage, norms, r));
    attempt->gave_up = stage->gave_up;
    if (projector != NULL && projector->holes > 0) {
        hecs_block_norms(work, problem->rows, r, sizes);
        HECS_EACH_LANE (work) {
            attempt->figures[lane].null_part += projector->basis_error * sizes[lane];
        }
        return hecs_take_harmonics(work, projector, r, NULL);
    }
    return HECS_OK;
}

const hecs_strategy hecs_as_a_whole = {estimate, correct};
