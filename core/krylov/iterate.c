/* The steps of a Krylov solve, and when to stop taking them. */
#include <string.h>

#include "hecs_support.h"
#include "krylov/legs.h"
#include "support/denormals.h"

static const double narrow_leg = 1e-4;
/* Under uneven weights, rounding in the heavy rows soon outgrows a slowly falling residual. */
static const double uneven_leg = 0.1;
enum { UNEVEN_LEG_STEPS = 24, MOST_STEPS_A_ROW = 300 };
/* In double precision x is only saved, this often, in case the lane goes astray later. */
static const double wide_leg = 1e-3;
static const double narrow_growth = 1e8, wide_growth = 1e12;
/* CGLS has solved the normal equations of an inconsistent system when rho / |r|^2 falls so far. */
static const double normal_equations_solved = 1e-24;
enum {
    NARROW_WINDOW = 200,
    LONGEST_WINDOW = 20000,
    SURE_FORECAST = 30,
    FIRST_FORECAST = 6,
    WORK_PER_POLL = 100000
};

static hecs_status record(hecs_context *context, hecs_history *history, double value)
{
    if (history->length == history->capacity) {
        const size_t capacity = 2 * history->capacity + 1024;
        double *values = hecs_reallocate(context, history->values, capacity, sizeof *values);
        if (values == NULL) {
            return HECS_NO_MEMORY;
        }
        history->values = values;
        history->capacity = capacity;
    }
    history->values[history->length++] = value;
    return HECS_OK;
}

static hecs_status move(run *task)
{
    hecs_recurrence *state = &task->state;
    double rho[HECS_MAX_LANES] = {0};
    for (int slot = 0; slot < task->used; slot++) {
        const lane *one = lane_at(task, slot);
        state->moving[slot] = one->state == RUNNING;
        state->beta[slot] = state->moving[slot] && one->watch.steps > 0 ? state->beta[slot] : 0;
        rho[slot] = true_rho(task, slot);
    }
    task->method->move(state);
    task->steps++;
    task->leg_steps++;
    task->tally->steps++;
    for (int slot = 0; slot < task->used; slot++) {
        const int index = task->map.source[slot];
        lane *one = lane_at(task, slot);
        if (!state->moving[slot]) {
            continue;
        }
        task->tally->iterations[index]++;
        hecs_watch_step(&one->watch, state->alpha[slot], rho[slot] / one->rho);
        one->inverse_eigenvalue = fmax(one->inverse_eigenvalue, one->watch.inverse_ritz);
        one->rho = rho[slot];
        if (!task->goal->energy) {
            one->error = sqrt(state->squares[slot]) / task->map.factor[slot];
            one->state = one->error <= one->aim ? ARRIVED : RUNNING;
        }
        if (task->goal->history != NULL && isfinite(one->error)) {
            HECS_TRY(record(task->scope->context, &task->goal->history[index],
                            one->error / task->goal->unit[index]));
        }
    }
    return HECS_OK;
}

static void aim(run *task)
{
    hecs_recurrence *state = &task->state;
    const bool narrow = state->kernels->narrow;
    const int64_t rows = task->rows;
    const int64_t window =
        narrow ? NARROW_WINDOW
               : (int64_t)fmax((double)rows, fmin(LONGEST_WINDOW, 50.0 * (double)rows + 1000));
    /* CGLS does not diverge, and its rho may swing by the square of the condition number. */
    const double growth = task->attempt->cgls ? INFINITY : narrow ? narrow_growth : wide_growth;
    /* Exact arithmetic would need a step a row. */
    const bool endless = task->goal->max_steps == INT64_MAX &&
                         task->steps > LONGEST_WINDOW + MOST_STEPS_A_ROW * rows;
    task->method->aim(state);
    for (int slot = 0; slot < task->used; slot++) {
        lane *one = lane_at(task, slot);
        if (one->state != RUNNING) {
            continue;
        }
        const double rho = true_rho(task, slot);
        const double gain = one->error / task->tally->start[task->map.source[slot]];
        state->beta[slot] = rho / one->rho;
        if (task->goal->energy) {
            one->error = energy_error(task, one, rho);
        }
        if (one->error <= one->aim) {
            one->state = ARRIVED;
        } else if (endless || hecs_watch_is_hopeless(&one->watch, rho, growth, window) ||
                   !(state->alpha[slot] > 0) ||
                   (task->attempt->cgls && (task->goal->doubtful || gain < 1e-3) &&
                    rho < normal_equations_solved * one->first_rho * gain * gain)) {
            one->state = ASTRAY;
        }
    }
}

/* The running lanes, taken together. */
typedef struct overview {
    int running;
    bool leg_done;
    double distance; /* the largest error over its aim */
    double level;    /* the largest error over what it was at first */
    double worst;    /* the largest error in the goal's units */
} overview;

static overview look(run *task)
{
    const bool uneven = task->attempt->plan->caution > 1 && task->leg_steps >= UNEVEN_LEG_STEPS;
    const double leg = !task->state.kernels->narrow ? wide_leg : uneven ? uneven_leg : narrow_leg;
    const bool energy = task->goal->energy; /* its early estimates are no measure of progress */
    overview seen = {.leg_done = true, .distance = 1};
    for (int slot = 0; slot < task->used; slot++) {
        const int index = task->map.source[slot];
        const lane *one = lane_at(task, slot);
        if (one->state == RUNNING) {
            const double rho = true_rho(task, slot);
            seen.running++;
            seen.leg_done = seen.leg_done && (energy ? rho <= leg * leg * one->leg_rho
                                                     : one->error <= leg * one->saved);
            seen.distance = fmax(seen.distance, one->error / one->aim);
            seen.level = fmax(seen.level, energy ? sqrt(rho / one->first_rho)
                                                 : one->error / task->tally->start[index]);
            seen.worst = fmax(seen.worst, one->error / task->goal->unit[index]);
        }
    }
    return seen;
}

typedef struct forecast {
    int64_t step; /* of the last one */
    double level, best_level;
} forecast;

/* Extrapolates the latest third of the steps, but never beyond eight times their number. A third of
 * very few may be just a plateau of CG's residual, so that counts only where waiting is costly. */
static bool loses_patience(run *task, const overview *seen, forecast *last)
{
    last->best_level = fmin(last->best_level, seen->level);
    if (task->steps < FIRST_FORECAST || 2 * task->steps < 3 * last->step) {
        return false;
    }
    const double steps = (double)task->steps;
    const double rate = log(last->level / last->best_level) / (steps - (double)last->step);
    const double left = rate > 0 ? fmin(7 * steps, log(seen->distance) / rate) : 7 * steps;
    const double patience = task->attempt->patience;
    const bool early = last->step == 0 || (steps < SURE_FORECAST && 4 * steps < patience);
    *last = (forecast){task->steps, last->best_level, last->best_level};
    if (early || steps + left <= patience || 4 * left < patience) {
        return false;
    }
    task->attempt->expected = steps + left;
    return true;
}

static bool leg_should_end(const run *task, const overview *seen)
{
    const hecs_kernels *kernels = task->state.kernels;
    if (seen->running == 0 || (seen->leg_done && kernels->narrow && seen->distance > 10)) {
        return true;
    }
    return seen->distance > 100 &&
           4 * hecs_kernels_for(seen->running, false)->row_bytes <= kernels->row_bytes;
}

static hecs_status run_leg(run *task, forecast *last, bool *final)
{
    const hecs_boundary *matrix = &task->attempt->plan->gram.matrix;
    const int64_t poll_interval = 1 + WORK_PER_POLL / (task->rows + (int64_t)matrix->columns);
    task->leg_steps = 0;
    for (;;) {
        HECS_TRY(move(task));
        *final = task->tally->steps >= task->goal->max_steps;
        if (!task->goal->energy) {
            const overview moved = look(task);
            if (*final || leg_should_end(task, &moved)) {
                return HECS_OK;
            }
        }
        aim(task);
        const overview seen = look(task);
        *final = *final || (seen.running > 0 && loses_patience(task, &seen, last));
        if (*final || leg_should_end(task, &seen)) {
            return HECS_OK;
        }
        if (seen.leg_done && !task->state.kernels->narrow) {
            hecs_leg_end(task, false);
        }
        if (task->steps % poll_interval == 0) {
            HECS_TRY(
                hecs_poll(task->scope->context, task->goal->stage, task->tally->steps, seen.worst));
        }
    }
}

static hecs_status run_legs(run *task)
{
    forecast last = {0, 1, 1};
    bool final = task->tally->steps >= task->goal->max_steps;
    hecs_status status = hecs_leg_begin(task, final);
    while (status == HECS_OK && !final && any_running(task)) {
        status = run_leg(task, &last, &final);
        if (status == HECS_OK || status == HECS_DEADLINE) {
            final = final || status == HECS_DEADLINE;
            hecs_leg_end(task, final);
            HECS_TRY(hecs_leg_begin(task, final));
        }
    }
    return status;
}

hecs_status hecs_iterate(hecs_scope *scope, const hecs_kernels *kernels, hecs_attempt *attempt,
                         const hecs_goal *goal, const double *b, double *x, hecs_tally *tally)
{
    const int32_t rows = attempt->plan->gram.matrix.rows;
    const int depth = scope->depth;
    run task = {.scope = scope,
                .wide = kernels,
                .attempt = attempt,
                .goal = goal,
                .tally = tally,
                .method = attempt->cgls ? &hecs_cgls : &hecs_cg,
                .b = b,
                .x = x,
                .excess = hecs_take(scope, (size_t)rows, kernels->row_bytes),
                .rows = rows,
                .depth = depth + 1};
    HECS_TRY(hecs_scope_status(scope));
    if (!attempt->guessed) {
        memset(x, 0, (size_t)rows * kernels->row_bytes);
    }
    for (int index = 0; index < kernels->lanes; index++) {
        task.lanes[index] = (lane){.aim = 0.95 * goal->target[index], .verified = INFINITY};
    }
    attempt->expected = 0;
    const unsigned mode = hecs_flush_denormals();
    const hecs_status status = run_legs(&task);
    hecs_restore_denormals(mode);
    scope->depth = depth;
    return status;
}
