#include "solve/solving.h"

#include <math.h>

bool hecs_is_solved(const hecs_solving *all, const hecs_figures *figures, int lane)
{
    const double tol_met = hecs_tol_met(&all->problem, &figures[lane], lane);
    return hecs_outcome_of(tol_met, all->problem.options->tol, false) == HECS_CONVERGED;
}

bool hecs_out_of_steps(const hecs_solving *all)
{
    bool out = false;
    for (int stage = 0; stage < HECS_STAGES; stage++) {
        out = out || all->stages[stage].record.steps >= all->stages[stage].goal.max_steps;
    }
    return out;
}

/* A stage that had nothing to do is reported as it was asked for. */
static void report_stage(const hecs_stage *stage, int lane, hecs_stats *stats)
{
    hecs_stage_stats *entry = &stats->stages[stats->stage_count++];
    *entry = hecs_stage_report(&stage->record, stage->goal.stage, stage->goal.unit[lane], lane);
    if (entry->method == HECS_METHOD_AUTO) {
        const bool named = stage->preconditioner != HECS_PRECONDITIONER_AUTO;
        entry->method = stage->method != HECS_METHOD_AUTO ? stage->method
                        : named                           ? HECS_METHOD_CG
                                                          : HECS_METHOD_DIRECT;
        entry->preconditioner =
            named || stage->method == HECS_METHOD_CGLS
                ? hecs_usual_preconditioner(stage->preconditioner, stage->demand.system.k)
                : HECS_PRECONDITIONER_NONE;
    }
    stats->iterations += entry->iterations;
}

/* Those that gave the answer come first, and then any that were tried in vain. */
static void report_stages(const hecs_solving *all, int lane, hecs_stats *stats)
{
    const hecs_problem *problem = &all->problem;
    const bool whole = all->best_strategy[lane] == &hecs_as_a_whole;
    const bool used[HECS_STAGES] = {!whole && (problem->up || !problem->down),
                                    !whole && problem->down, whole};
    for (int pass = 0; pass < 2; pass++) {
        for (int stage = 0; stage < HECS_STAGES; stage++) {
            if (pass == 0 ? used[stage]
                          : !used[stage] && all->stages[stage].record.method != HECS_METHOD_AUTO) {
                report_stage(&all->stages[stage], lane, stats);
            }
        }
    }
    stats->method = stats->stages[0].method;
    stats->preconditioner = stats->stages[0].preconditioner;
}

static hecs_obstacle obstacle_in(const hecs_solving *all, const hecs_figures *figures, int lane)
{
    return hecs_is_solved(all, all->best_figures, lane) ? HECS_OBSTACLE_NONE
           : hecs_out_of_steps(all)                     ? HECS_OBSTACLE_STEPS
           : hecs_residual_tol(&all->problem, figures, lane) <= all->problem.options->tol
               ? HECS_OBSTACLE_LEAST_NORM
           : figures->projection_error > figures->residual + figures->rounding
               ? HECS_OBSTACLE_PROJECTION
           : figures->residual <= 4 * figures->attainable ? HECS_OBSTACLE_ROUNDING
                                                          : HECS_OBSTACLE_STAGNATION;
}

void hecs_report_lane(hecs_solving *all, int lane)
{
    const hecs_problem *problem = &all->problem;
    const hecs_figures *figures = &all->best_figures[lane];
    const double tol_met = hecs_tol_met(problem, figures, lane);
    const double scale = problem->norm[lane] > 0 ? 1 / problem->norm[lane] : 0;
    const double residual = figures->residual + figures->projection_error;
    hecs_stats *stats = &all->ask->stats[lane];
    *stats = (hecs_stats){
        .outcome = hecs_outcome_of(tol_met, problem->options->tol, problem->work->timed_out),
        .projection_iterations =
            all->split.on_gradients.iterations[lane] + all->split.on_curls.iterations[lane],
        .residual = scale * residual,
        .history = all->history[lane].values,
        .history_length = all->history[lane].length};
    all->history[lane].values = NULL;
    /* Without a projection, the residual of a solved system bounds what is unsolvable. */
    const double unsolvable = figures->projected                 ? figures->unsolvable
                              : stats->outcome == HECS_CONVERGED ? residual
                                                                 : 0;
    stats->unsolvable =
        problem->options->shift > 0 ? 0 : scale * hypot(unsolvable, all->ask->units->removed[lane]);
    report_stages(all, lane, stats);
    if (all->ask->diagnoses != NULL) {
        all->ask->diagnoses[lane] = (hecs_diagnosis){obstacle_in(all, figures, lane), tol_met};
    }
}
