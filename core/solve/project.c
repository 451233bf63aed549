#include "solve/project.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "hecs_support.h"

/* Leaves the curl in `flow` and the remainder in `rest`, through the Gram matrix of the cofaces. If
 * the projector was only on trial and is too slow, `flow` is as it was and the level's own is
 * fetched. */
static hecs_status take_by_range(hecs_work *work, int k, hecs_projection *projection,
                                 const hecs_projector **projector, double *flow, double *rest,
                                 hecs_record *record)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    projection->demand.system = (hecs_system){k, HECS_FAMILY_RANGE, 0};
    projection->verify = true;
    hecs_block_copy(work, rows, flow, rest);
    HECS_TRY(hecs_project(work, projection, rest, NULL, record));
    bool missed = projection->gave_up;
    HECS_EACH_LANE (work) {
        missed = missed || !(record->error[lane] <=
                             10 * projection->target[lane] + 1e-13 * record->start[lane]);
    }
    if (missed && projection->demand.patience > 0 && !work->timed_out) {
        projection->demand.patience = 0;
        HECS_TRY(hecs_projector_of(&work->scope, k, projector));
        return (*projector)->way == HECS_BY_RANGE
                   ? take_by_range(work, k, projection, projector, flow, rest, record)
                   : HECS_OK;
    }
    hecs_block_add(work, rows, -1, rest, flow);
    return HECS_OK;
}

/* x loses its part in ker up_k, by any way but the range. The error is in the null space. */
static hecs_status remove_null_space(hecs_work *work, int k, const hecs_projector *projector,
                                     hecs_projection *projection, bool gradient_may_stay, double *x,
                                     double *errors, hecs_record *record)
{
    const bool by_system = projector->way == HECS_BY_NULL_SPACE;
    projection->demand.patience = 0;
    projection->demand.system =
        by_system ? (hecs_system){k, HECS_FAMILY_NULL_SPACE, 0} : hecs_up_system(k - 1);
    if (by_system || (k > 0 && !gradient_may_stay)) {
        HECS_TRY(hecs_project(work, projection, x, NULL, record));
    } else {
        hecs_block_norms(work, projector->holes > 0 ? projector->rows : 0, x, record->start);
        memset(record->error, 0, sizeof record->error);
    }
    HECS_EACH_LANE (work) {
        errors[lane] = record->error[lane] + projector->basis_error * record->start[lane];
    }
    return by_system ? HECS_OK : hecs_take_harmonics(work, projector, x, NULL);
}

static hecs_status take_curl(hecs_work *work, hecs_split *split, const hecs_projector *projector,
                             hecs_projection *projection, double *flow, double *rest)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, split->k);
    hecs_record *record = &split->on_curls;
    double errors[HECS_MAX_LANES] = {0};
    if (projector->way == HECS_BY_RANGE) {
        HECS_TRY(take_by_range(work, split->k, projection, &projector, flow, rest, record));
        memcpy(errors, record->error, sizeof errors);
    }
    if (projector->way == HECS_BY_HARMONICS && split->gradient) {
        split->has_rest = projector->holes > 0;
        HECS_TRY(hecs_take_harmonics(work, projector, flow, rest));
        HECS_EACH_LANE (work) {
            errors[lane] = projector->basis_error * split->on_gradients.start[lane];
        }
    } else if (projector->way != HECS_BY_RANGE) {
        projection->verify = split->verify || projector->way == HECS_BY_HARMONICS;
        hecs_block_copy(work, rows, flow, rest);
        HECS_TRY(
            remove_null_space(work, split->k, projector, projection, false, flow, errors, record));
        hecs_block_add(work, rows, -1, flow, rest);
    }
    /* With a basis of the harmonics, an error in the gradient stays in the curl. */
    HECS_EACH_LANE (work) {
        split->error_in_rest[lane] =
            projector->way == HECS_BY_RANGE ? split->error[lane] + errors[lane]
            : projector->way == HECS_BY_NULL_SPACE
                ? split->error[lane]
                : projector->basis_error *
                      (split->gradient ? &split->on_gradients : record)->start[lane];
        split->error[lane] += errors[lane];
    }
    return HECS_OK;
}

hecs_status hecs_split_flow(hecs_work *work, hecs_split *split, double *flow, double *potential,
                            double *rest)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, split->k);
    const hecs_projector *projector = NULL;
    hecs_projection on_curls = {.demand.repeats = split->repeats, .target = split->target};
    memset(split->error, 0, sizeof split->error);
    split->has_rest = true;
    if (split->curl) {
        HECS_TRY(hecs_choose_projector(work, split->k, &projector, &on_curls.demand.patience));
    }
    if (split->gradient) {
        hecs_projection on_gradients = {
            .demand = {.system = hecs_up_system(split->k - 1), .repeats = split->repeats},
            .target = split->target,
            .verify = split->verify || projector == NULL || projector->way != HECS_BY_HARMONICS};
        HECS_TRY(hecs_project(work, &on_gradients, flow, potential, &split->on_gradients));
        memcpy(split->error, split->on_gradients.error, sizeof split->error);
    }
    if (projector != NULL) {
        return take_curl(work, split, projector, &on_curls, flow, rest);
    }
    memcpy(split->error_in_rest, split->error, sizeof split->error);
    hecs_block_copy(work, rows, flow, rest);
    hecs_block_clear(work, rows, flow);
    return HECS_OK;
}

hecs_status hecs_drop_rest(hecs_work *work, hecs_split *split, double *x, double *spare)
{
    const hecs_projector *projector = NULL;
    double patience = 0;
    if (split->gradient && split->curl) {
        HECS_TRY(hecs_choose_projector(work, split->k, &projector, &patience));
    }
    if (projector != NULL && projector->way == HECS_BY_HARMONICS) { /* the rest needs no solve */
        hecs_block_norms(work, projector->rows, x, split->error);
        HECS_EACH_LANE (work) {
            split->error[lane] *= projector->basis_error;
        }
        return hecs_take_harmonics(work, projector, x, NULL);
    }
    const hecs_incidence faces = hecs_incidence_of(work->scope.complex, split->k);
    double *potential = hecs_take_block(work, split->gradient ? faces.matrix.rows : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_split_flow(work, split, x, potential, spare));
    if (split->gradient) {
        const hecs_profile *profile = NULL;
        HECS_TRY(hecs_profile_of(&work->scope, hecs_up_system(split->k - 1), &profile));
        hecs_add_gradient(work, &faces, profile, 1, potential, x, x);
    }
    work->scope.depth--;
    return HECS_OK;
}

hecs_status hecs_keep_curl(hecs_work *work, int k, const hecs_curl_goal *goal, double *x,
                           double *null_part, hecs_record *record)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const hecs_projector *projector = NULL;
    hecs_projection projection = {.target = goal->in_range, .verify = true};
    if (work->timed_out) {
        hecs_block_norms(work, rows, x, null_part);
        return HECS_OK;
    }
    HECS_TRY(hecs_choose_projector(work, k, &projector, &projection.demand.patience));
    if (projector->way == HECS_BY_RANGE) {
        double *rest = hecs_take_block(work, rows);
        HECS_TRY(hecs_scope_status(&work->scope));
        HECS_TRY(take_by_range(work, k, &projection, &projector, x, rest, record));
        hecs_block_add(work, work->timed_out ? rows : 0, 1, rest, x); /* better unprojected */
        work->scope.depth--;
    }
    if (projector->way == HECS_BY_RANGE) {
        HECS_EACH_LANE (work) {
            null_part[lane] = (work->timed_out ? 1 : DBL_EPSILON) * record->start[lane];
        }
        return HECS_OK;
    }
    double target[HECS_MAX_LANES] = {0};
    const bool solves = projector->way == HECS_BY_NULL_SPACE || !goal->gradient_may_stay;
    hecs_block_norms(work, solves && goal->relative > 0 ? rows : 0, x, target);
    HECS_EACH_LANE (work) {
        target[lane] = fmax(goal->relative * target[lane], goal->in_null_space[lane]);
    }
    projection.target = target;
    return remove_null_space(work, k, projector, &projection, goal->gradient_may_stay, x, null_part,
                             record);
}
