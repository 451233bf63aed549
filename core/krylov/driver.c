/* Runs a Krylov method, and decides for each lane when to stop.
 *
 * A recurrence's residual drifts from the true one. So the iteration runs in cycles, each of which
 * starts from the true residual in double precision (residual replacement) and ends by adding what
 * it found to x. In single precision a cycle gains four digits and hands its direction to the next,
 * so that the answer is as good as one found in double. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "krylov/method.h"
#include "krylov/ritz.h"
#include "support/denormals.h"

/* The reduction of the error that ends a cycle in single precision. Under uneven weights, rounding
 * in the heavy rows soon outgrows a slowly falling residual. In double precision the cycle goes on,
 * and x is only saved in case the lane diverges later. */
static const double single_gain = 1e-4, uneven_gain = 0.1, double_gain = 1e-3;
/* A lane has diverged when rho has grown so much, as it does on an inconsistent system. */
static const double single_growth = 1e8, double_growth = 1e12;
/* CGLS has solved the normal equations of an inconsistent system when rho / |r|^2 falls so far. */
static const double normal_equations_solved = 1e-24;
static const double least_aim = 1e-6; /* of the target */
enum {
    UNEVEN_STEPS = 24,
    SINGLE_IDLE_STEPS = 200,
    MOST_IDLE_STEPS = 20000,
    MOST_STEPS_A_ROW = 300,
    WORK_PER_POLL = 100000
};

/* What is known since a lane last forgot its direction. */
typedef struct trend {
    int64_t steps, last_gain; /* the step at which rho last fell by a fifth */
    double rho_at_gain, least_rho;
    hecs_ritz ritz;
} trend;

/* Errors, residuals and rho are in the units of b; the recurrence's vectors are `scale` times that.
 */
typedef struct lane {
    enum { RUNNING, AWAITING_CHECK, DIVERGED, DONE } state;
    bool last_check; /* it has stagnated in double precision */
    double scale;
    double aim;                             /* a little below the target */
    double error, saved_error, first_error; /* by the recurrence; of x; when it began */
    double residual, true_residual;         /* by the recurrence; when the cycle began */
    double rho, saved_rho, first_rho;       /* the last that made an alpha; and as above */
    double inverse_eigenvalue;
    trend trend;
} lane;

typedef struct driver {
    hecs_scope *scope;
    hecs_iteration *iteration;
    const hecs_goal *goal;
    hecs_record *record;
    int lane_count;
    int32_t rows;
    const double *b;
    double *x, *defect;
    hecs_applied_operator in_double;
    int depth;                   /* of the scope, below the recurrence's blocks */
    const hecs_kernels *kernels; /* the recurrence's */
    hecs_krylov_state state;
    lane lanes[HECS_MAX_LANES];
    int64_t steps, cycle_steps;
} driver;

static double rho_of(const driver *run, int index)
{
    const double scale = run->lanes[index].scale;
    return scale > 0 ? run->state.rho[index] / scale / scale : 0;
}

/* The error in G's norm is at most sqrt(r . M^-1 r / the least eigenvalue of M^-1 G). Until a
 * lane has gained two digits, that eigenvalue is taken to be 1e-10. */
static double energy_error(const driver *run, const lane *one, double rho)
{
    const bool known = rho <= 1e-4 * one->first_rho && one->inverse_eigenvalue > 0;
    return run->iteration->inverse->error_margin *
           sqrt(rho * (known ? one->inverse_eigenvalue : 1e10));
}

static bool all_done(const driver *run)
{
    bool done = true;
    for (int index = 0; index < run->lane_count; index++) {
        done = done && run->lanes[index].state == DONE;
    }
    return done;
}

/* ---- Between cycles ------------------------------------------------------------------------- */

/* A lane whose recurrence has drifted forgets its direction. One that has stagnated changes to
 * double precision, or ends if it is there already. */
static void compare_residuals(driver *run, lane *one, double residual)
{
    const bool drifted = one->trend.steps > 0 && !(residual <= 2 * one->residual);
    if (one->state == DIVERGED || (drifted && !(residual < 0.5 * one->true_residual))) {
        one->last_check = !run->kernels->single;
        run->iteration->single =
            run->iteration->single && !run->goal->energy && residual <= one->aim;
    }
    if (drifted || one->state != RUNNING) {
        one->trend = (trend){0};
    }
    one->residual = one->true_residual = residual;
}

/* With an error that comes from the true residual. A recurrence that claimed too much gets a lower
 * aim, but not for ever: once rho has underflowed, it claims every aim. */
static void check(driver *run, int index, double error)
{
    lane *one = &run->lanes[index];
    run->record->error[index] = one->error = one->saved_error = error;
    one->first_error = one->first_error > 0 ? one->first_error : error;
    one->aim /= one->state == AWAITING_CHECK ? 2 : 1;
    one->last_check = one->last_check || one->aim < least_aim * run->goal->target[index];
    one->state = error <= run->goal->target[index] || one->last_check ? DONE : RUNNING;
}

static hecs_status take_blocks(driver *run)
{
    const hecs_iteration *iteration = run->iteration;
    hecs_krylov_state *state = &run->state;
    run->scope->depth = run->depth;
    run->kernels = hecs_kernels_for(run->lane_count, iteration->single);
    *state = (hecs_krylov_state){
        .pair = hecs_pair_ready(run->scope, iteration->matrix, iteration->inverse, run->kernels)};
    void **blocks[] = {&state->x, &state->p, &state->q, &state->r, state->extra, state->extra + 1};
    for (int block = 0; block < 4 + iteration->method->extra_blocks; block++) {
        *blocks[block] = (block < 3 ? hecs_take_zeroed : hecs_take)(run->scope, (size_t)run->rows,
                                                                    run->kernels->row_bytes);
    }
    for (int index = 0; index < run->lane_count; index++) {
        run->lanes[index].trend = (trend){0};
    }
    return hecs_scope_status(run->scope);
}

/* Loads each residual at length 1. A direction stays in its old units, which the next beta mends.
 */
static void load(driver *run, const double *block, double sign)
{
    hecs_krylov_state *state = &run->state;
    double factors[HECS_MAX_LANES] = {0};
    for (int index = 0; index < run->lane_count; index++) {
        lane *one = &run->lanes[index];
        const double scale = one->state != DONE && one->residual > 0 ? 1 / one->residual : 0;
        state->old_rho[index] =
            one->trend.steps > 0 ? state->old_rho[index] * scale / one->scale : 0;
        factors[index] = sign * scale;
        one->scale = scale;
    }
    run->kernels->import(run->rows, factors, block, state->r);
    run->iteration->method->start(state);
    run->iteration->method->precondition(state);
}

/* Checks each lane's true error and, unless this is the `last` check, readies the next cycle. */
static hecs_status begin_cycle(driver *run, bool last)
{
    const bool energy = run->goal->energy, has_x = run->iteration->has_x;
    const double *block = has_x ? run->defect : run->b;
    double squares[HECS_MAX_LANES] = {0};
    if (has_x) {
        hecs_operator_defect(&run->in_double, run->x, run->b, run->defect);
    }
    run->in_double.passes.kernels->dot(run->rows, run->iteration->matrix->norm.doubles, block,
                                       block, squares);
    for (int index = 0; index < run->lane_count; index++) {
        if (run->lanes[index].state != DONE) {
            compare_residuals(run, &run->lanes[index], sqrt(squares[index]));
            if (!energy || squares[index] == 0) {
                check(run, index, sqrt(squares[index]));
            }
        }
    }
    if (all_done(run) || (last && !energy)) {
        return HECS_OK;
    }
    if (run->kernels == NULL || run->kernels->single != run->iteration->single) {
        HECS_TRY(take_blocks(run));
    }
    load(run, block, has_x ? -1 : 1);
    for (int index = 0; index < run->lane_count; index++) {
        lane *one = &run->lanes[index];
        one->saved_rho = rho_of(run, index);
        one->first_rho = one->first_rho > 0 ? one->first_rho : one->saved_rho;
        if (energy && one->state != DONE) {
            check(run, index,
                  one->saved_rho > 0 ? energy_error(run, one, one->saved_rho) : INFINITY);
        }
    }
    return HECS_OK;
}

/* Adds the recurrence's result to x: in every lane that goes on, and in the others if it is better.
 */
static void save(driver *run, bool last)
{
    hecs_krylov_state *state = &run->state;
    double factors[HECS_MAX_LANES] = {0};
    for (int index = 0; index < run->lane_count; index++) {
        lane *one = &run->lanes[index];
        if (one->state != DONE && one->scale > 0 &&
            (one->error < one->saved_error || (one->state == RUNNING && !last))) {
            factors[index] = 1 / one->scale;
            one->saved_error = one->error;
            one->saved_rho = rho_of(run, index);
        }
    }
    run->kernels->flush(run->rows, factors, state->alpha, state->p, state->x, run->x);
    memset(state->alpha, 0, sizeof state->alpha);
    run->iteration->has_x = true;
}

/* ---- Within a cycle ------------------------------------------------------------------------- */

static hecs_status append(hecs_context *context, hecs_history *history, double value)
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

static hecs_status advance(driver *run)
{
    hecs_krylov_state *state = &run->state;
    double rho[HECS_MAX_LANES] = {0};
    for (int index = 0; index < run->lane_count; index++) {
        state->active[index] = run->lanes[index].state == RUNNING;
        rho[index] = rho_of(run, index);
    }
    run->iteration->method->advance(state);
    run->steps++;
    run->cycle_steps++;
    run->record->steps++;
    for (int index = 0; index < run->lane_count; index++) {
        lane *one = &run->lanes[index];
        if (!state->active[index]) {
            continue;
        }
        run->record->iterations[index]++;
        one->trend.steps++;
        hecs_ritz_step(&one->trend.ritz, state->alpha[index], rho[index] / one->rho);
        one->inverse_eigenvalue = fmax(one->inverse_eigenvalue, one->trend.ritz.inverse);
        one->rho = rho[index];
        one->residual = sqrt(state->squares[index]) / one->scale;
        if (!run->goal->energy) {
            one->error = one->residual;
            one->state = one->error <= one->aim ? AWAITING_CHECK : RUNNING;
        }
        if (run->goal->history != NULL && isfinite(one->error)) {
            HECS_TRY(append(run->scope->context, &run->goal->history[index],
                            one->error / run->goal->unit[index]));
        }
    }
    return HECS_OK;
}

/* Whether rho is no positive number, has grown too much, or has not fallen for many steps and for
 * twice as long as it had been falling. */
static bool has_diverged(const driver *run, lane *one, double rho)
{
    trend *seen = &one->trend;
    const bool single = run->kernels->single, least_squares = run->iteration->method->least_squares;
    const double rows = run->rows, gain = one->error / one->first_error;
    if (seen->least_rho == 0 || rho < seen->least_rho) {
        seen->least_rho = rho;
    }
    if (seen->rho_at_gain == 0 || rho < 0.8 * seen->rho_at_gain) {
        seen->rho_at_gain = rho;
        seen->last_gain = seen->steps;
    }
    const int64_t idle = seen->steps - seen->last_gain;
    const double most_idle =
        single ? SINGLE_IDLE_STEPS : fmax(rows, fmin(MOST_IDLE_STEPS, 50 * rows + 1000));
    /* Exact arithmetic would need a step a row. */
    const bool endless = run->goal->max_steps == INT64_MAX &&
                         (double)run->steps > MOST_IDLE_STEPS + MOST_STEPS_A_ROW * rows;
    return !(rho > 0 && rho < INFINITY) || endless ||
           ((double)idle > most_idle && idle > 2 * seen->last_gain) ||
           (least_squares ? (run->goal->maybe_inconsistent || gain < 1e-3) &&
                                rho < normal_equations_solved * one->first_rho * gain * gain
                          : rho > (single ? single_growth : double_growth) * seen->least_rho);
}

static void precondition(driver *run)
{
    run->iteration->method->precondition(&run->state);
    for (int index = 0; index < run->lane_count; index++) {
        lane *one = &run->lanes[index];
        const double rho = rho_of(run, index);
        if (one->state == RUNNING) {
            one->error = run->goal->energy ? energy_error(run, one, rho) : one->error;
            one->state = one->error <= one->aim ? AWAITING_CHECK
                         : has_diverged(run, one, rho) || !(run->state.alpha[index] > 0) ? DIVERGED
                                                                                         : RUNNING;
        }
    }
}

/* The running lanes, taken together. */
typedef struct overview {
    int running;
    bool gained;  /* what a cycle should */
    double worst; /* error, in the goal's units */
    hecs_course course;
} overview;

static overview look(const driver *run)
{
    const bool uneven =
        run->iteration->inverse->error_margin > 1 && run->cycle_steps >= UNEVEN_STEPS;
    const double gain = !run->kernels->single ? double_gain : uneven ? uneven_gain : single_gain;
    const bool energy = run->goal->energy; /* its early estimates are no measure of progress */
    overview seen = {.gained = true, .course = {.steps = run->steps, .distance = 1}};
    for (int index = 0; index < run->lane_count; index++) {
        const lane *one = &run->lanes[index];
        if (one->state == RUNNING) {
            const double rho = rho_of(run, index);
            seen.running++;
            seen.gained = seen.gained && (energy ? rho <= gain * gain * one->saved_rho
                                                 : one->error <= gain * one->saved_error);
            seen.course.distance = fmax(seen.course.distance, one->error / one->aim);
            seen.course.error_ratio =
                fmax(seen.course.error_ratio,
                     energy ? sqrt(rho / one->first_rho) : one->error / one->first_error);
            seen.worst = fmax(seen.worst, one->error / run->goal->unit[index]);
        }
    }
    return seen;
}

static bool cycle_is_over(const driver *run, overview seen)
{
    return seen.running == 0 || (seen.gained && run->kernels->single && seen.course.distance > 10);
}

/* Sets iteration->stop if the iteration must end with this cycle. */
static hecs_status run_cycle(driver *run)
{
    hecs_iteration *iteration = run->iteration;
    const int64_t poll_interval =
        1 + WORK_PER_POLL / (run->rows + (int64_t)iteration->matrix->gram.pattern.matrix.columns);
    for (run->cycle_steps = 0;;) {
        HECS_TRY(advance(run));
        if (run->record->steps >= run->goal->max_steps) {
            iteration->stop = HECS_STOP_OUT_OF_STEPS;
            return HECS_OK;
        }
        if (!run->goal->energy && cycle_is_over(run, look(run))) {
            return HECS_OK;
        }
        precondition(run);
        const overview seen = look(run);
        if (seen.running > 0 && iteration->monitor != NULL &&
            !iteration->monitor(iteration->user, &seen.course)) {
            iteration->stop = HECS_STOP_MONITOR;
            return HECS_OK;
        }
        if (cycle_is_over(run, seen)) {
            return HECS_OK;
        }
        if (seen.gained && !run->kernels->single) {
            save(run, false);
        }
        if (run->steps % poll_interval == 0) {
            HECS_TRY(
                hecs_poll(run->scope->context, run->goal->stage, run->record->steps, seen.worst));
        }
    }
}

static hecs_status run_cycles(driver *run)
{
    hecs_iteration *iteration = run->iteration;
    bool last = run->record->steps >= run->goal->max_steps;
    iteration->stop = last ? HECS_STOP_OUT_OF_STEPS : HECS_STOP_STAGNATED;
    hecs_status status = begin_cycle(run, last);
    while (status == HECS_OK && !last && !all_done(run)) {
        status = run_cycle(run);
        if (status == HECS_OK || status == HECS_DEADLINE) {
            last = status == HECS_DEADLINE || iteration->stop != HECS_STOP_STAGNATED;
            save(run, last);
            HECS_TRY(begin_cycle(run, last));
        }
    }
    return status;
}

hecs_status hecs_iterate(hecs_scope *scope, const hecs_kernels *kernels, hecs_iteration *iteration,
                         const double *b, double *x, hecs_record *record)
{
    const int32_t rows = iteration->matrix->rows;
    const int depth = scope->depth;
    driver run = {.scope = scope,
                  .iteration = iteration,
                  .goal = iteration->goal,
                  .record = record,
                  .lane_count = kernels->lanes,
                  .rows = rows,
                  .b = b,
                  .x = x};
    run.defect = hecs_take(scope, (size_t)rows, kernels->row_bytes);
    run.in_double = hecs_operator_ready(scope, iteration->matrix, kernels);
    run.depth = scope->depth;
    HECS_TRY(hecs_scope_status(scope));
    if (!iteration->has_x) {
        memset(x, 0, (size_t)rows * kernels->row_bytes);
    }
    for (int index = 0; index < run.lane_count; index++) {
        run.lanes[index].aim = 0.95 * run.goal->target[index];
    }
    const unsigned mode = hecs_flush_denormals();
    const hecs_status status = run_cycles(&run);
    hecs_restore_denormals(mode);
    iteration->has_x = true;
    iteration->stop =
        hecs_meets_goal(run.goal, record, run.lane_count) ? HECS_STOP_CONVERGED : iteration->stop;
    scope->depth = depth;
    return status;
}
