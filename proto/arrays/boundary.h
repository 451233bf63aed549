/* From any array to the compressed columns of a boundary matrix. */
#ifndef PROTO_ARRAYS_BOUNDARY_H
#define PROTO_ARRAYS_BOUNDARY_H

#include "proto/arrays/npz.h"
#include "proto/message/fields.h"

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_columns {
    hecs_boundary boundary; /* lies in the storage below */
    int32_t *start, *row;
    int8_t *sign;
    proto_npz npz;
} proto_columns;

/* Reads B_k, or its transpose, in any format. Zeros are dropped, and any other entry must be +1 or
 * -1; the library checks the rest. A flat array is one column, as MATLAB writes it. */
hecs_status proto_read_boundary(proto_call *call, const proto_value *value, int k, bool transposed,
                                proto_columns *columns);
void proto_columns_clear(proto_columns *columns);

#endif
