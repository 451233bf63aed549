#include "analysis/sequence.h"

#include <math.h>

#include "analysis/blas.h"
#include "analysis/level.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "solve/joint.h"
#include "solve/project.h"
#include "solve/stage.h"

static const double fewest_ahead = 4;
static const double exact_share = 0.1; /* of the tolerance */

void hecs_sequence_open(hecs_context *context, hecs_complex *complex, hecs_sequence *sequence)
{
    *sequence = (hecs_sequence){.work.scope = {.context = context, .complex = complex}};
}

void hecs_sequence_close(hecs_sequence *sequence)
{
    hecs_scope_close(&sequence->work.scope);
}

hecs_work *hecs_sequence_next(hecs_sequence *sequence, size_t count)
{
    hecs_work *work = &sequence->work;
    work->scope.depth = 0;
    work->count = (int)count;
    work->kernels = hecs_kernels_for(work->count, false);
    return work;
}

hecs_status hecs_sequence_solve(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *rhs, double *x, double *residual)
{
    hecs_work *work = hecs_sequence_next(sequence, count);
    work->blocks_ahead = fmax(sequence->solves_ahead--, fewest_ahead);
    double *block = hecs_take_block(work, hecs_complex_size(work->scope.complex, options->k));
    double *solution = NULL;
    hecs_units units;
    hecs_stats stats[HECS_MAX_LANES];
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, options->k, HECS_SCALING_SYMMETRIC, "rhs", rhs, block, &units));
    HECS_TRY(hecs_joint_solve(work, options, &units, block, NULL, &solution, stats));
    HECS_TRY(hecs_store(work, options->k, &units, solution, x));
    *residual = 0;
    sequence->exact = true;
    for (size_t j = 0; j < count; j++) {
        *residual = hecs_worse_error(*residual, stats[j].residual);
        sequence->exact &= stats[j].iterations == 0 && stats[j].projection_iterations == 0 &&
                           stats[j].residual <= exact_share * options->tol;
    }
    return hecs_check_timeouts(work->scope.context, count, stats);
}

hecs_status hecs_sequence_substitute(hecs_sequence *sequence, const hecs_options *options,
                                     size_t count, const double *rhs, double *x, bool *solved)
{
    hecs_work *work = hecs_sequence_next(sequence, count);
    const int k = options->k;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    double *block = hecs_take_block(work, rows);
    hecs_units units;
    hecs_system system;
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, k, HECS_SCALING_SYMMETRIC, "rhs", rhs, block, &units));
    HECS_TRY(hecs_system_open(&work->scope, k, HECS_FAMILY_UP, 0, &system));
    hecs_stage stage = {.goal = {.stage = "up", .doubtful = true, .max_steps = INT64_MAX}};
    hecs_tally tally = {0}, cleaning = {0};
    HECS_EACH_LANE (work) {
        tally.start[lane] = stage.goal.unit[lane] = units.norm[lane];
        stage.goal.target[lane] = options->tol * units.norm[lane];
    }
    HECS_TRY(hecs_stage_solve(work, &system, &stage, block, &tally));

    double target[HECS_MAX_LANES] = {0}, impurity[HECS_MAX_LANES] = {0};
    hecs_block_norms(work, rows, block, target);
    *solved = true;
    HECS_EACH_LANE (work) {
        *solved &= tally.error[lane] <= stage.goal.target[lane];
        target[lane] *= options->tol;
    }
    if (*solved) {
        HECS_TRY(hecs_keep_curl(work, k, false, target, block, impurity, &cleaning));
    }
    HECS_EACH_LANE (work) {
        *solved &= impurity[lane] <= target[lane] && !work->timed_out;
    }
    return *solved ? hecs_store(work, k, &units, block, x) : HECS_OK;
}

hecs_status hecs_sequence_apply(hecs_sequence *sequence, const hecs_options *options, size_t count,
                                const double *x, double *y)
{
    hecs_work *work = hecs_sequence_next(sequence, count);
    const int k = options->k;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const bool plain = work->kernels->lanes == 1; /* a block of one lane is the vector itself */
    double *in = plain ? NULL : hecs_take_block(work, rows);
    double *out = plain ? y : hecs_take_block(work, rows);
    double *below = hecs_take_block(work, hecs_complex_size(work->scope.complex, k - 1));
    HECS_TRY(hecs_scope_status(&work->scope));
    if (!plain) {
        work->kernels->interleave(rows, work->count, x, in, NULL);
    }
    hecs_block_clear(work, rows, out);
    hecs_add_laplacian(work, k, options->laplacian != HECS_OPERATOR_DOWN,
                       options->laplacian != HECS_OPERATOR_UP && k > 0, 1, plain ? x : in, below,
                       out);
    if (!plain) {
        work->kernels->deinterleave(rows, work->count, out, y);
    }
    for (size_t j = 0; options->shift > 0 && j < count; j++) {
        cblas_daxpy(rows, options->shift, x + j * (size_t)rows, 1, y + j * (size_t)rows, 1);
    }
    return HECS_OK;
}
