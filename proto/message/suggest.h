/* Finding the name that a client probably meant. */
#ifndef PROTO_MESSAGE_SUGGEST_H
#define PROTO_MESSAGE_SUGGEST_H

#include "proto/span.h"

/* Start from {.typed = the client's word}, and offer every valid name. */
typedef struct proto_suggestion {
    proto_span typed;
    char nearest[24];
    size_t distance;
    char all[280]; /* "k, tol, scaling" */
} proto_suggestion;

void proto_suggest(proto_suggestion *suggestion, const char *name);

#endif
