/* What the reader of rows and the search for their separator share. */
#ifndef PROTO_TEXT_SYNTAX_H
#define PROTO_TEXT_SYNTAX_H

#include "proto/span.h"

static inline bool text_is_blank(char byte)
{
    return byte == ' ' || byte == '\t' || byte == '\f' || byte == '\v';
}

/* What may stand next to a field, whatever the separator. */
static inline bool text_is_border(char byte)
{
    return text_is_blank(byte) || byte == ',' || byte == ';' || byte == '|' || byte == '\r' ||
           byte == '\n';
}

/* The quote that closes the one at `open`, or NULL if that one is only a character. */
const char *text_closing_quote(const char *open, const char *end);

/* Whether it has digits, and otherwise only what stands in and between numbers. */
bool text_is_numeric(const char *begin, const char *end);

#endif
