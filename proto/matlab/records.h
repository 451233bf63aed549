/* What the daemon and its program hecsd-matlab say to each other.
 *
 *     hecsd-matlab MEMORY CONTENT FORM+NAME... < FILE
 *
 * The program may take MEMORY bytes, and refuses a variable of more than CONTENT bytes. It writes a
 * record for each variable of the file, and then one that ends the list. */
#ifndef PROTO_MATLAB_RECORDS_H
#define PROTO_MATLAB_RECORDS_H

#include <stdint.h>

enum { PROTO_MATLAB_NAME_BYTES = 64, PROTO_MATLAB_ALIGNMENT = 8 };

/* What a variable is wanted as. A string is always a word. */
typedef enum proto_matlab_form {
    PROTO_MATLAB_AS_NUMBERS = 'n', /* an array, or a word if it is one number */
    PROTO_MATLAB_AS_LABELS = 'l',  /* a list in JSON */
    PROTO_MATLAB_AS_ROWS = 'r'     /* a list of lists in JSON, from a matrix or a cell array */
} proto_matlab_form;

typedef enum proto_matlab_kind {
    PROTO_MATLAB_DENSE,  /* `count` doubles follow, column after column */
    PROTO_MATLAB_SPARSE, /* `count` doubles follow, then as many int32_t for rows and for columns */
    /* A text and a NUL follow each of the rest. */
    PROTO_MATLAB_WORD,
    PROTO_MATLAB_JSON,
    PROTO_MATLAB_UNWANTED,
    /* These end the list. */
    PROTO_MATLAB_END,
    PROTO_MATLAB_DAMAGED,
    PROTO_MATLAB_UNSUPPORTED,
    PROTO_MATLAB_PAST_CONTENT,
    PROTO_MATLAB_PAST_MEMORY
} proto_matlab_kind;

/* Each starts at a multiple of PROTO_MATLAB_ALIGNMENT. */
typedef struct proto_matlab_record {
    uint64_t kind, rows, columns, count;
    char name[PROTO_MATLAB_NAME_BYTES];
} proto_matlab_record;

#endif
