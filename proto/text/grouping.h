/* Numbers whose thousands are set apart, as spreadsheets show them: 1,200.5 or 1.200,5. */
#ifndef PROTO_TEXT_GROUPING_H
#define PROTO_TEXT_GROUPING_H

#include "proto/text/rows.h"

typedef enum proto_grouping {
    PROTO_UNGROUPED,
    PROTO_MAYBE_GROUPED,   /* 1,200, whose mark may be a decimal one */
    PROTO_GROUPED,         /* 1,200,300 */
    PROTO_GROUPED_FRACTION /* 1,200.5 */
} proto_grouping;

proto_grouping proto_grouping_of(proto_span number, const char *mark);

/* Whether it is a PROTO_GROUPED_FRACTION for any mark. */
bool proto_is_grouped_fraction(proto_span number);

/* Sets `grouping` and `grouped` for the columns, in the rows that are still to come, that show a
 * mark to set thousands apart. Returns false if none does. It takes a pass. */
bool proto_find_grouping(proto_rows *rows);

/* The bit of `grouped` for the field that was taken last. */
static inline uint64_t proto_column_bit(const proto_rows *rows)
{
    return (uint64_t)1 << (rows->column < 63 ? rows->column : 63);
}

#endif
