/* NumPy's .npz, a zip archive of .npy files, through libzip. */
#ifndef PROTO_ARRAYS_NPZ_H
#define PROTO_ARRAYS_NPZ_H

#include "proto/array.h"
#include "proto/span.h"

bool proto_is_zip(proto_span file);

/* A matrix from scipy.sparse.save_npz, or the only array of numpy.savez. Values may be NaN or
 * infinite. */
hecs_status proto_read_npz(proto_call *call, proto_span file, proto_array *array);

#endif
