#include "proto/arrays/json_array.h"

#include <math.h>
#include <stdio.h>

#include "hecs_support.h"
#include "proto/arrays/sparse.h"
#include "proto/message/members.h"
#include "proto/message/suggest.h"
#include "proto/number.h"

/* A number in checked JSON. Returns its end, or NULL for any other value. */
static const char *parse_number(const char *at, const char *end, double *value)
{
    /* Indices and signs are short integers, and there are millions of them. */
    const char *const digits = at + (*at == '-');
    const char *next = digits;
    int32_t whole = 0;
    for (; next < end && next - digits < 9 && *next >= '0' && *next <= '9'; next++) {
        whole = 10 * whole + (*next - '0');
    }
    if (next == digits) {
        return NULL;
    }
    if (next < end && *next != ',') {
        return proto_parse_double(at, end, value);
    }
    *value = *at == '-' ? -(double)whole : whole;
    return next;
}

hecs_status proto_read_json_numbers(proto_call *call, proto_json list, size_t capacity, double *out,
                                    size_t *count)
{
    if (list.kind != PROTO_JSON_ARRAY && list.kind != PROTO_JSON_NUMBER) {
        return proto_fail(call, PROTO_INVALID_INPUT, "found `%s`; expected an array of numbers",
                          proto_excerpt_of(list.text).text);
    }
    proto_json_cursor cursor = {list.text.data, list.text.data + list.text.size};
    if (list.kind == PROTO_JSON_ARRAY) {
        cursor = proto_json_enter(list);
    }
    for (*count = 0;; ++*count) {
        while (cursor.next < cursor.end && (*cursor.next <= ' ' || *cursor.next == ',')) {
            cursor.next++;
        }
        if (cursor.next == cursor.end) {
            return HECS_OK;
        }
        double value = 0;
        const char *end = parse_number(cursor.next, cursor.end, &value);
        if (end == NULL || !isfinite(value)) {
            proto_json found = {0};
            (void)proto_json_next(&cursor, &found);
            return proto_fail(call, PROTO_INVALID_INPUT,
                              "entry %zu is `%s`; expected a finite number", *count,
                              proto_excerpt_of(found.text).text);
        }
        if (*count < capacity) {
            out[*count] = value;
        }
        cursor.next = end;
    }
}

/* No more numbers than this stand in the text, at any depth. */
static size_t most_numbers(proto_span text)
{
    size_t commas = 0;
    for (size_t i = 0; i < text.size; i++) {
        commas += text.data[i] == ',';
    }
    return commas + 1;
}

static hecs_status read_flat(proto_call *call, proto_json list, proto_array *array)
{
    HECS_TRY(proto_array_dense(call, 1, most_numbers(list.text), array));
    array->flat = true;
    return proto_read_json_numbers(call, list, array->columns, array->storage, &array->columns);
}

static hecs_status read_rows(proto_call *call, proto_json list, proto_array *array)
{
    const size_t capacity = most_numbers(list.text);
    HECS_TRY(proto_array_dense(call, 1, capacity, array));
    proto_json_cursor cursor = proto_json_enter(list);
    proto_json row;
    size_t used = 0;
    for (array->rows = 0; proto_json_next(&cursor, &row); array->rows++) {
        size_t length = 0;
        const hecs_status status =
            proto_read_json_numbers(call, row, capacity - used, array->storage + used, &length);
        if (status != HECS_OK) {
            char where[32];
            (void)snprintf(where, sizeof where, "row %zu", array->rows);
            return proto_blame(call, status, where);
        }
        if (array->rows > 0 && length != array->columns) {
            return proto_fail(call, PROTO_INVALID_INPUT,
                              "row %zu has %zu entries; expected %zu, as in row 0", array->rows,
                              length, array->columns);
        }
        array->columns = length;
        used += length;
    }
    return HECS_OK;
}

enum { SHAPE, DATA, ROW, COL, INDPTR, INDICES, FORMAT, BASE, KEY_COUNT, LIST_COUNT = FORMAT };

static const char *const keys[KEY_COUNT] = {"shape",  "data",    "row",    "col",
                                            "indptr", "indices", "format", "base"};

static hecs_status sort_members(proto_call *call, const proto_members *members,
                                const proto_member *given[KEY_COUNT])
{
    for (size_t i = 0; i < members->count; i++) {
        const proto_member *member = &members->list[i];
        proto_suggestion suggestion = {.typed = member->name};
        int key = 0;
        for (; key < KEY_COUNT && !proto_span_is(member->name, keys[key]); key++) {
            proto_suggest(&suggestion, keys[key]);
        }
        if (key == KEY_COUNT) {
            return proto_fail(
                call, PROTO_UNKNOWN_FIELD,
                "`%s` is not a field of a sparse matrix; the nearest is `%s` (of: %s)",
                proto_excerpt_of(member->name).text, suggestion.nearest, suggestion.all);
        }
        if (given[key] != NULL) {
            return proto_fail(call, PROTO_INVALID_OPTION, "%s is given twice", keys[key]);
        }
        given[key] = member;
    }
    return HECS_OK;
}

static hecs_status read_layout(proto_call *call, const proto_member *given[KEY_COUNT],
                               proto_sparse *matrix)
{
    if (given[FORMAT] != NULL) {
        HECS_TRY(proto_read_sparse_format(call, given[FORMAT]->text, matrix));
    } else if (given[INDPTR] != NULL) {
        return proto_fail(call, PROTO_MISSING_FIELD, "indptr needs a format, \"csr\" or \"csc\"");
    }
    int64_t base = 0;
    if (given[BASE] != NULL &&
        (!proto_json_integer(given[BASE]->json, &base) || (base != 0 && base != 1))) {
        return proto_fail(call, PROTO_INVALID_OPTION, "base is `%s`; expected 0 or 1",
                          proto_excerpt_of(given[BASE]->json.text).text);
    }
    matrix->base = (int)base;
    return HECS_OK;
}

static hecs_status read_lists(proto_call *call, const proto_member *given[KEY_COUNT],
                              proto_array lists[LIST_COUNT], proto_sparse *matrix)
{
    proto_typed *targets[LIST_COUNT] = {[SHAPE] = &matrix->shape, [DATA] = &matrix->data};
    const int first_index = matrix->format == PROTO_COO ? ROW : INDPTR;
    targets[first_index] = &matrix->index[0];
    targets[first_index + 1] = &matrix->index[1];
    for (int key = 0; key < LIST_COUNT; key++) {
        const bool missing = given[key] == NULL;
        if (missing != (targets[key] == NULL)) {
            return proto_fail(call, missing ? PROTO_MISSING_FIELD : PROTO_UNKNOWN_FIELD,
                              "%s is %s; a matrix in this format has shape, %s, %s and data",
                              keys[key], missing ? "missing" : "given", keys[first_index],
                              keys[first_index + 1]);
        }
        if (!missing) {
            HECS_TRY(proto_blame(call, read_flat(call, given[key]->json, &lists[key]), keys[key]));
            *targets[key] =
                (proto_typed){lists[key].values, lists[key].columns, 'f', sizeof(double), false};
        }
    }
    return HECS_OK;
}

static hecs_status read_sparse(proto_call *call, const proto_members *members,
                               proto_array lists[LIST_COUNT], proto_array *array)
{
    const proto_member *given[KEY_COUNT] = {0};
    proto_sparse matrix = {0};
    HECS_TRY(sort_members(call, members, given));
    HECS_TRY(read_layout(call, given, &matrix));
    HECS_TRY(read_lists(call, given, lists, &matrix));
    return proto_read_sparse(call, &matrix, array);
}

static hecs_status read_object(proto_call *call, proto_json object, proto_array *array)
{
    proto_members members = {0};
    proto_array lists[LIST_COUNT] = {{0}};
    hecs_status status = proto_members_read(call, object, &members);
    if (status == HECS_OK) {
        status = read_sparse(call, &members, lists, array);
    }
    for (int key = 0; key < LIST_COUNT; key++) {
        proto_array_clear(&lists[key]);
    }
    proto_members_clear(&members);
    return status;
}

hecs_status proto_read_json_array(proto_call *call, proto_json value, proto_array *array)
{
    if (value.kind == PROTO_JSON_OBJECT) {
        return read_object(call, value, array);
    }
    const proto_span inside = {value.text.data + 1, value.text.size - 1};
    return value.kind == PROTO_JSON_ARRAY && proto_span_starts(proto_span_trim(inside), "[")
               ? read_rows(call, value, array)
               : read_flat(call, value, array);
}
