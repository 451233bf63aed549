#include "proto/formats/keyed.h"

#include "hecs_support.h"
#include "proto/simplices/corners.h"
#include "proto/simplices/index.h"
#include "proto/simplices/label_cells.h"

typedef struct keyed {
    proto_call *call;
    proto_table table;
    const proto_columns *columns;
    const proto_level *level;
    proto_corners corners;
    proto_label_table labels;
    proto_index index;
    size_t *lines;  /* for each row of the level, the one that named it */
    double *values; /* of the current line */
    proto_buffer scratch;
    proto_numbers numbers;
} keyed;

static hecs_status index_level(keyed *file)
{
    hecs_context *context = file->call->context;
    const proto_corners *corners = &file->corners;
    const int k = file->level->k;
    HECS_TRY(proto_corners_of(context, file->level->dataset, k, &file->corners));
    if (!corners->simplicial) {
        return proto_fail(file->call, PROTO_INVALID_VECTOR,
                          "level %d has cells that are not simplices, so its rows cannot be named; "
                          "give the values in the rows' order",
                          k);
    }
    for (int32_t vertex = 0; corners->labels != NULL && vertex < corners->labels->count; vertex++) {
        int32_t same = 0;
        HECS_TRY(proto_label_intern(context, &file->labels,
                                    proto_labels_get(corners->labels, vertex), &same));
    }
    HECS_TRY(
        proto_index_create(context, corners->vertices, k + 1, (size_t)corners->rows, &file->index));
    for (int32_t row = 0; row < corners->rows; row++) {
        const int32_t first = proto_index_add(&file->index, row, NULL);
        if (first != row) {
            return proto_fail(file->call, PROTO_INVALID_VECTOR,
                              "rows %d and %d of level %d have the same vertices, so rows cannot "
                              "be named; give the values in the rows' order",
                              first, row, k);
        }
    }
    return HECS_OK;
}

static hecs_status read_vertex(keyed *file, proto_row_field field, int32_t *vertex)
{
    proto_label label;
    HECS_TRY(proto_read_name(file->call, &file->table.rows, field, &file->scratch, &label));
    const bool numbered = file->corners.labels == NULL;
    if (numbered) {
        const bool known = label.text.data == NULL && label.integer >= 0 &&
                           label.integer < hecs_complex_size(file->level->dataset->complex, 0);
        *vertex = known ? (int32_t)label.integer : -1;
    } else {
        /* A table cannot tell 7 from "7", so either will do. */
        *vertex = proto_label_find(&file->labels, label);
        if (*vertex < 0) {
            *vertex = proto_label_find(&file->labels, (proto_label){.text = field.text});
        }
    }
    return *vertex >= 0
               ? HECS_OK
               : proto_fail_at(file->call, &file->table.rows, PROTO_INVALID_VECTOR,
                               "the complex has no vertex %s%s", proto_quote_label(label).text,
                               numbered ? "; its vertices are B1's rows, from 0" : "");
}

static hecs_status read_cells(keyed *file, int32_t *simplex, size_t vectors)
{
    proto_rows *rows = &file->table.rows;
    size_t corners = 0;
    size_t values = 0;
    for (const uint8_t *role = file->columns->roles;
         corners <= (size_t)file->level->k || values < vectors; role++) {
        const proto_row_field field = proto_next_cell(rows);
        if (*role == PROTO_ROLE_VALUE) {
            HECS_TRY(proto_read_number(file->call, &file->numbers, rows, field,
                                       &file->values[values++]));
        } else if (*role != PROTO_ROLE_SKIPPED) {
            const size_t place = *role == PROTO_ROLE_VERTEX ? corners : *role == PROTO_ROLE_TARGET;
            HECS_TRY(read_vertex(file, field, &simplex[place]));
            corners++;
        }
    }
    return proto_table_end_row(file->call, &file->table);
}

static const char *noun_of(int k)
{
    return k == 0 ? "vertex" : k == 1 ? "edge" : k == 2 ? "triangle" : "simplex";
}

static hecs_status read_row(keyed *file, proto_array *array)
{
    const proto_rows *rows = &file->table.rows;
    const int k = file->level->k;
    int32_t simplex[HECS_MAX_DIMENSION + 1] = {0};
    HECS_TRY(read_cells(file, simplex, file->columns->of[PROTO_ROLE_VALUE]));
    int sign = 1;
    const int32_t row = proto_index_find(&file->index, simplex, &sign);
    if (row < 0) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_VECTOR, "the complex has no %s %s",
                             noun_of(k),
                             proto_quote_simplex(file->corners.labels, simplex, k + 1).text);
    }
    if (file->lines[row] > 0) {
        return proto_fail_at(
            file->call, rows, PROTO_INVALID_VECTOR,
            "the %s %s was already given on line %zu; expected one row for each", noun_of(k),
            proto_quote_simplex(file->corners.labels, simplex, k + 1).text, file->lines[row]);
    }
    file->lines[row] = rows->line;
    sign = file->level->unsigned_values ? 1 : sign;
    for (size_t vector = 0; vector < array->columns; vector++) {
        array->storage[vector * array->rows + (size_t)row] = sign * file->values[vector];
    }
    return HECS_OK;
}

static hecs_status refuse_missing(const keyed *file, size_t given)
{
    int32_t row = 0;
    while (file->lines[row] > 0) {
        row++;
    }
    const int32_t *simplex = NULL;
    const int32_t width = proto_corners_row(&file->corners, row, &simplex);
    return proto_fail(file->call, PROTO_INVALID_VECTOR,
                      "the %s %s has no row: the table has %zu of the %d; give 0 where there is no "
                      "value",
                      noun_of(file->level->k),
                      proto_quote_simplex(file->corners.labels, simplex, width).text, given,
                      file->corners.rows);
}

static hecs_status read_table(keyed *file, proto_array *array)
{
    hecs_context *context = file->call->context;
    HECS_TRY(index_level(file));
    const size_t rows = (size_t)file->corners.rows;
    const size_t vectors = file->columns->of[PROTO_ROLE_VALUE];
    file->lines = hecs_allocate_zeroed(context, rows, sizeof *file->lines);
    file->values = hecs_allocate(context, vectors, sizeof *file->values);
    if (file->lines == NULL || file->values == NULL) {
        return HECS_NO_MEMORY;
    }
    /* A file too short for its values is only read to find the row that it lacks. */
    const bool fits = rows <= (size_t)(file->table.rows.end - file->table.rows.next) / vectors;
    if (fits) {
        HECS_TRY(proto_array_dense(file->call, rows, vectors, array));
        array->by_columns = true;
    }
    size_t given = 0;
    for (; proto_table_next(&file->table); given++) {
        HECS_TRY(read_row(file, array));
    }
    return given < rows ? refuse_missing(file, given)
                        : proto_check_marks(file->call, &file->numbers, file->table.rows.separator);
}

hecs_status proto_read_keyed(proto_call *call, proto_table table, const proto_columns *columns,
                             const proto_level *level, proto_array *array)
{
    keyed file = {.call = call,
                  .table = table,
                  .columns = columns,
                  .level = level,
                  .scratch.context = call->context};
    const hecs_status status = read_table(&file, array);
    proto_corners_clear(&file.corners);
    proto_label_table_clear(&file.labels);
    proto_index_clear(&file.index);
    hecs_free(file.lines);
    hecs_free(file.values);
    hecs_free(file.scratch.data);
    return status;
}
