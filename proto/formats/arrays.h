/* Matrices and vectors from text files, in any encoding and already gunzipped. */
#ifndef PROTO_FORMATS_ARRAYS_H
#define PROTO_FORMATS_ARRAYS_H

#include "proto/array.h"
#include "proto/dataset.h"
#include "proto/span.h"

/* Matrix Market or a dense table, without its header and row names. Every value is finite. A table
 * of one row or column keeps its two axes; symmetric storage is expanded. */
hecs_status proto_read_text_array(proto_call *call, proto_span file, proto_array *array);

/* The same for vectors on level k, which the complex has. `columns` is the option of that name, or
 * empty. A table that is keyed by its simplices sets `*keyed`; the array then has the complex's
 * rows, in their order and orientation, and each column is a vector whatever the shape. */
hecs_status proto_read_text_vectors(proto_call *call, proto_span file, proto_span columns,
                                    const proto_dataset *dataset, int k, proto_array *array,
                                    bool *keyed);

/* The same for the weights of level k, which keep their sign on a reversed simplex. */
hecs_status proto_read_text_weights(proto_call *call, proto_span file, const proto_dataset *dataset,
                                    int k, proto_array *array);

#endif
