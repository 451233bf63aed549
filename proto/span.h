/* Bytes that someone else owns. They need not end in a NUL. */
#ifndef PROTO_SPAN_H
#define PROTO_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct proto_span {
    const char *data;
    size_t size;
} proto_span;

/* NULL gives an empty span. */
static inline proto_span proto_span_of(const char *text)
{
    const proto_span span = {text == NULL ? "" : text, text == NULL ? 0 : strlen(text)};
    return span;
}

static inline bool proto_span_starts(proto_span span, const char *prefix)
{
    const size_t size = strlen(prefix);
    return span.size >= size && (size == 0 || memcmp(span.data, prefix, size) == 0);
}

static inline bool proto_span_equals(proto_span first, proto_span second)
{
    return first.size == second.size &&
           (first.size == 0 || memcmp(first.data, second.data, first.size) == 0);
}

static inline bool proto_span_is(proto_span span, const char *text)
{
    return span.size == strlen(text) && proto_span_starts(span, text);
}

/* Without the spaces, tabs and line ends at either end. */
proto_span proto_span_trim(proto_span span);

/* Takes from `rest` what stands before the first `separator`, or all of it. */
proto_span proto_span_split(proto_span *rest, char separator);

/* Compares ASCII letters without regard to case. */
bool proto_span_is_caseless(proto_span span, const char *text);

/* The length of the valid UTF-8 character that starts the span, or 0. */
size_t proto_utf8_length(proto_span span);

/* Takes the first character of a span that is not empty; U+FFFD for a byte that starts none. */
uint32_t proto_utf8_take(proto_span *span);

/* The start of a client's text, fit for a message: valid UTF-8 without control characters.
 * As an argument, `proto_excerpt_of(span).text` lives until the call returns. */
typedef struct proto_excerpt {
    char text[72];
} proto_excerpt;

proto_excerpt proto_excerpt_of(proto_span span);

#endif
