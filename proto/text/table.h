/* Where a table's data is: below its titles and header, and beside its row names. */
#ifndef PROTO_TEXT_TABLE_H
#define PROTO_TEXT_TABLE_H

#include "proto/text/cells.h"
#include "proto/text/names.h"
#include "proto/text/separator.h"

/* In fewer rows, a column may count 0, 1, 2, ... by chance. */
enum { PROTO_ROWS_THAT_SHOW_AN_INDEX = 5 };

/* A copy of a table looks ahead. */
typedef struct proto_table {
    proto_rows rows;   /* stands before the first row of data */
    proto_rows header; /* the names of the columns of data; nothing is left in it if it has none */
    size_t width;      /* the columns of data: in the header, or else in the first row */
    bool evident;      /* the header says by itself that it is one */
    bool commented;    /* it stands in a comment */
    bool ragged;       /* rows may have other widths */
    bool row_names;    /* each row starts with one */
    bool unheaded;     /* and the header has no name for them */
    proto_row_field name; /* that of the current row */
} proto_table;

/* `rows` stands before the first row of a file. */
proto_table proto_table_of(proto_rows rows);

/* Moves to the next row, and past its name. */
bool proto_table_next(proto_table *table);

/* The rows that are still to come; it takes a pass. */
size_t proto_table_height(proto_table table);

/* Makes the row names the first column of data. The header no longer lines up, and is dropped. */
void proto_table_keep_names(proto_table *table);

/* After the current row's last field was taken: refuses it unless it is as wide as the table, but
 * for empty cells at its end. */
hecs_status proto_table_end_row(proto_call *call, proto_table *table);

#endif
