/* A socket that never blocks, with or without TLS, behind buffers: wslay moves a header or 4 KiB at
 * a time. */
#ifndef SERVER_CHANNEL_H
#define SERVER_CHANNEL_H

#include <gnutls/gnutls.h>

#include "proto/span.h"

enum { CHANNEL_BUFFER_BYTES = 64 << 10 };

typedef struct channel {
    int socket;
    gnutls_session_t tls; /* or NULL */
    bool failed;          /* or the other end has closed it */
    size_t bytes_in, bytes_out;

    size_t out_start, out_end;
    char *out; /* after `in` */
    int reads_left;
    size_t in_start, in_end;
    char in[];
} channel;

/* `early` was read from the socket already. NULL without memory; free it with hecs_free. The socket
 * and the session stay the caller's. */
channel *channel_create(int socket, gnutls_session_t tls, proto_span early);

/* The socket has become readable. This allows a few reads, so that no client holds the loop. */
void channel_allow_reading(channel *self);

/* Whether there is something to read. */
bool channel_fill(channel *self);

/* Takes at most `most` bytes, which stay in the buffer until it is next filled. */
void *channel_read(channel *self, size_t most, size_t *size);

/* The end of what has been taken, as far as it is still in the buffer. */
proto_span channel_last_read(const channel *self, size_t most);

/* Returns how many bytes it took. The rest must be the next to be offered. */
size_t channel_write(channel *self, const void *data, size_t size);

/* Reads and drops what there is. */
void channel_skip(channel *self);

/* False if something is left for when the socket is writable. */
bool channel_flush(channel *self);

#endif
