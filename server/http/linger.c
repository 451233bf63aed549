#include "server/http/linger.h"

#include <errno.h>
#include <fcntl.h>

#include "hecs_support.h"

enum { MOST_AT_ONCE = 64, DROPPED_AT_ONCE = 4 << 20 };

typedef struct lingerer {
    LIST_ENTRY(lingerer) link;
    uv_poll_t readable;
    uv_timer_t patience;
    http_server *server;
    int descriptor;
    int open_handles;
} lingerer;

static void on_closed(uv_handle_t *handle)
{
    lingerer *self = handle->data;
    if (--self->open_handles == 0) {
        (void)close(self->descriptor);
        self->server->lingering_count--;
        hecs_free(self);
    }
}

static void give_up(uv_timer_t *timer)
{
    lingerer *self = timer->data;
    LIST_REMOVE(self, link);
    uv_close((uv_handle_t *)&self->readable, on_closed);
    uv_close((uv_handle_t *)&self->patience, on_closed);
}

static void on_readable(uv_poll_t *handle, int error, int events)
{
    (void)events;
    lingerer *self = handle->data;
    static char ignored[DROPPED_AT_ONCE]; /* never touched: with MSG_TRUNC, TCP copies nothing */
    const ssize_t size = recv(self->descriptor, ignored, sizeof ignored, MSG_TRUNC);
    if (error != 0 || size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
        give_up(&self->patience);
    }
}

void linger_start(http_server *server, int descriptor)
{
    lingerer *self = server->lingering_count < MOST_AT_ONCE
                         ? hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *self)
                         : NULL;
    const int copy = self == NULL ? -1 : fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    if (copy < 0 || uv_poll_init(&server->daemon->loop, &self->readable, copy) != 0) {
        if (copy >= 0) {
            (void)close(copy);
        }
        hecs_free(self);
        return;
    }
    LIST_INSERT_HEAD(&server->lingerers, self, link);
    server->lingering_count++;
    self->server = server;
    self->descriptor = copy;
    self->open_handles = 2;
    self->readable.data = self->patience.data = self;
    /* These fail only for a handle that is closing. */
    (void)uv_timer_init(&server->daemon->loop, &self->patience);
    (void)uv_timer_start(&self->patience, give_up,
                         (uint64_t)(1e3 * server->daemon->settings.idle_timeout), 0);
    (void)uv_poll_start(&self->readable, UV_READABLE, on_readable);
}

void linger_close_all(http_server *server)
{
    while (!LIST_EMPTY(&server->lingerers)) {
        give_up(&LIST_FIRST(&server->lingerers)->patience);
    }
}
