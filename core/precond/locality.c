/* Grows patches breadth first, each small enough for the cache, and starts each new one at the rim
 * of the old. That suits meshes. A clique complex has no small patches, and does better in the
 * lexicographic order that it usually comes in; a simulated cache decides. */
#include "precond/locality.h"

#include <string.h>

#include "hecs_support.h"
#include "support/prefetch.h"

enum { CACHED_ROWS = 4096, PATCH_ROWS = 1024, POLL_INTERVAL = 1 << 16 };
/* The simulated cache sees one run of columns in every few. */
enum { RUN = 1 << 14, RUNS_APART = 4 };

static int64_t count_misses(const hecs_boundary *matrix, int32_t count, const int32_t *columns)
{
    int32_t cache[CACHED_ROWS];
    int64_t misses = 0;
    memset(cache, -1, sizeof cache);
    for (int32_t index = 0; index < count; index++) {
        if (index / RUN % RUNS_APART != 0) {
            continue;
        }
        hecs_prefetch_columns(matrix, columns + index, count - index, 1);
        const int32_t end = matrix->start[columns[index] + 1];
        for (int32_t entry = matrix->start[columns[index]]; entry < end; entry++) {
            int32_t *line = &cache[matrix->row[entry] % CACHED_ROWS];
            misses += *line != matrix->row[entry];
            *line = matrix->row[entry];
        }
    }
    return misses;
}

enum { UNSEEN, ON_RIM, IN_PATCH };

typedef struct search {
    const hecs_boundary *matrix;
    int32_t *start, *column; /* the listed columns of each row */
    bool *taken;
    uint8_t *state;       /* of each row */
    int32_t *patch, *rim; /* queues of rows; a row joins the rim once */
    int32_t rim_end, count;
    int32_t *order;
} search;

static void list_columns_by_row(const search *walk, int32_t count, const int32_t *columns)
{
    const hecs_boundary *matrix = walk->matrix;
    for (int32_t index = 0; index < count; index++) {
        const int32_t end = matrix->start[columns[index] + 1];
        for (int32_t entry = matrix->start[columns[index]]; entry < end; entry++) {
            walk->start[matrix->row[entry] + 2]++;
        }
    }
    for (int32_t row = 0; row < matrix->rows; row++) {
        walk->start[row + 2] += walk->start[row + 1];
    }
    for (int32_t index = 0; index < count; index++) {
        const int32_t end = matrix->start[columns[index] + 1];
        for (int32_t entry = matrix->start[columns[index]]; entry < end; entry++) {
            walk->column[walk->start[matrix->row[entry] + 1]++] = columns[index];
        }
    }
}

/* Takes the columns of a row, and queues their other rows: in the patch while it has room. */
static int32_t expand(search *walk, int32_t row, int32_t size)
{
    const hecs_boundary *matrix = walk->matrix;
    for (int32_t link = walk->start[row]; link < walk->start[row + 1]; link++) {
        const int32_t column = walk->column[link];
        if (walk->taken[column]) {
            continue;
        }
        walk->taken[column] = true;
        walk->order[walk->count++] = column;
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            const int32_t other = matrix->row[entry];
            if (walk->state[other] != IN_PATCH && size < PATCH_ROWS) {
                walk->state[other] = IN_PATCH;
                walk->patch[size++] = other;
                __builtin_prefetch(&walk->start[other]);
            } else if (walk->state[other] == UNSEEN) {
                walk->state[other] = ON_RIM;
                walk->rim[walk->rim_end++] = other;
            }
        }
    }
    return size;
}

/* A row leads to its entries through three arrays; each is asked for a few rows before the next. */
static void prefetch_patch(const search *walk, int32_t head, int32_t size)
{
    if (size - head <= 9) {
        return;
    }
    const hecs_boundary *matrix = walk->matrix;
    const int32_t *far = &walk->start[walk->patch[head + 6]],
                  *near = &walk->start[walk->patch[head + 3]];
    __builtin_prefetch(&walk->column[walk->start[walk->patch[head + 9]]]);
    for (int32_t link = far[0]; link < far[1]; link++) {
        __builtin_prefetch(&matrix->start[walk->column[link]]);
        __builtin_prefetch(&walk->taken[walk->column[link]]);
    }
    for (int32_t link = near[0]; link < near[1]; link++) {
        __builtin_prefetch(&matrix->row[matrix->start[walk->column[link]]]);
    }
}

static hecs_status grow_patches(hecs_context *context, search *walk)
{
    int32_t rim_start = 0, next_poll = 0;
    for (int32_t row = 0; row < walk->matrix->rows;) {
        const int32_t seed = rim_start < walk->rim_end ? walk->rim[rim_start++] : row++;
        if (walk->state[seed] == IN_PATCH) {
            continue;
        }
        walk->state[seed] = IN_PATCH;
        walk->patch[0] = seed;
        for (int32_t head = 0, size = 1; head < size; head++) {
            prefetch_patch(walk, head, size);
            size = expand(walk, walk->patch[head], size);
        }
        if (walk->count > next_poll) {
            next_poll = walk->count + POLL_INTERVAL;
            HECS_TRY(hecs_poll(context, "renumbering", walk->count, -1));
        }
    }
    return HECS_OK;
}

hecs_status hecs_order_for_locality(hecs_scope *scope, const hecs_boundary *matrix, int32_t count,
                                    int32_t *columns, double *rim)
{
    const size_t rows = (size_t)matrix->rows;
    *rim = 0.5;
    if (count == 0 || rows <= CACHED_ROWS) {
        return HECS_OK;
    }
    const int depth = scope->depth;
    search walk = {.matrix = matrix};
    walk.start = hecs_take_zeroed(scope, rows + 2, sizeof *walk.start);
    walk.column = hecs_take(scope, (size_t)matrix->start[matrix->columns], sizeof *walk.column);
    walk.taken = hecs_take_zeroed(scope, (size_t)matrix->columns, sizeof *walk.taken);
    walk.state = hecs_take_zeroed(scope, rows, sizeof *walk.state);
    walk.patch = hecs_take(scope, PATCH_ROWS, sizeof *walk.patch);
    walk.rim = hecs_take(scope, rows, sizeof *walk.rim);
    walk.order = hecs_take(scope, (size_t)count, sizeof *walk.order);
    HECS_TRY(hecs_scope_status(scope));
    list_columns_by_row(&walk, count, columns);
    HECS_TRY(grow_patches(scope->context, &walk));
    size_t used = 0;
    for (size_t row = 0; row < rows; row++) {
        used += walk.start[row + 1] > walk.start[row];
    }
    *rim = walk.rim_end / (double)used;
    if (count_misses(matrix, count, walk.order) < count_misses(matrix, count, columns)) {
        memcpy(columns, walk.order, (size_t)count * sizeof *columns);
    }
    scope->depth = depth;
    return HECS_OK;
}
