/* What the checker and the walker of JSON share. */
#ifndef PROTO_JSON_SYNTAX_H
#define PROTO_JSON_SYNTAX_H

#include "proto/json.h"

/* The kind of the valid value that starts with this byte. */
static inline proto_json_kind json_kind_of(char first)
{
    switch (first) {
    case '"':
        return PROTO_JSON_STRING;
    case '[':
        return PROTO_JSON_ARRAY;
    case '{':
        return PROTO_JSON_OBJECT;
    case 'n':
        return PROTO_JSON_NULL;
    case 't':
    case 'f':
        return PROTO_JSON_BOOLEAN;
    default:
        return PROTO_JSON_NUMBER;
    }
}

/* Reads the escape at a backslash, or the two of a surrogate pair. Returns its end, or NULL if it
 * names no character or names NUL. */
const char *json_read_escape(const char *at, const char *end, uint32_t *point);

#endif
