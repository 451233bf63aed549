/* hecs_solve and hecs_prepare. */
#include <string.h>

#include "hecs_support.h"
#include "solve/joint.h"

/* hecs_prepare solves one block, as if so many were to follow. */
static const double many_blocks = 1000;
/* Cofaces for each simplex. A surface has 2/3. */
static const double thin_share = 0.7;

typedef struct call {
    const hecs_options *options;
    const double *rhs, *x0;
    double *x;
    hecs_stats *stats;
} call;

static void free_histories(hecs_stats *stats, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        hecs_free(stats[index].history);
        stats[index] = (hecs_stats){0};
    }
}

static hecs_status solve_block(hecs_work *work, void *argument)
{
    const call *ask = argument;
    const hecs_options *options = ask->options;
    const int32_t rows = hecs_complex_size(work->scope.complex, options->k);
    hecs_stats *stats = ask->stats + work->first;
    double *rhs = hecs_take_block(work, rows);
    double *guess = ask->x0 != NULL ? hecs_take_block(work, rows) : NULL;
    double *x = NULL;
    hecs_units units;
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, options->k, options->scaling, "rhs", ask->rhs, rhs, &units));
    if (ask->x0 != NULL) {
        HECS_TRY(hecs_load_like(work, options->k, &units, "x0", ask->x0, guess));
    }
    free_histories(stats, (size_t)work->count); /* of a pass that ran out of memory */
    HECS_TRY(hecs_joint_solve(work, options, &units, rhs, guess, &x, stats));
    HECS_TRY(hecs_store(work, options->k, &units, x, ask->x));
    if (options->shift > 0 && options->scaling == HECS_SCALING_SYMMETRIC) {
        HECS_TRY(hecs_fill_removed(work, options->k, 1 / options->shift, ask->rhs, ask->x));
    }
    for (int lane = 0; lane < work->count; lane++) {
        hecs_work_seconds(work, &stats[lane]);
    }
    return HECS_OK;
}

/* With so few cofaces, collapses do most of a solve in a few passes. Fresh pages for the blocks
 * then cost more than the passes, so the blocks are narrower and serve more often. */
static size_t most_lanes(const hecs_complex *complex, const hecs_options *options)
{
    const bool substitutes = options->laplacian == HECS_OPERATOR_UP && !options->min_norm &&
                             options->shift == 0 && options->method != HECS_METHOD_CGLS &&
                             options->preconditioner == HECS_PRECONDITIONER_AUTO;
    const bool thin = hecs_complex_size(complex, options->k + 1) <=
                      thin_share * hecs_complex_size(complex, options->k);
    return substitutes && thin ? HECS_MAX_LANES / 2 : HECS_MAX_LANES;
}

hecs_status hecs_solve(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       size_t count, const double *rhs, const double *x0, double *x,
                       hecs_stats *stats)
{
    for (size_t index = 0; index < count; index++) {
        stats[index] = (hecs_stats){0};
    }
    HECS_TRY(hecs_check_options(context, complex, options));
    call ask = {options, rhs, x0, x, stats};
    const hecs_status status =
        hecs_for_each_block_of(context, complex, count, most_lanes(complex, options),
                               hecs_lane_bytes(complex, options->k), solve_block, &ask);
    if (status != HECS_OK) {
        free_histories(stats, count);
    }
    return status;
}

/* Where any solution will do, the right-hand sides to come are taken to be consistent. */
static hecs_status prepare_block(hecs_work *work, void *argument)
{
    const hecs_options *options = argument;
    const hecs_complex *complex = work->scope.complex;
    const int k = options->k;
    const int32_t rows = hecs_complex_size(complex, k);
    const double *weights = hecs_complex_weights(complex, k).values;
    double *random = hecs_take_block(work, rows);
    double *rhs = random;
    HECS_TRY(hecs_scope_status(&work->scope));
    uint64_t seed = 1;
    for (int32_t row = 0; row < rows; row++) {
        HECS_EACH_LANE (work) {
            *random++ =
                lane < work->count && weights[row] > 0 ? hecs_random_uniform(&seed) - 0.5 : 0;
        }
    }
    if (options->laplacian == HECS_OPERATOR_UP && !options->min_norm && options->shift == 0) {
        random = rhs;
        rhs = hecs_take_zeroed(&work->scope, (size_t)rows, work->kernels->row_bytes);
        HECS_TRY(hecs_scope_status(&work->scope));
        hecs_add_laplacian(work, k, true, false, 1, random, NULL, rhs);
    }
    hecs_units units = {0};
    hecs_stats stats[HECS_MAX_LANES];
    double *x = NULL;
    hecs_block_norms(work, rows, rhs, units.norm);
    work->blocks_ahead = many_blocks;
    HECS_TRY(hecs_joint_solve(work, options, &units, rhs, NULL, &x, stats));
    return work->timed_out ? HECS_DEADLINE : HECS_OK;
}

hecs_status hecs_prepare(hecs_context *context, hecs_complex *complex, const hecs_options *options)
{
    HECS_TRY(hecs_check_options(context, complex, options));
    hecs_options trial = *options;
    trial.history = false;
    /* A named iteration has nothing to learn from its steps. */
    if (options->method == HECS_METHOD_CGLS ||
        options->preconditioner != HECS_PRECONDITIONER_AUTO) {
        trial.max_iterations = 1;
    }
    return hecs_for_each_block(context, complex, 1, hecs_lane_bytes(complex, options->k),
                               prepare_block, &trial);
}
