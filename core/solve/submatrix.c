/* The two boundary matrices of a submatrix do not multiply to 0. So it is solved as a whole, and
 * its null space follows from no topology. A singular one gets a tiny shift s, which leads to both:
 *
 *     x += (A + s I)^-1 (rhs - A x)       leaves s / (lambda + s) of each eigenvector's error, and
 *     R = s (A + s I)^-1                  has powers that tend to the projector on the null space.
 */
#include "solve/submatrix.h"

#include <math.h>
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"

enum { MOST_CORRECTIONS = 40, MOST_ROUNDS = 6, MOST_POWERS = 24, STEADY_POWERS = 3 };

/* Rounding changes R by the unit roundoff over the first, so that no solve with it is asked for
 * more than the second, relative to its part in the null space. */
static const double shift_share = 1e-10, null_part_tol = 1e-4;
/* Times the tolerance: for a correction, and for what may stay of the null space in a right-hand
 * side and in x. */
static const double correction_share = 0.5, unsolvable_share = 0.1, least_norm_share = 25;

typedef struct block {
    hecs_solving all;
    hecs_work *work;
    int32_t rows;
    hecs_stage projection;
    double *power, *change;
} block;

/* power = R source, with a residual of at most the projection's target, which `errors` gain. */
static hecs_status apply_resolvent(block *b, const double *source, double *errors)
{
    double shift[HECS_MAX_LANES] = {0}, norms[HECS_MAX_LANES] = {0};
    hecs_stage *stage = &b->projection;
    hecs_block_copy(b->work, b->rows, source, b->power);
    hecs_block_norms(b->work, b->rows, b->power, norms);
    memset(stage->record.error, 0, sizeof stage->record.error);
    HECS_TRY(hecs_stage_solve_above_target(b->work, stage, norms, b->power));
    HECS_EACH_LANE (b->work) {
        shift[lane] = stage->demand.system.shift;
        errors[lane] += stage->record.error[lane];
    }
    b->work->kernels->combine(b->rows,
                              (hecs_combination){.out = b->power, .a = shift, .x = b->power});
    return HECS_OK;
}

/* Takes powers of R on v until they are `steady`, or show that its null part is within `allowed`.
 * `bound` becomes one on that part: less the last power if they are steady. */
static hecs_status find_null_part(block *b, const double *v, const double *allowed, double *bound,
                                  bool *steady)
{
    double errors[HECS_MAX_LANES] = {0}, norms[HECS_MAX_LANES] = {0}, changes[HECS_MAX_LANES] = {0};
    const double *target = b->projection.goal.target;
    bool small = false;
    int unchanged = 0;
    for (int power = 0; power < MOST_POWERS && !small && unchanged < STEADY_POWERS; power++) {
        hecs_block_copy(b->work, b->rows, power == 0 ? v : b->power, b->change);
        HECS_TRY(apply_resolvent(b, b->change, errors));
        hecs_block_add(b->work, b->rows, -1, b->power, b->change);
        hecs_block_norms(b->work, b->rows, b->change, changes);
        hecs_block_norms(b->work, b->rows, b->power, norms);
        small = true;
        unchanged++;
        HECS_EACH_LANE (b->work) {
            bound[lane] = fmin(bound[lane], norms[lane] + errors[lane]);
            small = small && bound[lane] <= allowed[lane];
            unchanged = changes[lane] <= 3 * target[lane] ? unchanged : 0;
        }
    }
    *steady = !small && unchanged == STEADY_POWERS && !b->work->timed_out;
    HECS_EACH_LANE (b->work) {
        bound[lane] = *steady ? errors[lane] : bound[lane];
    }
    return HECS_OK;
}

/* Moves the null part of v to `taken`, which may be NULL, until `share` tol |v| of it is left. */
static hecs_status take_null_part(block *b, double share, double *v, double *taken, double *bound)
{
    double allowed[HECS_MAX_LANES] = {0};
    hecs_block_norms(b->work, b->rows, v, bound);
    bool again = true;
    for (int round = 0; again && round < MOST_ROUNDS; round++) {
        if (round == 0 || taken == NULL) { /* x is judged by what is left of it */
            hecs_block_norms(b->work, b->rows, v, allowed);
            HECS_EACH_LANE (b->work) {
                allowed[lane] *= share * b->all.problem.options->tol;
            }
        }
        HECS_EACH_LANE (b->work) {
            b->projection.goal.target[lane] = fmax(allowed[lane] / 16, null_part_tol * bound[lane]);
        }
        HECS_TRY(find_null_part(b, v, allowed, bound, &again));
        if (again) {
            hecs_block_add(b->work, b->rows, -1, b->power, v);
            hecs_block_add(b->work, taken == NULL ? 0 : b->rows, 1, b->power, taken);
        }
    }
    return HECS_OK;
}

/* Sets r and the figures, and says whether a lane is still short of its residual, but gaining. */
static hecs_status measure(block *b, double *least, bool *gains)
{
    hecs_solving *all = &b->all;
    double norms[HECS_MAX_LANES] = {0};
    hecs_block_norms(b->work, b->rows, all->x, norms);
    HECS_EACH_LANE (b->work) {
        all->best_figures[lane].x_norm = norms[lane];
    }
    HECS_TRY(hecs_find_residual(&all->problem, all->solvable, all->x, all->r, all->best_figures));
    *gains = false;
    HECS_EACH_LANE (b->work) {
        const hecs_figures *figures = &all->best_figures[lane];
        *gains |= hecs_residual_tol(&all->problem, figures, lane) > all->problem.options->tol &&
                  figures->residual < 0.7 * least[lane];
        least[lane] = figures->residual;
    }
    *gains = *gains && !b->work->timed_out && !hecs_out_of_steps(all);
    return HECS_OK;
}

static hecs_status refine(block *b, bool shortens)
{
    hecs_solving *all = &b->all;
    hecs_stage *stage = &all->stages[HECS_STAGE_WHOLE];
    double least[HECS_MAX_LANES] = {0}, null_part[HECS_MAX_LANES] = {0};
    bool shortest = !shortens || all->ask->guess == NULL, gains = false;
    HECS_EACH_LANE (b->work) {
        least[lane] = INFINITY;
        stage->goal.target[lane] = correction_share * all->problem.allowed[lane];
    }
    for (int round = 0;; round++) {
        HECS_TRY(measure(b, least, &gains));
        if (gains && round < MOST_CORRECTIONS) {
            HECS_TRY(hecs_stage_solve_above_target(b->work, stage, least, all->r));
            hecs_block_add(b->work, b->rows, 1, all->r, all->x);
            shortest = !shortens;
        } else if (!shortest) {
            HECS_TRY(take_null_part(b, least_norm_share, all->x, NULL, null_part));
            shortest = true;
            HECS_EACH_LANE (b->work) {
                all->best_figures[lane].null_part = null_part[lane];
                least[lane] = hecs_is_solved(all, all->best_figures, lane) ? INFINITY : least[lane];
            }
        } else {
            return HECS_OK;
        }
    }
}

static hecs_status pose(block *b, bool singular)
{
    hecs_solving *all = &b->all;
    hecs_problem *problem = &all->problem;
    const hecs_options *options = all->ask->options;
    *problem = (hecs_problem){b->work, options, b->rows, .up = true, .down = true};
    HECS_TRY(hecs_profile_of(&b->work->scope, hecs_up_system(options->k), &problem->up_profile));
    HECS_TRY(
        hecs_profile_of(&b->work->scope, hecs_up_system(options->k - 1), &problem->down_profile));
    const bool iterates =
        options->method == HECS_METHOD_CGLS || options->preconditioner != HECS_PRECONDITIONER_AUTO;
    hecs_stage *stage = &b->projection;
    *stage =
        (hecs_stage){.demand = {hecs_whole_system(problem), .repeats = singular * STEADY_POWERS},
                     .goal = {.stage = "projection", .max_steps = INT64_MAX},
                     .method = iterates ? HECS_METHOD_CG : options->method};
    if (singular) {
        stage->demand.system.shift =
            shift_share * fmax(problem->up_profile->norm, problem->down_profile->norm);
    }
    HECS_EACH_LANE (b->work) {
        stage->goal.unit[lane] = problem->norm[lane] = all->ask->units->norm[lane];
        problem->allowed[lane] = options->tol * problem->norm[lane];
        all->best_strategy[lane] = &hecs_as_a_whole;
    }
    for (int index = 0; index < HECS_STAGES; index++) {
        all->stages[index] = *stage;
    }
    hecs_goal *goal = &all->stages[HECS_STAGE_WHOLE].goal;
    goal->stage = "whole";
    goal->max_steps = options->max_iterations > 0 ? options->max_iterations : INT64_MAX;
    goal->history = options->history ? all->history : NULL;
    return HECS_OK;
}

static hecs_status set_aside(block *b, double *vectors)
{
    hecs_solving *all = &b->all;
    double norms[HECS_MAX_LANES] = {0};
    hecs_block_clear(b->work, b->rows, all->r);
    HECS_TRY(take_null_part(b, unsolvable_share, all->solvable, all->r, norms));
    hecs_block_norms(b->work, b->rows, all->r, norms);
    HECS_EACH_LANE (b->work) {
        all->best_figures[lane].projected = true;
        all->best_figures[lane].unsolvable = norms[lane];
    }
    return hecs_store(b->work, all->ask->options->k, all->ask->units, all->r, vectors);
}

static hecs_status solve(block *b, const hecs_submatrix_solve *ask)
{
    const hecs_options *options = ask->options;
    const hecs_units *units = b->all.ask->units;
    hecs_work *work = b->work;
    HECS_TRY(pose(b, ask->singular));
    HECS_TRY(ask->x0 != NULL ? hecs_load_like(work, options->k, units, "x0", ask->x0, b->all.x)
                             : HECS_OK);
    HECS_TRY(ask->unsolvable != NULL ? set_aside(b, ask->unsolvable) : HECS_OK);
    HECS_TRY(refine(b, ask->singular && options->min_norm));
    HECS_TRY(hecs_store(work, options->k, units, b->all.x, ask->x));
    b->all.split.on_curls = b->projection.record;
    return options->shift > 0 && options->scaling == HECS_SCALING_SYMMETRIC
               ? hecs_fill_removed(work, options->k, 1 / options->shift, ask->rhs, ask->x)
               : HECS_OK;
}

static hecs_status solve_block(hecs_work *work, void *argument)
{
    const hecs_submatrix_solve *ask = argument;
    const hecs_options *options = ask->options;
    block b = {.work = work, .rows = hecs_complex_size(work->scope.complex, options->k)};
    hecs_units units;
    b.all.solvable = hecs_take_block(work, b.rows);
    b.all.x = hecs_take_zeroed(&work->scope, (size_t)b.rows, work->kernels->row_bytes);
    b.all.r = hecs_take_block(work, b.rows);
    b.power = hecs_take_block(work, ask->singular ? b.rows : 0);
    b.change = hecs_take_block(work, ask->singular ? b.rows : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(
        hecs_load(work, options->k, options->scaling, "rhs", ask->rhs, b.all.solvable, &units));
    const hecs_block_solve asked = {options,
                                    &units,
                                    b.all.solvable,
                                    ask->x0 != NULL ? b.all.x : NULL,
                                    ask->stats + work->first,
                                    ask->diagnoses + work->first};
    b.all.ask = &asked;
    const hecs_status status = solve(&b, ask);
    for (int lane = 0; lane < work->count; lane++) {
        if (status == HECS_OK) {
            hecs_free(asked.stats[lane].history); /* of a pass that ran out of memory */
            hecs_report_lane(&b.all, lane);
            hecs_work_seconds(work, &asked.stats[lane]);
        }
        hecs_free(b.all.history[lane].values);
    }
    return status;
}

/* The view has the complex's own faces, and from level k on is the relative complex, in whose cache
 * its factors go. */
hecs_status hecs_solve_submatrix(hecs_scope *scope, hecs_complex *relative, size_t count,
                                 hecs_submatrix_solve *ask)
{
    const hecs_complex *complex = scope->complex;
    const int k = ask->options->k, levels = hecs_complex_dimension(complex) + 2;
    hecs_topology *topology =
        hecs_take_zeroed(scope, 1, sizeof *topology + (size_t)levels * sizeof(hecs_boundary));
    hecs_complex *view = hecs_take(scope, 1, sizeof *view + (size_t)levels * sizeof(hecs_level));
    HECS_TRY(hecs_scope_status(scope));
    memcpy(topology, relative->topology, sizeof *topology);
    memcpy(view, relative, sizeof *view);
    view->topology = topology;
    for (int level = 0; level < levels; level++) {
        topology->boundary[level] = hecs_complex_boundary(level > k ? relative : complex, level);
        view->level[level] = (level < k ? complex : relative)->level[level];
    }
    const hecs_batch batch = {count, k, .lane_bytes = hecs_lane_bytes(complex, k)};
    return hecs_for_each_block(scope->context, view, batch, solve_block, ask);
}
