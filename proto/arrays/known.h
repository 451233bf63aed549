/* Values that are known on some of a level's rows. */
#ifndef PROTO_ARRAYS_KNOWN_H
#define PROTO_ARRAYS_KNOWN_H

#include "proto/arrays/vectors.h"

/* Reads `rows` and the main field, or without `rows` a table that is keyed by some simplices. There
 * are values->length rows. Free them and clear the values, even after a failure. */
hecs_status proto_read_known(proto_call *call, const proto_message *message,
                             const proto_dataset *dataset, int k, int32_t **rows,
                             proto_vectors *values);

#endif
