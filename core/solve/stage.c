/* With D = R^-1 A C, the system is G u = R b for G = A C^2 A^T + shift R^2, and x = R u. The peeled
 * rows are eliminated where they lie; the core is gathered into its plan's order. */
#include "solve/stage.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "solve/policy.h"

typedef struct core_solve {
    hecs_work *work;
    const hecs_system *system;
    const hecs_stage *stage;
    const hecs_reduction *reduction;
    hecs_tally *tally;
    double *b; /* in the system's rows */
    /* In the order of attempt.plan. */
    double *core_b, *core_x;
    hecs_attempt attempt;
} core_solve;

hecs_preconditioner hecs_usual_preconditioner(hecs_preconditioner named, int k)
{
    return named != HECS_PRECONDITIONER_AUTO ? named
           : k > 0                           ? HECS_PRECONDITIONER_HECS
                                             : HECS_PRECONDITIONER_APPROX_CHOLESKY;
}

static bool is_direct(const hecs_plan *plan)
{
    return plan->cholesky.value != NULL;
}

static hecs_status attempt_once(core_solve *solve)
{
    hecs_work *work = solve->work;
    const hecs_plan *plan = solve->attempt.plan;
    const hecs_goal *goal = &solve->stage->goal;
    work->kernels->gather(plan->gram.matrix.rows, plan->order, solve->b, solve->core_b);
    solve->tally->preconditioner = plan->preconditioner;
    if (is_direct(plan)) {
        solve->tally->method = HECS_METHOD_DIRECT;
        solve->attempt.guessed = true;
        return hecs_refine(&work->scope, work->kernels, plan, goal, solve->core_b, solve->core_x,
                           solve->tally);
    }
    solve->tally->method = solve->attempt.cgls ? HECS_METHOD_CGLS : HECS_METHOD_CG;
    return hecs_iterate(&work->scope, work->kernels, &solve->attempt, goal, solve->core_b,
                        solve->core_x, solve->tally);
}

/* Moves the solution so far from one plan's order into another's. */
static hecs_status carry_over(core_solve *solve, const hecs_plan *from)
{
    hecs_work *work = solve->work;
    const int32_t rows = from->gram.matrix.rows;
    double *spread = hecs_take_block(work, solve->system->incidence.matrix.rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    work->kernels->scatter(rows, from->order, solve->core_x, spread);
    work->kernels->gather(rows, solve->attempt.plan->order, spread, solve->core_x);
    work->scope.depth--;
    return HECS_OK;
}

/* Whether a lane is neither near its target nor far from its start. */
static bool got_nowhere(const core_solve *solve)
{
    bool nowhere = false;
    HECS_EACH_LANE (solve->work) {
        const double error = solve->tally->error[lane];
        nowhere = nowhere || !(error <= 1e4 * solve->stage->goal.target[lane] ||
                               error <= 1e-4 * solve->tally->start[lane]);
    }
    return nowhere;
}

static bool arrived(const core_solve *solve)
{
    bool all = true;
    HECS_EACH_LANE (solve->work) {
        all = all && solve->tally->error[lane] <= solve->stage->goal.target[lane];
    }
    return all;
}

static hecs_status solve_automatically(core_solve *solve, double digits)
{
    hecs_policy policy = {.work = solve->work,
                          .system = solve->system,
                          .reduction = solve->reduction,
                          .digits = digits,
                          .no_cholesky = solve->stage->method == HECS_METHOD_CG};
    hecs_attempt *attempt = &solve->attempt;
    for (;;) {
        const hecs_plan *before = attempt->plan;
        HECS_TRY(hecs_policy_choose(&policy, attempt));
        if (attempt->guessed && attempt->plan != before && !is_direct(attempt->plan)) {
            HECS_TRY(carry_over(solve, before));
        }
        const int64_t steps_before = solve->tally->steps;
        const bool narrow = attempt->narrow, fresh = !attempt->guessed;
        HECS_TRY(attempt_once(solve));
        if (is_direct(attempt->plan)) {
            if (solve->stage->goal.doubtful || !got_nowhere(solve)) {
                return HECS_OK;
            }
            policy.no_cholesky = true;
            attempt->guessed = false;
            continue;
        }
        if (arrived(solve) || attempt->expected > 0) {
            hecs_policy_learn(&policy, attempt, solve->tally->steps - steps_before, fresh);
        }
        if (narrow && !attempt->narrow && arrived(solve)) {
            solve->system->profile->needs_doubles[policy.rung] = true;
        }
        if (attempt->expected == 0 || solve->tally->steps >= solve->stage->goal.max_steps) {
            return HECS_OK;
        }
    }
}

/* HECS_PRECONDITIONER_AUTO where the choice is ours, or the method is direct. */
static hecs_preconditioner named_preconditioner(const core_solve *solve)
{
    const hecs_stage *stage = solve->stage;
    return stage->method == HECS_METHOD_CGLS
               ? hecs_usual_preconditioner(stage->preconditioner, solve->system->k)
               : stage->preconditioner;
}

static hecs_status solve_core(core_solve *solve, double digits)
{
    hecs_work *work = solve->work;
    const hecs_stage *stage = solve->stage;
    const int32_t rows = solve->reduction->core.rows;
    solve->core_b = hecs_take_block(work, rows);
    solve->core_x = hecs_take_block(work, rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    const hecs_preconditioner named = named_preconditioner(solve);
    if (named == HECS_PRECONDITIONER_AUTO && stage->method != HECS_METHOD_DIRECT) {
        return solve_automatically(solve, digits);
    }
    void *plan = NULL;
    HECS_TRY(hecs_hold(&work->scope,
                       named != HECS_PRECONDITIONER_AUTO
                           ? hecs_plan_key(solve->system, named, false)
                           : hecs_cholesky_key(solve->system),
                       &plan));
    solve->attempt = (hecs_attempt){
        .plan = plan, .cgls = stage->method == HECS_METHOD_CGLS, .patience = INFINITY};
    return attempt_once(solve);
}

/* Clears the idle rows, and gives the norm of what they held. */
static void clear_idle_rows(const core_solve *solve, double *leftover)
{
    const double *inverse_root = solve->system->incidence.row_inverse_root;
    const size_t lanes = (size_t)solve->work->kernels->lanes;
    for (int32_t index = 0; index < solve->reduction->idle_count; index++) {
        const int32_t row = solve->reduction->idle[index];
        const double scale = inverse_root == NULL ? 1 : inverse_root[row] * inverse_root[row];
        double *values = solve->b + (size_t)row * lanes;
        for (size_t lane = 0; lane < lanes; lane++) {
            leftover[lane] += scale * values[lane] * values[lane];
            values[lane] = 0;
        }
    }
    for (size_t lane = 0; lane < lanes; lane++) {
        leftover[lane] = sqrt(leftover[lane]);
    }
}

static hecs_status substitute_back(const core_solve *solve)
{
    const hecs_reduction *reduction = solve->reduction;
    hecs_triangle peel = reduction->peel;
    peel.inverse_pivot.wide = hecs_take(&solve->work->scope, (size_t)peel.steps, sizeof(double));
    HECS_TRY(hecs_scope_status(&solve->work->scope));
    for (int32_t step = 0; step < peel.steps; step++) {
        peel.inverse_pivot.wide[step] =
            1 / (solve->system->incidence.column_weight[reduction->cofaces[step]] *
                 reduction->squares[step]);
    }
    solve->work->kernels->backward(&peel, solve->b, NULL);
    return HECS_OK;
}

static void scale_rows(const core_solve *solve)
{
    const hecs_incidence *incidence = &solve->system->incidence;
    if (incidence->row_root != NULL) {
        solve->work->kernels->combine(
            incidence->matrix.rows,
            (hecs_combination){.out = solve->b, .scale = incidence->row_root, .x = solve->b});
    }
}

static double digits_to_gain(const core_solve *solve)
{
    const hecs_goal *goal = &solve->stage->goal;
    double distance = 10;
    HECS_EACH_LANE (solve->work) {
        if (goal->target[lane] > 0) {
            distance = fmax(distance, solve->tally->start[lane] / goal->target[lane]);
        }
    }
    return fmin(16, log10(distance));
}

/* Sets `*solved` once b holds an answer. */
static hecs_status reduce_and_solve(core_solve *solve, bool *solved)
{
    hecs_work *work = solve->work;
    const hecs_stage *stage = solve->stage;
    hecs_tally *tally = solve->tally;
    HECS_TRY(hecs_poll(work->scope.context, stage->goal.stage, tally->steps, -1));
    HECS_TRY(hecs_reduction_of(&work->scope, solve->system,
                               hecs_extent_for(solve->system, named_preconditioner(solve)),
                               &solve->reduction));
    const int depth = work->scope.depth;
    const int32_t core_rows = solve->reduction->core.rows;
    double leftover[HECS_MAX_LANES] = {0};
    scale_rows(solve);
    work->kernels->forward(&solve->reduction->peel, solve->b);
    clear_idle_rows(solve, leftover);
    HECS_EACH_LANE (work) {
        if (stage->goal.doubtful && !(leftover[lane] <= stage->goal.target[lane])) {
            return HECS_OK;
        }
    }
    if (core_rows > 0) {
        const hecs_status status = solve_core(solve, digits_to_gain(solve));
        work->timed_out = status == HECS_DEADLINE;
        if (status != HECS_OK && !(work->timed_out && solve->attempt.guessed)) {
            return status;
        }
        work->kernels->scatter(core_rows, solve->attempt.plan->order, solve->core_x, solve->b);
    } else {
        tally->method = HECS_METHOD_DIRECT;
        tally->preconditioner = HECS_PRECONDITIONER_HECS;
    }
    HECS_EACH_LANE (work) {
        tally->error[lane] =
            hypot(core_rows > 0 ? tally->error[lane] : 0, stage->goal.energy ? 0 : leftover[lane]);
    }
    work->scope.depth = depth;
    HECS_TRY(substitute_back(solve));
    scale_rows(solve);
    *solved = true;
    return HECS_OK;
}

hecs_status hecs_stage_solve(hecs_work *work, const hecs_system *system, const hecs_stage *stage,
                             double *b, hecs_tally *tally)
{
    const double began = hecs_now() - hecs_factor_seconds();
    const int depth = work->scope.depth;
    core_solve solve = {.work = work, .system = system, .stage = stage, .tally = tally, .b = b};
    double start[HECS_MAX_LANES] = {0};
    memcpy(start, tally->start, sizeof start);
    bool solved = false;
    hecs_status status = work->timed_out ? HECS_DEADLINE : reduce_and_solve(&solve, &solved);
    if (status == HECS_DEADLINE) {
        work->timed_out = true;
        status = HECS_OK;
    }
    memcpy(tally->start, start, sizeof start);
    if (status == HECS_OK && !solved) {
        hecs_block_clear(work, system->incidence.matrix.rows, b);
        memcpy(tally->error, start, sizeof start);
    }
    work->scope.depth = depth;
    tally->seconds += fmax(0, hecs_now() - hecs_factor_seconds() - began);
    return status;
}
