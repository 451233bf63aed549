#include "analysis/sequence.h"

#include <math.h>

#include "analysis/level.h"
#include "hecs_support.h"
#include "operator/renumber.h"
#include "solve/inner.h"
#include "solve/project.h"
#include "solve/solution.h"
#include "solve/verify.h"
#include "support/blas.h"
#include "support/dense.h"

enum { MOST_CORRECTIONS = 2 };

static const double fewest_ahead = 4;

void hecs_sequence_open(hecs_context *context, hecs_complex *complex, hecs_sequence *sequence)
{
    *sequence =
        (hecs_sequence){.complex = complex, .work = {.scope.context = context, .side_by_side = 1}};
}

void hecs_sequence_close(hecs_sequence *sequence)
{
    hecs_scope_close(&sequence->work.scope);
}

/* The work for the next `count` vectors. It reuses the blocks of the last. */
static hecs_work *next_work(hecs_sequence *sequence, size_t count)
{
    hecs_work *work = &sequence->work;
    work->scope.complex = sequence->complex;
    work->scope.depth = 0;
    work->count = (int)count;
    work->kernels = hecs_kernels_for(work->count, false);
    return work;
}

/* Starts the next of the solves, with its vectors as a block on the renumbered complex. */
static hecs_status load(hecs_sequence *sequence, int k, size_t count, const double *vectors,
                        double **block, hecs_units *units)
{
    hecs_work *work = next_work(sequence, count);
    sequence->solves++;
    work->blocks_ahead = fmax(sequence->solves_ahead--, fewest_ahead);
    work->size_ahead =
        (hecs_block_size){work->kernels->lanes, hecs_threads_available(work->scope.context)};
    HECS_TRY(hecs_renumber(&work->scope, k, &work->scope.complex));
    *block = hecs_take_block(work, hecs_complex_size(work->scope.complex, k));
    HECS_TRY(hecs_scope_status(&work->scope));
    return hecs_load(work, k, HECS_SCALING_SYMMETRIC, "rhs", vectors, *block, units);
}

hecs_status hecs_sequence_keep_curl(hecs_sequence *sequence, int k, double tol, size_t count,
                                    double *x, double *error)
{
    hecs_work *work = &sequence->work;
    double *block = NULL, null_part[HECS_MAX_LANES] = {0};
    hecs_units units;
    hecs_curl_goal goal = {0};
    hecs_record record = {0};
    HECS_TRY(load(sequence, k, count, x, &block, &units));
    for (size_t j = 0; j < count; j++) {
        goal.in_range[j] = goal.in_null_space[j] = tol * units.norm[j];
    }
    HECS_TRY(hecs_keep_curl(work, k, &goal, block, null_part, &record));
    HECS_TRY(hecs_store(work, k, &units, block, x));
    *error = 0;
    for (size_t j = 0; j < count; j++) {
        const double bound = hecs_worse_error(null_part[j], record.error[j]);
        *error = hecs_worse_error(*error, bound == 0 ? 0 : bound / units.norm[j]);
    }
    return work->timed_out
               ? hecs_fail(work->scope.context, HECS_DEADLINE, "the time ran out in a projection")
               : HECS_OK;
}

hecs_status hecs_sequence_solve(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *rhs, double *x, double *residual)
{
    hecs_work *work = &sequence->work;
    double *block = NULL, *solution = NULL;
    hecs_units units;
    hecs_stats stats[HECS_MAX_LANES];
    HECS_TRY(load(sequence, options->k, count, rhs, &block, &units));
    HECS_TRY(hecs_solve_block(work, &(hecs_block_solve){options, &units, block, .stats = stats},
                              &solution));
    HECS_TRY(hecs_store(work, options->k, &units, solution, x));
    *residual = 0;
    for (size_t j = 0; j < count; j++) {
        *residual = hecs_worse_error(*residual, stats[j].residual);
    }
    return hecs_check_timeouts(work->scope.context, count, stats);
}

hecs_status hecs_sequence_apply(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *x, double *y)
{
    hecs_work *work = next_work(sequence, count);
    const int k = options->k;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const bool plain = work->kernels->lanes == 1; /* a block of one lane is the vector itself */
    double *in = plain ? NULL : hecs_take_block(work, rows);
    double *out = plain ? y : hecs_take_block(work, rows);
    double *below = hecs_take_block(work, hecs_complex_size(work->scope.complex, k - 1));
    HECS_TRY(hecs_scope_status(&work->scope));
    if (!plain) {
        work->kernels->interleave(rows, NULL, work->count, x, in, NULL);
    }
    hecs_block_clear(work, rows, out);
    hecs_add_laplacian(work, k, options->laplacian != HECS_OPERATOR_DOWN,
                       options->laplacian != HECS_OPERATOR_UP && k > 0, 1, plain ? x : in, below,
                       out);
    if (!plain) {
        work->kernels->deinterleave(rows, NULL, work->count, out, y);
    }
    for (size_t j = 0; options->shift > 0 && j < count; j++) {
        cblas_daxpy(rows, options->shift, x + j * (size_t)rows, 1, y + j * (size_t)rows, 1);
    }
    return HECS_OK;
}

double hecs_greatest_norm(size_t length, size_t count, const double *vectors)
{
    double greatest = 0;
    for (size_t j = 0; j < count; j++) {
        greatest = fmax(greatest, hecs_norm(length, vectors + j * length));
    }
    return greatest;
}

hecs_status hecs_sequence_solve_closely(hecs_sequence *sequence, const hecs_options *options,
                                        hecs_close_solve accuracy, size_t count, const double *rhs,
                                        double *x, double *error)
{
    const size_t length = (size_t)hecs_complex_size(sequence->complex, options->k);
    double *excess = accuracy.spare, *correction = excess + count * length;
    HECS_TRY(hecs_sequence_solve(sequence, options, count, rhs, x, error));
    for (int round = 0; round < MOST_CORRECTIONS && !(*error <= accuracy.tol); round++) {
        HECS_TRY(hecs_sequence_apply(sequence, options, count, x, excess));
        for (size_t i = 0; i < count * length; i++) {
            excess[i] -= rhs[i];
        }
        const double size = hecs_greatest_norm(length, count, rhs);
        const double left = hecs_greatest_norm(length, count, excess) / size;
        hecs_options second = *options;
        second.tol = fmin(fmax(accuracy.tol / left / 2, options->tol), 0.1);
        double residual = 0;
        HECS_TRY(hecs_sequence_solve(sequence, &second, count, excess, correction, &residual));
        const double refined =
            residual * left + accuracy.scale * hecs_greatest_norm(length, count, correction) / size;
        if (!(refined < *error)) {
            break;
        }
        for (size_t i = 0; i < count * length; i++) {
            x[i] -= correction[i];
        }
        *error = refined;
    }
    return HECS_OK;
}

hecs_status hecs_range_part(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, size_t count, const double *vectors,
                            double *parts, double *error)
{
    const size_t size = count * (size_t)hecs_complex_size(complex, options->k);
    const bool up = options->laplacian == HECS_OPERATOR_UP;
    hecs_shares shares[HECS_MAX_LANES];
    hecs_stats stats[HECS_MAX_LANES];
    const hecs_decomposition into = {.gradient = parts + (up ? size : 0),
                                     .curl = parts + (up ? 0 : size),
                                     .harmonic = parts + 2 * size,
                                     .shares = shares,
                                     .stats = stats};
    HECS_TRY(hecs_decompose(context, complex, options, count, vectors, &into));
    for (size_t i = 0; options->laplacian == HECS_OPERATOR_HODGE && i < size; i++) {
        parts[i] += into.curl[i];
    }
    for (size_t j = 0; j < count; j++) {
        *error = hecs_worse_error(*error, stats[j].residual);
    }
    return hecs_check_timeouts(context, count, stats);
}
