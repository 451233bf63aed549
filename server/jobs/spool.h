/* Where a stream's answers wait, since libmicrohttpd sends nothing until the body has ended: in
 * memory at first, and then in a file without a name. One thread uses a spool at a time. */
#ifndef SERVER_SPOOL_H
#define SERVER_SPOOL_H

#include "proto/buffer.h"
#include "server/service.h"

/* Start from {.daemon = daemon, .file = -1}. */
typedef struct spool {
    service *daemon;
    char *memory; /* the answers, while there is no file */
    int file;
    size_t size;
    size_t charged; /* to --max-spool */
} spool;

/* Appends all of the text or, saying why, none. `last_words` may go past --max-spool. */
bool spool_append(spool *self, proto_span text, bool last_words, proto_problem *problem);

void spool_clear(spool *self);

#endif
