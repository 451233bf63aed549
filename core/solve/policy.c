/* Costs are modelled, in seconds of a present-day core, and not timed: a busy machine then makes
 * the same choices as an idle one. */
#include "solve/policy.h"

#include <math.h>

#include "hecs_support.h"
#include "precond/ordering.h"

/* For one vector; each further lane adds a share of that. */
static const double seconds_per_entry = 0.9e-9, seconds_per_factor_entry = 1.1e-9;
static const double share_per_lane = 0.1, factor_share_per_lane = 0.16;
static const double incomplete_step = 1.9; /* in steps with Jacobi */
static const double easy_steps_per_digit = 2.5;

static const double layout_seconds_per_entry = 10e-9;
static const double incomplete_seconds_per_entry = 90e-9, elimination_seconds_per_entry = 200e-9;
static const double ordering_seconds_per_pair = 100e-9;
static const double factor_seconds_per_pair = 40e-9, factor_seconds_per_entry = 8e-9;
static const double seconds_per_flop = 1 / 30e9;

/* A factor is built only if it promises this gain, and takes no longer than this. */
static const double least_gain = 1.5, longest_factorisation = 20;
/* Cores of up to so many rows are factored at once. */
enum { SMALL_CORE = 400, MOST_CHANGES = 8 };

static double entries(const hecs_policy *policy)
{
    const hecs_boundary *core = &policy->reduction->core;
    return core->start[core->columns];
}

static double step_cost(const hecs_policy *policy, hecs_rung rung)
{
    const int lanes = policy->work->kernels->lanes;
    return seconds_per_entry * (entries(policy) + 2.0 * policy->reduction->core.rows) *
           (1 + share_per_lane * (lanes - 1)) * (rung == HECS_RUNG_JACOBI ? 1 : incomplete_step);
}

static hecs_factor_key key_of(const hecs_policy *policy, hecs_rung rung)
{
    return hecs_plan_key(policy->system,
                         rung == HECS_RUNG_JACOBI   ? HECS_PRECONDITIONER_JACOBI
                         : policy->reduction->graph ? HECS_PRECONDITIONER_APPROX_CHOLESKY
                                                    : HECS_PRECONDITIONER_COMPENSATED,
                         true);
}

/* How many steps on `rung` cost as much as `seconds` of building, less what was spent before. */
static double steps_to_pay(const hecs_policy *policy, hecs_rung rung, double seconds)
{
    const double spent = policy->work->forgetful ? 0 : policy->system->profile->spent;
    return fmax(0, seconds - spent) / (step_cost(policy, rung) * policy->work->blocks_ahead);
}

/* 0 if it is not known. */
static double usual_steps(const hecs_policy *policy, hecs_rung rung)
{
    return policy->digits * policy->system->profile->steps_per_digit[rung];
}

/* 0 if the rung's plan is there. */
static double build_cost(const hecs_policy *policy, hecs_rung rung)
{
    if (hecs_hold_if_ready(&policy->work->scope, key_of(policy, rung)) != NULL) {
        return 0;
    }
    return entries(policy) * (rung == HECS_RUNG_JACOBI   ? layout_seconds_per_entry
                              : policy->reduction->graph ? elimination_seconds_per_entry
                                                         : incomplete_seconds_per_entry);
}

/* The steps on `rung` beyond which the other one is the better. */
static double patience_with_rung(const hecs_policy *policy, hecs_rung rung)
{
    const hecs_rung other = rung == HECS_RUNG_JACOBI ? HECS_RUNG_INCOMPLETE : HECS_RUNG_JACOBI;
    double steps = usual_steps(policy, other);
    if (policy->system->family == HECS_FAMILY_RANGE ||
        (other == HECS_RUNG_JACOBI && (steps == 0 || policy->system->profile->forecast[other]))) {
        return INFINITY;
    }
    steps = steps > 0 ? steps : easy_steps_per_digit * policy->digits;
    return 1.2 * steps * step_cost(policy, other) / step_cost(policy, rung) +
           steps_to_pay(policy, rung, build_cost(policy, other));
}

/* The steps on `rung` beyond which to look at a Cholesky factor's size, or to use one. */
static double patience_with_iterating(const hecs_policy *policy, hecs_rung rung)
{
    hecs_scope *scope = &policy->work->scope;
    const double pairs = policy->reduction->pairs;
    const double room = (double)hecs_memory_limit(scope->context) / 4;
    if (policy->no_cholesky || 40 * pairs > room) {
        return INFINITY;
    }
    const hecs_ordering *ordering = hecs_hold_if_ready(scope, hecs_ordering_key(policy->system));
    if (ordering == NULL) {
        const double least = rung == HECS_RUNG_JACOBI ? 45 : 12;
        /* The wider the rim, the more fill, and the likelier that the ordering is in vain. */
        const double odds = 10 * policy->reduction->rim * policy->reduction->rim;
        return least + steps_to_pay(policy, rung, odds * ordering_seconds_per_pair * pairs);
    }
    double build = 0;
    if (hecs_hold_if_ready(scope, hecs_cholesky_key(policy->system)) == NULL) {
        const double deadline = scope->context->deadline;
        build = factor_seconds_per_pair * pairs + factor_seconds_per_entry * ordering->entries +
                seconds_per_flop * ordering->flops;
        if (!ordering->fits || ordering->entries * sizeof(double) > room ||
            build > longest_factorisation || (deadline > 0 && hecs_now() + 2 * build > deadline)) {
            return INFINITY;
        }
    }
    const double solve = seconds_per_factor_entry * ordering->entries *
                             (1 + factor_share_per_lane * (policy->work->kernels->lanes - 1)) +
                         3 * step_cost(policy, HECS_RUNG_JACOBI);
    return (build > 0 ? least_gain : 1) * solve / step_cost(policy, rung) +
           steps_to_pay(policy, rung, build);
}

/* Jacobi does well where each row has many columns and no few of them hold most of the weight. */
static hecs_rung first_rung(const hecs_policy *policy)
{
    const hecs_boundary *core = &policy->reduction->core;
    const hecs_profile *profile = policy->system->profile;
    const double jacobi = usual_steps(policy, HECS_RUNG_JACOBI);
    const double incomplete = usual_steps(policy, HECS_RUNG_INCOMPLETE);
    if (policy->system->family == HECS_FAMILY_RANGE) {
        return HECS_RUNG_JACOBI;
    }
    if (jacobi > 0 || incomplete > 0) {
        return jacobi > 0 && (incomplete == 0 || (!profile->forecast[HECS_RUNG_JACOBI] &&
                                                  jacobi < incomplete_step * incomplete))
                   ? HECS_RUNG_JACOBI
                   : HECS_RUNG_INCOMPLETE;
    }
    const bool easy = policy->system->shift > 0.01 * profile->norm;
    const bool crowded = core->columns > (policy->reduction->graph ? 4.0 : 3.0) * core->rows;
    const bool even =
        profile->evenness > 0.1 && (!policy->reduction->graph || profile->spread < 1e6);
    return easy || (crowded && even) || (policy->system->family == HECS_FAMILY_KERNEL && even)
               ? HECS_RUNG_JACOBI
               : HECS_RUNG_INCOMPLETE;
}

/* A factor that cannot be had is no failure: the solve iterates. */
static hecs_status try_to_hold(hecs_policy *policy, hecs_factor_key key, void **value)
{
    const hecs_status status = hecs_hold(&policy->work->scope, key, value);
    if (status == HECS_NO_MEMORY || status == HECS_TOO_LARGE || status == HECS_FAILED) {
        policy->no_cholesky = true;
        return HECS_OK;
    }
    return status;
}

static hecs_status consider_cholesky(hecs_policy *policy, double steps, void **plan)
{
    hecs_scope *scope = &policy->work->scope;
    const hecs_factor_key ordering_key = hecs_ordering_key(policy->system);
    const bool small = policy->reduction->core.rows <= SMALL_CORE &&
                       policy->reduction->pairs <= 100 * entries(policy);
    if (!small && steps > patience_with_iterating(policy, policy->rung) &&
        hecs_hold_if_ready(scope, ordering_key) == NULL) {
        void *ordering = NULL;
        HECS_TRY(try_to_hold(policy, ordering_key, &ordering));
    }
    if (!policy->no_cholesky && (small || steps > patience_with_iterating(policy, policy->rung))) {
        return try_to_hold(policy, hecs_cholesky_key(policy->system), plan);
    }
    return HECS_OK;
}

/* On the present rung, its building included. Without experience it is a guess: a narrow rim
 * means a large diameter, which slows every iteration but that of the randomised elimination. */
static double expected_steps(const hecs_policy *policy)
{
    const hecs_rung rung = policy->rung;
    const double usual = usual_steps(policy, rung);
    const bool local =
        rung == HECS_RUNG_INCOMPLETE && !policy->reduction->graph && policy->system->shift == 0;
    const double slowness = local ? 1 / fmax(0.2, policy->reduction->rim) : 1;
    return usual > 0 ? usual
                     : slowness * easy_steps_per_digit * policy->digits +
                           build_cost(policy, rung) /
                               (step_cost(policy, rung) * policy->work->blocks_ahead);
}

hecs_status hecs_policy_choose(hecs_policy *policy, hecs_attempt *attempt)
{
    if (policy->changes++ == 0) {
        policy->rung = first_rung(policy);
    }
    double steps = fmax(expected_steps(policy), attempt->expected);
    const bool built =
        hecs_hold_if_ready(&policy->work->scope, hecs_cholesky_key(policy->system)) != NULL;
    if (steps > patience_with_rung(policy, policy->rung) &&
        !(built && steps > patience_with_iterating(policy, policy->rung))) {
        policy->rung = policy->rung == HECS_RUNG_JACOBI ? HECS_RUNG_INCOMPLETE : HECS_RUNG_JACOBI;
        steps = expected_steps(policy);
    }
    void *plan = NULL;
    HECS_TRY(consider_cholesky(policy, steps, &plan));
    if (plan == NULL) {
        HECS_TRY(hecs_hold(&policy->work->scope, key_of(policy, policy->rung), &plan));
    }
    attempt->plan = plan;
    attempt->narrow =
        attempt->plan->narrow && !policy->system->profile->needs_doubles[policy->rung];
    attempt->patience = policy->changes >= MOST_CHANGES
                            ? INFINITY
                            : fmin(patience_with_rung(policy, policy->rung),
                                   patience_with_iterating(policy, policy->rung));
    return HECS_OK;
}

void hecs_policy_learn(hecs_policy *policy, const hecs_attempt *attempt, int64_t steps,
                       bool from_zero)
{
    hecs_profile *profile = policy->system->profile;
    if (!policy->work->forgetful) {
        /* An update that another thread overwrites only delays a factor. */
        profile->spent = profile->spent + (double)steps * step_cost(policy, policy->rung);
    }
    if (from_zero && policy->digits >= 3 && steps > 0) {
        profile->steps_per_digit[policy->rung] =
            fmax((double)steps, attempt->expected) / policy->digits;
        profile->forecast[policy->rung] = attempt->expected > 0;
    }
}
