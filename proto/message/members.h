/* The members of a JSON object that names a request's fields.
 *
 * cJSON parses an outline of the object, which has its names and strings. Numbers, which
 * cJSON would round, and nested values, which may have millions of elements, stay in the text. */
#ifndef PROTO_MESSAGE_MEMBERS_H
#define PROTO_MESSAGE_MEMBERS_H

#include "proto/json.h"

typedef struct proto_member {
    proto_span name;
    proto_json json;
    proto_span text; /* a string, decoded; otherwise as written */
} proto_member;

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_members {
    proto_member *list;
    size_t count;
    struct cJSON *tree; /* owns the names and strings */
} proto_members;

/* `object` is part of a checked document. A name may come twice. */
hecs_status proto_members_read(proto_call *call, proto_json object, proto_members *members);
void proto_members_clear(proto_members *members);

#endif
