/* flow = D_k^T potential + D_{k+1} copotential + harmonic. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "solve/inner.h"
#include "solve/potentials.h"
#include "solve/project.h"
#include "solve/solution.h"

/* Of the tolerance, for each of two projections whose errors are estimates. */
static const double projection_share = 0.25;
/* Beside |flow| / |D|, a potential this short is rounding error and need not be of least norm. */
static const double negligible_potential = 1e-6;
enum { MOST_PROJECTIONS = 3, MOST_REFINEMENTS = 4 };

typedef struct call {
    const hecs_options *options;
    const double *flows;
    const hecs_decomposition *parts;
} call;

typedef struct block {
    hecs_work *work;
    const call *ask;
    hecs_units units;
    hecs_split split;
    double *curl, *harmonic, *potential;
    hecs_stats *stats;
} block;

static void add_stage(const block *all, const char *name, const hecs_record *record)
{
    for (int lane = 0; record->method != HECS_METHOD_AUTO && lane < all->work->count; lane++) {
        hecs_stats *stats = &all->stats[lane];
        stats->stages[stats->stage_count++] =
            hecs_stage_report(record, name, all->units.norm[lane], lane);
        stats->iterations += record->iterations[lane];
        stats->method = record->method;
        stats->preconditioner = record->preconditioner;
    }
}

static void note_error(const block *all, int lane, double error, double norm)
{
    const double relative = error == 0 ? 0 : norm > 0 ? error / norm : 1;
    all->stats[lane].residual = hecs_worse_error(all->stats[lane].residual, relative);
}

/* copotential += D^T y for a y with up_k y = rhs. Sets `again` if a lane missed its tolerance. */
static hecs_status add_copotential(const block *all, const double *rhs, double *copotential,
                                   hecs_record *record, bool *again)
{
    hecs_work *work = all->work;
    const hecs_options *asked = all->ask->options;
    const hecs_options options = {.k = asked->k, .laplacian = HECS_OPERATOR_UP, .tol = asked->tol};
    const hecs_incidence cofaces = hecs_incidence_of(work->scope.complex, asked->k + 1);
    const int depth = work->scope.depth;
    hecs_stats stats[HECS_MAX_LANES];
    hecs_units units = all->units;
    double *y = NULL;
    hecs_block_norms(work, cofaces.matrix.rows, rhs, units.present);
    /* Any y is to be preferred to 0: what rounding spoils of it, the next round mends. */
    HECS_EACH_LANE (work) {
        const bool solved = units.present[lane] <= asked->tol * units.norm[lane];
        units.present[lane] = solved ? units.present[lane] : DBL_MAX;
    }
    HECS_TRY(
        hecs_solve_block(work, &(hecs_block_solve){&options, &units, rhs, .stats = stats}, &y));
    work->kernels->coboundary(&cofaces, 1, y, copotential, copotential);
    work->scope.depth = depth;
    record->method = stats[0].method;
    record->preconditioner = stats[0].preconditioner;
    record->seconds += stats[0].stages[0].seconds;
    *again = false;
    for (int lane = 0; lane < work->count; lane++) {
        record->iterations[lane] += stats[lane].iterations;
        record->error[lane] = stats[lane].residual * units.norm[lane];
        all->stats[lane].projection_iterations += stats[lane].projection_iterations;
        *again = *again || stats[lane].outcome == HECS_NOT_CONVERGED;
    }
    return HECS_OK;
}

/* The copotential of least norm is D_{k+1}^T y for any y with up_k y = curl. Such a y may be too
 * long for doubles to meet the tolerance, so it is the copotential that is refined. */
static hecs_status find_copotential(const block *all)
{
    hecs_work *work = all->work;
    const int k = all->ask->options->k;
    const hecs_incidence cofaces = hecs_incidence_of(work->scope.complex, k + 1);
    const int depth = work->scope.depth;
    double *copotential =
        hecs_take_zeroed(&work->scope, (size_t)cofaces.matrix.columns, work->kernels->row_bytes);
    double *rhs = hecs_take_block(work, cofaces.matrix.rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    hecs_record record = {0};
    bool again = true;
    hecs_block_copy(work, cofaces.matrix.rows, all->curl, rhs);
    for (int round = 0; again && round < MOST_REFINEMENTS; round++) {
        double misfit[HECS_MAX_LANES] = {0};
        HECS_TRY(add_copotential(all, rhs, copotential, &record, &again));
        hecs_block_copy(work, cofaces.matrix.rows, all->curl, rhs);
        work->kernels->boundary(&cofaces, -1, copotential, rhs);
        hecs_block_norms(work, cofaces.matrix.rows, rhs, misfit);
        for (int lane = 0; lane < work->count; lane++) {
            record.error[lane] = fmin(record.error[lane], misfit[lane]);
            again = again || misfit[lane] > all->ask->options->tol * all->units.norm[lane];
        }
        again = again && !work->timed_out;
    }
    for (int lane = 0; lane < work->count; lane++) {
        note_error(all, lane, record.error[lane], all->units.norm[lane]);
    }
    add_stage(all, "copotential", &record);
    HECS_TRY(hecs_store(work, k + 1, &all->units, copotential, all->ask->parts->copotential));
    work->scope.depth = depth;
    return HECS_OK;
}

/* The potential of least norm is the part of any one that lies in im D_k. The first may be far the
 * longer, so it is projected until the error is small beside what is left. */
static hecs_status shorten_potential(const block *all, double *null_part, double *scale)
{
    hecs_work *work = all->work;
    const hecs_options *options = all->ask->options;
    const hecs_profile *faces = NULL;
    hecs_curl_goal goal = {0};
    hecs_record record = {0};
    double *target = goal.in_range, unit[HECS_MAX_LANES] = {0};
    HECS_TRY(hecs_profile_of(&work->scope, hecs_up_system(options->k - 1), &faces));
    HECS_EACH_LANE (work) {
        unit[lane] = all->units.norm[lane] / sqrt(faces->norm);
        target[lane] = projection_share * options->tol * unit[lane];
    }
    bool least = false;
    for (int pass = 0; pass < MOST_PROJECTIONS && !least; pass++) {
        memcpy(goal.in_null_space, target, sizeof goal.in_null_space);
        HECS_TRY(hecs_keep_curl(work, options->k - 1, &goal, all->potential, null_part, &record));
        hecs_block_norms(work, hecs_complex_size(work->scope.complex, options->k - 1),
                         all->potential, scale);
        least = true;
        HECS_EACH_LANE (work) {
            target[lane] = fmin(target[lane], options->tol * scale[lane]);
            scale[lane] = fmax(30 * scale[lane], negligible_potential * unit[lane]);
            least = least && null_part[lane] <= options->tol * scale[lane];
        }
    }
    for (int lane = 0; lane < work->count; lane++) {
        all->stats[lane].projection_iterations += record.iterations[lane];
    }
    return HECS_OK;
}

/* Under wide weights the potential may be too long for doubles to hold its gradient, which is then
 * what the other parts leave of the flow. */
static hecs_status find_gradient(const block *all, double *gradient)
{
    hecs_work *work = all->work;
    const int k = all->split.k;
    const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
    const hecs_profile *profile = NULL;
    if (all->split.gradient && !work->timed_out) {
        HECS_TRY(hecs_profile_of(&work->scope, hecs_up_system(k - 1), &profile));
    }
    if (profile == NULL || !hecs_has_wide_weights(profile)) {
        work->kernels->coboundary(&faces, 1, all->potential, NULL, gradient);
        return HECS_OK;
    }
    hecs_units same;
    HECS_TRY(hecs_load(work, k, all->units.scaling, "flow", all->ask->flows, gradient, &same));
    hecs_block_add(work, faces.matrix.columns, -1, all->curl, gradient);
    hecs_block_add(work, faces.matrix.columns, -1, all->harmonic, gradient);
    return HECS_OK;
}

static hecs_status find_potential(const block *all, const double *gradient)
{
    hecs_work *work = all->work;
    const int k = all->ask->options->k;
    const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
    if (all->split.gradient) {
        double null_part[HECS_MAX_LANES] = {0}, scale[HECS_MAX_LANES] = {0};
        double misfit[HECS_MAX_LANES] = {0};
        const hecs_status status = shorten_potential(all, null_part, scale);
        if (status != HECS_OK && status != HECS_DEADLINE) {
            return status;
        }
        work->timed_out = work->timed_out || status == HECS_DEADLINE;
        double *difference = hecs_take_block(work, faces.matrix.columns);
        HECS_TRY(hecs_scope_status(&work->scope));
        work->kernels->coboundary(&faces, -1, all->potential, gradient, difference);
        hecs_block_norms(work, faces.matrix.columns, difference, misfit);
        for (int lane = 0; lane < work->count; lane++) {
            note_error(all, lane, status == HECS_OK ? null_part[lane] : 1, scale[lane]);
            note_error(all, lane, misfit[lane], all->units.norm[lane]);
        }
    }
    return hecs_store(work, k - 1, &all->units, all->potential, all->ask->parts->potential);
}

/* Stores a part, and its share of the squared norm of the rows that are not removed. */
static hecs_status store_part(const block *all, double *part, double *vectors, double *squares)
{
    const int k = all->ask->options->k;
    all->work->kernels->dot(hecs_complex_size(all->work->scope.complex, k), NULL, part, part,
                            squares);
    return hecs_store(all->work, k, &all->units, part, vectors);
}

static hecs_status store_parts(const block *all, double *gradient)
{
    const hecs_decomposition *parts = all->ask->parts;
    double squares[3][HECS_MAX_LANES] = {{0}};
    HECS_TRY(store_part(all, gradient, parts->gradient, squares[0]));
    HECS_TRY(store_part(all, all->curl, parts->curl, squares[1]));
    HECS_TRY(store_part(all, all->harmonic, parts->harmonic, squares[2]));
    for (int lane = 0; lane < all->work->count; lane++) {
        const double total = squares[0][lane] + squares[1][lane] + squares[2][lane];
        const double scale = total > 0 ? 1 / total : 0;
        parts->shares[all->work->first + (size_t)lane] = (hecs_shares){
            scale * squares[0][lane], scale * squares[1][lane], scale * squares[2][lane]};
    }
    return HECS_OK;
}

static hecs_status split_flows(block *all)
{
    hecs_work *work = all->work;
    hecs_split *split = &all->split;
    HECS_EACH_LANE (work) {
        split->target[lane] = projection_share * all->ask->options->tol * all->units.norm[lane];
    }
    const hecs_status status =
        work->timed_out ? HECS_DEADLINE
                        : hecs_split_flow(work, split, all->curl, all->potential, all->harmonic);
    const int32_t rows = hecs_complex_size(work->scope.complex, split->k);
    if (status == HECS_DEADLINE) { /* in set-up: what has not been split is left as the rest */
        work->timed_out = true;
        hecs_block_copy(work, rows, all->curl, all->harmonic);
        hecs_block_clear(work, rows, all->curl);
        memcpy(split->error, all->units.norm, sizeof split->error);
    } else if (status != HECS_OK) {
        return status;
    } else if (!split->has_rest) {
        hecs_block_clear(work, rows, all->harmonic);
    }
    for (int lane = 0; lane < work->count; lane++) {
        all->stats[lane] =
            (hecs_stats){.method = HECS_METHOD_DIRECT, .preconditioner = HECS_PRECONDITIONER_NONE};
        note_error(all, lane, split->error[lane], all->units.norm[lane]);
    }
    add_stage(all, "gradient", &split->on_gradients);
    add_stage(all, "curl", &split->on_curls);
    return HECS_OK;
}

static hecs_status decompose_block(hecs_work *work, void *argument)
{
    const call *ask = argument;
    const hecs_complex *complex = work->scope.complex;
    const int k = ask->options->k;
    const hecs_incidence faces = hecs_incidence_of(complex, k);
    block all = {.work = work, .ask = ask, .stats = ask->parts->stats + work->first};
    hecs_split *split = &all.split;
    *split = (hecs_split){.k = k,
                          .gradient = k > 0 && hecs_level_is_present(complex, k),
                          .curl = hecs_level_is_present(complex, k + 1),
                          .verify = true};
    all.curl = hecs_take_block(work, faces.matrix.columns);
    all.harmonic = hecs_take_block(work, faces.matrix.columns);
    all.potential =
        hecs_take_zeroed(&work->scope, (size_t)faces.matrix.rows, work->kernels->row_bytes);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, k, ask->options->scaling, "flow", ask->flows, all.curl, &all.units));
    HECS_TRY(split_flows(&all));
    if (ask->parts->copotential != NULL) {
        HECS_TRY(find_copotential(&all));
    }
    double *gradient = hecs_take_block(work, faces.matrix.columns);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(find_gradient(&all, gradient));
    if (ask->parts->potential != NULL) {
        HECS_TRY(find_potential(&all, gradient));
    }
    HECS_TRY(store_parts(&all, gradient));
    for (int lane = 0; lane < work->count; lane++) {
        hecs_stats *stats = &all.stats[lane];
        stats->outcome = hecs_outcome_of(stats->residual, ask->options->tol, work->timed_out);
        hecs_work_seconds(work, stats);
    }
    return HECS_OK;
}

hecs_status hecs_decompose(hecs_context *context, hecs_complex *complex,
                           const hecs_options *options, size_t count, const double *flows,
                           const hecs_decomposition *parts)
{
    for (size_t index = 0; index < count; index++) {
        parts->stats[index] = (hecs_stats){0};
    }
    HECS_TRY(hecs_check_options(context, complex, options));
    call ask = {options, flows, parts};
    const hecs_batch batch = {
        .count = count, .k = options->k, .lane_bytes = hecs_lane_bytes(complex, options->k)};
    HECS_TRY(hecs_for_each_block(context, complex, batch, decompose_block, &ask));
    return hecs_verify_potentials(context, complex, options, count, flows, parts);
}
