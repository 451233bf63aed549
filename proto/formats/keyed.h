/* Vectors whose rows name their simplices, in any order and orientation. */
#ifndef PROTO_FORMATS_KEYED_H
#define PROTO_FORMATS_KEYED_H

#include "proto/array.h"
#include "proto/dataset.h"
#include "proto/text/columns.h"

typedef struct proto_level {
    const proto_dataset *dataset;
    int k;
    bool unsigned_values; /* weights: they keep their sign on a reversed simplex */
} proto_level;

/* `columns` has k + 1 keys, and a PROTO_ROLE_VALUE for each vector. The array gets the level's rows
 * and a column for each vector. */
hecs_status proto_read_keyed(proto_call *call, proto_table table, const proto_columns *columns,
                             const proto_level *level, proto_array *array);

#endif
