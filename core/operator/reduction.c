#include "operator/reduction.h"

#include "collapse/collapse.h"
#include "hecs_support.h"
#include "operator/pattern.h"
#include "support/prefetch.h"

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
    peel->value.doubles = hecs_keep(scope, entries, sizeof *peel->value.doubles);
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
                peel->value.doubles[place++] = matrix->sign[entry];
            }
        }
        for (int32_t entry = peel->start[step]; entry < place; entry++) {
            peel->value.doubles[entry] /= at_pivot;
        }
        peel->start[step + 1] = place;
        reduction->squares[step] = (int16_t)(at_pivot * at_pivot);
    }
    return HECS_OK;
}

/* Within each short run, puts columns of one length together, so that a processor can predict where
 * each ends. */
static void group_by_length(const hecs_boundary *matrix, int32_t count, int32_t *columns)
{
    enum { RUN = 2048, LONGEST = 15 };
    for (int32_t first = 0; first < count; first += RUN) {
        const int32_t size = count - first < RUN ? count - first : RUN;
        int32_t run[RUN], next[LONGEST + 2] = {0};
        uint8_t lengths[RUN];
        for (int32_t index = 0; index < size; index++) {
            const int32_t column = run[index] = columns[first + index];
            const int32_t length = matrix->start[column + 1] - matrix->start[column];
            lengths[index] = (uint8_t)(length < LONGEST ? length : LONGEST);
            next[lengths[index] + 1]++;
        }
        for (int length = 0; length < LONGEST; length++) {
            next[length + 1] += next[length];
        }
        for (int32_t index = 0; index < size; index++) {
            columns[first + next[lengths[index]]++] = run[index];
        }
    }
}

static hecs_status keep_left(hecs_scope *scope, const hecs_incidence *incidence, bool every_row,
                             hecs_reduction *reduction)
{
    const hecs_boundary matrix = incidence->matrix;
    /* At first, the number of columns that are left in each row, or -1 for a pivot. */
    int32_t *position = hecs_take_zeroed(scope, (size_t)matrix.rows, sizeof *position);
    int32_t *rows = hecs_take(scope, (size_t)matrix.rows + 1, sizeof *rows);
    int32_t *isolated = hecs_take(scope, (size_t)matrix.rows + 1, sizeof *isolated);
    int32_t *columns = hecs_take(scope, (size_t)matrix.columns, sizeof *columns);
    bool *peeled = hecs_take_zeroed(scope, (size_t)matrix.columns, sizeof *peeled);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t step = 0; step < reduction->peel.steps; step++) {
        peeled[reduction->cofaces[step]] = true;
        position[reduction->peel.pivot[step]] = -1;
    }
    int32_t count = 0, row_count = 0, isolated_count = 0;
    bool uneven = false;
    for (int32_t column = 0; column < matrix.columns; column++) {
        const int32_t first = matrix.start[column], end = matrix.start[column + 1];
        if (!peeled[column] && incidence->column_weight[column] > 0 && end > first) {
            columns[count++] = column;
            uneven |= end - first != matrix.start[1];
            reduction->pairs += (double)(end - first) * (end - first);
            for (int32_t entry = first; entry < end; entry++) {
                position[matrix.row[entry]]++;
            }
        }
    }
    if (uneven) {
        group_by_length(&matrix, count, columns);
    }
    reduction->manifold = true;
    for (int32_t row = 0; row < matrix.rows; row++) {
        const int32_t length = position[row];
        reduction->manifold &= length <= 2;
        position[row] = row_count;
        rows[row_count] = isolated[isolated_count] = row;
        row_count += every_row | (length > 0);
        isolated_count += !every_row & (length == 0);
    }
    reduction->isolated_count = isolated_count;
    reduction->isolated = hecs_keep_copy(scope, isolated, (size_t)isolated_count, sizeof *isolated);
    reduction->rows = hecs_keep_copy(scope, rows, (size_t)row_count, sizeof *rows);
    reduction->columns = hecs_keep_copy(scope, columns, (size_t)count, sizeof *columns);
    hecs_columns left;
    HECS_TRY(hecs_keep_columns(scope, &matrix, count, columns,
                               row_count < matrix.rows ? position : NULL, &left));
    left.rows = row_count;
    reduction->left = hecs_gram_pattern_of(left);
    return hecs_poll(scope->context, "collapse", count, -1);
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    int extent = 0;
    hecs_incidence incidence;
    hecs_collapse collapse = {0};
    HECS_TRY(hecs_system_incidence(scope, hecs_system_of_key(key, &extent), &incidence));
    if (extent == HECS_EXTENT_PEELED) {
        HECS_TRY(hecs_collapse_peel(scope->context, &incidence.matrix, incidence.column_weight,
                                    &collapse));
    }
    const hecs_status status = keep_peel(scope, &incidence.matrix, &collapse, value);
    hecs_collapse_clear(&collapse);
    return status == HECS_OK ? keep_left(scope, &incidence, extent == HECS_EXTENT_WHOLE, value)
                             : status;
}

HECS_FACTOR_TYPE(reduction_type, "collapse", true, hecs_reduction, fill);

hecs_extent hecs_least_extent(hecs_system system)
{
    return hecs_system_has_down(system) ? HECS_EXTENT_WHOLE
           : system.shift > 0           ? HECS_EXTENT_COVERED
                                        : HECS_EXTENT_PEELED;
}

hecs_factor_key hecs_reduction_key(hecs_system system, hecs_extent extent)
{
    hecs_factor_key key = hecs_system_key(system, &reduction_type, (int)extent);
    key.kind = extent == HECS_EXTENT_PEELED ? NULL : "pattern";
    return key;
}
