/* NumPy's .npz, a zip archive of .npy files, through libzip. */
#ifndef PROTO_ARRAYS_NPZ_H
#define PROTO_ARRAYS_NPZ_H

#include "proto/arrays/sparse.h"
#include "proto/span.h"

bool proto_is_zip(proto_span file);

enum { PROTO_NPZ_MOST_READ = 5 };

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_npz {
    bool is_sparse;
    proto_sparse matrix; /* if it is sparse; its contents are not checked yet */
    char *members[PROTO_NPZ_MOST_READ];
    size_t count;
    proto_span last; /* the last member that was read: if it is not sparse, the only .npy */
} proto_npz;

/* Opens a matrix from scipy.sparse.save_npz, or the only array of numpy.savez. */
hecs_status proto_npz_open(proto_call *call, proto_span file, proto_npz *npz);
/* The array outlives `npz`. Its values may be NaN or infinite. */
hecs_status proto_npz_array(proto_call *call, proto_npz *npz, proto_array *array);
void proto_npz_clear(proto_npz *npz);

#endif
