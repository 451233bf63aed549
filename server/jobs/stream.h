/* A body of lines, solved as they arrive. Those that arrive while a job runs are the next job's
 * block; once that is full, the connection is not read. */
#ifndef SERVER_STREAM_H
#define SERVER_STREAM_H

#include "server/http/exchange.h"

/* Starts a job that finds the complex and checks the options, or refuses. */
void stream_open(exchange *self);

/* Returns how many bytes it took. If not all, the exchange is woken when it can take more. */
size_t stream_receive(exchange *self, proto_span bytes);

/* The body has ended. The exchange is answered when its job is next idle. */
void stream_end(exchange *self);

/* The rest take NULL. */

/* How many lines have been answered. */
size_t stream_answered(const stream *lines);

/* The memory of the block that is being solved. */
size_t stream_bytes(const stream *lines);

/* The file of answers, for the caller to close; -1 if they are the response's body. */
int stream_take_file(stream *lines);

void stream_free(stream *lines);

#endif
