#include "server/http/reply.h"

#include "proto/number.h"
#include "server/http/clients.h"
#include "server/jobs/transit.h"
#include "server/process/log.h"
#include "server/routes/routes.h"

/* Never sent: what logs and metrics, as nginx's do, show for a client that left too early. */
enum { CLIENT_LEFT = 499 };

static const char content_security_policy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/* A NULL or empty value is left out. */
static bool add(struct MHD_Response *reply, const char *name, const char *value)
{
    return value == NULL || *value == '\0' ||
           MHD_add_response_header(reply, name, value) == MHD_YES;
}

/* A WebSocket's GET is not offered to a plain GET that has just been refused. */
static void list_methods(const http_request *self, char methods[ROUTE_METHODS_SIZE])
{
    (void)route_methods(self->path, methods);
    if (strcmp(self->method, "GET") != 0 &&
        route_find_websocket(self->path, &(proto_span){0}) != NULL) {
        const size_t size = strlen(methods);
        (void)snprintf(methods + size, ROUTE_METHODS_SIZE - size, ", GET");
    }
}

static bool add_headers(const http_request *self, struct MHD_Response *reply)
{
    const job *work = &self->work;
    const proto_code code = work->refusal.code;
    const bool refused = code != PROTO_OK;
    char methods[ROUTE_METHODS_SIZE] = "";
    char location[sizeof "/v1/complexes/" + REGISTRY_ID_SIZE] = "";
    if (code == PROTO_METHOD_NOT_ALLOWED) {
        list_methods(self, methods);
    }
    if (self->status == MHD_HTTP_CREATED) {
        (void)snprintf(location, sizeof location, "/v1/complexes/%s", work->receipt.id);
    }
    const bool last = work->daemon->state != SERVICE_READY || clients_nearly_full(self->server);
    const bool websocket = work->route != NULL && route_is_websocket(work->route);
    return add(reply, "Content-Type", refused ? PROTO_PROBLEM_TYPE : work->response.content_type) &&
           add(reply, "X-Content-Type-Options", "nosniff") &&
           add(reply, "Cache-Control", "no-store") &&
           add(reply, "Content-Security-Policy",
               work->constant != NULL ? content_security_policy : NULL) &&
           add(reply, "Hecs-Stats", refused ? NULL : work->response.stats) &&
           add(reply, "Hecs-Warnings", refused ? NULL : work->response.warnings) &&
           add(reply, "ETag", refused ? NULL : work->response.etag) &&
           add(reply, "Location", location) && add(reply, "Allow", methods) &&
           add(reply, "Retry-After", code == PROTO_BUSY ? "1" : NULL) &&
           add(reply, "WWW-Authenticate", code == PROTO_UNAUTHORIZED ? "Bearer" : NULL) &&
           add(reply, "Sec-WebSocket-Version", websocket ? "13" : NULL) &&
           add(reply, "Connection", last ? "close" : NULL);
}

/* An answer is sent from where it lies: the job outlives the sending. */
static struct MHD_Response *create_reply(http_request *self)
{
    job *work = &self->work;
    if (work->refusal.code != PROTO_OK) {
        char document[PROTO_PROBLEM_BYTES];
        self->status = proto_code_status(work->refusal.code);
        self->sent = proto_problem_print(&work->refusal, document);
        return MHD_create_response_from_buffer(self->sent, document, MHD_RESPMEM_MUST_COPY);
    }
    self->status = work->response.status;
    spool *spooled = &work->answer_file;
    self->sent = spooled->size > 0 ? spooled->size : work->response.size;
    if (spooled->file >= 0) {
        struct MHD_Response *reply = MHD_create_response_from_fd64(self->sent, spooled->file);
        if (reply != NULL) {
            spooled->file = -1; /* libmicrohttpd closes it */
        }
        return reply;
    }
    const char *body = work->constant != NULL ? work->constant
                       : spooled->size > 0    ? spooled->memory
                                              : work->response.body;
    return MHD_create_response_from_buffer(self->sent, (void *)body, MHD_RESPMEM_PERSISTENT);
}

enum MHD_Result reply_send(http_request *self)
{
    self->phase = HTTP_SENDING;
    client_touch(self->peer);
    transit_account(&self->work);
    struct MHD_Response *reply = create_reply(self);
    if (reply == NULL) {
        return MHD_NO;
    }
    const enum MHD_Result result = add_headers(self, reply)
                                       ? MHD_queue_response(self->connection, self->status, reply)
                                       : MHD_NO;
    MHD_destroy_response(reply);
    return result;
}

typedef struct digits {
    char text[PROTO_NUMBER_BYTES];
} digits;

/* Empty for 0, which leaves the field out. */
static digits count_text(size_t count)
{
    digits printed = {""};
    if (count > 0) {
        *proto_print_integer(printed.text, (int64_t)count) = '\0';
    }
    return printed;
}

static digits seconds_text(double seconds)
{
    digits printed = {""};
    if (seconds > 0) {
        (void)snprintf(printed.text, sizeof printed.text, "%.6f", seconds);
    }
    return printed;
}

void reply_record(const http_request *self, bool delivered)
{
    const job *work = &self->work;
    const int status =
        delivered && self->status != 0 && !self->peer->dropped ? self->status : CLIENT_LEFT;
    const double seconds = hecs_now() - work->began;
    metrics_count_request(&work->daemon->figures, work->route, status, seconds);

    const bool fault = status >= 500 && status != MHD_HTTP_SERVICE_UNAVAILABLE;
    const log_level level = status == MHD_HTTP_INTERNAL_SERVER_ERROR ? LOG_ERROR
                            : fault                                  ? LOG_WARN
                                                                     : LOG_INFO;
    if (!log_wants(level)) {
        return;
    }
    const proto_problem *problem = work->answered ? &work->response.problem : &work->refusal;
    const bool failed = problem->code != PROTO_OK;
    /* A detail may quote the client's data, which an ordinary log has no need of. */
    const bool explained = failed && (fault || log_wants(LOG_DEBUG));
    log_fields(level, (log_field[]){{"method", self->method},
                                    {"path", self->path},
                                    {"status", count_text((size_t)status).text},
                                    {"code", failed ? proto_code_name(problem->code) : NULL},
                                    {"seconds", seconds_text(seconds).text},
                                    {"queued", seconds_text(work->task.waited).text},
                                    {"in", count_text(self->received).text},
                                    {"out", count_text(self->sent).text},
                                    {"client", self->peer->address},
                                    {"key", work->who.name},
                                    {"job", job_id_of(work).text},
                                    {"request_id", work->request_id},
                                    {"detail", explained ? problem->detail : NULL},
                                    {NULL, NULL}});
}
