/* The paper's joint solver (Theorem 3.1). With D = D_k, s the shift and r = D^T z + curl + rest:
 *
 *     y = (s + up_k)^- curl + rest / s,     x = y + D^T (s + up_{k-1})^- (z - D y).
 *
 * The second solve also takes out whatever gradient the first one left in y. Without a shift the
 * rest is the unsolvable part. With one, r need not be split at all (z = 0, curl = r), unless the
 * shift is so small that y and its correction would cancel. */
#include <math.h>

#include "hecs_support.h"
#include "solve/strategy.h"

static const double tiny_shift = 1e-5; /* relative to |L| */
/* Shares of the tolerance. */
static const double up_share = 0.8, down_share = 0.5, alone_share = 0.95;
/* The stages' passes over the level outside their solves, each about a step of CG in double. */
static const double passes_of_a_stage = 3;
/* Below this many rows, set-up is too short to share among threads. */
enum { LEAST_SHARED_ROWS = 10000 };

/* That of a projection. What it leaves makes the next stage inconsistent, and a preconditioner can
 * gather that from all the rows into a few. */
static double split_share(const hecs_problem *problem)
{
    return fmin(0.02, 0.2 / sqrt(problem->rows));
}

static bool must_split(const hecs_problem *problem)
{
    const double shift = problem->options->shift;
    return shift == 0 || (problem->down && shift < tiny_shift * problem->down_profile->norm);
}

/* The up stage, the down stage, and the projection on the gradients. Without a shift the last two
 * are one system. */
enum { UP, DOWN, GRADIENT, DEMANDS };

static bool find_demand(const hecs_problem *problem, int which, hecs_demand *demand)
{
    const hecs_options *options = problem->options;
    *demand = (hecs_demand){.system = {options->k - (which != UP), HECS_FAMILY_UP,
                                       which == GRADIENT ? 0 : options->shift},
                            .digits = -log10(options->tol) + (which != UP ? 3 : 0),
                            .repeats = which == DOWN && options->shift == 0};
    return which == UP
               ? problem->up
               : problem->down && (which == DOWN || (options->shift > 0 && must_split(problem)));
}

static hecs_status estimate(const hecs_problem *problem, double *seconds)
{
    hecs_work *work = problem->work;
    hecs_shape level;
    *seconds = 0;
    for (int which = 0; which < DEMANDS; which++) {
        hecs_demand demand;
        double part = 0;
        if (find_demand(problem, which, &demand)) {
            HECS_TRY(hecs_auto_seconds(work, &demand, &part));
            HECS_TRY(hecs_shape_of(&work->scope, demand.system, work->size_ahead, &level));
            level.rows = problem->rows;
            part += work->blocks_ahead * (1 + demand.repeats) * passes_of_a_stage *
                    hecs_serial_step_seconds(&level);
        }
        *seconds += part;
    }
    return HECS_OK;
}

typedef struct set_up {
    const hecs_problem *problem;
    size_t
        first; /* of the two parts, so that threads with a block each begin with different ones */
} set_up;

/* What the projections and the down stage need, or what the up stage needs. A refusal is left for
 * the solve itself to meet. */
static hecs_status build_part(hecs_context *context, void *argument, size_t index)
{
    const hecs_problem *problem = ((const set_up *)argument)->problem;
    const int which = (index + ((const set_up *)argument)->first) % 2 == 0 ? DOWN : UP;
    hecs_work work = hecs_work_beside(problem->work, context);
    hecs_demand demand;
    find_demand(problem, which, &demand);
    hecs_status status = hecs_auto_build(&work, &demand);
    if (status == HECS_OK && which == DOWN && must_split(problem)) {
        const hecs_projector *projector = NULL;
        status = hecs_choose_projector(&work, problem->options->k, &projector, &demand.patience);
    }
    hecs_scope_close(&work.scope);
    return hecs_is_refusal(status) ? HECS_OK : status;
}

static hecs_status build_side_by_side(const hecs_problem *problem)
{
    hecs_work *work = problem->work;
    const hecs_system up = {problem->options->k, HECS_FAMILY_UP, problem->options->shift};
    if (!problem->up || !problem->down || work->ignores_past || problem->rows < LEAST_SHARED_ROWS ||
        hecs_operator_is_cached(&work->scope, up)) {
        return HECS_OK;
    }
    const double began = hecs_now(), before = hecs_factor_seconds();
    set_up parts = {problem, work->first / (size_t)work->kernels->lanes};
    const hecs_status status = hecs_parallel_for(work->scope.context, 2, build_part, &parts);
    /* The time spent waiting for the other thread is set-up too. */
    work->factor_seconds_before -= hecs_now() - began - (hecs_factor_seconds() - before);
    return status;
}

static hecs_status separate(hecs_attempt *attempt, double *r, double *potential, double *rest)
{
    const hecs_problem *problem = attempt->problem;
    hecs_split *split = attempt->split;
    HECS_EACH_LANE (problem->work) {
        split->target[lane] = split_share(problem) * problem->allowed[lane];
    }
    HECS_TRY(hecs_split_flow(problem->work, split, r, potential, rest));
    if (problem->options->shift == 0) {
        hecs_set_aside(attempt, split->has_rest ? rest : NULL, split->error_in_rest);
    }
    return HECS_OK;
}

/* Projects y on the curls. An error in the range is multiplied by L, and one in the null space
 * matters only beside the length of x. */
static hecs_status shorten(hecs_attempt *attempt, double *y)
{
    const hecs_problem *problem = attempt->problem;
    hecs_work *work = problem->work;
    hecs_curl_goal goal = {.gradient_may_stay = problem->down, .relative = problem->options->tol};
    double null_part[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        goal.in_range[lane] = 0.5 * problem->allowed[lane] / problem->up_profile->norm;
        goal.in_null_space[lane] = 3 * problem->options->tol * attempt->figures[lane].x_norm;
    }
    HECS_TRY(
        hecs_keep_curl(work, problem->options->k, &goal, y, null_part, &attempt->split->on_curls));
    HECS_EACH_LANE (work) {
        attempt->figures[lane].null_part += null_part[lane];
    }
    return HECS_OK;
}

static hecs_status run_stage(hecs_attempt *attempt, int which, const double *norms, double *b)
{
    hecs_stage *stage = &attempt->stages[which];
    stage->demand.patience = attempt->patience;
    HECS_TRY(hecs_stage_solve_above_target(attempt->problem->work, stage, norms, b));
    attempt->gave_up = stage->gave_up;
    return HECS_OK;
}

/* `z` is overwritten; it holds a potential if r was split. */
static hecs_status solve_down(hecs_attempt *attempt, bool was_split, double *z, double *y)
{
    const hecs_problem *problem = attempt->problem;
    hecs_work *work = problem->work;
    const int k = problem->options->k;
    const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
    hecs_curl_goal goal = {0};
    double norms[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        const double allowed = problem->allowed[lane] / sqrt(problem->down_profile->norm);
        goal.in_range[lane] = goal.in_null_space[lane] = split_share(problem) * allowed;
        attempt->stages[HECS_STAGE_DOWN].goal.target[lane] =
            (problem->up ? down_share : up_share) * allowed;
    }
    if (was_split) {
        HECS_TRY(hecs_keep_curl(work, k - 1, &goal, z, norms, &attempt->split->on_curls));
    } else {
        hecs_block_clear(work, faces.matrix.rows, z);
    }
    work->kernels->boundary(&faces, -1, y, z);
    hecs_block_norms(work, faces.matrix.rows, z, norms);
    HECS_TRY(run_stage(attempt, HECS_STAGE_DOWN, norms, z));
    work->kernels->coboundary(&faces, 1, z, y, y);
    return HECS_OK;
}

/* A rest that is only rounding error is left out, since dividing by the shift would blow it up. */
static void add_rest(const hecs_problem *problem, const double *rest, double *y)
{
    double factors[HECS_MAX_LANES] = {0};
    hecs_block_norms(problem->work, problem->rows, rest, factors);
    HECS_EACH_LANE (problem->work) {
        factors[lane] =
            factors[lane] > 0.1 * problem->allowed[lane] ? 1 / problem->options->shift : 0;
    }
    problem->work->kernels->combine(problem->rows,
                                    (hecs_combination){.out = y, .a = factors, .x = rest, .y = y});
}

static hecs_status correct(hecs_attempt *attempt, const double *norms, double *r, double *spare)
{
    const hecs_problem *problem = attempt->problem;
    hecs_work *work = problem->work;
    const hecs_options *options = problem->options;
    const bool splits = must_split(problem) && !attempt->consistent;
    HECS_TRY(build_side_by_side(problem));
    double *z = hecs_take_block(
        work, problem->down ? hecs_complex_size(work->scope.complex, options->k - 1) : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    double sizes[HECS_MAX_LANES] = {0};
    if (splits) {
        HECS_TRY(separate(attempt, r, z, spare));
        hecs_block_norms(work, problem->up ? problem->rows : 0, r, sizes);
    }
    if (problem->up) {
        hecs_goal *goal = &attempt->stages[HECS_STAGE_UP].goal;
        goal->maybe_inconsistent = attempt->consistent;
        HECS_EACH_LANE (work) {
            goal->target[lane] = (problem->down ? up_share : alone_share) * problem->allowed[lane];
        }
        HECS_TRY(run_stage(attempt, HECS_STAGE_UP, splits ? sizes : norms, r));
        if (attempt->gave_up) {
            return HECS_OK;
        }
        HECS_TRY(must_split(problem) && options->min_norm ? shorten(attempt, r) : HECS_OK);
    } else if (!splits) {
        HECS_EACH_LANE (work) {
            sizes[lane] = 1 / options->shift;
        }
        work->kernels->combine(problem->rows, (hecs_combination){.out = r, .a = sizes, .x = r});
    }
    if (splits && options->shift > 0 && attempt->split->has_rest) {
        add_rest(problem, spare, r);
    }
    return problem->down ? solve_down(attempt, splits, z, r) : HECS_OK;
}

const hecs_strategy hecs_in_stages = {estimate, correct};
