/* Matrices and vectors from text files, in any encoding and already gunzipped. */
#ifndef PROTO_FORMATS_ARRAYS_H
#define PROTO_FORMATS_ARRAYS_H

#include "proto/array.h"
#include "proto/dataset.h"
#include "proto/simplices/merge.h"
#include "proto/text/table.h"

/* Matrix Market or a dense table, without its header and row names. Every value is finite. A table
 * of one row or column keeps its two axes; symmetric storage is expanded. */
hecs_status proto_read_text_array(proto_call *call, proto_span file, proto_array *array);

/* The same where each row is a point, or its distances. `columns` is that option, or empty. */
hecs_status proto_read_text_points(proto_call *call, proto_span file, proto_span columns,
                                   proto_array *array);

/* The same for a table that is decoded already. `table` is where its numbers were found. */
hecs_status proto_read_table_array(proto_call *call, proto_span text, proto_array *array,
                                   proto_table *table);

/* A level that the complex has, and the options for reading vectors on it. */
typedef struct proto_level {
    const proto_dataset *dataset;
    int k;
    bool unsigned_values; /* weights: they keep their sign on a reversed simplex */
    proto_span columns;
    proto_merge merge;
    bool missing_is_zero;
    bool *named; /* NULL, or a flag for each row, which a keyed table sets where it names that */
} proto_level;

/* The same for vectors on a level. A table that is keyed by its simplices sets `*keyed`; the array
 * then has the complex's rows, in their order and orientation, and each column is a vector whatever
 * the shape. */
hecs_status proto_read_text_vectors(proto_call *call, proto_span file, const proto_level *level,
                                    proto_array *array, bool *keyed);

#endif
