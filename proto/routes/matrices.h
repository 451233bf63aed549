/* The fields B1, B2, ... and B1t, B2t, ... of an upload. */
#ifndef PROTO_ROUTES_MATRICES_H
#define PROTO_ROUTES_MATRICES_H

#include "proto/arrays/boundary.h"
#include "proto/message/message.h"

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_matrices {
    int dimension;                                /* at least 2 */
    hecs_boundary boundaries[HECS_MAX_DIMENSION]; /* B_1 .. B_dimension */
    proto_compressed storage[HECS_MAX_DIMENSION];
} proto_matrices;

/* The highest k that the message gives a matrix for, or 0. */
int proto_highest_matrix(const proto_message *message);

hecs_status proto_read_matrices(proto_call *call, const proto_message *message,
                                proto_matrices *matrices);
void proto_matrices_clear(proto_matrices *matrices);

/* The library knows the matrices only as B_k. This adds to its refusal which were sent as B_kt, and
 * whether B1 should have been. */
hecs_status proto_explain_matrices(proto_call *call, const proto_message *message,
                                   const proto_matrices *matrices, hecs_status status);

#endif
