/* The rows that describe the fields. To add an option: a proto_field, and a row in table.c. */
#ifndef PROTO_MESSAGE_TABLE_H
#define PROTO_MESSAGE_TABLE_H

#include "proto/message/fields.h"

typedef enum field_type {
    FIELD_DATA,
    FIELD_TEXT,
    FIELD_FLAG,
    FIELD_CHOICE,
    FIELD_INTEGER,
    FIELD_NUMBER
} field_type;

typedef struct field_row {
    const char *name; /* '#' stands for a level, from `least` up */
    proto_field field;
    field_type type;
    unsigned routes;
    const char *expected; /* a number's bounds in words, or the choices: "default, second, ..." */
    double least, most;
    const char *(*choice)(int index); /* in place of such a list; NULL past the last */
} field_row;

/* Ends with a row that has no name. */
extern const field_row proto_field_rows[];

#endif
