#include "solve/auto.h"

#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "krylov/method.h"

/* A forecast from fewer steps than these is none, or may rest on a plateau of CG's residual. */
enum { FIRST_FORECAST = 6, SURE_FORECAST = 30, MOST_CHANGES = 6 };
/* The first digits of a solve come at another rate than the rest. */
enum { FEWEST_TELLING_DIGITS = 3 };

/* One kind's prospects. */
typedef struct option {
    int kind; /* -1 for none */
    hecs_estimate estimate;
    bool cached, measured;
    double build, solving; /* seconds, the second for all the solves in sight */
} option;

typedef struct choice {
    option best, runner_up;
    double solves; /* in sight, each of a block */
    bool too_slow; /* for the demand's patience */
} choice;

/* Times too short to matter count as equal. */
static double seconds_of(const option *one)
{
    return one->kind < 0 ? INFINITY : fmax(hecs_cost.negligible, one->build + one->solving);
}

static hecs_experience recall(const hecs_work *work, hecs_system system)
{
    return hecs_recall(work->scope.complex->experiences, system.k, (int)system.family,
                       system.shift);
}

/* A block's effort, in solves of one vector. */
static double effort_of(int lanes)
{
    return 1 + hecs_cost.share_per_lane * (lanes - 1);
}

/* An exact factor may take long and cannot be stopped, and must leave memory to others. */
static bool is_affordable(const hecs_context *context, const hecs_preconditioner_type *type,
                          const hecs_estimate *estimate)
{
    const double seconds = estimate->build_seconds;
    const bool in_time = seconds <= hecs_cost.longest_build &&
                         (context->deadline == 0 || hecs_now() + 2 * seconds <= context->deadline);
    return (in_time || !type->exact) &&
           estimate->bytes <= hecs_cost.share_of_memory * (double)hecs_memory_limit(context);
}

double hecs_blocks_expected(const hecs_work *work, hecs_system system)
{
    return work->ignores_past ? 0 : recall(work, system).effort / effort_of(work->size_ahead.lanes);
}

/* Of two that take the same time, the one with fewer steps is less troubled by the weights. */
static bool is_better(const option *one, const option *other)
{
    return seconds_of(one) < seconds_of(other) ||
           (seconds_of(one) == seconds_of(other) &&
            one->estimate.steps_per_digit < other->estimate.steps_per_digit);
}

/* A system on which one iteration took `surprise` times its estimated steps is likely to be hard
 * for the others too, though less so. */
static double slowdown_for(const option *one, double surprise)
{
    return one->measured || one->estimate.steps_per_digit == 0 ? 1 : sqrt(fmax(1, surprise));
}

/* `excluded` has a bit for each kind. */
static hecs_status choose(hecs_work *work, const hecs_demand *demand, unsigned excluded,
                          choice *made)
{
    const hecs_system system = demand->system;
    const hecs_experience known = recall(work, system);
    const hecs_preconditioner_type *type = NULL;
    hecs_shape shape;
    HECS_TRY(hecs_shape_of(&work->scope, system, work->size_ahead, &shape));
    *made = (choice){.best.kind = -1,
                     .runner_up.kind = -1,
                     .solves = fmax(work->blocks_ahead * (1 + demand->repeats),
                                    hecs_blocks_expected(work, system))};
    for (int kind = 0; (type = hecs_preconditioner_type_of(kind)) != NULL; kind++) {
        if (type->estimate == NULL || (excluded >> kind & 1) ||
            (type->exact && demand->iterative)) {
            continue;
        }
        option one = {kind, type->estimate(&work->scope, &shape),
                      .measured = known.steps_per_digit[kind] > 0};
        one.cached = hecs_inverse_is_cached(&work->scope, system, hecs_least_extent(system), kind);
        if (!one.estimate.suitable ||
            !(one.cached || is_affordable(work->scope.context, type, &one.estimate))) {
            continue;
        }
        const double rate = one.measured
                                ? known.steps_per_digit[kind]
                                : one.estimate.steps_per_digit * slowdown_for(&one, known.surprise);
        one.build = one.cached ? 0 : one.estimate.build_seconds;
        one.solving = made->solves * one.estimate.step_seconds * fmax(1, demand->digits * rate);
        if (is_better(&one, &made->best)) {
            made->runner_up = made->best;
            made->best = one;
        } else if (is_better(&one, &made->runner_up)) {
            made->runner_up = one;
        }
    }
    return HECS_OK;
}

hecs_status hecs_auto_seconds(hecs_work *work, const hecs_demand *demand, double *seconds)
{
    choice made;
    HECS_TRY(choose(work, demand, 0, &made));
    *seconds = seconds_of(&made.best);
    return HECS_OK;
}

/* Chooses a kind and builds it, unless even the best is too slow. A kind that cannot be had is no
 * failure while others are left. An analysis may show that the caller chose this way on too hopeful
 * a guess; nothing is built yet, so any gain is then worth the change. */
static hecs_status choose_and_build(hecs_work *work, const hecs_demand *demand,
                                    const hecs_linear_operator *matrix, unsigned *excluded,
                                    choice *made)
{
    const option *best = &made->best;
    bool analysing = false;
    for (hecs_status status = HECS_OK;;) {
        HECS_TRY(choose(work, demand, *excluded, made));
        made->too_slow = demand->patience > 0 &&
                         seconds_of(best) > (analysing ? 1 : hecs_least_gain) * demand->patience;
        if (best->kind < 0 || made->too_slow) {
            return best->kind < 0 ? status : HECS_OK;
        }
        analysing = best->estimate.guess && !best->cached;
        hecs_inverse inverse;
        status =
            analysing
                ? hecs_preconditioner_type_of(best->kind)->analyse(&work->scope, demand->system)
                : hecs_inverse_open(&work->scope, matrix, best->kind, &inverse);
        if (hecs_is_refusal(status)) {
            *excluded |= 1U << best->kind;
        } else if (status != HECS_OK || !analysing) {
            return status;
        }
    }
}

hecs_status hecs_auto_build(hecs_work *work, const hecs_demand *demand)
{
    hecs_linear_operator matrix;
    unsigned excluded = 0;
    choice made;
    HECS_TRY(hecs_operator_open(&work->scope, demand->system, hecs_least_extent(demand->system),
                                &matrix));
    return matrix.rows > 0 ? choose_and_build(work, demand, &matrix, &excluded, &made) : HECS_OK;
}

typedef struct forecast {
    const hecs_demand *demand;
    const choice *made;
    int64_t step;                    /* of the last forecast */
    double error_ratio, least_ratio; /* then, and now */
    double steps;                    /* foreseen in all */
} forecast;

static double surprise_at(const option *one, double steps, double digits)
{
    return steps / fmax(1, digits * one->estimate.steps_per_digit);
}

/* The seconds of the next best kind, or the caller's patience if that is less. */
static double alternative_to(const forecast *seen)
{
    const option *best = &seen->made->best;
    option other = seen->made->runner_up;
    other.solving *= slowdown_for(
        &other, best->measured ? 1 : surprise_at(best, seen->steps, seen->demand->digits));
    return fmin(seconds_of(&other), seen->demand->patience > 0 ? seen->demand->patience : INFINITY);
}

/* The iteration's monitor. It extrapolates the latest third of the steps, but never beyond eight
 * times their number. */
static bool is_on_course(void *user, const hecs_course *course)
{
    forecast *seen = user;
    seen->least_ratio = fmin(seen->least_ratio, course->error_ratio);
    if (course->steps < FIRST_FORECAST || 2 * course->steps < 3 * seen->step) {
        return true;
    }
    const double steps = (double)course->steps, solves = seen->made->solves;
    const double speed = log(seen->error_ratio / seen->least_ratio) / (steps - (double)seen->step);
    const double left = speed > 0 ? fmin(7 * steps, log(course->distance) / speed) : 7 * steps;
    const bool first = seen->step == 0;
    seen->step = course->steps;
    seen->error_ratio = seen->least_ratio;
    seen->steps = steps + left;
    const double alternative =
        alternative_to(seen) / seen->made->best.estimate.step_seconds; /* in steps */
    /* An early forecast counts only where the steps so far cost a quarter of the alternative. */
    const bool unsure = first || (steps < SURE_FORECAST && 4 * steps * solves < alternative);
    return unsure || left + (solves - 1) * seen->steps <= hecs_least_gain * alternative;
}

/* `steps` is 0 if they tell nothing. */
static void learn(hecs_work *work, const hecs_demand *demand, const option *used, double steps,
                  bool from_zero, bool needed_doubles)
{
    hecs_experience known = recall(work, demand->system);
    float *rate = &known.steps_per_digit[used->kind];
    if (steps > 0 && demand->digits >= FEWEST_TELLING_DIGITS) {
        /* A solve that went on from another's x had less to do, so it can only raise the rate. */
        const double believed = used->measured ? *rate : used->estimate.steps_per_digit;
        *rate = (float)fmax(steps / demand->digits, from_zero ? 0 : believed);
        known.surprise = (float)surprise_at(used, steps, demand->digits);
    }
    known.needs_doubles |= (uint16_t)(needed_doubles << used->kind);
    if (!used->cached) { /* the effort so far has paid for this build, and cannot pay for another */
        known.effort = 0;
    }
    if (!work->ignores_past) {
        known.effort += (float)(effort_of(work->kernels->lanes) / work->side_by_side);
    }
    hecs_remember(work->scope.complex->experiences, &known);
}

/* Whether a lane is neither near its target nor far from its start, so that rounding is not why it
 * stagnated. */
static bool got_nowhere(const hecs_work *work, const hecs_goal *goal, const hecs_record *record)
{
    bool nowhere = false;
    HECS_EACH_LANE (work) {
        const double error = record->error[lane];
        nowhere =
            nowhere || !(error <= 1e4 * goal->target[lane] || error <= 1e-4 * record->start[lane]);
    }
    return nowhere;
}

hecs_status hecs_auto_solve(hecs_work *work, const hecs_demand *demand, hecs_iteration *iteration,
                            const double *b, double *x, hecs_record *record, bool *gave_up)
{
    unsigned excluded = 0;
    for (int changes = 0;; changes++) {
        choice made;
        HECS_TRY(choose_and_build(work, demand, iteration->matrix, &excluded, &made));
        const option best = made.best;
        *gave_up = made.too_slow;
        if (best.kind < 0 || *gave_up) {
            return HECS_OK;
        }
        forecast seen = {demand, &made, .error_ratio = 1, .least_ratio = 1};
        const bool single = !(recall(work, demand->system).needs_doubles >> best.kind & 1);
        const bool from_zero = !iteration->has_x;
        const int64_t steps_before = record->steps;
        iteration->single = single;
        iteration->monitor = changes < MOST_CHANGES ? is_on_course : NULL;
        iteration->user = &seen;
        const hecs_status status = hecs_solve_with(work, best.kind, iteration, b, x, record);
        iteration->user = NULL;
        HECS_TRY(status);
        const hecs_stop stop = iteration->stop;
        const double steps = stop == HECS_STOP_CONVERGED ? (double)(record->steps - steps_before)
                             : stop == HECS_STOP_MONITOR ? seen.steps
                                                         : 0;
        learn(work, demand, &best, steps, from_zero,
              stop == HECS_STOP_CONVERGED && single && !iteration->single);
        if (stop == HECS_STOP_STAGNATED && !iteration->goal->maybe_inconsistent &&
            got_nowhere(work, iteration->goal, record)) {
            excluded |= 1U << best.kind;
            /* An iteration leaves its best x, but a failed refinement may leave any. */
            iteration->has_x = !hecs_preconditioner_type_of(best.kind)->exact;
        } else if (stop != HECS_STOP_MONITOR) {
            return HECS_OK;
        }
    }
}

hecs_status hecs_solve_with(hecs_work *work, int kind, hecs_iteration *iteration, const double *b,
                            double *x, hecs_record *record)
{
    hecs_inverse inverse;
    HECS_TRY(hecs_inverse_open(&work->scope, iteration->matrix, kind, &inverse));
    const bool exact = inverse.type->exact;
    iteration->inverse = &inverse;
    iteration->single = iteration->single && iteration->matrix->single && inverse.single;
    record->method = exact ? HECS_METHOD_DIRECT : iteration->method->name;
    record->preconditioner = exact ? HECS_PRECONDITIONER_NONE : (hecs_preconditioner)kind;
    const hecs_status status =
        (exact ? hecs_refine : hecs_iterate)(&work->scope, work->kernels, iteration, b, x, record);
    iteration->inverse = NULL;
    return status;
}
