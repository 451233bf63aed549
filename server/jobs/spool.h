/* Bytes that wait outside the budget, in a file without a name. One thread uses a spool at a time.
 */
#ifndef SERVER_SPOOL_H
#define SERVER_SPOOL_H

#include "server/jobs/service.h"

typedef struct spool {
    service *daemon;
    char *memory; /* the bytes, while there is no file */
    int file;
    size_t size;
    size_t charged; /* to --max-spool */
} spool;

/* After SPOOL_FAILED, errno says why. */
typedef enum spool_result { SPOOL_OK, SPOOL_FULL, SPOOL_FAILED } spool_result;

spool spool_create(service *daemon);
void spool_clear(spool *self);

/* Whether --max-spool has room for a new one of this size. */
bool spool_has_room(const service *daemon, size_t bytes);

/* Appends all of the text to the file, or none. */
spool_result spool_write(spool *self, proto_span text);

/* The same, but a small spool stays in memory, and `last_words` may go past --max-spool. */
spool_result spool_append(spool *self, proto_span text, bool last_words);

/* Reads the whole file. */
hecs_status spool_read(hecs_context *context, const spool *self, char *out);

#endif
