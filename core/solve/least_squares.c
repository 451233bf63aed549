#include "solve/least_squares.h"

#include <float.h>
#include <math.h>

#include "hecs_support.h"
#include "solve/extended.h"

/* No projection is asked for less than this error, relative to its input. */
static const double finest = 4e-15;
enum { MOST_ROUNDS = 3 };

typedef struct projecting {
    hecs_work *work;
    hecs_stage stage;
    hecs_incidence incidence;
    const hecs_profile *profile;
    double *flow;
} projecting;

/* Raises each lane's error to `factor` times its norm. Returns whether that puts one past its
 * target. */
static bool raise_errors(projecting *all, double factor, int32_t rows, const double *block)
{
    double norms[HECS_MAX_LANES] = {0}, *errors = all->stage.record.error;
    bool again = false;
    hecs_block_norms(all->work, rows, block, norms);
    HECS_EACH_LANE (all->work) {
        const double least = norms[lane] == 0 ? 0 : factor * norms[lane];
        again = again || (least > all->stage.goal.target[lane] && least > errors[lane]);
        errors[lane] = least <= errors[lane] ? errors[lane] : least;
    }
    return again;
}

/* Whether a lane is past its target, but has halved its error since `before`, which is updated. */
static bool still_gains(const projecting *all, double *before)
{
    bool gains = false;
    HECS_EACH_LANE (all->work) {
        const double error = all->stage.record.error[lane];
        gains = gains || (error > all->stage.goal.target[lane] && error < 0.5 * before[lane]);
        before[lane] = error;
    }
    return gains;
}

void hecs_add_gradient(const hecs_work *work, const hecs_incidence *incidence,
                       const hecs_profile *profile, double factor, const double *potential,
                       const double *base, double *out)
{
    if (hecs_has_wide_weights(profile)) {
        hecs_extended_coboundary(work, incidence, factor, potential, base, out);
    } else {
        work->kernels->coboundary(incidence, factor, potential, base, out);
    }
}

/* flow -= D^T step, where the change counts as an error. */
static hecs_status correct_flow(projecting *all, const double *step, bool *again)
{
    hecs_work *work = all->work;
    const int32_t columns = all->incidence.matrix.columns;
    double *change = hecs_take_block(work, columns);
    HECS_TRY(hecs_scope_status(&work->scope));
    hecs_add_gradient(work, &all->incidence, all->profile, 1, step, NULL, change);
    hecs_block_add(work, columns, -1, change, all->flow);
    *again = raise_errors(all, 1, columns, change);
    work->scope.depth--;
    return HECS_OK;
}

/* Under wide weights, rounding in the divergence of heavy columns drives a flow through light ones
 * that is longer by the root of their ratio. No solve can see that, but a second one shows it, on a
 * divergence that is summed in extended precision. */
static hecs_status project(projecting *all, bool verify, double *potential)
{
    hecs_work *work = all->work;
    const int32_t rows = all->incidence.matrix.rows;
    const bool wide = hecs_has_wide_weights(all->profile);
    double *step = potential, cancelled[HECS_MAX_LANES] = {0}, before[HECS_MAX_LANES] = {0};
    hecs_block_boundary(work, &all->incidence, all->flow, step);
    for (int round = 1;; round++) {
        HECS_TRY(hecs_stage_solve(work, &all->stage, rows, step));
        if (all->stage.gave_up) {
            return HECS_OK;
        }
        work->kernels->dot(wide ? 0 : rows, all->profile->row_bound, step, step, cancelled);
        bool again = wide;
        if (step != potential) {
            HECS_TRY(correct_flow(all, step, &again));
            hecs_block_add(work, rows, 1, step, potential);
        } else {
            hecs_add_gradient(work, &all->incidence, all->profile, -1, step, all->flow, all->flow);
            if (!verify && !again) {
                break;
            }
            step = hecs_take_block(work, rows);
            HECS_TRY(hecs_scope_status(&work->scope));
        }
        if (wide) {
            HECS_TRY(hecs_extended_boundary(work, &all->incidence, all->flow, step));
        } else {
            hecs_block_boundary(work, &all->incidence, all->flow, step);
        }
        /* |D e| / |D| is a lower bound on the error e. */
        again = raise_errors(all, 1 / sqrt(all->profile->norm), rows, step) || again;
        again = (wide && still_gains(all, before)) || again;
        if (!again || round == MOST_ROUNDS || work->timed_out) {
            break;
        }
    }
    /* D^T cancels a long potential, and what plain sums leave of it is no gradient. */
    HECS_EACH_LANE (work) {
        all->stage.record.error[lane] +=
            DBL_EPSILON * (all->stage.record.start[lane] + sqrt(cancelled[lane]));
    }
    return HECS_OK;
}

hecs_status hecs_project(hecs_work *work, hecs_projection *projection, double *flow,
                         double *potential, hecs_record *record)
{
    const int depth = work->scope.depth;
    projecting all = {.work = work, .flow = flow};
    hecs_stage *stage = &all.stage;
    *stage = (hecs_stage){.demand = projection->demand,
                          .goal = {.stage = "projection", .energy = true, .max_steps = INT64_MAX},
                          .record = *record};
    HECS_TRY(hecs_system_incidence(&work->scope, stage->demand.system, &all.incidence));
    HECS_TRY(hecs_profile_of(&work->scope, stage->demand.system, &all.profile));
    potential = potential != NULL ? potential : hecs_take_block(work, all.incidence.matrix.rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    hecs_block_norms(work, all.incidence.matrix.columns, flow, stage->record.start);
    HECS_EACH_LANE (work) {
        stage->goal.unit[lane] = stage->record.start[lane];
        stage->goal.target[lane] =
            fmax(projection->target[lane], finest * stage->record.start[lane]);
    }
    HECS_TRY(project(&all, projection->verify, potential));
    *record = stage->record;
    projection->gave_up = stage->gave_up;
    work->scope.depth = depth;
    return HECS_OK;
}
