/* Strict JSON (RFC 8259), read where it lies.
 *
 * proto_json_check passes over a document once. After that its values are spans of the text, which
 * can be walked without allocating or failing, however long they are. The objects that name a
 * request's fields go through cJSON: see message/members.h. */
#ifndef PROTO_JSON_H
#define PROTO_JSON_H

#include "proto/problem.h"
#include "proto/span.h"

typedef enum proto_json_kind {
    PROTO_JSON_ABSENT,
    PROTO_JSON_NULL,
    PROTO_JSON_BOOLEAN,
    PROTO_JSON_NUMBER,
    PROTO_JSON_STRING,
    PROTO_JSON_ARRAY,
    PROTO_JSON_OBJECT
} proto_json_kind;

typedef struct proto_json {
    proto_json_kind kind;
    proto_span text; /* as written, with its quotes or brackets */
} proto_json;

/* Whether the first byte, after a byte-order mark and white space, is '{' or '['. */
bool proto_looks_like_json(proto_span text);

/* Refuses, with line and column: bad grammar, anything after the value, invalid UTF-8, half a
 * surrogate pair, \u0000, NaN and Infinity, and more than 64 levels. Repeated keys, and numbers
 * that overflow (1e999), are for whoever reads them to refuse. */
hecs_status proto_json_check(proto_call *call, proto_span text, proto_json *value);

/* "a number", "an array", ...: for messages. */
const char *proto_json_kind_name(proto_json_kind kind);

typedef struct proto_json_cursor {
    const char *next, *end;
} proto_json_cursor;

/* Stands before the first element of an array or member of an object. */
proto_json_cursor proto_json_enter(proto_json container);
/* Each returns false at the end. */
bool proto_json_next(proto_json_cursor *cursor, proto_json *element);
bool proto_json_next_member(proto_json_cursor *cursor, proto_json *key, proto_json *value);
/* The elements of an array; it takes a pass. */
size_t proto_json_count(proto_json array);

/* False unless the value is a finite number. */
bool proto_json_double(proto_json value, double *number);
/* False unless it is a whole number that fits. 1.0 and 1e3 count, up to 2^53. */
bool proto_json_integer(proto_json value, int64_t *number);
/* Decodes a string into `out`, which has room for value.text.size bytes, and ends it with a NUL.
 * Returns its length. */
size_t proto_json_string(proto_json value, char *out);
/* Whether the value is a string that decodes to `text`. */
bool proto_json_is(proto_json value, const char *text);

#endif
