/* libmicrohttpd calls request_handle once for the headers, once for each piece of the body, and
 * once at its end. It repeats a call in which the connection was paused. */
#include "server/http/request.h"

#include "hecs_support.h"
#include "server/http/admit.h"
#include "server/http/clients.h"
#include "server/http/handshake.h"
#include "server/http/pump.h"
#include "server/http/reply.h"
#include "server/http/websocket.h"
#include "server/jobs/body.h"
#include "server/jobs/lines.h"
#include "server/jobs/stream.h"

/* A refused body up to this size is read to its end, which keeps the connection usable. */
enum { WORTH_READING = 64 << 10 };

static enum MHD_Result wait_for_wake(http_request *self)
{
    if (!self->paused) {
        self->paused = true;
        MHD_suspend_connection(self->connection);
    }
    return MHD_YES;
}

static void wake(job *work)
{
    http_request *self = (http_request *)work;
    if (self->phase == HTTP_UPGRADED) {
        websocket_wake(self);
    } else if (self->paused) {
        self->paused = false;
        client_touch(self->peer);
        MHD_resume_connection(self->connection);
        pump_soon(self->server);
    }
}

static void release(job *work)
{
    http_request *self = (http_request *)work;
    hecs_free(self->text);
    hecs_free(self);
}

static http_request *create(http_server *server, struct MHD_Connection *connection)
{
    static const job_client callbacks = {wake, release};
    client *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    http_request *self =
        peer == NULL ? NULL : hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *self);
    if (self != NULL) {
        job_open(&self->work, server->daemon, &callbacks);
        self->server = server;
        self->connection = connection;
        self->peer = peer;
        peer->current = self;
        client_touch(peer);
    }
    return self;
}

static void open_source(http_request *self, const char *version)
{
    job *work = &self->work;
    if (route_is_websocket(work->route)) {
        handshake_check(self, version);
        if (!job_decided(work)) {
            work->request.prefixed = true;
            stream_open(work, NULL);
        }
    } else if (work->route->lines != NULL && proto_is_stream(work->request.content_type)) {
        lines_open(work);
    } else {
        body_open(work);
    }
}

static enum MHD_Result ask_for_body(http_request *self)
{
    const job *work = &self->work;
    if (job_busy(work)) {
        return wait_for_wake(self);
    }
    self->phase = HTTP_RECEIVING;
    if (job_decided(work) && work->expected > 0 &&
        (work->expected > WORTH_READING || http_header(self, "Expect") != NULL)) {
        self->peer->unread = true;
        return reply_send(self);
    }
    return MHD_YES;
}

static size_t receive_lines(http_request *self, proto_span bytes)
{
    if (self->received == 0 && proto_span_starts(bytes, "\x1f\x8b")) {
        job_refuse(&self->work, PROTO_UNSUPPORTED_FORMAT, "a stream of lines cannot be gzipped");
        return bytes.size;
    }
    const size_t taken = lines_add(&self->work, bytes);
    if (memchr(bytes.data, '\n', taken) != NULL) {
        client_touch(self->peer); /* a program that makes its lines slowly is not a slow client */
    }
    return taken;
}

/* Returns how many of the bytes it took. No answer can be sent in the middle of a body, so the rest
 * of a refused one is dropped. That does not count as progress, and so cannot go on for ever. */
static size_t receive(http_request *self, proto_span bytes)
{
    job *work = &self->work;
    size_t taken = bytes.size;
    if (work->refusal.code != PROTO_OK || work->revoked) {
        client_count_bytes(self->peer, 0);
        return taken;
    }
    if (work->messages != NULL) {
        taken = receive_lines(self, bytes);
    } else if (!route_takes_body(work->route)) {
        job_refuse(work, PROTO_BAD_REQUEST, "%s %s takes no body", work->route->method,
                   work->route->path);
    } else if (!body_add(work, bytes)) {
        taken = 0;
    }
    client_count_bytes(self->peer, taken);
    return taken;
}

static enum MHD_Result finish(http_request *self)
{
    job *work = &self->work;
    if (self->phase == HTTP_RECEIVING) {
        self->phase = HTTP_WORKING;
        if (job_decided(work)) {
            return job_busy(work) ? wait_for_wake(self) : reply_send(self);
        }
        if (route_is_websocket(work->route)) {
            return websocket_accept(self);
        }
        if (work->messages != NULL) {
            stream_end(work);
        } else if (work->route->answer != NULL) {
            work->route->answer(work);
        } else {
            body_end(work);
        }
    }
    return job_busy(work) ? wait_for_wake(self) : reply_send(self);
}

enum MHD_Result request_handle(void *user, struct MHD_Connection *connection, const char *target,
                               const char *method, const char *version, const char *data,
                               size_t *size, void **slot)
{
    http_request *self = *slot;
    if (self == NULL) {
        *slot = self = create(user, connection);
        if (self == NULL) {
            return MHD_NO;
        }
        admit_request(self, method, target);
        if (!job_decided(&self->work)) {
            open_source(self, version);
        }
    }
    if (self->phase == HTTP_UPGRADED) {
        return MHD_NO; /* the WebSocket has ended */
    }
    if (self->phase == HTTP_OPENING) {
        return ask_for_body(self);
    }
    if (*size == 0) {
        return finish(self);
    }
    const size_t taken = receive(self, (proto_span){data, *size});
    self->received += taken;
    *size -= taken;
    return *size == 0 ? MHD_YES : wait_for_wake(self);
}

void request_end(void *user, struct MHD_Connection *connection, void **slot,
                 enum MHD_RequestTerminationCode reason)
{
    (void)user;
    (void)connection;
    http_request *self = *slot;
    *slot = NULL;
    if (self == NULL) {
        return;
    }
    reply_record(self,
                 reason == MHD_REQUEST_TERMINATED_COMPLETED_OK || self->phase == HTTP_UPGRADED);
    self->peer->current = NULL;
    client_touch(self->peer);
    self->connection = NULL;
    self->peer = NULL;
    job_detach(&self->work);
}
