/* Any text file as UTF-8. */
#ifndef PROTO_TEXT_DECODE_H
#define PROTO_TEXT_DECODE_H

#include "proto/problem.h"
#include "proto/span.h"

typedef struct proto_text {
    proto_span span; /* without a byte-order mark or a NUL */
    char *storage;   /* free with hecs_free; NULL if `span` lies in the file */
    /* For a file that was read as Windows-1252: the first line that looks like UTF-8 or like
     * another script, whose letters are then wrong. Otherwise 0. */
    size_t doubtful_line;
} proto_text;

/* Reads UTF-8, UTF-16, UTF-32 and Windows-1252. Refuses binary data, by name where it can. After a
 * failure there is nothing to free. */
hecs_status proto_decode_text(proto_call *call, proto_span file, proto_text *text);

/* If `charset`, which a Content-Type declared, is what makes sense of `*file`, points that at the
 * same text in UTF-8, which lies in `*storage`: free that with hecs_free. A byte-order mark, valid
 * UTF-8 and binary data say more than a declaration, and stay. */
hecs_status proto_recode(proto_call *call, proto_span charset, proto_span *file, char **storage);

#endif
