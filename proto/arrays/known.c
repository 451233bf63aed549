#include "proto/arrays/known.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"

static hecs_status read_rows(proto_call *call, proto_value value, proto_array *list, int32_t **rows)
{
    HECS_TRY(proto_read_list(call, value, list));
    if ((*rows = hecs_allocate(call->context, list->columns, sizeof **rows)) == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < list->columns; i++) {
        const double row = list->values[i];
        if (!(fabs(row) <= INT32_MAX && row == floor(row))) {
            return proto_fail(call, PROTO_INVALID_INPUT,
                              "entry %zu is %g; expected the number of a row, counted from 0", i,
                              row);
        }
        (*rows)[i] = (int32_t)row;
    }
    return HECS_OK;
}

static hecs_status read_in_order(proto_call *call, const proto_message *message,
                                 proto_vectors *values)
{
    const proto_value *value = &message->field[PROTO_FIELD_MAIN];
    const proto_array *array = &values->array;
    if (proto_given(message, PROTO_FIELD_COLUMNS)) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "`columns` is for a table that names its simplices; leave out `rows`");
    }
    HECS_TRY(proto_read_array(call, value, &values->array));
    if (array->columns != values->length && (array->flat || array->rows != values->length)) {
        return proto_fail(
            call, PROTO_INVALID_INPUT,
            "it is %zu by %zu; expected vectors of %zu entries, one for each of `rows`",
            array->rows, array->columns, values->length);
    }
    return proto_arrange_vectors(call, message, value, values);
}

/* The reader gives whole vectors, of which only the named rows are kept. */
static hecs_status read_keyed(proto_call *call, const proto_message *message, proto_level *level,
                              int32_t **rows, proto_vectors *values)
{
    const proto_value *value = &message->field[PROTO_FIELD_MAIN];
    const size_t size = (size_t)hecs_complex_size(level->dataset->complex, level->k);
    proto_array *array = &values->array;
    level->columns = message->field[PROTO_FIELD_COLUMNS].text;
    level->missing_is_zero = true;
    level->named = hecs_allocate_zeroed(call->context, size, sizeof *level->named);
    *rows = hecs_allocate(call->context, size, sizeof **rows);
    if (level->named == NULL || *rows == NULL) {
        return HECS_NO_MEMORY;
    }
    if (proto_is_text_file(value)) {
        HECS_TRY(proto_read_text_vectors(call, value->text, level, array, &values->layout.keyed));
    }
    if (!values->layout.keyed) {
        return proto_fail(
            call, PROTO_MISSING_FIELD,
            "`rows` is missing; give the rows that these values belong to, or a table "
            "that names its simplices, such as one headed source,target,value");
    }
    for (size_t row = 0; row < size; row++) {
        if (level->named[row]) {
            (*rows)[values->length++] = (int32_t)row;
        }
    }
    for (size_t vector = 0, kept = 0; vector < array->columns; vector++) {
        for (size_t i = 0; i < values->length; i++) {
            array->storage[kept++] = array->storage[vector * size + (size_t)(*rows)[i]];
        }
    }
    array->rows = values->length;
    return proto_arrange_vectors(call, message, value, values);
}

hecs_status proto_read_known(proto_call *call, const proto_message *message,
                             const proto_dataset *dataset, int k, int32_t **rows,
                             proto_vectors *values)
{
    if (!proto_given(message, PROTO_FIELD_MAIN)) {
        return proto_fail(
            call, PROTO_MISSING_FIELD,
            "`values` is missing; give it with its `rows`, or send a table that names "
            "its simplices as the body");
    }
    hecs_status status = HECS_OK;
    if (proto_given(message, PROTO_FIELD_ROWS)) {
        proto_array list = {0};
        status = read_rows(call, message->field[PROTO_FIELD_ROWS], &list, rows);
        values->length = list.columns;
        proto_array_clear(&list);
        HECS_TRY(proto_blame(call, status, "rows"));
        status = read_in_order(call, message, values);
    } else {
        proto_level level = proto_level_of(message, dataset, k);
        status = read_keyed(call, message, &level, rows, values);
        hecs_free(level.named);
    }
    return proto_blame_field(call, status, "values", PROTO_INVALID_VECTOR);
}
