#include "solve/solution.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"

static const hecs_strategy *const strategies[] = {&hecs_in_stages, &hecs_as_a_whole};

enum { STRATEGIES = sizeof strategies / sizeof strategies[0] };
/* Only the first few attempts may give up for a faster strategy. */
enum { MOST_ROUNDS = 12, MOST_ATTEMPTS = 6, IMPATIENT_ATTEMPTS = 3 };

static bool all_solved(const hecs_solving *all, const hecs_figures *figures)
{
    bool solved = true;
    HECS_EACH_LANE (all->problem.work) {
        solved = solved && hecs_is_solved(all, figures, lane);
    }
    return solved;
}

static hecs_status take_once(hecs_solving *all, double **block)
{
    *block = *block != NULL ? *block : hecs_take_block(all->problem.work, all->problem.rows);
    return hecs_scope_status(&all->problem.work->scope);
}

static void copy_lane(const hecs_problem *problem, int lane, const double *source, double *block)
{
    const size_t lanes = (size_t)problem->work->kernels->lanes;
    for (size_t index = (size_t)lane; index < (size_t)problem->rows * lanes; index += lanes) {
        block[index] = source == NULL ? 0 : source[index];
    }
}

/* Takes the null space out of x where the least norm asks for that, and then sets r and the
 * figures. */
static hecs_status measure(hecs_solving *all, const double *b, double *x, hecs_figures *figures)
{
    const hecs_problem *problem = &all->problem;
    hecs_work *work = problem->work;
    for (int pass = 0;; pass++) {
        double norms[HECS_MAX_LANES] = {0};
        bool least = true;
        hecs_block_norms(work, problem->rows, x, norms);
        HECS_EACH_LANE (work) {
            figures[lane].x_norm = norms[lane];
            least = least && hecs_least_norm_tol(problem, &figures[lane]) <= problem->options->tol;
            all->split.target[lane] = problem->options->tol * norms[lane];
        }
        if (least || pass == 2 || work->timed_out) {
            return hecs_find_residual(problem, b, x, all->r, figures);
        }
        HECS_TRY(hecs_drop_rest(work, &all->split, x, all->r));
        HECS_EACH_LANE (work) {
            figures[lane].null_part = all->split.error[lane];
        }
    }
}

/* An x that solves every lane is the answer as it stands. Otherwise its better lanes are copied. */
static hecs_status keep_better(hecs_solving *all, const hecs_strategy *strategy, double *x,
                               const hecs_figures *figures)
{
    const hecs_problem *problem = &all->problem;
    const bool is_answer = all_solved(all, figures);
    if (is_answer) {
        all->best = x;
    } else if (all->best == NULL) {
        HECS_TRY(take_once(all, &all->best));
        hecs_block_clear(problem->work, problem->rows, all->best);
    }
    HECS_EACH_LANE (problem->work) {
        if (is_answer || hecs_tol_met(problem, &figures[lane], lane) <=
                             hecs_tol_met(problem, &all->best_figures[lane], lane)) {
            all->best_figures[lane] = figures[lane];
            all->best_strategy[lane] = strategy;
            if (!is_answer) {
                copy_lane(problem, lane, x, all->best);
            }
        }
    }
    return HECS_OK;
}

/* A guess that is no better than 0 is dropped. */
static hecs_status examine_guess(hecs_solving *all)
{
    const hecs_problem *problem = &all->problem;
    hecs_figures *figures = all->guess_figures;
    double *guess = all->ask->guess;
    double norms[HECS_MAX_LANES] = {0};
    hecs_block_norms(problem->work, problem->rows, guess, norms);
    HECS_TRY(hecs_find_residual(problem, all->ask->rhs, guess, all->r, figures));
    HECS_EACH_LANE (problem->work) {
        const bool helps = figures[lane].residual < (1 - 1e-12) * all->best_figures[lane].residual;
        figures[lane].null_part = helps ? norms[lane] : 0;
        if (!helps) {
            copy_lane(problem, lane, NULL, guess);
        }
    }
    HECS_TRY(measure(all, all->ask->rhs, guess, figures));
    return keep_better(all, strategies[0], guess, figures);
}

/* x += the strategy's correction, in the open lanes. */
static hecs_status correct(hecs_solving *all, const hecs_strategy *strategy, hecs_attempt *attempt,
                           const bool *open, bool x_is_zero)
{
    hecs_work *work = all->problem.work;
    const int32_t rows = all->problem.rows;
    double mask[HECS_MAX_LANES] = {0}, norms[HECS_MAX_LANES] = {0}, squares[HECS_MAX_LANES] = {0};
    HECS_TRY(take_once(all, &all->spare));
    HECS_EACH_LANE (work) {
        mask[lane] = open[lane];
        if (!open[lane] && !x_is_zero) {
            copy_lane(&all->problem, lane, NULL, all->r); /* it may hold NaN */
        }
    }
    work->kernels->combine(rows, (hecs_combination){.out = all->r,
                                                    .a = mask,
                                                    .x = x_is_zero ? all->ask->rhs : all->r,
                                                    .squares = squares});
    HECS_EACH_LANE (work) {
        norms[lane] = sqrt(squares[lane]);
    }
    const int depth = work->scope.depth;
    const hecs_status status = strategy->correct(attempt, norms, all->r, all->spare);
    work->scope.depth = depth;
    HECS_TRY(status);
    if (x_is_zero) {
        double *unused = all->x;
        all->x = all->r;
        all->r = all->spare;
        all->spare = unused;
    } else {
        hecs_block_add(work, rows, 1, all->r, all->x);
    }
    return HECS_OK;
}

/* Iterative refinement, for as long as it gains. Where rounding x matters, the residual of a good x
 * can exceed that of 0, and falls in fits. */
static hecs_status refine(hecs_solving *all, const hecs_strategy *strategy, hecs_attempt *attempt)
{
    const hecs_problem *problem = &all->problem;
    hecs_work *work = problem->work;
    hecs_figures *figures = attempt->figures;
    bool open[HECS_MAX_LANES] = {0}, any = true;
    double least[HECS_MAX_LANES] = {0};
    if (all->ask->guess != NULL) {
        HECS_TRY(take_once(all, &all->x));
        hecs_block_copy(work, problem->rows, all->ask->guess, all->x);
        memcpy(figures, all->guess_figures, sizeof all->guess_figures);
        HECS_TRY(hecs_find_residual(problem, all->ask->rhs, all->x, all->r, figures));
    }
    HECS_EACH_LANE (work) {
        open[lane] = !hecs_is_solved(all, all->best_figures, lane);
        least[lane] = all->ask->guess != NULL ? figures[lane].residual : problem->norm[lane];
    }
    for (int round = 0; any && round < MOST_ROUNDS; round++) {
        HECS_TRY(correct(all, strategy, attempt, open, round == 0 && all->ask->guess == NULL));
        if (attempt->gave_up) {
            break;
        }
        HECS_TRY(measure(all, attempt->solvable, all->x, figures));
        HECS_TRY(keep_better(all, strategy, all->x, figures));
        any = false;
        HECS_EACH_LANE (work) {
            const double residual = figures[lane].residual;
            const bool delicate =
                isfinite(residual) && figures[lane].attainable > 0.01 * problem->allowed[lane];
            const bool gains = residual < 0.5 * least[lane] ||
                               (delicate && (round < 2 || residual < 0.9 * least[lane]));
            least[lane] = round == 0 ? residual : fmin(least[lane], residual);
            open[lane] = open[lane] && gains && !hecs_is_solved(all, all->best_figures, lane);
            any = any || open[lane];
        }
        any = any && !attempt->consistent && !work->timed_out && !hecs_out_of_steps(all);
    }
    return HECS_OK;
}

/* A right-hand side of up_k is worth a try without projection if it has no divergence. */
static hecs_status looks_consistent(hecs_solving *all, bool *consistent)
{
    const hecs_problem *problem = &all->problem;
    hecs_work *work = problem->work;
    const int k = problem->options->k;
    *consistent = problem->up && !problem->down && k > 0 && problem->options->shift == 0;
    if (*consistent) {
        const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
        const hecs_profile *profile = NULL;
        double norms[HECS_MAX_LANES] = {0};
        HECS_TRY(hecs_profile_of(&work->scope, hecs_up_system(k - 1), &profile));
        double *divergence = hecs_take_block(work, faces.matrix.rows);
        HECS_TRY(hecs_scope_status(&work->scope));
        hecs_block_boundary(work, &faces, all->ask->rhs, divergence);
        hecs_block_norms(work, faces.matrix.rows, divergence, norms);
        HECS_EACH_LANE (work) {
            *consistent =
                *consistent && norms[lane] <= sqrt(profile->norm) * problem->allowed[lane];
        }
        work->scope.depth--;
    }
    return HECS_OK;
}

/* The fastest strategy that has not failed, or -1; and the estimate of the next, or 0. A named
 * method governs a stage, and so needs the first strategy. Of times too short to matter, the first
 * wins. */
static hecs_status choose(const hecs_solving *all, unsigned failed, int *chosen, double *patience)
{
    const bool named = all->problem.work->ignores_past;
    double seconds[STRATEGIES] = {0};
    *chosen = -1;
    for (int index = 0; index < STRATEGIES; index++) {
        seconds[index] = (failed >> index & 1) || (named && index > 0) ? INFINITY : 0;
        if (!named && seconds[index] == 0) {
            HECS_TRY(strategies[index]->estimate(&all->problem, &seconds[index]));
        }
        seconds[index] = fmax(seconds[index], HECS_STAGES * hecs_cost.negligible);
        *chosen = seconds[index] < (*chosen < 0 ? INFINITY : seconds[*chosen]) ? index : *chosen;
    }
    *patience = 0;
    for (int index = 0; index < STRATEGIES; index++) {
        if (index != *chosen && isfinite(seconds[index]) &&
            (*patience == 0 || seconds[index] < *patience)) {
            *patience = seconds[index];
        }
    }
    return HECS_OK;
}

static hecs_status try_strategies(hecs_solving *all)
{
    hecs_work *work = all->problem.work;
    bool consistent = false;
    unsigned failed = 0;
    bool answered = false;
    hecs_status refusal = HECS_OK;
    HECS_TRY(all->ask->guess != NULL ? examine_guess(all) : HECS_OK);
    HECS_TRY(looks_consistent(all, &consistent));
    for (int count = 0; count < MOST_ATTEMPTS && !all_solved(all, all->best_figures) &&
                        !work->timed_out && !hecs_out_of_steps(all);
         count++) {
        hecs_figures figures[HECS_MAX_LANES] = {0};
        hecs_attempt attempt = {&all->problem,
                                all->stages,
                                &all->split,
                                .consistent = consistent && count == 0,
                                .solvable = all->ask->rhs,
                                .own_solvable = all->solvable,
                                .figures = figures};
        int chosen = 0;
        HECS_TRY(choose(all, failed, &chosen, &attempt.patience));
        if (chosen < 0) {
            break;
        }
        attempt.patience *= count < IMPATIENT_ATTEMPTS;
        const hecs_status status = refine(all, strategies[chosen], &attempt);
        if (hecs_is_refusal(status)) { /* the other strategy may need less */
            work->scope.failed = false;
            refusal = status;
        } else {
            HECS_TRY(status);
            answered = answered || !(attempt.gave_up || attempt.consistent);
        }
        failed |= (unsigned)(status != HECS_OK || !(attempt.gave_up || attempt.consistent))
                  << chosen;
    }
    return answered ? HECS_OK : refusal;
}

/* A shift that changes L x by less than the tolerance still blows up the rounding errors in L's
 * null space, and a long x may be too coarse for the heaviest rows. Without it x stays short. */
static bool shift_is_in_the_way(const hecs_solving *all)
{
    const hecs_problem *problem = &all->problem;
    bool found = false;
    HECS_EACH_LANE (problem->work) {
        found = found ||
                (!hecs_is_solved(all, all->best_figures, lane) &&
                 problem->options->shift * all->best_figures[lane].x_norm < problem->allowed[lane]);
    }
    return found && problem->options->shift > 0 && !problem->work->ignores_past &&
           !problem->work->timed_out && !hecs_out_of_steps(all);
}

static hecs_status try_without_shift(hecs_solving *all)
{
    hecs_options options = *all->problem.options;
    options.shift = 0;
    options.min_norm = options.history = false;
    hecs_stats stats[HECS_MAX_LANES];
    hecs_figures figures[HECS_MAX_LANES] = {0};
    const hecs_block_solve ask = {&options, all->ask->units, all->ask->rhs, .stats = stats};
    double *x = NULL;
    const hecs_status status = hecs_solve_block(all->problem.work, &ask, &x);
    if (hecs_is_refusal(status)) { /* the best x so far stands */
        all->problem.work->scope.failed = false;
        return HECS_OK;
    }
    HECS_TRY(status);
    HECS_TRY(measure(all, all->ask->rhs, x, figures));
    return keep_better(all, strategies[0], x, figures);
}

static hecs_stage stage_for(hecs_solving *all, const char *name, hecs_system system, bool governed)
{
    const hecs_options *options = all->problem.options;
    hecs_stage stage = {
        .demand = {.system = system},
        .goal = {.stage = name,
                 .max_steps = options->max_iterations > 0 ? options->max_iterations : INT64_MAX,
                 .history = options->history ? all->history : NULL},
        .method = governed ? options->method : HECS_METHOD_AUTO,
        .preconditioner = governed ? options->preconditioner : HECS_PRECONDITIONER_AUTO};
    memcpy(stage.goal.unit, all->problem.norm, sizeof stage.goal.unit);
    return stage;
}

static void pose(hecs_solving *all, hecs_work *work)
{
    const hecs_options *options = all->ask->options;
    const hecs_complex *complex = work->scope.complex;
    const int k = options->k;
    hecs_problem *problem = &all->problem;
    *problem =
        (hecs_problem){.work = work, .options = options, .rows = hecs_complex_size(complex, k)};
    problem->up = options->laplacian != HECS_OPERATOR_DOWN && hecs_level_is_present(complex, k + 1);
    problem->down =
        options->laplacian != HECS_OPERATOR_UP && k > 0 && hecs_level_is_present(complex, k);
    HECS_EACH_LANE (work) {
        const double norm = problem->norm[lane] = all->ask->units->norm[lane];
        problem->allowed[lane] = options->tol * norm;
        all->best_figures[lane].residual = all->ask->units->present[lane];
    }
    all->stages[HECS_STAGE_UP] =
        stage_for(all, "up", (hecs_system){k, HECS_FAMILY_UP, options->shift}, true);
    all->stages[HECS_STAGE_DOWN] =
        stage_for(all, "down", (hecs_system){k - 1, HECS_FAMILY_UP, options->shift},
                  options->laplacian == HECS_OPERATOR_DOWN);
    all->stages[HECS_STAGE_WHOLE] = stage_for(all, "whole", hecs_whole_system(problem), false);
    all->split = (hecs_split){
        .k = k, .gradient = problem->down, .curl = problem->up, .repeats = options->shift == 0};
    work->ignores_past =
        options->method != HECS_METHOD_AUTO || options->preconditioner != HECS_PRECONDITIONER_AUTO;
    /* Strategies are compared over the same number of blocks, whichever of them had the earlier
     * ones. */
    const hecs_stage *first = &all->stages[problem->up ? HECS_STAGE_UP : HECS_STAGE_DOWN];
    work->blocks_ahead =
        fmax(work->blocks_ahead, fmax(hecs_blocks_expected(work, first->demand.system),
                                      hecs_blocks_expected(work, hecs_whole_system(problem))));
}

static hecs_status open_profiles(hecs_solving *all)
{
    hecs_problem *problem = &all->problem;
    hecs_scope *scope = &problem->work->scope;
    const int k = problem->options->k;
    HECS_TRY(problem->up ? hecs_profile_of(scope, hecs_up_system(k), &problem->up_profile)
                         : HECS_OK);
    HECS_TRY(problem->down ? hecs_profile_of(scope, hecs_up_system(k - 1), &problem->down_profile)
                           : HECS_OK);
    HECS_EACH_LANE (problem->work) {
        all->stages[HECS_STAGE_DOWN].goal.unit[lane] /=
            problem->down ? sqrt(problem->down_profile->norm) : 1;
    }
    return HECS_OK;
}

hecs_status hecs_solve_block(hecs_work *work, const hecs_block_solve *ask, double **x)
{
    hecs_solving all = {.ask = ask};
    pose(&all, work);
    all.r = hecs_take_block(work, all.problem.rows);
    all.solvable = hecs_take_block(work, ask->options->shift == 0 ? all.problem.rows : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    hecs_status status = open_profiles(&all);
    status = status == HECS_OK ? try_strategies(&all) : status;
    status = status == HECS_OK && shift_is_in_the_way(&all) ? try_without_shift(&all) : status;
    if (status == HECS_DEADLINE) {
        work->timed_out = true;
        status = HECS_OK;
    }
    *x = all.best != NULL ? all.best : all.r;
    hecs_block_clear(work, all.best != NULL ? 0 : all.problem.rows, *x);
    for (int lane = 0; lane < work->count; lane++) {
        if (status == HECS_OK) {
            hecs_report_lane(&all, lane);
        }
        hecs_free(all.history[lane].values);
    }
    return status;
}
