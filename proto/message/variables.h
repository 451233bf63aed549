/* The variables of a .mat file as a request's fields. */
#ifndef PROTO_MESSAGE_VARIABLES_H
#define PROTO_MESSAGE_VARIABLES_H

#include "proto/array.h"
#include "proto/message/fields.h"

typedef struct proto_field_variable {
    proto_field field;
    proto_value value;
    proto_array array; /* what value.array may point at */
} proto_field_variable;

/* Start from {0}. Free `list` and `storage` with hecs_free, even after a failure. */
typedef struct proto_variables {
    proto_field_variable *list;
    size_t count;
    char *storage;
} proto_variables;

/* Those that are named like fields of the route; the others are warned of. With a `field` below
 * PROTO_FIELD_TOTAL, the file is that field alone: its variable of that name, or its only one. */
hecs_status proto_read_variables(proto_call *call, proto_route route, proto_field field,
                                 proto_span file, proto_variables *variables);

#endif
