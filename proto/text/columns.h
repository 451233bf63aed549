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

/* Takes other programs' names for a source and a target, if the header has one of each. */
bool proto_columns_find_ends(const proto_table *table, proto_columns *columns);

/* Skips the columns of no known name that are empty in all rows, of which there are several or
 * which are under a header. With `remarks`, also those under a header that are mostly words. */
hecs_status proto_columns_skip_unused(proto_call *call, const proto_table *table, bool remarks,
                                      proto_columns *columns);

static inline void proto_columns_assign(proto_columns *columns, size_t column, proto_role role)
{
    columns->of[columns->roles[column]]--;
    columns->of[role]++;
    columns->roles[column] = (uint8_t)role;
}

/* The next cell of the current row, which is empty if the row has ended. */
proto_row_field proto_next_cell(proto_rows *rows);

#endif
