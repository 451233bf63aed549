/* Which character sets a table's fields apart. */
#ifndef PROTO_TEXT_SEPARATOR_H
#define PROTO_TEXT_SEPARATOR_H

#include "proto/text/rows.h"

/* Stands before the first row, with the separator that fits the first rows best. `rival` is set if
 * another fits too. */
proto_rows proto_table_rows_of(proto_span text);

/* NetworkX ends each edge in its attributes as Python prints them: {} or {'weight': 2}. If the
 * first row ends so, this sets `attributes` and the separator. */
bool proto_take_attributes(proto_rows *rows);

/* "commas", "blanks", ...: for messages. */
const char *proto_separator_name(char separator);

#endif
