#include "solve/project.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/stage.h"

/* No projection is asked for less than this error, relative to its input. */
static const double finest = 4e-15;
/* Rounding in the divergence of heavy columns drives a flow through light ones that is longer by
 * the root of their ratio. No solve can see that, but a second one on a fresh divergence shows it.
 */
static const double quiet_spread = 1e6;
enum { MOST_ROUNDS = 3 };

bool hecs_level_is_present(const hecs_complex *complex, int k)
{
    return k >= 0 && hecs_complex_size(complex, k) > complex->level[k].removed;
}

/* |D e| / |D| is a lower bound on the error e. Returns whether a lane fails by it. */
static bool check(const hecs_work *work, const hecs_system *system, const hecs_goal *goal,
                  const double *divergence, hecs_tally *tally)
{
    double norms[HECS_MAX_LANES] = {0};
    bool again = false;
    hecs_block_norms(work, system->incidence.matrix.rows, divergence, norms);
    HECS_EACH_LANE (work) {
        const double least = norms[lane] == 0 ? 0 : norms[lane] / sqrt(system->profile->norm);
        again = again || (least > goal->target[lane] && least > tally->error[lane]);
        tally->error[lane] = least <= tally->error[lane] ? tally->error[lane] : least;
    }
    return again;
}

/* flow -= D^T step, where the change counts as an error. Sets `again` if it is past a target. */
static hecs_status correct_flow(hecs_work *work, const hecs_system *system, const hecs_goal *goal,
                                const double *step, double *flow, hecs_tally *tally, bool *again)
{
    const int32_t columns = system->incidence.matrix.columns;
    double *change = hecs_take_block(work, columns);
    double norms[HECS_MAX_LANES] = {0};
    HECS_TRY(hecs_scope_status(&work->scope));
    work->kernels->coboundary(&system->incidence, 1, step, NULL, change);
    hecs_block_norms(work, columns, change, norms);
    hecs_block_add(work, columns, -1, change, flow);
    *again = false;
    HECS_EACH_LANE (work) {
        *again = *again || norms[lane] > goal->target[lane];
        tally->error[lane] = norms[lane] <= tally->error[lane] ? tally->error[lane] : norms[lane];
    }
    work->scope.depth--;
    return HECS_OK;
}

hecs_status hecs_project(hecs_work *work, const hecs_system *system, const double *target,
                         bool verify, double *flow, double *potential, hecs_tally *tally)
{
    const hecs_incidence *incidence = &system->incidence;
    const int32_t rows = incidence->matrix.rows;
    const int depth = work->scope.depth;
    hecs_stage stage = {.goal = {.stage = "projection", .energy = true, .max_steps = INT64_MAX}};
    hecs_block_norms(work, incidence->matrix.columns, flow, tally->start);
    HECS_EACH_LANE (work) {
        stage.goal.unit[lane] = tally->start[lane];
        stage.goal.target[lane] = fmax(target[lane], finest * tally->start[lane]);
    }
    double *step = potential;
    double reach[HECS_MAX_LANES] = {0};
    hecs_block_boundary(work, incidence, flow, step);
    for (int round = 1;; round++) {
        HECS_TRY(hecs_stage_solve(work, system, &stage, step, tally));
        work->kernels->dot(rows, system->profile->reach, step, step, reach);
        bool again = system->profile->spread > quiet_spread;
        if (step != potential) {
            HECS_TRY(correct_flow(work, system, &stage.goal, step, flow, tally, &again));
            hecs_block_add(work, rows, 1, step, potential);
        } else {
            work->kernels->coboundary(incidence, -1, step, flow, flow);
            if (!verify && !again) {
                break;
            }
            step = hecs_take_block(work, rows);
            HECS_TRY(hecs_scope_status(&work->scope));
        }
        hecs_block_boundary(work, incidence, flow, step);
        again = check(work, system, &stage.goal, step, tally) || again;
        if (!again || round == MOST_ROUNDS || work->timed_out) {
            break;
        }
    }
    /* D^T cancels a long potential, and what rounding leaves of it is no gradient. */
    HECS_EACH_LANE (work) {
        tally->error[lane] += DBL_EPSILON * (tally->start[lane] + sqrt(reach[lane]));
    }
    work->scope.depth = depth;
    return HECS_OK;
}

/* As hecs_project, on a system of level k, for a caller that wants no potential. */
static hecs_status project_on(hecs_work *work, int k, hecs_family family, const double *target,
                              bool verify, double *flow, hecs_tally *tally)
{
    hecs_system system;
    HECS_TRY(hecs_system_open(&work->scope, k, family, 0, &system));
    double *potential = hecs_take_block(work, system.incidence.matrix.rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_project(work, &system, target, verify, flow, potential, tally));
    work->scope.depth--;
    return HECS_OK;
}

/* x -= H H^T x, and that part goes into `harmonic` unless it is NULL. */
static hecs_status take_harmonics(hecs_work *work, int32_t rows, const hecs_projector *projector,
                                  double *x, double *harmonic)
{
    const hecs_kernels *kernels = work->kernels;
    if (projector->holes == 0) {
        hecs_block_clear(work, harmonic == NULL ? 0 : rows, harmonic == NULL ? x : harmonic);
        return HECS_OK;
    }
    double *shares = hecs_take_zeroed(&work->scope, (size_t)projector->holes, kernels->row_bytes);
    HECS_TRY(hecs_scope_status(&work->scope));
    kernels->analyse(rows, projector->holes, projector->basis, x, shares);
    if (harmonic == NULL) {
        kernels->synthesise(rows, projector->holes, projector->basis, -1, shares, x, x);
    } else {
        kernels->synthesise(rows, projector->holes, projector->basis, 1, shares, NULL, harmonic);
        hecs_block_add(work, rows, -1, harmonic, x);
    }
    work->scope.depth--;
    return HECS_OK;
}

static hecs_family family_of(const hecs_projector *projector)
{
    return projector->way == HECS_BY_RANGE ? HECS_FAMILY_RANGE : HECS_FAMILY_KERNEL;
}

/* The two ways by one system. Each leaves the curl in `flow`, and the kernel's part in `rest`. */
static hecs_status take_kernel(hecs_work *work, int k, const hecs_projector *projector,
                               const double *target, bool verify, double *flow, double *rest,
                               hecs_tally *tally)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const bool by_range = projector->way == HECS_BY_RANGE;
    hecs_block_copy(work, rows, flow, rest);
    HECS_TRY(project_on(work, k, family_of(projector), target, verify || by_range,
                        by_range ? rest : flow, tally));
    hecs_block_add(work, rows, -1, by_range ? rest : flow, by_range ? flow : rest);
    return HECS_OK;
}

static hecs_status take_curl(hecs_work *work, hecs_split *split, const hecs_projector *projector)
{
    const int k = split->k;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    hecs_tally *tally = &split->curl_tally;
    if (projector->way != HECS_BY_HARMONICS) {
        HECS_TRY(take_kernel(work, k, projector, split->target, split->verify, split->flow,
                             split->rest, tally));
        HECS_EACH_LANE (work) {
            split->error[lane] += tally->error[lane];
            split->hidden[lane] += projector->way == HECS_BY_RANGE ? tally->error[lane] : 0;
        }
        return HECS_OK;
    }
    double norms[HECS_MAX_LANES] = {0};
    memcpy(norms, split->gradient_tally.start, sizeof norms);
    if (split->gradient) {
        HECS_TRY(take_harmonics(work, rows, projector, split->flow, split->rest));
    } else {
        hecs_block_copy(work, rows, split->flow, split->rest);
        hecs_block_norms(work, rows, split->flow, norms);
        HECS_TRY(hecs_keep_curl(work, k, false, split->target, split->flow, split->error, tally));
        hecs_block_add(work, rows, -1, split->flow, split->rest);
    }
    HECS_EACH_LANE (work) {
        split->hidden[lane] = projector->basis_error * norms[lane];
        split->error[lane] += split->hidden[lane];
    }
    return HECS_OK;
}

hecs_status hecs_split_flow(hecs_work *work, hecs_split *split)
{
    const int k = split->k;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const hecs_projector *projector = NULL;
    memset(split->error, 0, sizeof split->error);
    if (split->curl) {
        HECS_TRY(hecs_projector_of(&work->scope, k, &projector));
    }
    hecs_system system;
    if (split->gradient) {
        /* With a basis of the harmonics, an error stays in the curl. Otherwise it is in the rest.
         */
        const bool hides = projector == NULL || projector->way != HECS_BY_HARMONICS;
        HECS_TRY(hecs_system_open(&work->scope, k - 1, HECS_FAMILY_UP, 0, &system));
        HECS_TRY(hecs_project(work, &system, split->target, split->verify || hides, split->flow,
                              split->potential, &split->gradient_tally));
        memcpy(split->error, split->gradient_tally.error, sizeof split->error);
    }
    memcpy(split->hidden, split->error, sizeof split->hidden);
    if (projector != NULL) {
        return take_curl(work, split, projector);
    }
    hecs_block_copy(work, rows, split->flow, split->rest);
    hecs_block_clear(work, rows, split->flow);
    return HECS_OK;
}

hecs_status hecs_keep_curl(hecs_work *work, int k, bool spare_gradient, const double *target,
                           double *x, double *impurity, hecs_tally *tally)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const hecs_projector *projector = NULL;
    HECS_TRY(hecs_projector_of(&work->scope, k, &projector));
    if (projector->way == HECS_BY_RANGE) {
        double *rest = hecs_take_block(work, rows);
        HECS_TRY(hecs_scope_status(&work->scope));
        HECS_TRY(take_kernel(work, k, projector, target, true, x, rest, tally));
        work->scope.depth--;
        HECS_EACH_LANE (work) {
            impurity[lane] = DBL_EPSILON * tally->start[lane];
        }
        return HECS_OK;
    }
    const bool by_kernel = projector->way == HECS_BY_KERNEL;
    if (by_kernel || (k > 0 && !spare_gradient)) {
        HECS_TRY(project_on(work, by_kernel ? k : k - 1,
                            by_kernel ? HECS_FAMILY_KERNEL : HECS_FAMILY_UP, target, true, x,
                            tally));
    } else {
        hecs_block_norms(work, rows, x, tally->start);
        memset(tally->error, 0, sizeof tally->error);
    }
    HECS_EACH_LANE (work) {
        impurity[lane] = tally->error[lane] + projector->basis_error * tally->start[lane];
    }
    return by_kernel ? HECS_OK : take_harmonics(work, rows, projector, x, NULL);
}
