#include "server/http/channel.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "hecs_support.h"

enum { READS_AT_ONCE = 8 };

/* The bytes that a call moved. */
static size_t moved(channel *self, ssize_t result)
{
    if (result < 0) {
        const bool fatal = self->tls != NULL ? gnutls_error_is_fatal((int)result) != 0
                                             : errno != EAGAIN && errno != EINTR;
        self->failed = self->failed || fatal;
    }
    return result < 0 ? 0 : (size_t)result;
}

static size_t write_through(channel *self, const void *data, size_t size)
{
    const size_t sent =
        moved(self, self->tls != NULL ? gnutls_record_send(self->tls, data, size)
                                      : send(self->socket, data, size, MSG_NOSIGNAL));
    self->bytes_out += sent;
    return sent;
}

bool channel_flush(channel *self)
{
    while (self->out_start < self->out_end) {
        const size_t sent =
            write_through(self, self->out + self->out_start, self->out_end - self->out_start);
        if (sent == 0) {
            return false;
        }
        self->out_start += sent;
    }
    self->out_start = self->out_end = 0;
    return true;
}

size_t channel_write(channel *self, const void *data, size_t size)
{
    if (size > CHANNEL_BUFFER_BYTES - self->out_end && !channel_flush(self)) {
        return 0;
    }
    if (size > CHANNEL_BUFFER_BYTES) {
        return write_through(self, data, size);
    }
    memcpy(self->out + self->out_end, data, size);
    self->out_end += size;
    return size;
}

/* The buffer holds a whole record, so GnuTLS keeps nothing back that a poll would miss. */
bool channel_fill(channel *self)
{
    if (self->in_start == self->in_end && self->reads_left > 0) {
        const ssize_t result = self->tls != NULL
                                   ? gnutls_record_recv(self->tls, self->in, CHANNEL_BUFFER_BYTES)
                                   : recv(self->socket, self->in, CHANNEL_BUFFER_BYTES, 0);
        self->in_start = 0;
        self->in_end = moved(self, result);
        self->bytes_in += self->in_end;
        self->failed = self->failed || result == 0;
        const bool more = self->tls != NULL ? result > 0 : result == CHANNEL_BUFFER_BYTES;
        self->reads_left = more ? self->reads_left - 1 : 0;
    }
    return self->in_start < self->in_end;
}

void *channel_read(channel *self, size_t most, size_t *size)
{
    const size_t left = channel_fill(self) ? self->in_end - self->in_start : 0;
    *size = left < most ? left : most;
    self->in_start += *size;
    return self->in + self->in_start - *size;
}

proto_span channel_last_read(const channel *self, size_t most)
{
    const size_t size = self->in_start < most ? self->in_start : most;
    return (proto_span){self->in + self->in_start - size, size};
}

void channel_skip(channel *self)
{
    while (channel_fill(self)) {
        self->in_start = self->in_end;
    }
}

void channel_allow_reading(channel *self)
{
    self->reads_left = READS_AT_ONCE;
}

channel *channel_create(int socket, gnutls_session_t tls, proto_span early)
{
    const size_t room = early.size > CHANNEL_BUFFER_BYTES ? early.size : CHANNEL_BUFFER_BYTES;
    channel *self =
        hecs_allocate(&(hecs_context){0}, 1, sizeof *self + room + CHANNEL_BUFFER_BYTES);
    if (self == NULL) {
        return NULL;
    }
    /* The buffers are not cleared, so that an idle connection does not touch their pages. */
    *self = (channel){.socket = socket, .tls = tls, .out = self->in + room};
    if (early.size > 0) {
        memcpy(self->in, early.data, early.size);
    }
    self->bytes_in = self->in_end = early.size;
    (void)setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)); /* only for speed */
    return self;
}
