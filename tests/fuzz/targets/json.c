/* Strict JSON: what it accepts, cJSON must read in the same way. */
#include <cJSON.h>
#include <stdlib.h>

#include "fuzz.h"
#include "proto/arrays/json_array.h"

/* cJSON reads only the first 63 bytes of a number. */
enum { LONGEST_NUMBER = 63 };

static bool has_long_number(proto_span text)
{
    size_t run = 0;
    for (size_t i = 0; i < text.size && run < LONGEST_NUMBER; i++) {
        run = strchr("0123456789+-.eE", text.data[i]) == NULL ? 0 : run + 1;
    }
    return run == LONGEST_NUMBER;
}

static void compare_strings(proto_json value, const char *expected)
{
    char *text = malloc(value.text.size);
    fuzz_require(text != NULL && expected != NULL);
    fuzz_require(proto_json_string(value, text) == strlen(expected) && strcmp(text, expected) == 0);
    fuzz_require(proto_json_is(value, expected));
    free(text);
}

static void compare(proto_json value, const cJSON *node)
{
    fuzz_require(node != NULL);
    double number = 0;
    if (proto_json_double(value, &number)) {
        fuzz_require(number == cJSON_GetNumberValue(node));
    } else if (value.kind == PROTO_JSON_STRING) {
        compare_strings(value, cJSON_GetStringValue(node));
    } else if (value.kind == PROTO_JSON_ARRAY || value.kind == PROTO_JSON_OBJECT) {
        proto_json_cursor cursor = proto_json_enter(value);
        proto_json element;
        for (node = node->child; proto_json_next(&cursor, &element); node = node->next) {
            fuzz_require(node != NULL);
            if (value.kind == PROTO_JSON_OBJECT) {
                compare_strings(element, node->string);
                fuzz_require(proto_json_next(&cursor, &element));
            }
            compare(element, node);
        }
        fuzz_require(node == NULL);
    }
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    proto_json value;
    hecs_status status = proto_json_check(call, input, &value);
    if (status != HECS_OK) {
        return status;
    }
    if (!has_long_number(value.text)) {
        cJSON *tree = cJSON_ParseWithLength(value.text.data, value.text.size);
        compare(value, tree);
        cJSON_Delete(tree);
    }
    proto_array array = {0};
    status = proto_read_json_array(call, value, &array);
    for (size_t i = 0; status == HECS_OK && i < array.count; i++) {
        fuzz_require((size_t)array.row[i] < array.rows && (size_t)array.column[i] < array.columns);
    }
    proto_array_clear(&array);
    return status;
}
