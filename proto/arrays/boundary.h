/* From any array to the compressed columns of a boundary matrix. */
#ifndef PROTO_ARRAYS_BOUNDARY_H
#define PROTO_ARRAYS_BOUNDARY_H

#include "proto/arrays/npz.h"
#include "proto/message/fields.h"

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_compressed {
    hecs_boundary boundary; /* lies in the storage below */
    int32_t *start, *row;
    int8_t *sign;
    proto_npz npz;
} proto_compressed;

/* Reads B_k, or its transpose, in any format. Zeros are dropped, and any other entry must be +1 or
 * -1; the library checks the rest. A flat array is one column, as MATLAB writes it. */
hecs_status proto_read_boundary(proto_call *call, const proto_value *value, int k, bool transposed,
                                proto_compressed *columns);
void proto_compressed_clear(proto_compressed *columns);

#endif
