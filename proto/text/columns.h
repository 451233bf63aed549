/* What each column of a table is for, by the option `columns` or else by its header. */
#ifndef PROTO_TEXT_COLUMNS_H
#define PROTO_TEXT_COLUMNS_H

#include "proto/text/table.h"

typedef struct proto_columns {
    uint8_t *roles; /* a proto_role for each column of data; free with hecs_free */
    size_t of[PROTO_ROLES];
    bool given; /* by the option; otherwise a column with no known name is PROTO_ROLE_UNKNOWN */
} proto_columns;

/* `option` may be empty. It counts the file's columns as they stand, so it may change `table`.
 * Refuses a table without data. */
hecs_status proto_columns_of(proto_call *call, proto_table *table, proto_span option,
                             proto_columns *columns);

/* The next cell of the current row, which is empty if the row has ended. */
proto_row_field proto_next_cell(proto_rows *rows);

#endif
