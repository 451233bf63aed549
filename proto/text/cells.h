/* What a field holds, and numbers as people spell them. */
#ifndef PROTO_TEXT_CELLS_H
#define PROTO_TEXT_CELLS_H

#include "proto/text/rows.h"

typedef enum proto_cell {
    PROTO_CELL_EMPTY,
    PROTO_CELL_WORD,
    PROTO_CELL_MISSING, /* NA, nan, inf, #N/A, ... */
    PROTO_CELL_NUMBER,
    PROTO_CELL_KINDS
} proto_cell;

proto_cell proto_cell_of(proto_row_field field);

/* Whether it is a number, finite or not, by a test that is quick and takes a few more. */
bool proto_cell_is_numeral(proto_row_field field);

/* Whether it is digits with dashes, slashes or colons between them: a date, a time or a score. */
bool proto_cell_is_date(proto_span text);

/* How many of a row's remaining fields are of each kind. */
typedef struct proto_census {
    size_t fields, of[PROTO_CELL_KINDS];
} proto_census;

proto_census proto_census_of(proto_rows rows);

/* False unless the field is a whole number that fits. 1.0 and 1e+00 count, up to 2^53. */
bool proto_cell_integer(proto_row_field field, int64_t *value);
/* The same, but only for a sign and digits. */
bool proto_cell_digits(proto_row_field field, int64_t *value);

/* Whether the row's remaining fields are 0, 1, 2, ... or 1, 2, 3, ...: the names that pandas and R
 * give to columns that have none. */
bool proto_row_counts_up(proto_rows rows);
/* The same for the first fields of the next `most` rows. */
bool proto_column_counts_up(proto_rows rows, size_t most);

/* What the numbers of one file have shown of their decimal mark. Start from {0}. */
typedef struct proto_numbers {
    struct proto_mark {
        size_t line; /* of the first number that had it; 0 for none */
        proto_span first;
        bool settled; /* a number had it where it cannot separate thousands */
    } point, comma;
    bool no_commas; /* the format has no decimal commas */
    size_t count;
} proto_numbers;

/* Reads `field`, the last that was taken from `rows`, as a finite number. */
hecs_status proto_read_number(proto_call *call, proto_numbers *numbers, const proto_rows *rows,
                              proto_row_field field, double *value);
/* After the last: refuses a file whose marks may separate thousands. */
hecs_status proto_check_marks(proto_call *call, const proto_numbers *numbers, char separator);

#endif
