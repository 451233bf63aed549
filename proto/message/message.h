/* A request's fields, gathered from its query and its body. */
#ifndef PROTO_MESSAGE_MESSAGE_H
#define PROTO_MESSAGE_MESSAGE_H

#include "proto/formats/arrays.h"
#include "proto/message/fields.h"
#include "proto/message/members.h"
#include "proto/request.h"

/* Start from {.route = route}, and clear it even after a failure. Values point into the request. */
typedef struct proto_message {
    proto_route route;
    proto_value field[PROTO_FIELD_TOTAL];

    proto_members members;
    void **decoded; /* files that were gunzipped or recoded, and a workspace's variables */
    size_t decoded_count, decoded_bytes;
    bool is_workspace; /* the body, or the part `file`, was a .mat file */
} proto_message;

/* Refuses what the route does not take, and a field that is given twice with different values.
 * Reading the query allocates nothing. The body of a stream is left for its route to read. */
hecs_status proto_read_query(proto_call *call, const proto_request *request,
                             proto_message *message);
hecs_status proto_read_body(proto_call *call, const proto_request *request, proto_message *message);
void proto_message_clear(proto_message *message);

static inline bool proto_given(const proto_message *message, proto_field field)
{
    return message->field[field].source != PROTO_NOT_GIVEN;
}

static inline int64_t proto_integer_or(const proto_message *message, proto_field field,
                                       int64_t otherwise)
{
    return proto_given(message, field) ? message->field[field].integer : otherwise;
}

static inline bool proto_flag(const proto_message *message, proto_field field)
{
    return message->field[field].integer != 0;
}

static inline proto_merge proto_merge_of(const proto_message *message)
{
    return (proto_merge)(proto_integer_or(message, PROTO_FIELD_REPEATS, -1) + 1);
}

/* Level k, with the options for tables that are keyed by its simplices. */
static inline proto_level proto_level_of(const proto_message *message, const proto_dataset *dataset,
                                         int k)
{
    return (proto_level){dataset, k, .merge = proto_merge_of(message),
                         .missing_is_zero = proto_given(message, PROTO_FIELD_MISSING)};
}

/* The library's options, with its defaults for those that were not given. */
hecs_options proto_options_of(const proto_message *message);

#endif
