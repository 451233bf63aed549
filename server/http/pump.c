#include "server/http/pump.h"

/* How long libmicrohttpd may move bytes before the loop looks at anything else. */
static const double turn_seconds = 200e-6;

static void pump(http_server *server)
{
    const double until = hecs_now() + turn_seconds;
    bool more = false;
    (void)uv_idle_stop(&server->backlog);
    do {
        MHD_UNSIGNED_LONG_LONG wait = 0;
        (void)MHD_run(server->library); /* fails only in a mode with threads of its own */
        more = MHD_get_timeout(server->library, &wait) == MHD_YES && wait == 0;
    } while (more && hecs_now() < until);
    if (more) {
        pump_soon(server);
    }
}

static void on_backlog(uv_idle_t *handle)
{
    pump(handle->data);
}

static void on_events(uv_poll_t *handle, int error, int events)
{
    (void)error;
    (void)events;
    pump(handle->data);
}

void pump_soon(http_server *server)
{
    (void)uv_idle_start(&server->backlog, on_backlog);
}

bool pump_start(http_server *server)
{
    uv_loop_t *loop = &server->daemon->loop;
    const union MHD_DaemonInfo *events =
        MHD_get_daemon_info(server->library, MHD_DAEMON_INFO_EPOLL_FD);
    server->events.data = server->backlog.data = server;
    return events != NULL && uv_idle_init(loop, &server->backlog) == 0 &&
           uv_idle_start(&server->backlog, on_backlog) == 0 &&
           uv_poll_init(loop, &server->events, events->epoll_fd) == 0 &&
           uv_poll_start(&server->events, UV_READABLE, on_events) == 0;
}
