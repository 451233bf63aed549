/* From any array to the compressed columns of a boundary matrix. */
#ifndef PROTO_ARRAYS_BOUNDARY_H
#define PROTO_ARRAYS_BOUNDARY_H

#include "proto/array.h"

/* Makes B_k of `array`, or of its transpose. Zeros are dropped, and any other entry must be +1 or
 * -1; the library checks the rest. A flat array is one column, as MATLAB writes it. Start from {0},
 * and clear the result even after a failure. */
hecs_status proto_make_boundary(proto_call *call, const proto_array *array, int k, bool transposed,
                                hecs_boundary *boundary);
void proto_boundary_clear(hecs_boundary *boundary);

#endif
