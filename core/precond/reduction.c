#include "precond/reduction.h"

#include <string.h>

#include "collapse/collapse.h"
#include "hecs_support.h"
#include "precond/locality.h"
#include "support/prefetch.h"

enum { UNSEEN = -1, PIVOT = -2 };

/* Keeps the listed columns of `matrix`, in that order, with each row i renamed position[i]. */
static hecs_status keep_renumbered(hecs_scope *scope, const hecs_boundary *matrix, int32_t rows,
                                   const int32_t *position, int32_t count, const int32_t *columns,
                                   hecs_boundary *renumbered)
{
    int32_t *start = hecs_keep(scope, (size_t)count + 1, sizeof *start);
    HECS_TRY(hecs_scope_status(scope));
    start[0] = 0;
    for (int32_t index = 0; index < count; index++) {
        start[index + 1] =
            start[index] + matrix->start[columns[index] + 1] - matrix->start[columns[index]];
    }
    int32_t *row = hecs_keep(scope, (size_t)start[count], sizeof *row);
    int8_t *sign = hecs_keep(scope, (size_t)start[count], sizeof *sign);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t index = 0; index < count; index++) {
        hecs_prefetch_columns(matrix, columns + index, count - index, 1);
        int32_t entry = matrix->start[columns[index]];
        for (int32_t place = start[index]; place < start[index + 1]; place++, entry++) {
            row[place] = position[matrix->row[entry]];
            sign[place] = matrix->sign[entry];
        }
    }
    *renumbered = (hecs_boundary){rows, count, start, row, sign};
    return hecs_poll(scope->context, "renumbering", count, -1);
}

/* The column of L for a step is its coface's column, divided by its entry at the pivot. */
static hecs_status keep_peel(hecs_scope *scope, const hecs_boundary *matrix,
                             const hecs_collapse *collapse, hecs_reduction *reduction)
{
    const size_t steps = (size_t)collapse->count;
    size_t entries = 0;
    for (size_t step = 0; step < steps; step++) {
        const int32_t coface = collapse->cofaces[step];
        entries += (size_t)(matrix->start[coface + 1] - matrix->start[coface] - 1);
    }
    hecs_triangle *peel = &reduction->peel;
    peel->steps = collapse->count;
    peel->pivot = hecs_keep_copy(scope, collapse->pivots, steps, sizeof *peel->pivot);
    peel->start = hecs_keep(scope, steps + 1, sizeof *peel->start);
    peel->row = hecs_keep(scope, entries, sizeof *peel->row);
    peel->value.wide = hecs_keep(scope, entries, sizeof *peel->value.wide);
    reduction->cofaces = hecs_keep_copy(scope, collapse->cofaces, steps, sizeof(int32_t));
    reduction->squares = hecs_keep(scope, steps, sizeof *reduction->squares);
    HECS_TRY(hecs_scope_status(scope));
    int32_t place = peel->start[0] = 0;
    for (size_t step = 0; step < steps; step++) {
        const int32_t coface = collapse->cofaces[step];
        hecs_prefetch_columns(matrix, collapse->cofaces + step, collapse->count - (int32_t)step, 1);
        double at_pivot = 1;
        for (int32_t entry = matrix->start[coface]; entry < matrix->start[coface + 1]; entry++) {
            if (matrix->row[entry] == peel->pivot[step]) {
                at_pivot = matrix->sign[entry];
            } else {
                peel->row[place] = matrix->row[entry];
                peel->value.wide[place++] = matrix->sign[entry];
            }
        }
        for (int32_t entry = peel->start[step]; entry < place; entry++) {
            peel->value.wide[entry] /= at_pivot;
        }
        peel->start[step + 1] = place;
        reduction->squares[step] = (int16_t)(at_pivot * at_pivot);
    }
    return HECS_OK;
}

static void describe_core(hecs_reduction *reduction)
{
    const hecs_boundary *core = &reduction->core;
    reduction->width = core->columns > 0 ? core->start[1] : 0;
    reduction->graph = true;
    for (int32_t column = 0; column < core->columns; column++) {
        const int32_t first = core->start[column], width = core->start[column + 1] - first;
        reduction->width = width == reduction->width ? width : 0;
        reduction->graph =
            reduction->graph && width == 2 && core->sign[first] * core->sign[first + 1] == -1;
        reduction->pairs += (double)width * width;
    }
}

/* Rows are numbered as they are first met. */
typedef struct numbering {
    int32_t count;
    int32_t *rows, *position;
} numbering;

static void meet(numbering *met, int32_t row)
{
    if (met->position[row] == UNSEEN) {
        met->position[row] = met->count;
        met->rows[met->count++] = row;
    }
}

static hecs_status keep_core(hecs_scope *scope, const hecs_incidence *incidence, bool whole,
                             hecs_reduction *reduction)
{
    const hecs_boundary *matrix = &incidence->matrix;
    numbering met = {0};
    met.rows = hecs_take(scope, (size_t)matrix->rows, sizeof *met.rows);
    met.position = hecs_take(scope, (size_t)matrix->rows, sizeof *met.position);
    int32_t *columns = hecs_take(scope, (size_t)matrix->columns, sizeof *columns);
    bool *peeled = hecs_take_zeroed(scope, (size_t)matrix->columns, sizeof *peeled);
    HECS_TRY(hecs_scope_status(scope));
    memset(met.position, UNSEEN, (size_t)matrix->rows * sizeof *met.position);
    for (int32_t step = 0; step < reduction->peel.steps; step++) {
        peeled[reduction->cofaces[step]] = true;
        met.position[reduction->peel.pivot[step]] = PIVOT;
    }
    int32_t count = 0;
    for (int32_t column = 0; column < matrix->columns; column++) {
        if (!peeled[column] && incidence->column_weight[column] > 0 &&
            matrix->start[column + 1] > matrix->start[column]) {
            columns[count++] = column;
        }
    }
    HECS_TRY(hecs_order_for_locality(scope, matrix, count, columns, &reduction->rim));
    for (int32_t index = 0; index < count; index++) {
        hecs_prefetch_columns(matrix, columns + index, count - index, 1);
        const int32_t end = matrix->start[columns[index] + 1];
        for (int32_t entry = matrix->start[columns[index]]; entry < end; entry++) {
            meet(&met, matrix->row[entry]);
        }
    }
    const int32_t kept = whole ? matrix->rows : met.count;
    for (int32_t row = 0; row < matrix->rows; row++) {
        meet(&met, row);
    }
    reduction->idle_count = met.count - kept;
    reduction->idle =
        hecs_keep_copy(scope, met.rows + kept, (size_t)reduction->idle_count, sizeof(int32_t));
    reduction->rows = hecs_keep_copy(scope, met.rows, (size_t)kept, sizeof(int32_t));
    reduction->columns = hecs_keep_copy(scope, columns, (size_t)count, sizeof(int32_t));
    HECS_TRY(keep_renumbered(scope, matrix, kept, met.position, count, columns, &reduction->core));
    describe_core(reduction);
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_reduction *reduction = value;
    hecs_system system;
    int extent = 0;
    HECS_TRY(hecs_system_of_key(scope, key, &system, &extent));
    const hecs_incidence *incidence = &system.incidence;
    hecs_collapse collapse = {0};
    if (extent == HECS_EXTENT_PEELED) {
        HECS_TRY(hecs_collapse_peel(scope->context, &incidence->matrix, incidence->column_weight,
                                    &collapse));
    }
    const hecs_status status = keep_peel(scope, &incidence->matrix, &collapse, reduction);
    hecs_collapse_clear(&collapse);
    return status == HECS_OK ? keep_core(scope, incidence, extent == HECS_EXTENT_WHOLE, reduction)
                             : status;
}

HECS_FACTOR_TYPE(reduction_type, "collapse", true, hecs_reduction, fill);

hecs_extent hecs_extent_for(const hecs_system *system, hecs_preconditioner named)
{
    /* ichol's matrix has the down-Laplacian in it, and so all rows. */
    return system->shift > 0 || named == HECS_PRECONDITIONER_ICHOL ? HECS_EXTENT_WHOLE
           : named == HECS_PRECONDITIONER_AUTO                     ? HECS_EXTENT_PEELED
                                                                   : HECS_EXTENT_COVERED;
}

hecs_status hecs_reduction_of(hecs_scope *scope, const hecs_system *system, hecs_extent extent,
                              const hecs_reduction **reduction)
{
    hecs_factor_key key = hecs_system_key(system, &reduction_type, (int)extent);
    key.kind = extent == HECS_EXTENT_PEELED ? NULL : "renumbering";
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, key, &held));
    *reduction = held;
    return HECS_OK;
}
