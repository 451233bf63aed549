/* NumPy's .npy, versions 1 to 3: a header that is a Python dict, then the raw array. */
#ifndef PROTO_ARRAYS_NPY_H
#define PROTO_ARRAYS_NPY_H

#include "proto/array.h"
#include "proto/span.h"
#include "proto/typed.h"

enum { PROTO_NPY_AXES = 3, PROTO_NPY_HEADER_BYTES = 128 };

typedef struct proto_npy_shape {
    int axes;
    size_t length[PROTO_NPY_AXES];
    bool fortran_order;
} proto_npy_shape;

typedef struct proto_npy {
    proto_npy_shape shape;
    proto_span type; /* "<f8" */
    proto_span data; /* all that follows the header */
} proto_npy;

bool proto_is_npy(proto_span file);

/* Reads the header of an array of any simple type with at most two axes. */
hecs_status proto_npy_open(proto_call *call, proto_span file, proto_npy *npy);
/* Refuses, by name, types other than integers and floats, and data of the wrong size. */
hecs_status proto_npy_numbers(proto_call *call, const proto_npy *npy, proto_typed *numbers);

/* Aligned doubles stay where they are in `file`. Values may be NaN or infinite. */
hecs_status proto_read_npy(proto_call *call, proto_span file, proto_array *array);

/* The header of an array of doubles. Its size is fixed, so the data can be written first. */
void proto_npy_header(const proto_npy_shape *shape, char header[PROTO_NPY_HEADER_BYTES]);

#endif
