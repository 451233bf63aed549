/* flow = D_k^T potential + D_{k+1} copotential + harmonic. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "solve/inner.h"
#include "solve/joint.h"
#include "solve/project.h"

/* Of the tolerance, for each of two projections whose errors are estimates. */
static const double projection_share = 0.25;
/* Beside |flow| / |D|, a potential this short is rounding error and need not be of least norm. */
static const double negligible_potential = 1e-6;
enum { MOST_PROJECTIONS = 3 };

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
    hecs_stats *stats;
} block;

static void add_stage(const block *all, const char *name, const hecs_tally *tally)
{
    for (int lane = 0; tally->method != HECS_METHOD_AUTO && lane < all->work->count; lane++) {
        hecs_stats *stats = &all->stats[lane];
        const double norm = all->units.norm[lane];
        stats->stages[stats->stage_count++] =
            (hecs_stage_stats){.name = name,
                               .method = tally->method,
                               .preconditioner = tally->preconditioner,
                               .iterations = tally->iterations[lane],
                               .residual = norm > 0 ? tally->error[lane] / norm : 0,
                               .seconds = tally->seconds};
        stats->iterations += tally->iterations[lane];
        stats->method = tally->method;
        stats->preconditioner = tally->preconditioner;
    }
}

static void note_error(const block *all, int lane, double error, double norm)
{
    const double relative = error == 0 ? 0 : norm > 0 ? error / norm : 1;
    all->stats[lane].residual = hecs_worse_error(all->stats[lane].residual, relative);
}

/* The copotential of least norm is D_{k+1}^T y for any y with up_k y = curl. */
static hecs_status find_copotential(const block *all)
{
    hecs_work *work = all->work;
    const hecs_options *asked = all->ask->options;
    const hecs_incidence cofaces = hecs_incidence_of(work->scope.complex, asked->k + 1);
    const int depth = work->scope.depth;
    double *rhs = hecs_take_block(work, cofaces.matrix.rows);
    double *copotential = hecs_take_block(work, cofaces.matrix.columns);
    HECS_TRY(hecs_scope_status(&work->scope));
    const hecs_options options = {.k = asked->k, .laplacian = HECS_OPERATOR_UP, .tol = asked->tol};
    hecs_stats stats[HECS_MAX_LANES];
    hecs_tally tally = {0};
    double *y = NULL;
    hecs_block_copy(work, cofaces.matrix.rows, all->split.flow, rhs);
    HECS_TRY(hecs_joint_solve(work, &options, &all->units, rhs, NULL, &y, stats));
    for (int lane = 0; lane < work->count; lane++) {
        tally.method = stats[lane].method;
        tally.preconditioner = stats[lane].preconditioner;
        tally.iterations[lane] = stats[lane].iterations;
        tally.error[lane] = stats[lane].residual * all->units.norm[lane];
        tally.seconds = stats[lane].stages[0].seconds;
        all->stats[lane].projection_iterations += stats[lane].projection_iterations;
        note_error(all, lane, stats[lane].residual, 1);
    }
    add_stage(all, "copotential", &tally);
    work->kernels->coboundary(&cofaces, 1, y, NULL, copotential);
    HECS_TRY(
        hecs_store(work, asked->k + 1, &all->units, copotential, all->ask->parts->copotential));
    work->scope.depth = depth;
    return HECS_OK;
}

/* The potential of least norm is the part of any one that lies in im D_k. The first may be far the
 * longer, so it is projected until the error is small beside what is left. */
static hecs_status shorten_potential(const block *all, double *impurity, double *scale)
{
    hecs_work *work = all->work;
    const hecs_options *options = all->ask->options;
    hecs_system faces;
    hecs_tally tally = {0};
    double target[HECS_MAX_LANES] = {0}, unit[HECS_MAX_LANES] = {0};
    HECS_TRY(hecs_system_open(&work->scope, options->k - 1, HECS_FAMILY_UP, 0, &faces));
    HECS_EACH_LANE (work) {
        unit[lane] = all->units.norm[lane] / sqrt(faces.profile->norm);
        target[lane] = projection_share * options->tol * unit[lane];
    }
    bool pure = false;
    for (int pass = 0; pass < MOST_PROJECTIONS && !pure; pass++) {
        HECS_TRY(hecs_keep_curl(work, options->k - 1, false, target, all->split.potential, impurity,
                                &tally));
        hecs_block_norms(work, faces.incidence.matrix.rows, all->split.potential, scale);
        pure = true;
        HECS_EACH_LANE (work) {
            target[lane] = fmin(target[lane], options->tol * scale[lane]);
            scale[lane] = fmax(30 * scale[lane], negligible_potential * unit[lane]);
            pure = pure && impurity[lane] <= options->tol * scale[lane];
        }
    }
    for (int lane = 0; lane < work->count; lane++) {
        all->stats[lane].projection_iterations += tally.iterations[lane];
    }
    return HECS_OK;
}

static hecs_status find_potential(const block *all, const double *gradient)
{
    hecs_work *work = all->work;
    const int k = all->ask->options->k;
    const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
    if (all->split.gradient) {
        double impurity[HECS_MAX_LANES] = {0}, scale[HECS_MAX_LANES] = {0};
        double misfit[HECS_MAX_LANES] = {0};
        const hecs_status status = shorten_potential(all, impurity, scale);
        if (status != HECS_OK && status != HECS_DEADLINE) {
            return status;
        }
        work->timed_out = work->timed_out || status == HECS_DEADLINE;
        double *difference = hecs_take_block(work, faces.matrix.columns);
        HECS_TRY(hecs_scope_status(&work->scope));
        work->kernels->coboundary(&faces, -1, all->split.potential, gradient, difference);
        hecs_block_norms(work, faces.matrix.columns, difference, misfit);
        for (int lane = 0; lane < work->count; lane++) {
            note_error(all, lane, status == HECS_OK ? impurity[lane] : 1, scale[lane]);
            note_error(all, lane, misfit[lane], all->units.norm[lane]);
        }
    }
    return hecs_store(work, k - 1, &all->units, all->split.potential, all->ask->parts->potential);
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
    HECS_TRY(store_part(all, all->split.flow, parts->curl, squares[1]));
    HECS_TRY(store_part(all, all->split.rest, parts->harmonic, squares[2]));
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
    const hecs_status status = hecs_split_flow(work, split);
    if (status == HECS_DEADLINE) { /* in set-up, which comes first: nothing is known */
        const int32_t rows = hecs_complex_size(work->scope.complex, split->k);
        work->timed_out = true;
        hecs_block_copy(work, rows, split->flow, split->rest);
        hecs_block_clear(work, rows, split->flow);
        memcpy(split->error, all->units.norm, sizeof split->error);
    } else if (status != HECS_OK) {
        return status;
    }
    for (int lane = 0; lane < work->count; lane++) {
        all->stats[lane] =
            (hecs_stats){.method = HECS_METHOD_DIRECT, .preconditioner = HECS_PRECONDITIONER_NONE};
        note_error(all, lane, split->error[lane], all->units.norm[lane]);
    }
    add_stage(all, "gradient", &split->gradient_tally);
    add_stage(all, "curl", &split->curl_tally);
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
    split->flow = hecs_take_block(work, faces.matrix.columns);
    split->rest = hecs_take_block(work, faces.matrix.columns);
    split->potential =
        hecs_take_zeroed(&work->scope, (size_t)faces.matrix.rows, work->kernels->row_bytes);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(
        hecs_load(work, k, ask->options->scaling, "flow", ask->flows, split->flow, &all.units));
    HECS_TRY(split_flows(&all));
    if (ask->parts->copotential != NULL) {
        HECS_TRY(find_copotential(&all));
    }
    double *gradient = hecs_take_block(work, faces.matrix.columns);
    HECS_TRY(hecs_scope_status(&work->scope));
    work->kernels->coboundary(&faces, 1, split->potential, NULL, gradient);
    if (ask->parts->potential != NULL) {
        HECS_TRY(find_potential(&all, gradient));
    }
    HECS_TRY(store_parts(&all, gradient));
    for (int lane = 0; lane < work->count; lane++) {
        hecs_stats *stats = &all.stats[lane];
        stats->outcome = stats->residual <= ask->options->tol ? HECS_CONVERGED
                         : work->timed_out                    ? HECS_TIMED_OUT
                                                              : HECS_NOT_CONVERGED;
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
    return hecs_for_each_block(context, complex, count, hecs_lane_bytes(complex, options->k),
                               decompose_block, &ask);
}
