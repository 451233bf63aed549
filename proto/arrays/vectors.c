#include "proto/arrays/vectors.h"

#include <math.h>
#include <stdio.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/formats/arrays.h"
#include "proto/outline.h"

enum { TILE = 32, STRIP = 4096 };

typedef struct transposition {
    const double *from;
    size_t rows, columns;
    double *to;
} transposition;

static size_t smaller(size_t first, size_t second)
{
    return first < second ? first : second;
}

static void transpose_block(const transposition *job, size_t first_row, size_t end_row,
                            size_t first_column, size_t end_column)
{
    for (size_t top = first_row; top < end_row; top += TILE) {
        const size_t bottom = smaller(top + TILE, end_row);
        for (size_t column = first_column; column < end_column; column++) {
            for (size_t row = top; row < bottom; row++) {
                job->to[column * job->rows + row] = job->from[row * job->columns + column];
            }
        }
    }
}

/* Strips cut the longer axis. */
static hecs_status transpose_strip(hecs_context *context, void *argument, size_t strip)
{
    (void)context;
    const transposition *job = argument;
    const size_t first = strip * STRIP;
    if (job->rows >= job->columns) {
        transpose_block(job, first, smaller(first + STRIP, job->rows), 0, job->columns);
    } else {
        transpose_block(job, 0, job->rows, first, smaller(first + STRIP, job->columns));
    }
    return HECS_OK;
}

void proto_transpose(hecs_context *context, const double *from, size_t rows, size_t columns,
                     double *to)
{
    transposition job = {from, rows, columns, to};
    const size_t longer = rows >= columns ? rows : columns;
    (void)hecs_parallel_for(context, (longer + STRIP - 1) / STRIP, transpose_strip, &job);
}

hecs_status proto_refuse_length(proto_call *call, const proto_dataset *dataset, int k,
                                const proto_array *found)
{
    char hint[80] = "";
    const bool is_list = found->rows == 1 || found->columns == 1;
    const size_t longer = found->rows > found->columns ? found->rows : found->columns;
    for (int level = proto_dataset_dimension(dataset); level >= 0; level--) {
        if (level != k && longer > 1 && longer == (size_t)proto_dataset_size(dataset, level)) {
            (void)snprintf(hint, sizeof hint, "; %zu is the size of level %d", longer, level);
        }
    }
    if (longer == 1 && is_list && !found->flat) {
        (void)snprintf(hint, sizeof hint, "; curl -d joins a file's lines, so use --data-binary");
    }
    const int32_t size = proto_dataset_size(dataset, k);
    if (is_list) {
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "it has %zu %s; expected %d, one for each simplex of level %d%s",
                          found->rows * found->columns,
                          found->rows * found->columns == 1 ? "entry" : "entries", size, k, hint);
    }
    return proto_fail(call, PROTO_INVALID_INPUT,
                      "it is %zu by %zu; expected vectors of %d entries, one for each simplex of "
                      "level %d%s",
                      found->rows, found->columns, size, k, hint);
}

/* Decides whether the vectors are the array's columns. */
static hecs_status find_axis(proto_call *call, const proto_message *message, bool prefer_columns,
                             proto_vectors *vectors)
{
    const proto_array *array = &vectors->array;
    const bool columns_fit = !array->flat && array->rows == vectors->length;
    const bool rows_fit = array->columns == vectors->length;
    bool *columns = &vectors->layout.columns;
    *columns = columns_fit && (!rows_fit || prefer_columns);
    if (proto_given(message, PROTO_FIELD_AXIS)) {
        *columns = proto_flag(message, PROTO_FIELD_AXIS);
        if (!array->flat && !(*columns ? columns_fit : rows_fit)) {
            return proto_fail(call, PROTO_INVALID_INPUT,
                              "it is %zu by %zu; with axis=%s each of those needs %zu entries",
                              array->rows, array->columns, *columns ? "columns" : "rows",
                              vectors->length);
        }
    } else if (array->flat) {
        *columns = true; /* as CSV, one number a line */
    }
    return HECS_OK;
}

/* Puts the vectors one after the other, if they do not lie so already. */
static hecs_status gather(proto_call *call, bool along_columns, proto_vectors *vectors)
{
    proto_array *array = &vectors->array;
    vectors->count = along_columns ? array->columns : array->rows;
    if (vectors->count > PROTO_MOST_VECTORS) {
        return proto_fail(call, PROTO_TOO_LARGE,
                          "it holds %zu vectors; one request takes at most %d, a stream any number",
                          vectors->count, PROTO_MOST_VECTORS);
    }
    HECS_TRY(proto_array_densify(call, array));
    if (along_columns != array->by_columns && vectors->count > 1) {
        double *turned =
            hecs_allocate(call->context, vectors->count * vectors->length, sizeof *turned);
        if (turned == NULL) {
            return HECS_NO_MEMORY;
        }
        proto_transpose(call->context, array->values, vectors->length, vectors->count, turned);
        hecs_free(array->storage);
        array->values = array->storage = turned;
        array->by_columns = along_columns;
    }
    vectors->values = array->values;
    return HECS_OK;
}

hecs_status proto_arrange_vectors(proto_call *call, const proto_message *message,
                                  const proto_value *value, proto_vectors *vectors)
{
    const bool is_text = proto_is_text_file(value);
    const proto_array *array = &vectors->array;
    proto_layout *layout = &vectors->layout;
    HECS_TRY(find_axis(call, message, is_text || value->array != NULL, vectors));
    if (layout->keyed && !layout->columns) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "in a table that is keyed by its simplices the vectors are the columns; "
                          "leave out axis=rows");
    }
    layout->fortran_order = !is_text && array->by_columns;
    HECS_TRY(gather(call, layout->columns && !array->flat, vectors));
    const bool is_listed = value->source == PROTO_FROM_MEMBER && !array->flat && !layout->columns;
    layout->single = vectors->count == 1 && !is_listed;
    layout->one_axis = array->flat || (is_text && layout->single);
    return HECS_OK;
}

static hecs_status read_vectors(proto_call *call, const proto_message *message, proto_field field,
                                const proto_dataset *dataset, int k, proto_vectors *vectors)
{
    const proto_value *value = &message->field[field];
    proto_array *array = &vectors->array;
    if (proto_is_text_file(value)) {
        proto_level level = proto_level_of(message, dataset, k);
        level.columns = message->field[PROTO_FIELD_COLUMNS].text;
        HECS_TRY(proto_read_text_vectors(call, value->text, &level, array, &vectors->layout.keyed));
    } else if (field == PROTO_FIELD_MAIN && proto_given(message, PROTO_FIELD_COLUMNS)) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "`columns` names the columns of a text table, and this is not one");
    } else {
        HECS_TRY(proto_read_array(call, value, array));
    }
    vectors->length = (size_t)proto_dataset_size(dataset, k);
    if (array->columns != vectors->length && (array->flat || array->rows != vectors->length)) {
        return proto_refuse_length(call, dataset, k, array);
    }
    return proto_arrange_vectors(call, message, value, vectors);
}

hecs_status proto_read_vectors(proto_call *call, const proto_message *message, proto_field field,
                               const proto_dataset *dataset, int k, proto_vectors *vectors)
{
    if (!proto_given(message, field)) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "`%s` is missing; give it in a JSON object or a form, or send the "
                          "vectors alone as the body",
                          proto_name_field(message->route, field).text);
    }
    const hecs_status status = read_vectors(call, message, field, dataset, k, vectors);
    return status == HECS_OK
               ? HECS_OK
               : proto_blame_field(call, status, proto_name_field(message->route, field).text,
                                   PROTO_INVALID_VECTOR);
}

hecs_status proto_check_finite(proto_call *call, const proto_vectors *vectors, const char *name)
{
    for (size_t i = 0; i < vectors->count * vectors->length; i++) {
        if (!isfinite(vectors->values[i])) {
            return proto_fail(call, PROTO_INVALID_VECTOR,
                              "%s: vector %zu, entry %zu is %s; expected a finite number", name,
                              i / vectors->length, i % vectors->length,
                              isnan(vectors->values[i]) ? "NaN" : "infinite");
        }
    }
    return HECS_OK;
}
