#include "proto/arrays/any.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/json_array.h"
#include "proto/arrays/npy.h"
#include "proto/arrays/npz.h"
#include "proto/formats/arrays.h"
#include "proto/number.h"

bool proto_is_text_file(const proto_value *value)
{
    return value->source == PROTO_FROM_FILE && value->json.kind == PROTO_JSON_ABSENT &&
           value->array == NULL && !proto_is_npy(value->text) && !proto_is_zip(value->text);
}

static hecs_status read_commas(proto_call *call, proto_span text, proto_array *array)
{
    HECS_TRY(proto_array_dense(call, 1, text.size / 2 + 1, array));
    array->flat = true;
    for (array->columns = 0; text.size > 0; array->columns++) {
        const proto_span word = proto_span_trim(proto_span_split(&text, ','));
        const char *end = word.data + word.size;
        double number = 0;
        if (proto_parse_double(word.data, end, &number) != end || !isfinite(number)) {
            return proto_fail(call, PROTO_INVALID_INPUT,
                              "entry %zu is `%s`; expected finite numbers between commas",
                              array->columns, proto_excerpt_of(word).text);
        }
        array->storage[array->columns] = number;
    }
    return HECS_OK;
}

/* A sparse array may be sorted in place, so it needs a copy. */
static hecs_status read_variable(proto_call *call, const proto_array *variable, proto_array *array)
{
    if (!variable->sparse) {
        *array = *variable;
        return HECS_OK;
    }
    const size_t count = variable->count;
    HECS_TRY(proto_array_sparse(call, variable->rows, variable->columns, count, array));
    memcpy(array->storage, variable->values, count * sizeof *array->storage);
    memcpy(array->row, variable->row, count * sizeof *array->row);
    memcpy(array->column, variable->column, count * sizeof *array->column);
    return HECS_OK;
}

hecs_status proto_read_array(proto_call *call, const proto_value *value, proto_array *array)
{
    if (value->array != NULL) {
        return read_variable(call, value->array, array);
    }
    if (value->json.kind != PROTO_JSON_ABSENT) {
        return proto_read_json_array(call, value->json, array);
    }
    if (value->source == PROTO_FROM_QUERY) {
        return read_commas(call, value->text, array);
    }
    if (proto_is_text_file(value)) {
        return proto_read_text_array(call, value->text, array);
    }
    if (proto_is_npy(value->text)) {
        return proto_read_npy(call, value->text, array);
    }
    proto_npz npz = {0};
    hecs_status status = proto_npz_open(call, value->text, &npz);
    if (status == HECS_OK) {
        status = proto_npz_array(call, &npz, array);
    }
    proto_npz_clear(&npz);
    return status;
}

hecs_status proto_array_densify(proto_call *call, proto_array *array)
{
    if (!array->sparse) {
        return HECS_OK;
    }
    proto_array sparse = *array;
    *array = (proto_array){.rows = sparse.rows,
                           .columns = sparse.columns,
                           .flat = sparse.flat,
                           .by_columns = !sparse.flat};
    double *values =
        hecs_allocate_zeroed(call->context, sparse.rows * sparse.columns, sizeof *values);
    array->values = array->storage = values;
    for (size_t i = 0; values != NULL && i < sparse.count; i++) {
        values[(size_t)sparse.column[i] * sparse.rows + (size_t)sparse.row[i]] += sparse.values[i];
    }
    proto_array_clear(&sparse);
    return values == NULL ? HECS_NO_MEMORY : HECS_OK;
}

hecs_status proto_array_flatten(proto_call *call, proto_array *array)
{
    if (array->rows > 1 && array->columns > 1) {
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "it is a table of %zu by %zu; expected one row or one column",
                          array->rows, array->columns);
    }
    HECS_TRY(proto_array_densify(call, array));
    array->columns *= array->rows;
    array->rows = 1;
    array->flat = true;
    return HECS_OK;
}

hecs_status proto_read_list(proto_call *call, proto_value value, proto_array *list)
{
    /* In a form too, `0,1` is two numbers, and not one with a decimal comma. */
    const proto_span text = proto_span_trim(value.text);
    if (proto_is_text_file(&value) && memchr(text.data, ',', text.size) != NULL &&
        memchr(text.data, '\n', text.size) == NULL && memchr(text.data, ';', text.size) == NULL) {
        value.source = PROTO_FROM_QUERY;
    }
    HECS_TRY(proto_read_array(call, &value, list));
    return proto_array_flatten(call, list);
}

hecs_status proto_blame_field(proto_call *call, hecs_status status, const char *name,
                              proto_code code)
{
    if (status == HECS_INVALID && (call->code == PROTO_INVALID_INPUT || call->code == PROTO_OK)) {
        call->code = code;
    }
    return name == NULL ? status : proto_blame(call, status, name);
}
