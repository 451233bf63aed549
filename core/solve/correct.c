/* With D = D_k, s the shift and r = D^T z + curl + rest:
 *
 *     y = (s + up_k)^- curl + rest / s,     x = y + D^T (s + up_{k-1})^- (z - D y).
 *
 * The second solve also takes out whatever gradient the first one left in y. Without a shift the
 * rest is the unsolvable part. With one, r need not be split at all (z = 0, curl = r), unless the
 * shift is so small that y and its correction would cancel. */
#include "solve/correct.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"

static const double tiny_shift = 1e-5; /* relative to |L| */
/* Shares of the tolerance. A projection's error comes back larger from a collapse. */
static const double split_share = 0.02, up_share = 0.8, down_share = 0.5, alone_share = 0.95;

static hecs_status split(hecs_joint *joint, double *flow, double *potential, double *rest)
{
    hecs_split *parts = &joint->split;
    parts->k = joint->options->k;
    parts->gradient = joint->down;
    parts->curl = joint->up;
    parts->flow = flow;
    parts->potential = potential;
    parts->rest = rest;
    return hecs_split_flow(joint->work, parts);
}

hecs_status hecs_purify(hecs_joint *joint, const double *norms, double *x, double *spare,
                        double *impurity)
{
    hecs_work *work = joint->work;
    double *potential =
        hecs_take_block(work, joint->down ? joint->down_system.incidence.matrix.rows : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_EACH_LANE (work) {
        joint->split.target[lane] = joint->options->tol * norms[lane];
    }
    HECS_TRY(split(joint, x, potential, spare));
    if (joint->down) {
        work->kernels->coboundary(&joint->down_system.incidence, 1, potential, x, x);
    }
    memcpy(impurity, joint->split.error, sizeof joint->split.error);
    work->scope.depth--;
    return HECS_OK;
}

static hecs_status separate(hecs_joint *joint, double *r, double *potential, double *rest)
{
    hecs_work *work = joint->work;
    HECS_EACH_LANE (work) {
        joint->split.target[lane] = split_share * joint->allowed[lane];
    }
    HECS_TRY(split(joint, r, potential, rest));
    if (joint->options->shift == 0) {
        double norms[HECS_MAX_LANES] = {0};
        hecs_block_norms(work, joint->rows, rest, norms);
        hecs_block_add(work, joint->rows, -1, rest, joint->rhs);
        HECS_EACH_LANE (work) {
            joint->unsolvable[lane] = hypot(joint->unsolvable[lane], norms[lane]);
            joint->hidden[lane] += joint->split.hidden[lane];
        }
    }
    return HECS_OK;
}

/* Solves where a lane's right-hand side is above its target, and gives 0 in the others. */
static hecs_status run_stage(hecs_work *work, const hecs_system *system, const hecs_stage *stage,
                             const double *norms, double *b, hecs_tally *tally)
{
    const int32_t rows = system->incidence.matrix.rows;
    double mask[HECS_MAX_LANES] = {0};
    bool any = false, masked = false;
    HECS_EACH_LANE (work) {
        mask[lane] = norms[lane] > stage->goal.target[lane];
        any = any || mask[lane] > 0;
        masked = masked || (mask[lane] == 0 && norms[lane] > 0);
        tally->start[lane] = norms[lane];
    }
    if (masked) {
        work->kernels->combine(rows, (hecs_combination){.out = b, .a = mask, .x = b});
    }
    double before[HECS_MAX_LANES] = {0};
    memcpy(before, tally->error, sizeof before);
    if (any) {
        HECS_TRY(hecs_stage_solve(work, system, stage, b, tally));
    }
    HECS_EACH_LANE (work) {
        if (mask[lane] == 0) {
            tally->error[lane] = norms[lane] > 0 ? norms[lane] : before[lane];
        }
    }
    return HECS_OK;
}

/* A projection by the range errs within the range, where L multiplies the error. One by the kernel
 * errs within the kernel, where only the length of x matters. */
static hecs_status clean(hecs_joint *joint, double *y, double *impurity)
{
    hecs_work *work = joint->work;
    const hecs_options *options = joint->options;
    const hecs_projector *projector = NULL;
    double target[HECS_MAX_LANES] = {0};
    HECS_TRY(hecs_projector_of(&work->scope, options->k, &projector));
    if (projector->way != HECS_BY_HARMONICS || !joint->down) {
        hecs_block_norms(work, joint->rows, y, target);
    }
    HECS_EACH_LANE (work) {
        target[lane] = projector->way == HECS_BY_RANGE
                           ? 0.5 * joint->allowed[lane] / joint->up_system.profile->norm
                           : options->tol * fmax(target[lane], 3 * joint->size[lane]);
    }
    return hecs_keep_curl(work, options->k, joint->down, target, y, impurity,
                          &joint->cleaning_tally);
}

static hecs_status solve_up(hecs_joint *joint, const double *norms, double *y)
{
    hecs_work *work = joint->work;
    HECS_EACH_LANE (work) {
        joint->up_stage.goal.target[lane] =
            (joint->down ? up_share : alone_share) * joint->allowed[lane];
    }
    return run_stage(work, &joint->up_system, &joint->up_stage, norms, y, &joint->up_tally);
}

/* `z` is overwritten; it holds a potential if r was split. */
static hecs_status solve_down(hecs_joint *joint, bool was_split, double *z, double *y)
{
    hecs_work *work = joint->work;
    const hecs_system *system = &joint->down_system;
    const int32_t rows = system->incidence.matrix.rows;
    double *target = joint->down_stage.goal.target;
    double norms[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        norms[lane] = split_share * joint->allowed[lane] / sqrt(system->profile->norm);
        target[lane] = norms[lane] * (joint->up ? down_share : up_share) / split_share;
    }
    if (was_split) {
        double impurity[HECS_MAX_LANES] = {0};
        HECS_TRY(
            hecs_keep_curl(work, system->k, false, norms, z, impurity, &joint->cleaning_tally));
    } else {
        hecs_block_clear(work, rows, z);
    }
    work->kernels->boundary(&system->incidence, -1, y, z);
    hecs_block_norms(work, rows, z, norms);
    HECS_TRY(run_stage(work, system, &joint->down_stage, norms, z, &joint->down_tally));
    work->kernels->coboundary(&system->incidence, 1, z, y, y);
    return HECS_OK;
}

/* A rest that is only rounding error is left out, since dividing by the shift would blow it up. */
static void add_rest(const hecs_joint *joint, const double *rest, double *y)
{
    double factors[HECS_MAX_LANES] = {0};
    hecs_block_norms(joint->work, joint->rows, rest, factors);
    HECS_EACH_LANE (joint->work) {
        factors[lane] = factors[lane] > 0.1 * joint->allowed[lane] ? 1 / joint->options->shift : 0;
    }
    joint->work->kernels->combine(joint->rows,
                                  (hecs_combination){.out = y, .a = factors, .x = rest, .y = y});
}

hecs_status hecs_correct(hecs_joint *joint, bool trusted, const double *norms, double *r,
                         double *spare, double *impurity)
{
    hecs_work *work = joint->work;
    const double shift = joint->options->shift;
    const bool splits = shift == 0
                            ? !trusted
                            : joint->down && shift < tiny_shift * joint->down_system.profile->norm;
    const int depth = work->scope.depth;
    double *z = hecs_take_block(work, joint->down ? joint->down_system.incidence.matrix.rows : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    double curl_norms[HECS_MAX_LANES] = {0};
    memset(impurity, 0, HECS_MAX_LANES * sizeof *impurity);
    if (splits) {
        HECS_TRY(separate(joint, r, z, spare));
        hecs_block_norms(work, joint->up ? joint->rows : 0, r, curl_norms);
    }
    if (joint->up) {
        joint->up_stage.goal.doubtful = trusted;
        HECS_TRY(solve_up(joint, splits ? curl_norms : norms, r));
        if ((splits || trusted) && joint->options->min_norm) {
            HECS_TRY(clean(joint, r, impurity));
        }
    } else if (!splits) {
        HECS_EACH_LANE (work) {
            curl_norms[lane] = 1 / shift;
        }
        work->kernels->combine(joint->rows, (hecs_combination){.out = r, .a = curl_norms, .x = r});
    }
    if (splits && shift > 0) {
        add_rest(joint, spare, r);
    }
    if (joint->down) {
        HECS_TRY(solve_down(joint, splits, z, r));
    }
    work->scope.depth = depth;
    return HECS_OK;
}
