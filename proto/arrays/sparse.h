/* SciPy's three layouts of a sparse matrix, from JSON or from a .npz. */
#ifndef PROTO_ARRAYS_SPARSE_H
#define PROTO_ARRAYS_SPARSE_H

#include "proto/array.h"
#include "proto/span.h"
#include "proto/typed.h"

typedef enum proto_sparse_format { PROTO_COO, PROTO_CSR, PROTO_CSC } proto_sparse_format;

typedef struct proto_sparse {
    proto_sparse_format format;
    int base;  /* of the indices and offsets */
    bool flat; /* it has one axis, and is read as one row; as COO it has no index[0] */
    proto_typed shape, data;
    proto_typed index[2]; /* row and col, or indptr and indices */
} proto_sparse;

/* "coo", "csr" or "csc". */
hecs_status proto_read_sparse_format(proto_call *call, proto_span name, proto_sparse *matrix);
/* The name of index[which]. */
const char *proto_sparse_index_name(const proto_sparse *matrix, int which);

/* Checks the lengths and every index, and makes triplets. */
hecs_status proto_read_sparse(proto_call *call, const proto_sparse *matrix, proto_array *array);

#endif
