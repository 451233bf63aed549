/* With W = W_{k+1} and G the matrix of HECS_FAMILY_RANGE, D^T D = W G W. */
#include "analysis/dual.h"

#include <math.h>

#include "analysis/blas.h"
#include "analysis/dense.h"
#include "analysis/level.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "precond/ordering.h"
#include "solve/inner.h"
#include "solve/stage.h"

static const double mild_spread = 1e4;  /* of a level's weights */
static const double most_fill = 60;     /* entries a row; a mesh of a surface has 15 to 40 */
static const double budget_share = 0.2; /* that the factor may take */

static hecs_status is_manifold(hecs_scope *scope, const hecs_boundary *matrix, bool *manifold)
{
    uint8_t *cofaces = hecs_take_zeroed(scope, (size_t)matrix->rows, sizeof *cofaces);
    HECS_TRY(hecs_scope_status(scope));
    *manifold = true;
    for (int32_t entry = 0; *manifold && entry < matrix->start[matrix->columns]; entry++) {
        *manifold = ++cofaces[matrix->row[entry]] <= 2;
    }
    scope->depth--;
    return HECS_OK;
}

hecs_status hecs_dual_suits(hecs_scope *scope, int k, bool *suits)
{
    const hecs_level *level = &scope->complex->level[k];
    hecs_system up, dual;
    *suits = k > 0 && level[0].removed == 0 && level[1].removed == 0;
    if (*suits) {
        HECS_TRY(hecs_system_open(scope, k, HECS_FAMILY_UP, 0, &up));
        HECS_TRY(is_manifold(scope, &up.incidence.matrix, suits));
        *suits = *suits && up.profile->spread <= mild_spread;
    }
    if (*suits) { /* columns that a collapse takes away are independent */
        const hecs_reduction *reduction = NULL;
        HECS_TRY(hecs_reduction_of(scope, &up, HECS_EXTENT_PEELED, &reduction));
        *suits = reduction->core.columns == 0;
    }
    if (*suits) {
        HECS_TRY(hecs_system_open(scope, k, HECS_FAMILY_RANGE, 0, &dual));
        *suits = dual.profile->spread <= mild_spread;
    }
    if (*suits) {
        void *held = NULL;
        HECS_TRY(hecs_hold(scope, hecs_ordering_key(&dual), &held));
        const hecs_ordering *ordering = held;
        *suits = ordering->fits && ordering->entries <= most_fill * dual.incidence.matrix.rows &&
                 ordering->entries * sizeof(double) <=
                     budget_share * (double)hecs_memory_limit(scope->context);
    }
    return HECS_OK;
}

static void divide_by_roots(const hecs_work *work, const hecs_level *level, int32_t rows,
                            double *block)
{
    if (level->inverse_root != NULL) {
        work->kernels->combine(
            rows, (hecs_combination){.out = block, .scale = level->inverse_root, .x = block});
    }
}

hecs_status hecs_dual_solve(hecs_sequence *sequence, const hecs_options *options, size_t count,
                            const double *rhs, double *x, double *residual)
{
    hecs_work *work = hecs_sequence_next(sequence, count);
    const hecs_level *level = &work->scope.complex->level[options->k + 1];
    hecs_system dual;
    HECS_TRY(hecs_system_open(&work->scope, options->k, HECS_FAMILY_RANGE, 0, &dual));
    const int32_t rows = dual.incidence.matrix.rows;
    double *block = hecs_take_block(work, rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    work->kernels->interleave(rows, work->count, rhs, block, NULL);
    divide_by_roots(work, level, rows, block);

    hecs_stage stage = {.goal = {.stage = "up", .max_steps = INT64_MAX},
                        .method = HECS_METHOD_DIRECT};
    hecs_tally tally = {0};
    hecs_block_norms(work, rows, block, stage.goal.unit);
    HECS_EACH_LANE (work) {
        tally.start[lane] = stage.goal.unit[lane];
        stage.goal.target[lane] = options->tol * stage.goal.unit[lane];
    }
    HECS_TRY(hecs_stage_solve(work, &dual, &stage, block, &tally));
    divide_by_roots(work, level, rows, block);
    work->kernels->deinterleave(rows, work->count, block, x);
    *residual = 0;
    for (int lane = 0; lane < work->count; lane++) {
        *residual = hecs_worse_error(*residual, tally.error[lane] / stage.goal.unit[lane]);
    }
    return work->timed_out ? HECS_DEADLINE : HECS_OK;
}

hecs_status hecs_dual_lift(hecs_context *context, const hecs_complex *complex, int k,
                           hecs_eigenpairs *pairs)
{
    const size_t faces = (size_t)hecs_complex_size(complex, k);
    const size_t cofaces = (size_t)hecs_complex_size(complex, k + 1);
    double *lifted = hecs_allocate_zeroed(context, pairs->count * faces, sizeof *lifted);
    if (lifted == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t j = 0; j < pairs->count; j++) {
        double *vector = lifted + j * faces;
        hecs_add_boundary(complex, k + 1, pairs->vectors + j * cofaces, vector);
        cblas_dscal((int)faces, 1 / hecs_norm(faces, vector), vector, 1);
    }
    hecs_free(pairs->vectors);
    pairs->vectors = lifted;
    return HECS_OK;
}
