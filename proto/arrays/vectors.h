/* Vectors on one level of a complex, and how the client laid them out. */
#ifndef PROTO_ARRAYS_VECTORS_H
#define PROTO_ARRAYS_VECTORS_H

#include "proto/array.h"
#include "proto/dataset.h"
#include "proto/message/message.h"

enum { PROTO_MOST_VECTORS = 1 << 20 };

/* An answer is laid out like its input. */
typedef struct proto_layout {
    bool single;        /* JSON has one flat vector, not a list */
    bool one_axis;      /* so has a .npy */
    bool columns;       /* in a table, each vector is a column */
    bool fortran_order; /* a .npy has its columns one after the other */
    bool keyed;         /* each row of a table begins with its simplex */
} proto_layout;

/* Start from {0}, and clear `array` even after a failure. */
typedef struct proto_vectors {
    size_t count, length;
    const double *values; /* one vector after the other; from a .npy, possibly not finite */
    proto_layout layout;
    proto_array array;
} proto_vectors;

/* Reads a field as vectors on level k, by the message's `axis` and `columns`. */
hecs_status proto_read_vectors(proto_call *call, const proto_message *message, proto_field field,
                               const proto_dataset *dataset, int k, proto_vectors *vectors);

/* Its last step: finds the vectors in `array`, which came from `value` and has an axis of `length`.
 */
hecs_status proto_arrange_vectors(proto_call *call, const proto_message *message,
                                  const proto_value *value, proto_vectors *vectors);

/* Refuses the first NaN or infinity. */
hecs_status proto_check_finite(proto_call *call, const proto_vectors *vectors, const char *name);

/* Refuses an array of this shape as no fit for level k, and says what it would fit. */
hecs_status proto_refuse_length(proto_call *call, const proto_dataset *dataset, int k,
                                const proto_array *found);

/* to[c * rows + r] = from[r * columns + c] */
void proto_transpose(hecs_context *context, const double *from, size_t rows, size_t columns,
                     double *to);

#endif
