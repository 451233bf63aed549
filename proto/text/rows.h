/* The one reader under all text formats: rows, and the fields of a row.
 *
 * Lines end in LF, CRLF or CR. Blank lines, comments and trailing separators are passed over.
 * Nothing allocates or fails, and a copy of a reader looks ahead. */
#ifndef PROTO_TEXT_ROWS_H
#define PROTO_TEXT_ROWS_H

#include "proto/problem.h"
#include "proto/span.h"

/* Titles and headers are looked for in so many rows. */
enum { PROTO_PREAMBLE_ROWS = 16 };

typedef struct proto_row_field {
    proto_span text; /* without its padding and quotes; a quote inside it is still doubled */
    bool quoted;
} proto_row_field;

typedef struct proto_rows {
    const char *next, *end;
    size_t next_line;
    size_t indent;        /* empty columns to the left of the table */
    const char *grouping; /* the mark between thousands, or NULL; see grouping.h */
    uint64_t grouped;     /* the columns that have it */
    char separator;       /* ' ' stands for any run of blanks */
    char rival;           /* another separator that fits, or 0 */
    char remark;          /* one more mark that starts a comment, or 0 */
    bool attributes;      /* a field that starts with a brace is the rest of its row */

    /* The current row. */
    bool trailing;      /* it ended in a separator */
    size_t line;        /* counted from 1 */
    proto_span rest;    /* its fields that are still to come */
    size_t column;      /* how many have been taken */
    proto_span comment; /* the last comment above it, without its mark */
} proto_rows;

/* Stands before the first row. */
proto_rows proto_rows_of(proto_span text, char separator);

/* Each returns false at the end. */
bool proto_next_row(proto_rows *rows);
bool proto_next_line(proto_rows *rows); /* takes any line for a row, if blank or a comment too */
bool proto_next_field(proto_rows *rows, proto_row_field *field);

/* How many fields of the current row are still to come. */
size_t proto_fields_left(proto_rows rows);
/* One of them, counted from 0; empty if there are fewer. */
proto_row_field proto_field_at(proto_rows rows, size_t column);

/* Whether the field is one of `names`, which end in NULL, in any letter case. */
bool proto_field_is_one_of(proto_row_field field, const char *const *names);

/* What a spreadsheet writes for a failed formula, and then NULL. */
extern const char *const proto_formula_errors[];

/* proto_fail, with the current row's line before the detail. */
#define proto_fail_at(call, rows, code, format, ...)                                               \
    proto_fail(call, code, "line %zu: " format, (rows)->line, __VA_ARGS__)

#endif
