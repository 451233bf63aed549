/* libmicrohttpd does not watch a paused connection, and takes any byte as a sign of life. So the
 * connections are swept a few times a second, which costs a request nothing. */
#include <poll.h>
#include <sys/ioctl.h>

#include "hecs_support.h"
#include "server/http/http.h"

enum {
    SWEEP_MILLISECONDS = 50,
    SWEEP_BATCH = 256,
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
    peer->received = 0;
    peer->active = true;
}

void client_count_bytes(client *peer, size_t bytes)
{
    peer->active = true;
    peer->received += bytes;
    if (peer->received >= LEAST_PROGRESS) {
        client_touch(peer);
    }
}

/* libmicrohttpd then finds the socket at its end, and closes it. */
static void drop(client *peer, const char *reason)
{
    peer->dropped = true;
    (void)shutdown(peer->descriptor, SHUT_RDWR);
    if (peer->current != NULL) {
        exchange_refuse(peer->current, PROTO_CANCELLED, "%s", reason);
    }
}

static bool is_late(const service *daemon, const client *peer, double now)
{
    const exchange *current = peer->current;
    const double sending = current == NULL ? 0 : (double)current->sent / LEAST_BYTES_A_SECOND;
    const bool kept_waiting = current != NULL && current->paused;
    return !kept_waiting && now - peer->since > daemon->settings.idle_timeout + sending;
}

/* For a socket whose other end has stopped sending. */
static bool has_left(const client *peer)
{
    const exchange *current = peer->current;
    if (current != NULL && (current->paused || current->phase == EXCHANGE_SENDING)) {
        return current->paused;
    }
    /* libmicrohttpd misses an end that arrives together with the last bytes. */
    int unread = 0;
    return ioctl(peer->descriptor, FIONREAD, &unread) != 0 || unread == 0;
}

/* Checks the clients from `first` on, and returns the first that it did not get to. */
static client *sweep_some(const service *daemon, client *first, double now)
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
        } else if (!peer->dropped && is_late(daemon, peer, now)) {
            drop(peer, "the client was too slow (--idle-timeout)");
        }
    }
    return peer;
}

/* Between requests, or still to send the body of one that has been refused, as a stranger's is. */
static bool is_idle(const client *peer)
{
    const exchange *current = peer->current;
    return current == NULL ||
           (current->phase == EXCHANGE_RECEIVING && current->refusal.code != PROTO_OK);
}

/* So that a script which leaks connections shuts nobody out. Oldest first, a few at a time. */
static void make_way(service *daemon, double now)
{
    size_t wanted = daemon->client_count / 16 + 1;
    client *peer = NULL;
    TAILQ_FOREACH(peer, &daemon->clients, link)
    {
        if (wanted > 0 && is_idle(peer) && now - peer->since > spare_seconds) {
            drop(peer, "");
            wanted--;
        }
    }
}

static void sweep(uv_timer_t *timer)
{
    service *daemon = timer->data;
    const double now = hecs_now();
    for (client *next = TAILQ_FIRST(&daemon->clients); next != NULL;) {
        next = sweep_some(daemon, next, now);
    }
    struct pollfd newcomer = {.fd = daemon->address.descriptor, .events = POLLIN};
    if (daemon->client_count >= daemon->settings.max_connections && poll(&newcomer, 1, 0) > 0) {
        make_way(daemon, now);
    }
    body_wake_waiting(daemon);
    http_wake(daemon); /* for its own time-outs, and to accept again after being full */
    if (daemon->client_count == 0) {
        (void)uv_timer_stop(timer);
    }
}

static client *add_client(service *daemon, struct MHD_Connection *connection)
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
    TAILQ_INSERT_TAIL(&daemon->clients, peer, link);
    daemon->client_count++;
    if (!uv_is_active((uv_handle_t *)&daemon->sweeper)) {
        (void)uv_timer_start(&daemon->sweeper, sweep, SWEEP_MILLISECONDS, SWEEP_MILLISECONDS);
    }
    return peer;
}

void client_notify(void *user, struct MHD_Connection *connection, void **slot,
                   enum MHD_ConnectionNotificationCode event)
{
    service *daemon = user;
    client *peer = *slot;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *slot = add_client(daemon, connection);
    } else if (peer != NULL) {
        if (peer->unread && !peer->dropped) {
            linger_start(daemon, peer->descriptor);
        }
        if (daemon->client_count-- >= daemon->settings.max_connections) {
            http_wake(daemon); /* to accept again */
        }
        TAILQ_REMOVE(&daemon->clients, peer, link);
        hecs_free(peer);
        *slot = NULL;
    }
}
