#include "precond/reduction.h"

#include <string.h>

#include "collapse/collapse.h"
#include "support/context.h"

enum { POLL_INTERVAL = 1 << 16, LOOK_AHEAD = 8, UNSEEN = -1, PIVOT = -2 };

hecs_status hecs_keep_renumbered(hecs_scope *scope, const hecs_boundary *matrix, int32_t rows,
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

/* A breadth-first search over the columns that are `waiting`, which lists them and their rows. */
typedef struct search {
    const hecs_boundary *matrix;
    bool *waiting;
    int32_t *start, *column; /* the columns of each row */
    int32_t *position;       /* of each row in `rows` */
    int32_t row_count, column_count;
    int32_t *rows, *columns;
} search;

static hecs_status list_columns_by_row(hecs_scope *scope, search *walk)
{
    const hecs_boundary *matrix = walk->matrix;
    walk->start = hecs_take_zeroed(scope, (size_t)matrix->rows + 2, sizeof *walk->start);
    walk->column = hecs_take(scope, (size_t)matrix->start[matrix->columns], sizeof *walk->column);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column];
             walk->waiting[column] && entry < matrix->start[column + 1]; entry++) {
            walk->start[matrix->row[entry] + 2]++;
        }
    }
    for (int32_t row = 0; row < matrix->rows; row++) {
        walk->start[row + 2] += walk->start[row + 1];
    }
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column];
             walk->waiting[column] && entry < matrix->start[column + 1]; entry++) {
            walk->column[walk->start[matrix->row[entry] + 1]++] = column;
        }
    }
    return hecs_poll(scope->context, "renumbering", 0, -1);
}

static void meet(search *walk, int32_t row)
{
    if (walk->position[row] == UNSEEN) {
        walk->position[row] = walk->row_count;
        walk->rows[walk->row_count++] = row;
    }
}

static hecs_status explore(hecs_context *context, search *walk, int32_t seed)
{
    const hecs_boundary *matrix = walk->matrix;
    int32_t head = walk->row_count;
    for (meet(walk, seed); head < walk->row_count; head++) {
        if (walk->row_count - head > 2 * LOOK_AHEAD) {
            __builtin_prefetch(&walk->start[walk->rows[head + 2 * LOOK_AHEAD]]);
            __builtin_prefetch(&walk->column[walk->start[walk->rows[head + LOOK_AHEAD]]]);
        }
        const int32_t row = walk->rows[head];
        for (int32_t link = walk->start[row]; link < walk->start[row + 1]; link++) {
            const int32_t column = walk->column[link];
            if (walk->waiting[column]) {
                walk->waiting[column] = false;
                walk->columns[walk->column_count++] = column;
                for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1];
                     entry++) {
                    meet(walk, matrix->row[entry]);
                }
            }
        }
        if (head % POLL_INTERVAL == 0) {
            HECS_TRY(hecs_poll(context, "renumbering", head, -1));
        }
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

static hecs_status keep_core(hecs_scope *scope, const hecs_incidence *incidence,
                             hecs_reduction *reduction)
{
    const hecs_boundary *matrix = &incidence->matrix;
    const size_t rows = (size_t)matrix->rows, columns = (size_t)matrix->columns;
    search walk = {.matrix = matrix};
    walk.waiting = hecs_take(scope, columns, sizeof *walk.waiting);
    walk.position = hecs_take(scope, rows, sizeof *walk.position);
    walk.rows = hecs_take(scope, rows, sizeof *walk.rows);
    walk.columns = hecs_take(scope, columns, sizeof *walk.columns);
    HECS_TRY(hecs_scope_status(scope));
    memset(walk.position, UNSEEN, rows * sizeof *walk.position);
    for (size_t column = 0; column < columns; column++) {
        walk.waiting[column] = incidence->column_weight[column] > 0;
    }
    for (int32_t step = 0; step < reduction->peel.steps; step++) {
        walk.waiting[reduction->cofaces[step]] = false;
        walk.position[reduction->peel.pivot[step]] = PIVOT;
    }
    HECS_TRY(list_columns_by_row(scope, &walk));
    for (int32_t row = 0; row < matrix->rows; row++) {
        if (walk.start[row + 1] > walk.start[row]) {
            HECS_TRY(explore(scope->context, &walk, row));
        }
    }
    const int32_t active = walk.row_count;
    for (int32_t row = 0; row < matrix->rows; row++) {
        meet(&walk, row);
    }
    const int32_t kept = reduction->whole ? matrix->rows : active;
    reduction->idle_count = walk.row_count - kept;
    reduction->idle =
        hecs_keep_copy(scope, walk.rows + kept, (size_t)reduction->idle_count, sizeof(int32_t));
    reduction->rows = hecs_keep_copy(scope, walk.rows, (size_t)kept, sizeof(int32_t));
    reduction->columns =
        hecs_keep_copy(scope, walk.columns, (size_t)walk.column_count, sizeof(int32_t));
    HECS_TRY(hecs_keep_renumbered(scope, matrix, kept, walk.position, walk.column_count,
                                  walk.columns, &reduction->core));
    describe_core(reduction);
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_reduction *reduction = value;
    hecs_system system;
    int whole = 0;
    HECS_TRY(hecs_system_of_key(scope, key, &system, &whole));
    const hecs_incidence *incidence = &system.incidence;
    hecs_collapse collapse = {0};
    reduction->whole = whole;
    if (!whole) {
        HECS_TRY(hecs_collapse_peel(scope->context, &incidence->matrix, incidence->column_weight,
                                    &collapse));
    }
    const hecs_status status = keep_peel(scope, &incidence->matrix, &collapse, reduction);
    hecs_collapse_clear(&collapse);
    return status == HECS_OK ? keep_core(scope, incidence, reduction) : status;
}

HECS_FACTOR_TYPE(reduction_type, "collapse", true, hecs_reduction, fill);

hecs_status hecs_reduction_of(hecs_scope *scope, const hecs_system *system, bool whole,
                              const hecs_reduction **reduction)
{
    hecs_factor_key key = hecs_system_key(system, &reduction_type, whole);
    key.kind = whole ? "renumbering" : NULL;
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, key, &held));
    *reduction = held;
    return HECS_OK;
}
