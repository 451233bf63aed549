/* libmicrohttpd calls exchange_handle once for the headers, once for each piece of the body, and
 * once at its end. It repeats a call in which the connection was paused. */
#include "server/http/exchange.h"

#include "hecs_support.h"
#include "server/http/http.h"
#include "server/jobs/stream.h"
#include "server/jobs/work.h"

/* A refused body up to this size is read to its end, which keeps the connection usable. */
enum { WORTH_READING = 64 << 10 };

bool exchange_decided(const exchange *self)
{
    return self->answered || self->refusal.code != PROTO_OK;
}

static void destroy(exchange *self)
{
    service *daemon = self->daemon;
    TAILQ_REMOVE(&daemon->exchanges, self, link);
    body_discard(self);
    daemon->queue.in_transit -= self->task.held;
    stream_free(self->lines);
    proto_dataset_release(self->dataset);
    proto_dataset_release(self->receipt.dataset);
    hecs_free(self->response.body);
    hecs_free(self->request_text);
    hecs_free(self);
    body_wake_waiting(daemon);
}

static enum MHD_Result wait_for_wake(exchange *self)
{
    if (!self->paused) {
        self->paused = true;
        MHD_suspend_connection(self->connection);
    }
    return MHD_YES;
}

void exchange_wake(exchange *self)
{
    if (self->connection == NULL && self->task.state == JOB_IDLE) {
        destroy(self);
    } else if (self->paused) {
        self->paused = false;
        client_touch(self->peer);
        MHD_resume_connection(self->connection);
        http_wake(self->daemon);
    }
}

void exchange_cancel(exchange *self, const proto_problem *problem)
{
    if (!exchange_decided(self)) {
        self->refusal = *problem;
    }
    if (self->task.state != JOB_IDLE) {
        scheduler_cancel(&self->task); /* which ends in exchange_wake */
    } else {
        body_discard(self);
        exchange_wake(self);
    }
}

static exchange *create(service *daemon, struct MHD_Connection *connection)
{
    client *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    exchange *self =
        peer == NULL ? NULL : hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *self);
    if (self != NULL) {
        self->daemon = daemon;
        self->connection = connection;
        self->peer = peer;
        self->began = hecs_now();
        peer->current = self;
        client_touch(peer);
        TAILQ_INSERT_TAIL(&daemon->exchanges, self, link);
    }
    return self;
}

/* False if the exchange must wait. */
static bool make_room(exchange *self, size_t bytes)
{
    const size_t most =
        self->expected == EXCHANGE_CHUNKED ? self->daemon->settings.max_body : self->expected;
    proto_problem problem;
    const body_room room = body_make_room(self, bytes, most, &problem);
    if (room == BODY_NO_ROOM) {
        exchange_cancel(self, &problem);
    }
    return room != BODY_WAIT;
}

static enum MHD_Result open_body(exchange *self)
{
    const bool sized = self->expected > 0 && self->expected != EXCHANGE_CHUNKED;
    if (self->task.state != JOB_IDLE || (sized && self->lines == NULL && !exchange_decided(self) &&
                                         !make_room(self, self->expected))) {
        return wait_for_wake(self);
    }
    self->phase = EXCHANGE_RECEIVING;
    if (exchange_decided(self) && self->expected > 0 &&
        (self->expected > WORTH_READING ||
         MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, "Expect") != NULL)) {
        self->peer->unread = true;
        return reply_send(self);
    }
    return MHD_YES;
}

/* Returns how many of the bytes it took. */
static size_t receive(exchange *self, const char *data, size_t size)
{
    if (self->lines != NULL) {
        return stream_receive(self, (proto_span){data, size});
    }
    if (!route_takes_body(self->route)) {
        exchange_refuse(self, PROTO_BAD_REQUEST, "%s %s takes no body", self->route->method,
                        self->route->path);
    } else if (size > self->daemon->settings.max_body - self->body.size) {
        exchange_refuse(self, PROTO_TOO_LARGE,
                        "the body is longer than the limit of %zu bytes (--max-body)",
                        self->daemon->settings.max_body);
    } else if (!make_room(self, size)) {
        return 0;
    } else if (!exchange_decided(self)) {
        memcpy(self->body.data + self->body.size, data, size);
        self->body.size += size;
    }
    return size;
}

static enum MHD_Result finish(exchange *self)
{
    if (self->phase == EXCHANGE_RECEIVING) {
        self->phase = EXCHANGE_WORKING;
        if (exchange_decided(self)) {
            body_discard(self);
        } else if (self->lines != NULL) {
            stream_end(self);
        } else if (self->route->answer != NULL) {
            self->route->answer(self);
        } else {
            work_submit(self);
        }
    }
    return self->task.state == JOB_IDLE ? reply_send(self) : wait_for_wake(self);
}

enum MHD_Result exchange_handle(void *user, struct MHD_Connection *connection, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *size, void **slot)
{
    (void)version;
    exchange *self = *slot;
    if (self == NULL) {
        *slot = self = create(user, connection);
        if (self == NULL) {
            return MHD_NO;
        }
        admit_request(self, method, path);
        if (!exchange_decided(self) && self->route->lines != NULL &&
            proto_is_stream(self->request.content_type)) {
            stream_open(self);
        }
    }
    if (self->phase == EXCHANGE_OPENING) {
        return open_body(self);
    }
    if (*size == 0) {
        return finish(self);
    }
    /* No answer can be sent in the middle of a body, so the rest of a refused one is dropped. That
     * does not count as progress, and so cannot go on for ever. */
    const size_t taken = exchange_decided(self) ? *size : receive(self, data, *size);
    self->received += taken;
    client_count_bytes(self->peer, self->refusal.code == PROTO_OK ? taken : 0);
    *size -= taken;
    return *size == 0 ? MHD_YES : wait_for_wake(self);
}

void exchange_end(void *user, struct MHD_Connection *connection, void **slot,
                  enum MHD_RequestTerminationCode reason)
{
    (void)user;
    (void)connection;
    exchange *self = *slot;
    *slot = NULL;
    if (self == NULL) {
        return;
    }
    reply_record(self, reason == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    self->peer->current = NULL;
    client_touch(self->peer);
    self->connection = NULL;
    self->peer = NULL;
    exchange_cancel(self, &(proto_problem){.code = PROTO_CANCELLED});
}
