#include "server/http/websocket.h"

#include <math.h>

#include "hecs_support.h"
#include "server/http/clients.h"
#include "server/http/frames.h"
#include "server/http/handshake.h"
#include "server/http/pump.h"
#include "server/jobs/stream.h"

/* How long the client has to answer a Close frame. */
enum { CLOSING_MILLISECONDS = 1500 };

/* Proxies commonly close a tunnel that is silent for a minute. */
static const double most_seconds_between_pings = 20;

typedef struct websocket {
    http_request *request;
    struct MHD_UpgradeResponseHandle *upgrade; /* NULL over TLS */
    channel *bytes;
    frames *wire;
    uv_poll_t ready;
    int awaited;      /* the events that `ready` watches for */
    uv_timer_t timer; /* for pings, and then for the closing handshake */
    int open_handles;
    bool moving, silent, closing;

    proto_stream_message piece; /* that the stream has yet to take, if `has_piece` */
    bool has_piece, piece_ends;
    size_t messages;    /* that it has taken whole */
    proto_span answers; /* still to be sent, of the job's `outgoing` */
    bool explained;     /* a refusal has been sent in place of the next answer */
    char explanation[PROTO_LINE_ERROR_BYTES];
} websocket;

/* ---- Ending --------------------------------------------------------------------------------- */

static void on_closed(uv_handle_t *handle)
{
    websocket *self = handle->data;
    if (--self->open_handles == 0) {
        frames_free(self->wire);
        hecs_free(self->bytes);
        hecs_free(self);
    }
}

static void close_connection(http_request *request, struct MHD_UpgradeResponseHandle *upgrade)
{
    request->paused = false;
    if (upgrade != NULL) {
        (void)MHD_upgrade_action(upgrade, MHD_UPGRADE_ACTION_CLOSE); /* fails only a second time */
    } else {
        MHD_resume_connection(request->connection); /* and request_handle ends it */
    }
    pump_soon(request->server);
}

void websocket_hang_up(http_request *self)
{
    websocket *socket = self->socket;
    if (socket != NULL) {
        self->socket = NULL;
        uv_close((uv_handle_t *)&socket->ready, on_closed);
        uv_close((uv_handle_t *)&socket->timer, on_closed);
        close_connection(self, socket->upgrade);
    }
}

/* The job has ended, and its answers have been sent. */
static void say_why(websocket *self)
{
    const job *work = &self->request->work;
    const proto_problem *why = work->answered ? stream_why_stopped(work) : &work->refusal;
    if (!self->explained && stream_answered(work) < self->messages) {
        self->explained = true;
        const size_t size = proto_line_error(stream_answered(work), why, self->explanation);
        frames_send(self->wire, (proto_stream_message){{self->explanation, size}, false});
        return;
    }
    char reason[128];
    (void)snprintf(reason, sizeof reason, "%.20s: %.105s", proto_code_name(why->code), why->detail);
    frames_close(self->wire, why->code == PROTO_BUSY ? FRAMES_GOING_AWAY : FRAMES_REFUSED, reason);
}

/* ---- Moving --------------------------------------------------------------------------------- */

/* False if the client must read before more can be sent. */
static bool send_answers(websocket *self)
{
    job *work = &self->request->work;
    while (frames_state_of(self->wire) == FRAMES_OPEN && frames_can_send(self->wire)) {
        if (self->answers.size == 0) {
            self->answers = stream_take_answers(work);
        }
        proto_stream_message answer;
        if (proto_next_message(&self->answers, true, &answer)) {
            frames_send(self->wire, answer);
        } else if (job_decided(work) && !job_busy(work)) {
            say_why(self);
        } else {
            break;
        }
    }
    return frames_flush(self->wire);
}

static void receive_messages(websocket *self)
{
    job *work = &self->request->work;
    while (self->has_piece || frames_read(self->wire, &self->piece, &self->piece_ends)) {
        self->has_piece = !stream_add(work, self->piece, self->piece_ends);
        if (self->has_piece) {
            break;
        }
        self->messages += self->piece_ends;
    }
    if (frames_state_of(self->wire) == FRAMES_OPEN) {
        stream_advance(work);
    } else if (stream_answered(work) < self->messages) {
        job_refuse(work, PROTO_CANCELLED, "the client left");
    }
}

/* The client's clock runs while it is the one that is waited for: to read, to finish a message, or
 * to send anything at all, if only a pong. */
static void note_progress(websocket *self, bool flushed, bool message_ended)
{
    http_request *request = self->request;
    const size_t in = self->bytes->bytes_in - request->received;
    const size_t out = self->bytes->bytes_out - request->sent;
    request->received += in;
    request->sent += out;
    self->silent = self->silent && out == 0;
    const bool heard = message_ended || (in > 0 && !frames_within_message(self->wire));
    if (request->paused || (flushed && heard)) {
        client_touch(request->peer);
    }
    client_count_bytes(request->peer, out + (flushed ? in : 0));
    request->paused = flushed && (self->has_piece || job_busy(&request->work));
}

static void on_timer(uv_timer_t *timer)
{
    websocket *self = timer->data;
    if (self->closing) {
        websocket_hang_up(self->request);
        return;
    }
    if (self->silent) {
        frames_ping(self->wire);
    }
    websocket_wake(self->request);
    self->silent = true;
}

static void on_ready(uv_poll_t *handle, int error, int events)
{
    websocket *self = handle->data;
    if (error != 0) {
        websocket_hang_up(self->request);
        return;
    }
    if ((events & UV_READABLE) != 0) {
        channel_allow_reading(self->bytes);
    }
    websocket_wake(self->request);
}

static void await(websocket *self, bool flushed)
{
    const int events = (self->has_piece ? 0 : UV_READABLE) | (flushed ? 0 : UV_WRITABLE);
    if (events != self->awaited) {
        self->awaited = events;
        (void)uv_poll_start(&self->ready, events, on_ready); /* with no events, it stops */
    }
    if (flushed && !self->closing && frames_state_of(self->wire) == FRAMES_CLOSING) {
        self->closing = true;
        (void)uv_timer_start(&self->timer, on_timer, CLOSING_MILLISECONDS, 0);
    }
}

void websocket_wake(http_request *self)
{
    websocket *socket = self->socket;
    if (socket == NULL || socket->moving) {
        return;
    }
    socket->moving = true;
    const size_t before = socket->messages;
    bool flushed = send_answers(socket);
    receive_messages(socket);
    flushed = flushed && frames_flush(socket->wire); /* a pong, or a Close frame */
    note_progress(socket, flushed, socket->messages > before);
    socket->moving = false;
    if (self->peer->dropped || frames_state_of(socket->wire) == FRAMES_CLOSED) {
        websocket_hang_up(self);
    } else {
        await(socket, flushed);
    }
}

/* ---- Opening -------------------------------------------------------------------------------- */

/* Takes over `bytes`, which is NULL if there was no memory for it. */
static void start(http_request *request, struct MHD_UpgradeResponseHandle *upgrade, channel *bytes)
{
    service *daemon = request->server->daemon;
    request->phase = HTTP_UPGRADED;
    request->status = MHD_HTTP_SWITCHING_PROTOCOLS;
    websocket *self = hecs_allocate_zeroed(&(hecs_context){0}, 1, sizeof *self);
    frames *wire = bytes == NULL ? NULL : frames_create(bytes);
    if (self == NULL || wire == NULL ||
        uv_poll_init(&daemon->loop, &self->ready, bytes->socket) != 0) {
        frames_free(wire);
        hecs_free(bytes);
        hecs_free(self);
        close_connection(request, upgrade);
        return;
    }
    request->socket = self;
    self->request = request;
    self->upgrade = upgrade;
    self->bytes = bytes;
    self->wire = wire;
    self->open_handles = 2;
    self->ready.data = self->timer.data = self;
    /* The first ping follows a whole interval of silence, so within two. */
    const uint64_t interval =
        (uint64_t)(1e3 * fmin(daemon->settings.idle_timeout / 4, most_seconds_between_pings));
    /* These fail only for a handle that is closing. */
    (void)uv_timer_init(&daemon->loop, &self->timer);
    (void)uv_timer_start(&self->timer, on_timer, interval, interval);
    websocket_wake(request);
}

static void on_upgraded(void *user, struct MHD_Connection *connection, void *slot,
                        const char *early, size_t early_size, MHD_socket descriptor,
                        struct MHD_UpgradeResponseHandle *upgrade)
{
    (void)connection;
    (void)slot;
    start(user, upgrade, channel_create(descriptor, NULL, (proto_span){early, early_size}));
}

/* After its own upgrade, libmicrohttpd 0.9.75 relays TLS four bytes at a time. It does not touch a
 * suspended connection, so this one stays suspended, and its session is used directly. */
static enum MHD_Result take_over_tls(http_request *self)
{
    char answer[HANDSHAKE_ANSWER_SIZE];
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(self->connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    channel *bytes =
        info != NULL && handshake_print(self, answer)
            ? channel_create(self->peer->descriptor, info->tls_session, (proto_span){0})
            : NULL;
    if (bytes == NULL) {
        return MHD_NO;
    }
    (void)channel_write(bytes, answer, strlen(answer)); /* into its empty buffer */
    MHD_suspend_connection(self->connection);
    start(self, NULL, bytes);
    return MHD_YES;
}

enum MHD_Result websocket_accept(http_request *self)
{
    self->phase = HTTP_SENDING;
    client_touch(self->peer);
    return self->server->tls != NULL ? take_over_tls(self) : handshake_accept(self, on_upgraded);
}
