/* Every answer passes through here. Whatever the stages claim, a lane has converged only when
 * |rhs - unsolvable part - A x|, computed in double from the complex as given, says so. */
#include "solve/joint.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "solve/correct.h"

/* The contract allows 100 tol |x| in the kernel; the rest is a margin for the estimate. */
static const double impurity_allowed = 30;
enum { MOST_ROUNDS = 10 };

/* An approximate solution. */
typedef struct candidate {
    double *x; /* NULL for 0 */
    double residual[HECS_MAX_LANES], impurity[HECS_MAX_LANES], size[HECS_MAX_LANES];
} candidate;

typedef struct refinement {
    hecs_joint joint;
    candidate best;
    double *r, *spare, *below; /* the best's residual, and work space */
    bool open[HECS_MAX_LANES]; /* the lane is neither solved nor given up */
    bool projected;
    hecs_history history[HECS_MAX_LANES];
} refinement;

void hecs_add_laplacian(const hecs_work *work, int k, bool up, bool down, double factor,
                        const double *x, double *below, double *out)
{
    if (up) {
        const hecs_incidence cofaces = hecs_incidence_of(work->scope.complex, k + 1);
        work->kernels->laplacian(&cofaces, factor, x, out);
    }
    if (down) {
        const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
        hecs_block_boundary(work, &faces, x, below);
        work->kernels->coboundary(&faces, factor, below, out, out);
    }
}

static void find_residual(const refinement *state, const double *x, double *r, double *norms)
{
    const hecs_joint *joint = &state->joint;
    const hecs_work *work = joint->work;
    double minus_shift[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        minus_shift[lane] = -joint->options->shift;
    }
    work->kernels->combine(joint->rows,
                           (hecs_combination){.out = r,
                                              .x = joint->rhs,
                                              .b = minus_shift,
                                              .y = joint->options->shift > 0 ? x : NULL});
    if (x != NULL) {
        hecs_add_laplacian(work, joint->options->k, joint->up, joint->down, -1, x, state->below, r);
    }
    hecs_block_norms(work, joint->rows, r, norms);
}

static bool wants_purity(const hecs_joint *joint)
{
    return joint->options->min_norm && joint->options->shift == 0;
}

static bool is_pure(const hecs_joint *joint, const candidate *answer, int lane)
{
    return !wants_purity(joint) ||
           answer->impurity[lane] <= impurity_allowed * joint->options->tol * answer->size[lane];
}

static bool is_solved(const refinement *state, int lane)
{
    const hecs_joint *joint = &state->joint;
    return state->best.residual[lane] + joint->hidden[lane] <= joint->allowed[lane] &&
           is_pure(joint, &state->best, lane);
}

static hecs_status purify(refinement *state, candidate *answer)
{
    hecs_joint *joint = &state->joint;
    for (int pass = 0; wants_purity(joint); pass++) {
        bool pure = true;
        hecs_block_norms(joint->work, joint->rows, answer->x, answer->size);
        HECS_EACH_LANE (joint->work) {
            pure = pure && is_pure(joint, answer, lane);
        }
        if (pure || pass == 2 || joint->work->timed_out) {
            break;
        }
        HECS_TRY(hecs_purify(joint, answer->size, answer->x, state->spare, answer->impurity));
    }
    return HECS_OK;
}

static void copy_lane(const hecs_joint *joint, int lane, const double *source, double *block)
{
    const size_t lanes = (size_t)joint->work->kernels->lanes;
    for (size_t index = (size_t)lane; index < (size_t)joint->rows * lanes; index += lanes) {
        block[index] = source == NULL ? 0 : source[index];
    }
}

/* Makes the trial the best, but for the lanes that are marked. Its residual is in `spare`. */
static void adopt(refinement *state, candidate *trial, const bool *rejected)
{
    hecs_joint *joint = &state->joint;
    bool any_rejected = false;
    HECS_EACH_LANE (joint->work) {
        if (rejected[lane]) {
            copy_lane(joint, lane, state->best.x, trial->x);
            trial->impurity[lane] = state->best.impurity[lane];
            trial->size[lane] = state->best.size[lane];
            any_rejected = true;
        }
    }
    state->r = state->spare;
    state->spare = state->best.x;
    state->best = *trial;
    if (any_rejected) {
        find_residual(state, state->best.x, state->r, state->best.residual);
    }
    memcpy(joint->size, state->best.size, sizeof joint->size);
}

/* A guess that is no better than 0 is dropped. */
static hecs_status start_from(refinement *state, double *guess)
{
    hecs_joint *joint = &state->joint;
    candidate trial = {.x = guess};
    bool rejected[HECS_MAX_LANES] = {0};
    find_residual(state, guess, state->spare, trial.residual);
    HECS_EACH_LANE (joint->work) {
        rejected[lane] = !(trial.residual[lane] < (1 - 1e-12) * state->best.residual[lane]);
        trial.impurity[lane] = rejected[lane] ? 0 : INFINITY;
        if (rejected[lane]) {
            copy_lane(joint, lane, NULL, guess);
        }
    }
    HECS_TRY(purify(state, &trial));
    state->best = trial;
    find_residual(state, guess, state->r, state->best.residual);
    return HECS_OK;
}

/* A right-hand side of up_k is worth a try without projection if it has no divergence. */
static hecs_status looks_consistent(refinement *state, bool *consistent)
{
    hecs_joint *joint = &state->joint;
    hecs_work *work = joint->work;
    const hecs_options *options = joint->options;
    *consistent = joint->up && !joint->down && options->k > 0 && options->shift == 0;
    if (*consistent) {
        hecs_system faces;
        double norms[HECS_MAX_LANES] = {0};
        HECS_TRY(hecs_system_open(&work->scope, options->k - 1, HECS_FAMILY_UP, 0, &faces));
        hecs_block_boundary(work, &faces.incidence, joint->rhs, state->below);
        hecs_block_norms(work, faces.incidence.matrix.rows, state->below, norms);
        HECS_EACH_LANE (work) {
            *consistent =
                *consistent && norms[lane] <= sqrt(faces.profile->norm) * joint->allowed[lane];
        }
    }
    return HECS_OK;
}

static bool out_of_steps(const hecs_joint *joint)
{
    return joint->work->timed_out || joint->up_tally.steps >= joint->up_stage.goal.max_steps ||
           joint->down_tally.steps >= joint->down_stage.goal.max_steps;
}

static hecs_status run_round(refinement *state, bool trusted)
{
    hecs_joint *joint = &state->joint;
    hecs_work *work = joint->work;
    const candidate *best = &state->best;
    double mask[HECS_MAX_LANES] = {0}, before[HECS_MAX_LANES] = {0};
    bool masked = false;
    HECS_EACH_LANE (work) {
        mask[lane] = state->open[lane];
        before[lane] = mask[lane] * best->residual[lane];
        masked = masked || before[lane] != best->residual[lane];
    }
    if (masked) {
        work->kernels->combine(joint->rows,
                               (hecs_combination){.out = state->r, .a = mask, .x = state->r});
    }
    candidate trial = {.x = state->r};
    HECS_TRY(hecs_correct(joint, trusted, before, trial.x, state->spare, trial.impurity));
    if (best->x != NULL) {
        hecs_block_add(work, joint->rows, 1, best->x, trial.x);
    }
    HECS_EACH_LANE (work) {
        trial.impurity[lane] += best->impurity[lane];
    }
    HECS_TRY(purify(state, &trial));
    find_residual(state, trial.x, state->spare, trial.residual);

    /* An inconsistent system leaves a large part in the kernel, which would spoil later rounds. */
    const bool last = out_of_steps(joint);
    bool rejected[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        rejected[lane] = !(trial.residual[lane] <= joint->allowed[lane]) &&
                         (!(trial.residual[lane] <= best->residual[lane]) || (trusted && !last));
    }
    adopt(state, &trial, rejected);
    state->projected = state->projected || !trusted;
    HECS_EACH_LANE (work) {
        const bool gains = trusted || (best->residual[lane] < 0.5 * before[lane] && !last);
        state->open[lane] =
            state->open[lane] && gains && !is_solved(state, lane) && !work->timed_out;
    }
    return HECS_OK;
}

static hecs_status refine(refinement *state, double *guess)
{
    hecs_work *work = state->joint.work;
    bool trusted = false;
    if (guess != NULL) {
        HECS_TRY(start_from(state, guess));
    }
    HECS_EACH_LANE (work) {
        state->open[lane] = !is_solved(state, lane);
    }
    HECS_TRY(looks_consistent(state, &trusted));
    for (int round = 0; round < MOST_ROUNDS; round++) {
        bool any = false;
        HECS_EACH_LANE (work) {
            any = any || state->open[lane];
        }
        if (!any) {
            break;
        }
        if (state->spare == NULL) {
            state->spare = hecs_take_block(work, state->joint.rows);
            HECS_TRY(hecs_scope_status(&work->scope));
        }
        HECS_TRY(run_round(state, trusted && round == 0));
    }
    return HECS_OK;
}

static hecs_stage stage_for(refinement *state, const char *name, bool governed)
{
    const hecs_options *options = state->joint.options;
    return (hecs_stage){
        .goal = {.stage = name,
                 .max_steps = options->max_iterations > 0 ? options->max_iterations : INT64_MAX,
                 .history = options->history ? state->history : NULL},
        .method = governed ? options->method : HECS_METHOD_AUTO,
        .preconditioner = governed ? options->preconditioner : HECS_PRECONDITIONER_AUTO};
}

static hecs_status open_stages(refinement *state)
{
    hecs_joint *joint = &state->joint;
    hecs_scope *scope = &joint->work->scope;
    const hecs_options *options = joint->options;
    if (joint->up) {
        HECS_TRY(
            hecs_system_open(scope, options->k, HECS_FAMILY_UP, options->shift, &joint->up_system));
    }
    if (joint->down) {
        HECS_TRY(hecs_system_open(scope, options->k - 1, HECS_FAMILY_UP, options->shift,
                                  &joint->down_system));
    }
    HECS_EACH_LANE (joint->work) {
        joint->up_stage.goal.unit[lane] = joint->norm[lane];
        joint->down_stage.goal.unit[lane] =
            joint->down ? joint->norm[lane] / sqrt(joint->down_system.profile->norm) : 0;
    }
    return HECS_OK;
}

/* A stage that had nothing to do is reported as it was asked for. */
static void report_stage(const hecs_stage *stage, const hecs_tally *tally, int k, int lane,
                         hecs_stats *stats)
{
    const double unit = stage->goal.unit[lane];
    hecs_stage_stats *entry = &stats->stages[stats->stage_count++];
    *entry = (hecs_stage_stats){.name = stage->goal.stage,
                                .method = tally->method,
                                .preconditioner = tally->preconditioner,
                                .iterations = tally->iterations[lane],
                                .residual = unit > 0 ? tally->error[lane] / unit : 0,
                                .seconds = tally->seconds};
    if (tally->method == HECS_METHOD_AUTO) {
        const bool named = stage->preconditioner != HECS_PRECONDITIONER_AUTO;
        entry->method = stage->method != HECS_METHOD_AUTO ? stage->method
                        : named                           ? HECS_METHOD_CG
                                                          : HECS_METHOD_DIRECT;
        entry->preconditioner = named || stage->method == HECS_METHOD_CGLS
                                    ? hecs_usual_preconditioner(stage->preconditioner, k)
                                    : HECS_PRECONDITIONER_NONE;
    }
    stats->iterations += entry->iterations;
}

static void report(refinement *state, const hecs_units *units, int lane, hecs_stats *stats)
{
    const hecs_joint *joint = &state->joint;
    const hecs_options *options = joint->options;
    const double scale = joint->norm[lane] > 0 ? 1 / joint->norm[lane] : 0;
    const double residual = state->best.residual[lane] + joint->hidden[lane];
    const bool solved = is_solved(state, lane);
    /* Without a projection, the residual of a solved system bounds what is unsolvable. */
    const double unsolvable = state->projected ? joint->unsolvable[lane] : solved ? residual : 0;
    *stats = (hecs_stats){
        .outcome = solved                   ? HECS_CONVERGED
                   : joint->work->timed_out ? HECS_TIMED_OUT
                                            : HECS_NOT_CONVERGED,
        .projection_iterations = joint->split.gradient_tally.iterations[lane] +
                                 joint->split.curl_tally.iterations[lane] +
                                 joint->cleaning_tally.iterations[lane],
        .residual = scale * residual,
        .unsolvable = options->shift > 0 ? 0 : scale * hypot(unsolvable, units->removed[lane]),
        .history = state->history[lane].values,
        .history_length = state->history[lane].length};
    state->history[lane].values = NULL;
    if (joint->up || !joint->down) {
        report_stage(&joint->up_stage, &joint->up_tally, options->k, lane, stats);
    }
    if (joint->down) {
        report_stage(&joint->down_stage, &joint->down_tally, options->k - 1, lane, stats);
    }
    stats->method = stats->stages[0].method;
    stats->preconditioner = stats->stages[0].preconditioner;
}

hecs_status hecs_joint_solve(hecs_work *work, const hecs_options *options, const hecs_units *units,
                             double *rhs, double *guess, double **x, hecs_stats *stats)
{
    const hecs_complex *complex = work->scope.complex;
    const int k = options->k;
    refinement state = {.joint = {.work = work, .options = options, .rhs = rhs}};
    hecs_joint *joint = &state.joint;
    joint->rows = hecs_complex_size(complex, k);
    joint->up = options->laplacian != HECS_OPERATOR_DOWN && hecs_level_is_present(complex, k + 1);
    joint->down =
        options->laplacian != HECS_OPERATOR_UP && k > 0 && hecs_level_is_present(complex, k);
    joint->up_stage = stage_for(&state, "up", true);
    joint->down_stage = stage_for(&state, "down", options->laplacian == HECS_OPERATOR_DOWN);
    HECS_EACH_LANE (work) {
        joint->norm[lane] = units->norm[lane];
        joint->allowed[lane] = options->tol * units->norm[lane];
    }
    work->forgetful =
        options->method != HECS_METHOD_AUTO || options->preconditioner != HECS_PRECONDITIONER_AUTO;
    state.r = hecs_take_block(work, joint->rows);
    state.spare = hecs_take_block(work, joint->rows);
    state.below = hecs_take_block(work, hecs_complex_size(complex, k - 1));
    HECS_TRY(hecs_scope_status(&work->scope));
    find_residual(&state, NULL, state.r, state.best.residual);

    const int depth = work->scope.depth;
    hecs_status status = open_stages(&state);
    status = status == HECS_OK ? refine(&state, guess) : status;
    if (status == HECS_DEADLINE) {
        work->timed_out = true;
        status = HECS_OK;
    }
    if (status == HECS_OK && state.best.x == NULL) {
        work->scope.depth = depth;
        state.best.x = state.r;
        hecs_block_clear(work, joint->rows, state.best.x);
    }
    for (int lane = 0; lane < work->count; lane++) {
        if (status == HECS_OK) {
            report(&state, units, lane, &stats[lane]);
        }
        hecs_free(state.history[lane].values);
    }
    *x = state.best.x;
    return status;
}
