/* A core's operator in a plan's order. */
#include "hecs_support.h"
#include "precond/plan.h"

static double row_weight(const hecs_system *system, int32_t row)
{
    const double *root = system->incidence.row_root;
    return root == NULL ? 1 : root[row] * root[row];
}

hecs_status hecs_take_core_weights(hecs_scope *scope, const hecs_system *system,
                                   const hecs_reduction *reduction, hecs_core_weights *weights)
{
    const hecs_boundary *core = &reduction->core;
    weights->column = hecs_take(scope, (size_t)core->columns, sizeof(double));
    weights->row = hecs_take(scope, (size_t)core->rows, sizeof(double));
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t column = 0; column < core->columns; column++) {
        weights->column[column] = system->incidence.column_weight[reduction->columns[column]];
    }
    for (int32_t row = 0; row < core->rows; row++) {
        weights->row[row] = row_weight(system, reduction->rows[row]);
    }
    return HECS_OK;
}

void hecs_add_diagonal(const hecs_boundary *matrix, const double *weights, double *diagonal)
{
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            diagonal[matrix->row[entry]] +=
                weights[column] * matrix->sign[entry] * matrix->sign[entry];
        }
    }
}

static hecs_status keep_row_weights(hecs_scope *scope, const hecs_system *system, hecs_plan *plan)
{
    const size_t rows = (size_t)plan->gram.matrix.rows;
    double *diagonal = system->shift > 0 ? hecs_keep(scope, rows, sizeof *diagonal) : NULL;
    double *norm = system->incidence.row_root != NULL ? hecs_keep(scope, rows, sizeof *norm) : NULL;
    HECS_TRY(hecs_scope_status(scope));
    for (size_t row = 0; row < rows; row++) {
        const double weight = row_weight(system, plan->order[row]);
        if (diagonal != NULL) {
            diagonal[row] = system->shift * weight;
        }
        if (norm != NULL) {
            norm[row] = weight > 0 ? 1 / weight : 0;
        }
    }
    plan->gram.diagonal.wide = diagonal;
    plan->gram.norm.wide = norm;
    return HECS_OK;
}

static hecs_status permute_rows(hecs_scope *scope, const hecs_reduction *reduction,
                                const int32_t *sequence, int32_t *order, int32_t *rows)
{
    const hecs_boundary *core = &reduction->core;
    int32_t *position = hecs_take(scope, (size_t)core->rows, sizeof *position);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t row = 0; row < core->rows; row++) {
        position[sequence[row]] = row;
        order[row] = reduction->rows[sequence[row]];
    }
    for (int32_t entry = 0; entry < core->start[core->columns]; entry++) {
        rows[entry] = position[rows[entry]];
    }
    scope->depth--;
    return HECS_OK;
}

hecs_status hecs_plan_lay_out(hecs_scope *scope, const hecs_system *system,
                              const hecs_reduction *reduction, const int32_t *sequence,
                              hecs_plan *plan)
{
    const hecs_boundary *core = &reduction->core;
    const size_t entries = (size_t)core->start[core->columns];
    double *weight = hecs_keep(scope, (size_t)core->columns, sizeof *weight);
    int32_t *rows = hecs_keep_copy(scope, core->row, entries, sizeof *rows);
    plan->order = hecs_keep_copy(scope, reduction->rows, (size_t)core->rows, sizeof *plan->order);
    plan->gram.matrix = (hecs_boundary){
        core->rows, core->columns,
        hecs_keep_copy(scope, core->start, (size_t)core->columns + 1, sizeof *core->start), rows,
        hecs_keep_copy(scope, core->sign, entries, sizeof *core->sign)};
    HECS_TRY(hecs_scope_status(scope));
    if (sequence != NULL) {
        HECS_TRY(permute_rows(scope, reduction, sequence, plan->order, rows));
    }
    for (int32_t column = 0; column < core->columns; column++) {
        weight[column] = system->incidence.column_weight[reduction->columns[column]];
    }
    plan->gram.width = reduction->width;
    plan->gram.weight.wide = weight;
    return keep_row_weights(scope, system, plan);
}
