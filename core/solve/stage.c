/* The peeled and the isolated rows are eliminated where they lie, and the rest is gathered for the
 * operator G (operator/operator.h). */
#include "solve/stage.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"

hecs_preconditioner hecs_usual_preconditioner(hecs_preconditioner named, int k)
{
    return named != HECS_PRECONDITIONER_AUTO ? named
           : k > 0                           ? HECS_PRECONDITIONER_HECS
                                             : HECS_PRECONDITIONER_APPROX_CHOLESKY;
}

hecs_extent hecs_named_extent(hecs_system system, hecs_preconditioner named)
{
    return named == HECS_PRECONDITIONER_AUTO ? hecs_least_extent(system)
           : system.shift > 0 || hecs_preconditioner_type_of((int)named)->every_row
               ? HECS_EXTENT_WHOLE
               : HECS_EXTENT_COVERED;
}

/* HECS_PRECONDITIONER_AUTO where the choice is ours, or the method is direct. */
static hecs_preconditioner named_preconditioner(const hecs_stage *stage)
{
    return stage->method == HECS_METHOD_CGLS
               ? hecs_usual_preconditioner(stage->preconditioner, stage->demand.system.k)
               : stage->preconditioner;
}

static double digits_to_gain(const hecs_work *work, const hecs_stage *stage)
{
    double distance = 10;
    HECS_EACH_LANE (work) {
        if (stage->goal.target[lane] > 0) {
            distance = fmax(distance, stage->record.start[lane] / stage->goal.target[lane]);
        }
    }
    return fmin(16, log10(distance));
}

/* Sets iteration->has_x once x holds an answer. */
static hecs_status solve_operator(hecs_work *work, hecs_stage *stage, hecs_iteration *iteration,
                                  const double *b, double *x)
{
    const hecs_preconditioner named = named_preconditioner(stage);
    iteration->method = stage->method == HECS_METHOD_CGLS ? &hecs_cgls : &hecs_cg;
    if (named != HECS_PRECONDITIONER_AUTO || stage->method == HECS_METHOD_DIRECT) {
        const int kind = stage->method == HECS_METHOD_DIRECT ? HECS_KIND_CHOLESKY : (int)named;
        return hecs_solve_with(work, kind, iteration, b, x, &stage->record);
    }
    stage->demand.digits = digits_to_gain(work, stage);
    stage->demand.iterative = stage->method == HECS_METHOD_CG;
    return hecs_auto_solve(work, &stage->demand, iteration, b, x, &stage->record, &stage->gave_up);
}

/* An isolated row has only the shift. Without one it is cleared, and what it held is `leftover`. */
static void solve_isolated_rows(const hecs_work *work, const hecs_linear_operator *matrix,
                                double *b, double *leftover)
{
    const double *inverse_root = matrix->incidence.row_inverse_root, shift = matrix->system.shift;
    for (int32_t index = 0; index < matrix->reduction->isolated_count; index++) {
        const int32_t row = matrix->reduction->isolated[index];
        const double scale = inverse_root == NULL ? 1 : inverse_root[row] * inverse_root[row];
        const double unsolved = shift > 0 ? 0 : scale, inverse = shift > 0 ? scale / shift : 0;
        double *values = b + (size_t)row * (size_t)work->kernels->lanes;
        HECS_EACH_LANE (work) {
            leftover[lane] += unsolved * values[lane] * values[lane];
            values[lane] *= inverse;
        }
    }
    HECS_EACH_LANE (work) {
        leftover[lane] = sqrt(leftover[lane]);
    }
}

static hecs_status substitute_back(hecs_work *work, const hecs_linear_operator *matrix, double *b)
{
    const hecs_reduction *reduction = matrix->reduction;
    hecs_triangle peel = reduction->peel;
    peel.inverse_pivot.doubles = hecs_take(&work->scope, (size_t)peel.steps, sizeof(double));
    HECS_TRY(hecs_scope_status(&work->scope));
    for (int32_t step = 0; step < peel.steps; step++) {
        peel.inverse_pivot.doubles[step] =
            1 /
            (matrix->incidence.column_weight[reduction->cofaces[step]] * reduction->squares[step]);
    }
    work->kernels->backward(&peel, b, NULL);
    return HECS_OK;
}

/* b = R source */
static void scale_rows(const hecs_work *work, const hecs_incidence *incidence, const double *source,
                       double *b)
{
    if (incidence->row_root != NULL || source != b) {
        work->kernels->combine(
            incidence->matrix.rows,
            (hecs_combination){.out = b, .scale = incidence->row_root, .x = source});
    }
}

/* Sets `*solved` once b holds an answer. */
static hecs_status reduce_and_solve(hecs_work *work, hecs_stage *stage, double *b, bool *solved)
{
    const hecs_system system = stage->demand.system;
    hecs_record *record = &stage->record;
    hecs_linear_operator matrix;
    HECS_TRY(hecs_poll(work->scope.context, stage->goal.stage, record->steps, -1));
    HECS_TRY(hecs_operator_open(&work->scope, system,
                                hecs_named_extent(system, named_preconditioner(stage)), &matrix));
    double leftover[HECS_MAX_LANES] = {0};
    scale_rows(work, &matrix.incidence, b, b);
    work->kernels->forward(&matrix.reduction->peel, b);
    solve_isolated_rows(work, &matrix, b, leftover);
    HECS_EACH_LANE (work) {
        if (stage->goal.maybe_inconsistent && !(leftover[lane] <= stage->goal.target[lane])) {
            return HECS_OK;
        }
        record->error[lane] = 0;
    }
    const bool all_rows = matrix.rows == matrix.incidence.matrix.rows;
    const double *result = b;
    if (matrix.rows > 0) {
        double *x = hecs_take_block(work, matrix.rows);
        double *gathered = all_rows ? b : hecs_take_block(work, matrix.rows);
        HECS_TRY(hecs_scope_status(&work->scope));
        work->kernels->gather(all_rows ? 0 : matrix.rows, matrix.reduction->rows, b, gathered);
        hecs_iteration iteration = {.matrix = &matrix, .goal = &stage->goal};
        const hecs_status status = solve_operator(work, stage, &iteration, gathered, x);
        work->timed_out = status == HECS_DEADLINE;
        if ((status != HECS_OK && !work->timed_out) || !iteration.has_x) {
            return status;
        }
        work->kernels->scatter(all_rows ? 0 : matrix.rows, matrix.reduction->rows, x, b);
        result = all_rows ? x : b;
    } else {
        record->method = HECS_METHOD_DIRECT;
        record->preconditioner = HECS_PRECONDITIONER_HECS;
    }
    HECS_EACH_LANE (work) {
        record->error[lane] = hypot(record->error[lane], stage->goal.energy ? 0 : leftover[lane]);
    }
    HECS_TRY(substitute_back(work, &matrix, b));
    scale_rows(work, &matrix.incidence, result, b);
    *solved = true;
    return HECS_OK;
}

hecs_status hecs_stage_solve(hecs_work *work, hecs_stage *stage, int32_t rows, double *b)
{
    const double began = hecs_now() - hecs_factor_seconds();
    const int depth = work->scope.depth;
    bool solved = false;
    stage->gave_up = false;
    hecs_status status =
        work->timed_out ? HECS_DEADLINE : reduce_and_solve(work, stage, b, &solved);
    if (status == HECS_DEADLINE) {
        work->timed_out = true;
        status = HECS_OK;
    }
    if (status == HECS_OK && !solved) {
        hecs_block_clear(work, rows, b);
        memcpy(stage->record.error, stage->record.start, sizeof stage->record.error);
    }
    work->scope.depth = depth;
    stage->record.seconds += fmax(0, hecs_now() - hecs_factor_seconds() - began);
    return status;
}

hecs_status hecs_stage_solve_above_target(hecs_work *work, hecs_stage *stage, const double *norms,
                                          double *b)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, stage->demand.system.k);
    hecs_record *record = &stage->record;
    double mask[HECS_MAX_LANES] = {0}, before[HECS_MAX_LANES] = {0};
    bool any = false, masked = false;
    HECS_EACH_LANE (work) {
        mask[lane] = norms[lane] > stage->goal.target[lane];
        any = any || mask[lane] > 0;
        masked = masked || (mask[lane] == 0 && norms[lane] > 0);
        record->start[lane] = norms[lane];
        before[lane] = record->error[lane];
    }
    if (masked) {
        work->kernels->combine(rows, (hecs_combination){.out = b, .a = mask, .x = b});
    }
    stage->gave_up = false;
    HECS_TRY(any ? hecs_stage_solve(work, stage, rows, b) : HECS_OK);
    HECS_EACH_LANE (work) {
        if (mask[lane] == 0) {
            record->error[lane] = norms[lane] > 0 ? norms[lane] : before[lane];
        }
    }
    return HECS_OK;
}

hecs_stage_stats hecs_stage_report(const hecs_record *record, const char *name, double unit,
                                   int lane)
{
    return (hecs_stage_stats){.name = name,
                              .method = record->method,
                              .preconditioner = record->preconditioner,
                              .iterations = record->iterations[lane],
                              .residual = unit > 0 ? record->error[lane] / unit : 0,
                              .seconds = record->seconds};
}
