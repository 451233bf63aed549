/* libmicrohttpd does not watch a paused connection, and takes any byte as a sign of life. So the
 * connections are swept a few times a second, which costs a request nothing. */
#include "server/http/clients.h"

#include <poll.h>
#include <sys/ioctl.h>

#include "hecs_support.h"
#include "server/http/linger.h"
#include "server/http/pump.h"

enum {
    SWEEP_MILLISECONDS = 50,
    SWEEP_BATCH = 256,
    KEPT_FRACTION = 16, /* of --max-connections: for probes and other quick requests */
    /* A body must grow by this much in each --idle-timeout, or end. */
    LEAST_PROGRESS = 64 << 10,
    /* An answer has --idle-timeout, and the time that it would take at this rate. */
    LEAST_BYTES_A_SECOND = 64 << 10
};

/* At --max-connections, one that has been idle this long makes way. */
static const double spare_seconds = 1;

void client_touch(client *peer)
{
    peer->since = hecs_now();
    peer->moved = 0;
    peer->active = true;
}

void client_count_bytes(client *peer, size_t bytes)
{
    peer->active = true;
    peer->moved += bytes;
    if (peer->moved >= LEAST_PROGRESS) {
        client_touch(peer);
    }
}

/* libmicrohttpd then finds the socket at its end, and closes it. */
static void drop(client *peer, const char *reason)
{
    peer->dropped = true;
    (void)shutdown(peer->descriptor, SHUT_RDWR);
    if (peer->current != NULL) {
        job_refuse(&peer->current->work, PROTO_CANCELLED, "%s", reason);
    }
}

static bool is_late(const http_server *server, const client *peer, double now)
{
    const http_request *current = peer->current;
    const bool answering = current != NULL && current->phase == HTTP_SENDING;
    const double sending = answering ? (double)current->sent / LEAST_BYTES_A_SECOND : 0;
    const bool kept_waiting = current != NULL && current->paused;
    return !kept_waiting && now - peer->since > server->daemon->settings.idle_timeout + sending;
}

/* For a socket whose other end has stopped sending. */
static bool has_left(const client *peer)
{
    const http_request *current = peer->current;
    if (current != NULL && (current->paused || current->phase == HTTP_SENDING)) {
        return current->paused;
    }
    /* libmicrohttpd misses an end that arrives together with the last bytes. */
    int unread = 0;
    return ioctl(peer->descriptor, FIONREAD, &unread) != 0 || unread == 0;
}

/* Checks the clients from `first` on, and returns the first that it did not get to. */
static client *sweep_some(const http_server *server, client *first, double now)
{
    struct pollfd sockets[SWEEP_BATCH];
    nfds_t count = 0;
    for (client *peer = first; peer != NULL && count < SWEEP_BATCH; peer = TAILQ_NEXT(peer, link)) {
        sockets[count++] = (struct pollfd){.fd = peer->descriptor, .events = POLLRDHUP};
    }
    (void)poll(sockets, count, 0); /* a failure reports no event */
    client *peer = first;
    for (nfds_t index = 0; index < count; index++, peer = TAILQ_NEXT(peer, link)) {
        const bool quiet = !peer->active && !peer->dropped;
        peer->active = false;
        if (quiet && sockets[index].revents != 0 && has_left(peer)) {
            drop(peer, "the client left");
        } else if (!peer->dropped && is_late(server, peer, now)) {
            drop(peer, "the client was too slow (--idle-timeout)");
        }
    }
    return peer;
}

/* Between requests, or still to send the body of one that has been refused, as a stranger's is. */
static bool is_idle(const client *peer)
{
    const http_request *current = peer->current;
    return current == NULL || (current->phase == HTTP_RECEIVING &&
                               (current->work.refusal.code != PROTO_OK || current->work.revoked));
}

/* So that a script which leaks connections shuts nobody out. Oldest first, a few at a time. */
static void make_way(http_server *server, double now)
{
    size_t wanted = server->client_count / 16 + 1;
    client *peer = NULL;
    TAILQ_FOREACH(peer, &server->clients, link)
    {
        if (wanted > 0 && is_idle(peer) && now - peer->since > spare_seconds) {
            drop(peer, "");
            wanted--;
        }
    }
}

static void sweep(uv_timer_t *timer)
{
    http_server *server = timer->data;
    const double now = hecs_now();
    for (client *next = TAILQ_FIRST(&server->clients); next != NULL;) {
        next = sweep_some(server, next, now);
    }
    struct pollfd newcomer = {.fd = server->address.descriptor, .events = POLLIN};
    if (server->client_count >= server->daemon->settings.max_connections &&
        poll(&newcomer, 1, 0) > 0) {
        make_way(server, now);
    }
    job_wake_waiting(server->daemon);
    pump_soon(server); /* for its own time-outs, and to accept again after being full */
    if (server->client_count == 0) {
        (void)uv_timer_stop(timer);
    }
}

static client *add_client(http_server *server, struct MHD_Connection *connection)
{
    client *peer = hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *peer);
    if (peer == NULL) {
        return NULL; /* its first request closes it */
    }
    peer->descriptor =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    socket_print_address(
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr,
        peer->address);
    client_touch(peer);
    TAILQ_INSERT_TAIL(&server->clients, peer, link);
    server->daemon->figures.connections = ++server->client_count;
    if (!uv_is_active((uv_handle_t *)&server->sweeper)) {
        (void)uv_timer_start(&server->sweeper, sweep, SWEEP_MILLISECONDS, SWEEP_MILLISECONDS);
    }
    return peer;
}

void client_notify(void *user, struct MHD_Connection *connection, void **slot,
                   enum MHD_ConnectionNotificationCode event)
{
    http_server *server = user;
    client *peer = *slot;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *slot = add_client(server, connection);
    } else if (peer != NULL) {
        if (peer->unread && !peer->dropped) {
            linger_start(server, peer->descriptor);
        }
        if (server->client_count-- >= server->daemon->settings.max_connections) {
            pump_soon(server); /* to accept again */
        }
        server->daemon->figures.connections = server->client_count;
        TAILQ_REMOVE(&server->clients, peer, link);
        hecs_free(peer);
        *slot = NULL;
    }
}

bool clients_nearly_full(const http_server *server)
{
    const size_t most = server->daemon->settings.max_connections;
    return server->client_count + most / KEPT_FRACTION >= most;
}

/* With keys, one may hold no more jobs open than there are places left, so one key gets half, each
 * of two a third, and there is room for a newcomer. Other connections make way by themselves. */
void clients_check_share(http_request *self)
{
    const service *daemon = self->server->daemon;
    const size_t most = daemon->settings.max_connections;
    const size_t places = most - (most > 1 ? 1 + most / KEPT_FRACTION : 0);
    if (2 * (daemon->attached - 1) < places) {
        return;
    }
    size_t all = 0;
    size_t own = 0;
    const job *other = NULL;
    TAILQ_FOREACH(other, &daemon->jobs, link)
    {
        const bool open =
            other->attached && other != &self->work && other->refusal.code == PROTO_OK;
        all += open;
        own += open && daemon->known != NULL && strcmp(other->who.name, self->work.who.name) == 0;
    }
    if (all + own >= places) {
        job_refuse(&self->work, PROTO_BUSY,
                   "%zu requests%s are open, and the rest of --max-connections is kept for others; "
                   "close some, or try again",
                   own > 0 ? own : all, own > 0 ? " of this key" : "");
    }
}
