#include "operator/pattern.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"

hecs_status hecs_keep_columns(hecs_scope *scope, const hecs_boundary *matrix, int32_t count,
                              const int32_t *list, const int32_t *position, hecs_columns *kept)
{
    const hecs_boundary from = *matrix;
    int32_t *start = hecs_keep(scope, (size_t)count + 1, sizeof *start);
    HECS_TRY(hecs_scope_status(scope));
    start[0] = 0;
    for (int32_t index = 0; index < count; index++) {
        const int32_t column = list == NULL ? index : list[index];
        start[index + 1] = start[index] + from.start[column + 1] - from.start[column];
    }
    int32_t *row = hecs_keep(scope, (size_t)start[count], sizeof *row);
    int8_t *sign = hecs_keep(scope, (size_t)start[count], sizeof *sign);
    HECS_TRY(hecs_scope_status(scope));
    /* Columns that follow each other are copied in one run. */
    for (int32_t first = 0, end = 0; first < count && start[count] > 0; first = end) {
        for (end = list == NULL ? count : first + 1;
             end < count && list[end] == list[end - 1] + 1;) {
            end++;
        }
        const int32_t source = from.start[list == NULL ? first : list[first]];
        const size_t entries = (size_t)(start[end] - start[first]);
        memcpy(row + start[first], from.row + source, entries * sizeof *row);
        memcpy(sign + start[first], from.sign + source, entries);
    }
    for (int32_t entry = 0, end = position == NULL ? 0 : start[count]; entry < end; entry++) {
        row[entry] = position[row[entry]];
    }
    *kept = (hecs_columns){from.rows, count, start, row, sign};
    return HECS_OK;
}

hecs_pattern hecs_pattern_of(hecs_boundary matrix)
{
    hecs_pattern pattern = {.matrix = matrix};
    const int32_t width = matrix.columns > 0 ? matrix.start[1] : 0;
    int32_t differences = 0;
    for (int32_t column = 0; column < matrix.columns; column++) {
        differences |= (matrix.start[column + 1] - matrix.start[column]) ^ width;
    }
    pattern.width = differences == 0 ? width : 0;
    for (int slice = 0; slice < HECS_SLICES; slice++) {
        const int32_t end = matrix.start[(int64_t)matrix.columns * (slice + 1) / HECS_SLICES];
        int32_t least = matrix.rows, greatest = -1;
        for (int32_t entry = matrix.start[(int64_t)matrix.columns * slice / HECS_SLICES];
             entry < end; entry++) {
            least = matrix.row[entry] < least ? matrix.row[entry] : least;
            greatest = matrix.row[entry] > greatest ? matrix.row[entry] : greatest;
        }
        pattern.rows[slice] = (hecs_span){least, greatest + 1};
    }
    return pattern;
}

/* Puts the entry whose sign differs from the other two in the middle. */
static bool alternate_three(int32_t *row, int8_t *sign)
{
    const int sum = sign[0] + sign[1] + sign[2], product = sign[0] * sign[1] * sign[2];
    if (sum * product != -1) {
        return false;
    }
    const int odd = (sign[1] == product) + 2 * (sign[2] == product);
    const int32_t middle = row[odd];
    row[odd] = row[1];
    row[1] = middle;
    sign[0] = sign[2] = 1;
    sign[1] = -1;
    return true;
}

static bool alternate_two(int8_t *sign)
{
    if (sign[0] * sign[1] != -1) {
        return false;
    }
    sign[0] = 1;
    sign[1] = -1;
    return true;
}

hecs_pattern hecs_gram_pattern_of(hecs_columns matrix)
{
    hecs_pattern pattern = hecs_pattern_of(hecs_columns_view(matrix));
    pattern.alternating = pattern.width == 2 || pattern.width == 3;
    for (int32_t column = 0; pattern.alternating && column < matrix.columns; column++) {
        const int32_t first = column * pattern.width;
        pattern.alternating = pattern.width == 2
                                  ? alternate_two(matrix.sign + first)
                                  : alternate_three(matrix.row + first, matrix.sign + first);
    }
    return pattern;
}

bool hecs_keep_floats(hecs_scope *scope, hecs_reals *array, int32_t count, double least)
{
    const double *doubles = array->doubles;
    if (doubles == NULL) {
        return true;
    }
    float *floats = array->floats = hecs_keep(scope, (size_t)count, sizeof *floats);
    bool suits = true;
    for (int32_t index = 0; floats != NULL && index < count; index++) {
        const double size = fabs(doubles[index]);
        suits &= (size <= HECS_FLOAT_RANGE) & ((size >= least) | (size == 0));
        floats[index] = (float)doubles[index];
    }
    return suits;
}
