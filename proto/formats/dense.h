/* Tables of numbers. */
#ifndef PROTO_FORMATS_DENSE_H
#define PROTO_FORMATS_DENSE_H

#include "proto/array.h"
#include "proto/text/columns.h"

/* What a table of one or two columns of digits, set apart by commas, may also be. */
typedef enum proto_commas {
    PROTO_COMMAS_SEPARATE, /* nothing else */
    PROTO_COMMAS_DECIMAL,  /* only one column explains it, with decimal commas or thousands */
    PROTO_COMMAS_UNCLEAR,
    PROTO_COMMAS_MAY_GROUP /* one column like 1,200.5 */
} proto_commas;

/* Finds the table in `text`. Where the commas are PROTO_COMMAS_DECIMAL, or are unclear and
 * `one_column` is set, it is opened as one column. */
proto_table proto_open_numbers(proto_span text, bool one_column, proto_commas *commas);

/* The `height` rows of the columns that are PROTO_ROLE_VALUE. */
hecs_status proto_read_dense(proto_call *call, proto_table table, size_t height,
                             const proto_columns *columns, proto_array *array);

#endif
