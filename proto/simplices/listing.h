/* What the rows of level k mean, in the client's labels. The complex has that level. */
#ifndef PROTO_SIMPLICES_LISTING_H
#define PROTO_SIMPLICES_LISTING_H

#include "proto/buffer.h"
#include "proto/dataset.h"

/* Appends the JSON array [[0, 1], ...]. */
hecs_status proto_put_simplices(proto_buffer *buffer, const proto_dataset *dataset, int k);

/* Appends a CSV table with a header: each row's vertices, then its entry of `count` vectors, which
 * lie one after the other. Their columns are called `name`, numbered if there are several. The
 * table reads back as keyed vectors. */
hecs_status proto_put_keyed_table(proto_buffer *buffer, const proto_dataset *dataset, int k,
                                  const char *name, const double *vectors, size_t count);

#endif
