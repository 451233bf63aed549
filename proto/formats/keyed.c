#include "proto/formats/keyed.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/formats/doubts.h"
#include "proto/simplices/corners.h"

/* A survey ends once so many more rows have failed than named a simplex. */
enum { MOST_MISSES = 64 };

typedef struct keyed {
    proto_call *call;
    proto_table table;
    const proto_columns *columns;
    const proto_level *level;
    proto_corners corners;
    proto_label_table labels;
    proto_index index;
    struct use {
        uint32_t line, rows; /* the first that named this row of the level, and how many did */
    } * uses;
    proto_row_field keys[PROTO_LEVELS]; /* of the current line */
    int width;                          /* how many it has */
    double *values;
    proto_buffer scratch;
    proto_numbers numbers;
    proto_loops loops;
} keyed;

static hecs_status index_level(keyed *file)
{
    hecs_context *context = file->call->context;
    const proto_corners *corners = &file->corners;
    const int k = file->level->k;
    HECS_TRY(proto_corners_of(context, file->level->dataset, k, &file->corners));
    if (!corners->simplicial && (k != 2 || corners->widest > PROTO_LEVELS)) {
        return proto_fail(
            file->call, PROTO_INVALID_VECTOR,
            "level %d has cells that are neither simplices nor polygons of up to %d "
            "corners, so its rows cannot be named; give the values in the rows' order",
            k, PROTO_LEVELS);
    }
    int32_t twins[2];
    HECS_TRY(proto_corners_labels(context, corners, &file->labels));
    HECS_TRY(proto_corners_index(context, corners, &file->index, twins));
    if (twins[0] >= 0) {
        return proto_fail(file->call, PROTO_INVALID_VECTOR,
                          "rows %d and %d of level %d have the same vertices, so rows cannot "
                          "be named; give the values in the rows' order",
                          twins[0], twins[1], k);
    }
    file->uses = hecs_allocate_zeroed(context, (size_t)corners->rows, sizeof *file->uses);
    return file->uses == NULL ? HECS_NO_MEMORY : HECS_OK;
}

static void clear(keyed *file)
{
    proto_corners_clear(&file->corners);
    proto_label_table_clear(&file->labels);
    proto_index_clear(&file->index);
    hecs_free(file->uses);
    hecs_free(file->values);
    hecs_free(file->scratch.data);
}

static proto_span unwrapped(proto_span text, const char *openers, const char *closers)
{
    text = proto_span_trim(text);
    const char *open = text.size < 2 ? NULL : strchr(openers, text.data[0]);
    return open != NULL && text.data[text.size - 1] == closers[open - openers]
               ? (proto_span){text.data + 1, text.size - 2}
               : text;
}

/* Cuts "(1, 2)", "('a', 'b')" or a->b into `count` keys, at the first mark that gives so many. */
static bool split_key(proto_span text, size_t count, proto_row_field *keys)
{
    static const char *const marks[] = {",", "->", "--", "\xe2\x86\x92", ";", "|", "-", "_",
                                        ":", "/",  " "};
    text = unwrapped(text, "([{", ")]}");
    for (size_t mark = 0; mark < sizeof marks / sizeof *marks; mark++) {
        const size_t size = strlen(marks[mark]);
        const char *end = text.data + text.size;
        const char *at = text.data;
        for (size_t key = 0; key < count; key++) {
            const char *stop = memmem(at, (size_t)(end - at), marks[mark], size);
            const proto_span part = {at, (size_t)((stop == NULL ? end : stop) - at)};
            keys[key] = (proto_row_field){unwrapped(part, "'", "'"), true};
            if (stop == NULL && key + 1 == count) {
                return true;
            }
            if (stop == NULL) {
                break;
            }
            at = stop + size;
        }
    }
    return false;
}

/* Takes the current line's keys, and its values too unless `file->values` is NULL. */
static hecs_status read_cells(keyed *file)
{
    proto_rows *rows = &file->table.rows;
    const size_t *of = file->columns->of;
    const size_t keys = of[PROTO_ROLE_VERTEX] + 2 * of[PROTO_ROLE_SOURCE];
    const size_t least = file->level->k + 1U;
    const size_t vectors = file->values == NULL ? 0 : of[PROTO_ROLE_VALUE];
    size_t corners = 0;
    size_t values = 0;
    file->width = (int)least;
    for (const uint8_t *role = file->columns->roles; corners < keys || values < vectors; role++) {
        const proto_row_field field = proto_next_cell(rows);
        if (*role == PROTO_ROLE_VALUE && values < vectors) {
            HECS_TRY(proto_read_number(file->call, &file->numbers, rows, field,
                                       &file->values[values++]));
        } else if (*role >= PROTO_ROLE_SOURCE && *role <= PROTO_ROLE_VERTEX) {
            /* A polygon leaves empty the columns that it has no corners for. */
            if (field.text.size == 0 && corners >= least) {
                corners++;
                continue;
            }
            if (field.text.size == 0) {
                return proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                                     "column %zu is empty; expected a vertex", rows->column);
            }
            const size_t place = corners >= least             ? (size_t)file->width++
                                 : *role == PROTO_ROLE_VERTEX ? corners
                                                              : *role == PROTO_ROLE_TARGET;
            file->keys[place] = field;
            corners++;
        }
    }
    const proto_span whole = file->keys[0].text;
    if (keys <= (size_t)file->level->k && !split_key(whole, file->level->k + 1U, file->keys)) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_VECTOR,
                             "found \"%s\"; expected %d vertices", proto_excerpt_of(whole).text,
                             file->level->k + 1);
    }
    return HECS_OK;
}

static hecs_status read_vertex(keyed *file, proto_row_field field, int32_t *vertex)
{
    proto_label label;
    HECS_TRY(proto_read_name(file->call, &file->table.rows, field, &file->scratch, &label));
    const bool numbered = file->corners.labels == NULL;
    *vertex = proto_find_vertex(&file->corners, &file->labels, label, field.text);
    return *vertex >= 0
               ? HECS_OK
               : proto_fail_at(file->call, &file->table.rows, PROTO_INVALID_VECTOR,
                               "the complex has no vertex %s%s", proto_quote_label(label).text,
                               numbered ? "; its vertices are B1's rows, from 0" : "");
}

static hecs_status read_simplex(keyed *file, int32_t *simplex)
{
    for (int corner = 0; corner < file->width; corner++) {
        HECS_TRY(read_vertex(file, file->keys[corner], &simplex[corner]));
    }
    return HECS_OK;
}

/* A loop may be all that there is of its vertex, so that need not be in the complex. */
static bool is_loop(const keyed *file)
{
    return file->level->k == 1 && proto_span_equals(file->keys[0].text, file->keys[1].text);
}

static const char *noun_of(const keyed *file)
{
    const int k = file->level->k;
    return !file->corners.simplicial ? "cell"
           : k == 0                  ? "vertex"
           : k == 1                  ? "edge"
           : k == 2                  ? "triangle"
                                     : "simplex";
}

static hecs_status add_values(keyed *file, int32_t row, int sign, proto_array *array)
{
    const proto_level *level = file->level;
    struct use *use = &file->uses[row];
    for (size_t vector = 0; vector < array->columns; vector++) {
        double *entry = &array->storage[vector * array->rows + (size_t)row];
        const double value =
            level->unsigned_values ? file->values[vector] : sign * file->values[vector];
        *entry = use->rows == 0 ? value : proto_merged(level->merge, *entry, use->rows, value);
        if (!isfinite(*entry)) {
            return proto_fail_at(file->call, &file->table.rows, PROTO_INVALID_VECTOR,
                                 "the rows of this %s add up to more than a double holds",
                                 noun_of(file));
        }
    }
    if (level->named != NULL) {
        level->named[row] = true;
    }
    use->line = use->rows++ == 0 ? (uint32_t)file->table.rows.line : use->line;
    return HECS_OK;
}

static hecs_status read_row(keyed *file, proto_array *array)
{
    const proto_rows *rows = &file->table.rows;
    const int k = file->level->k;
    int32_t simplex[PROTO_LEVELS];
    HECS_TRY(read_cells(file));
    HECS_TRY(proto_table_end_row(file->call, &file->table));
    if (is_loop(file)) {
        proto_label label;
        HECS_TRY(proto_read_name(file->call, rows, file->keys[0], &file->scratch, &label));
        proto_note_loop(&file->loops, rows->line, label);
        return HECS_OK;
    }
    HECS_TRY(read_simplex(file, simplex));
    int sign = 1;
    const int32_t row = proto_index_find_cell(&file->index, simplex, file->width, &sign);
    if (row < 0) {
        return proto_fail_at(file->call, rows, PROTO_INVALID_VECTOR, "the complex has no %s %s",
                             noun_of(file),
                             proto_quote_simplex(file->corners.labels, simplex, file->width).text);
    }
    if (file->uses[row].rows > 0 && file->level->merge == PROTO_MERGE_NONE) {
        return proto_fail_at(
            file->call, rows, PROTO_INVALID_VECTOR,
            "the %s %s was already given on line %u; expected one row for each, or repeats=sum, "
            "mean "
            "or max to merge them%s",
            noun_of(file), proto_quote_simplex(file->corners.labels, simplex, file->width).text,
            file->uses[row].line,
            k == 1 && !file->level->unsigned_values ? " (the sum is the net flow)" : "");
    }
    return add_values(file, row, sign, array);
}

static hecs_status check_whole(const keyed *file)
{
    int32_t absent = -1;
    int32_t given = 0;
    for (int32_t row = file->corners.rows - 1; row >= 0; row--) {
        absent = file->uses[row].rows == 0 ? row : absent;
        given += file->uses[row].rows > 0;
    }
    if (absent < 0 || file->level->missing_is_zero) {
        return HECS_OK;
    }
    const int32_t *simplex = NULL;
    const int32_t width = proto_corners_row(&file->corners, absent, &simplex);
    return proto_fail(
        file->call, PROTO_INVALID_VECTOR,
        "the %s %s has no row: the table has %d of the %d; missing=zero gives 0 to those "
        "that it does not name",
        noun_of(file), proto_quote_simplex(file->corners.labels, simplex, width).text, given,
        file->corners.rows);
}

static hecs_status read_table(keyed *file, proto_array *array)
{
    const proto_table start = file->table;
    HECS_TRY(index_level(file));
    const size_t rows = (size_t)file->corners.rows;
    const size_t vectors = file->columns->of[PROTO_ROLE_VALUE];
    file->values = hecs_allocate(file->call->context, vectors, sizeof *file->values);
    if (file->values == NULL) {
        return HECS_NO_MEMORY;
    }
    /* A file too short for its values is only read to find the row that it lacks. */
    const bool fits = rows <= (size_t)(start.rows.end - start.rows.next) / vectors;
    if (fits || file->level->missing_is_zero) {
        HECS_TRY(proto_array_dense(file->call, rows, vectors, array));
        array->by_columns = true;
    }
    if (file->level->missing_is_zero) {
        memset(array->storage, 0, rows * vectors * sizeof *array->storage);
    }
    while (proto_table_next(&file->table)) {
        HECS_TRY(read_row(file, array));
    }
    HECS_TRY(check_whole(file));
    HECS_TRY(proto_check_marks(file->call, &file->numbers, start.rows.separator));
    proto_warn_of_loops(file->call, &file->loops);
    if (file->labels.labels.text_size > 0) {
        proto_doubt_comments(file->call, start.rows, &start, &file->labels);
    }
    return HECS_OK;
}

hecs_status proto_read_keyed(proto_call *call, proto_table table, const proto_columns *columns,
                             const proto_level *level, proto_array *array)
{
    keyed file = {call, table, columns, level, .scratch.context = call->context};
    const hecs_status status = read_table(&file, array);
    clear(&file);
    return status;
}

static hecs_status survey_row(keyed *file, proto_key_survey *survey)
{
    int32_t simplex[PROTO_LEVELS];
    HECS_TRY(read_cells(file));
    HECS_TRY(read_simplex(file, simplex));
    survey->known++;
    int sign = 1;
    const int32_t row = proto_index_find_cell(&file->index, simplex, file->width, &sign);
    if (row >= 0) {
        survey->named += file->uses[row].rows++ == 0 || file->level->merge != PROTO_MERGE_NONE;
        survey->in_place += (size_t)row == survey->rows && sign > 0;
    }
    return HECS_OK;
}

hecs_status proto_survey_keys(proto_call *call, proto_table table, const proto_columns *columns,
                              const proto_level *level, proto_key_survey *survey)
{
    keyed file = {call, table, columns, level, .scratch.context = call->context};
    *survey = (proto_key_survey){0};
    hecs_status status = index_level(&file);
    while (status == HECS_OK && survey->rows < 2 * survey->named + MOST_MISSES &&
           proto_table_next(&file.table)) {
        status = survey_row(&file, survey);
        status = status == HECS_INVALID ? HECS_OK : status;
        survey->rows++;
    }
    clear(&file);
    call->code = PROTO_OK;
    return status == HECS_INVALID ? HECS_OK : status;
}
