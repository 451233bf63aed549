/* Boundary matrices: checked, and stored with ascending rows. */
#include <stdlib.h>

#include "complex/complex.h"
#include "hecs_support.h"

enum { SHORT_COLUMN = 16, AHEAD = 16, COLUMNS_BETWEEN_POLLS = 1 << 18 };

static hecs_status check_shape(hecs_context *context, int k, const hecs_boundary *boundaries)
{
    const hecs_boundary *matrix = &boundaries[k - 1];
    if (matrix->rows < 0 || matrix->columns < 0 ||
        (matrix->columns > 0 && (matrix->start == NULL || matrix->start[0] != 0))) {
        return hecs_fail(context, HECS_INVALID,
                         "B%d needs a shape that is not negative and offsets that start at 0", k);
    }
    if (matrix->rows > INT32_MAX / 2 || matrix->columns > INT32_MAX / 2) {
        return hecs_fail(context, HECS_TOO_LARGE, "B%d is %d by %d; a level holds at most %d", k,
                         matrix->rows, matrix->columns, INT32_MAX / 2);
    }
    if (k > 1 && matrix->rows != matrix[-1].columns) {
        const hecs_boundary *below = matrix - 1;
        const char *hint = "";
        if (matrix->columns == below->columns) {
            hint = "; it is probably transposed (a transpose goes under a name like B2t)";
        } else if (matrix->columns == below->rows || matrix->rows == below->rows) {
            hint = "; one of them, or both, is probably transposed (see B1t and B2t)";
        }
        return hecs_fail(context, HECS_INVALID,
                         "B%d is %d by %d, but needs a row for each of the %d columns of B%d%s", k,
                         matrix->rows, matrix->columns, below->columns, k - 1, hint);
    }
    for (int32_t column = 0; column < matrix->columns; column++) {
        if (matrix->start[column + 1] < matrix->start[column]) {
            return hecs_fail(context, HECS_INVALID, "B%d: the offsets decrease at column %d", k,
                             column);
        }
    }
    return HECS_OK;
}

static int compare_integers(const void *left, const void *right)
{
    const int32_t first = *(const int32_t *)left;
    const int32_t second = *(const int32_t *)right;
    return (first > second) - (first < second);
}

static void sort_integers(int32_t *values, int32_t count)
{
    if (count > SHORT_COLUMN) {
        qsort(values, (size_t)count, sizeof *values, compare_integers);
        return;
    }
    for (int32_t sorted = 1; sorted < count; sorted++) {
        const int32_t value = values[sorted];
        int32_t place = sorted;
        for (; place > 0 && values[place - 1] > value; place--) {
            values[place] = values[place - 1];
        }
        values[place] = value;
    }
}

/* Whether the column is valid and ascending already, as most are; it is then copied. */
static bool copy_ascending(const hecs_boundary *source, int32_t column, int32_t *row, int8_t *sign)
{
    const int32_t end = source->start[column + 1];
    int32_t previous = -1;
    bool valid = true;
    for (int32_t entry = source->start[column]; entry < end; entry++) {
        const int32_t face = source->row[entry];
        const int8_t value = source->sign[entry];
        valid &= (face > previous) & (value * value == 1);
        previous = row[entry] = face;
        sign[entry] = value;
    }
    return valid && previous < source->rows;
}

static hecs_status copy_column(hecs_context *context, int k, const hecs_boundary *source,
                               int32_t column, int32_t *row, int8_t *sign)
{
    const int32_t first = source->start[column];
    const int32_t end = source->start[column + 1];
    for (int32_t entry = first; entry < end; entry++) {
        if (source->row[entry] < 0 || source->row[entry] >= source->rows) {
            return hecs_fail(context, HECS_INVALID,
                             "B%d: column %d has an entry in row %d; expected 0 to %d", k, column,
                             source->row[entry], source->rows - 1);
        }
        if (source->sign[entry] != 1 && source->sign[entry] != -1) {
            return hecs_fail(context, HECS_INVALID,
                             "B%d: row %d, column %d is %d; expected +1 or -1", k,
                             source->row[entry], column, source->sign[entry]);
        }
        row[entry] = 2 * source->row[entry] + (source->sign[entry] < 0);
    }
    sort_integers(row + first, end - first);
    for (int32_t entry = first; entry < end; entry++) {
        sign[entry] = (int8_t)(1 - 2 * (row[entry] & 1));
        row[entry] /= 2;
        if (entry > first && row[entry] == row[entry - 1]) {
            return hecs_fail(context, HECS_INVALID, "B%d: row %d, column %d is given twice", k,
                             row[entry], column);
        }
    }
    return HECS_OK;
}

static hecs_status copy_boundary(hecs_context *context, int k, const hecs_boundary *source,
                                 hecs_topology *topology)
{
    const size_t entries = source->columns > 0 ? (size_t)source->start[source->columns] : 0;
    int32_t *start =
        source->columns > 0
            ? hecs_duplicate(context, source->start, (size_t)source->columns + 1, sizeof *start)
            : hecs_allocate_zeroed(context, 1, sizeof *start);
    int32_t *row = start == NULL ? NULL : hecs_allocate(context, entries, sizeof *row);
    int8_t *sign = row == NULL ? NULL : hecs_allocate(context, entries, sizeof *sign);
    topology->boundary[k] = (hecs_boundary){source->rows, source->columns, start, row, sign};
    if (sign == NULL) {
        return HECS_NO_MEMORY;
    }
    topology->bytes +=
        hecs_allocated_bytes(start) + hecs_allocated_bytes(row) + hecs_allocated_bytes(sign);
    for (int32_t column = 0; column < source->columns; column++) {
        if (!copy_ascending(source, column, row, sign)) {
            HECS_TRY(copy_column(context, k, source, column, row, sign));
        }
    }
    return HECS_OK;
}

static bool is_unsigned(const hecs_boundary *matrix)
{
    for (int32_t entry = 0; entry < matrix->start[matrix->columns]; entry++) {
        if (matrix->sign[entry] < 0) {
            return false;
        }
    }
    return true;
}

static const char *sign_hint(const hecs_boundary *matrix)
{
    return is_unsigned(matrix) ? "; it has no negative entry, so it is probably unsigned" : "";
}

static hecs_status check_edges(hecs_context *context, const hecs_boundary *edges, bool loops)
{
    for (int32_t column = 0; column < edges->columns; column++) {
        const int32_t first = edges->start[column];
        const int32_t count = edges->start[column + 1] - first;
        if (count == 0 && loops) {
            continue;
        }
        if (count != 2) {
            const bool two_a_row = edges->start[edges->columns] == 2 * edges->rows;
            return hecs_fail(
                context, HECS_INVALID, "B1: column %d has %d entries; expected one +1 and one -1%s",
                column, count, two_a_row ? "; it is probably transposed (send it as B1t)" : "");
        }
        if (edges->sign[first] == edges->sign[first + 1]) {
            return hecs_fail(context, HECS_INVALID,
                             "B1: column %d has two entries of %+d; expected one +1 and one -1%s",
                             column, edges->sign[first], sign_hint(edges));
        }
    }
    return HECS_OK;
}

/* B_{k-1} times one column of B_k must be 0. `sum` is zero before, and after a success. */
static hecs_status check_closed(hecs_context *context, int k, const hecs_boundary *matrix,
                                int32_t column, int32_t *sum)
{
    const hecs_boundary *below = matrix - 1;
    if (matrix->start[column] == matrix->start[column + 1]) {
        return hecs_fail(context, HECS_INVALID, "B%d: column %d is empty; expected its faces", k,
                         column);
    }
    int32_t unbalanced = 0;
    for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
        const int32_t face = matrix->row[entry];
        for (int32_t term = below->start[face]; term < below->start[face + 1]; term++) {
            int32_t *total = &sum[below->row[term]];
            unbalanced -= *total != 0;
            *total += matrix->sign[entry] * below->sign[term];
            unbalanced += *total != 0;
        }
    }
    if (unbalanced == 0) {
        return HECS_OK;
    }
    int32_t row = 0;
    while (sum[row] == 0) {
        row++;
    }
    const char *hint = sign_hint(matrix);
    if (*hint == '\0') {
        hint = "; check its signs, and that the two matrices list their simplices in one order";
    }
    return hecs_fail(context, HECS_INVALID,
                     "B%d: column %d does not close: B%d times it has %d in row %d (counted from "
                     "0); expected B%d B%d = 0%s",
                     k, column, k - 1, sum[row], row, k - 1, k, hint);
}

/* Whether a column of B2 is three edges that run round a triangle. It stores nothing and hardly
 * branches, so the cache misses of many columns overlap. Without loops, edge e has the entries 2e
 * and 2e + 1. */
static bool is_triangle(const hecs_boundary *matrix, int32_t column)
{
    const hecs_boundary *edges = matrix - 1;
    const int32_t first = matrix->start[column];
    if (matrix->start[column + 1] - first != 3) {
        return false;
    }
    int32_t head[3];
    int32_t tail[3];
    for (int side = 0; side < 3; side++) {
        const size_t entry = 2 * (size_t)matrix->row[first + side];
        const bool forward = edges->sign[entry] != matrix->sign[first + side];
        head[side] = edges->row[entry + forward];
        tail[side] = edges->row[entry + !forward];
    }
    const int32_t one_way = (head[0] ^ tail[1]) | (head[1] ^ tail[2]) | (head[2] ^ tail[0]);
    const int32_t other_way = (head[0] ^ tail[2]) | (head[2] ^ tail[1]) | (head[1] ^ tail[0]);
    return (int64_t)one_way * other_way == 0;
}

static hecs_status check_cells(hecs_context *context, int k, const hecs_boundary *matrix)
{
    int32_t *sum = hecs_allocate_zeroed(context, (size_t)matrix[-1].rows, sizeof *sum);
    hecs_status status = sum == NULL ? HECS_NO_MEMORY : HECS_OK;
    const bool quick = k == 2 && matrix[-1].start[matrix[-1].columns] == 2 * matrix[-1].columns;
    for (int32_t column = 0; status == HECS_OK && column < matrix->columns; column++) {
        if (quick && matrix->columns - column > AHEAD && matrix->start[column + AHEAD] > 0) {
            const size_t last_edge = (size_t)matrix->row[matrix->start[column + AHEAD] - 1];
            __builtin_prefetch(matrix[-1].row + 2 * last_edge);
            __builtin_prefetch(matrix[-1].sign + 2 * last_edge);
        }
        if (!quick || !is_triangle(matrix, column)) {
            status = check_closed(context, k, matrix, column, sum);
        }
        if (status == HECS_OK && column % COLUMNS_BETWEEN_POLLS == 0) {
            status = hecs_poll(context, "checking", column, -1);
        }
    }
    hecs_free(sum);
    return status;
}

static hecs_status fill(hecs_context *context, const hecs_complex_parts *parts,
                        hecs_topology *topology)
{
    const int given = parts->dimension;
    const hecs_boundary *boundaries = parts->boundaries;
    hecs_boundary *stored = topology->boundary;
    int32_t *no_faces =
        hecs_allocate_zeroed(context, (size_t)boundaries->rows + 1, sizeof(int32_t));
    if (no_faces == NULL) {
        return HECS_NO_MEMORY;
    }
    stored[0] = (hecs_boundary){.columns = boundaries->rows, .start = no_faces};
    topology->bytes = hecs_allocated_bytes(topology) + hecs_allocated_bytes(no_faces);
    for (int k = 1; k <= topology->dimension + 1; k++) {
        const hecs_boundary empty = {.rows = stored[k - 1].columns};
        HECS_TRY(copy_boundary(context, k, k <= given ? &boundaries[k - 1] : &empty, topology));
        HECS_TRY(k == 1 ? check_edges(context, &stored[k], parts->loops)
                        : check_cells(context, k, &stored[k]));
    }
    return HECS_OK;
}

hecs_status hecs_topology_create(hecs_context *context, const hecs_complex_parts *parts,
                                 hecs_topology **topology)
{
    const int dimension = parts->dimension;
    *topology = NULL;
    if (dimension < 1 || dimension > HECS_MAX_DIMENSION) {
        return hecs_fail(context, HECS_INVALID, "%d boundary matrices; expected 1 to %d", dimension,
                         HECS_MAX_DIMENSION);
    }
    for (int k = 1; k <= dimension; k++) {
        HECS_TRY(check_shape(context, k, parts->boundaries));
    }
    const int stored = dimension < 2 ? 2 : dimension;
    hecs_topology *made =
        hecs_allocate_zeroed(context, 1, sizeof *made + (stored + 2U) * sizeof(hecs_boundary));
    if (made == NULL) {
        return HECS_NO_MEMORY;
    }
    made->references = 1;
    made->dimension = stored;
    const hecs_status status = fill(context, parts, made);
    if (status == HECS_OK) {
        *topology = made;
    } else {
        hecs_topology_release(made);
    }
    return status;
}

void hecs_topology_release(hecs_topology *topology)
{
    if (topology == NULL || --topology->references > 0) {
        return;
    }
    for (int k = 0; k <= topology->dimension + 1; k++) {
        hecs_free((void *)topology->boundary[k].start);
        hecs_free((void *)topology->boundary[k].row);
        hecs_free((void *)topology->boundary[k].sign);
    }
    hecs_free(topology->fixed);
    hecs_topology_release(topology->whole);
    hecs_free(topology);
}
