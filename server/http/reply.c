#include "proto/number.h"
#include "server/http/exchange.h"
#include "server/http/http.h"
#include "server/jobs/stream.h"
#include "server/jobs/work.h"
#include "server/process/log.h"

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

static bool add_headers(const exchange *self, struct MHD_Response *reply)
{
    const proto_code code = self->refusal.code;
    const bool refused = code != PROTO_OK;
    char methods[ROUTE_METHODS_SIZE] = "";
    char location[sizeof "/v1/complexes/" + REGISTRY_ID_SIZE] = "";
    if (code == PROTO_METHOD_NOT_ALLOWED) {
        (void)route_methods(self->path, methods);
    }
    if (self->status == MHD_HTTP_CREATED) {
        (void)snprintf(location, sizeof location, "/v1/complexes/%s", self->receipt.id);
    }
    return add(reply, "Content-Type", refused ? PROTO_PROBLEM_TYPE : self->response.content_type) &&
           add(reply, "X-Content-Type-Options", "nosniff") &&
           add(reply, "Cache-Control", "no-store") &&
           add(reply, "Content-Security-Policy",
               self->constant != NULL ? content_security_policy : NULL) &&
           add(reply, "Hecs-Stats", refused ? NULL : self->response.stats) &&
           add(reply, "Hecs-Warnings", refused ? NULL : self->response.warnings) &&
           add(reply, "ETag", refused ? NULL : self->response.etag) &&
           add(reply, "Location", location) && add(reply, "Allow", methods) &&
           add(reply, "Retry-After", code == PROTO_BUSY ? "1" : NULL) &&
           add(reply, "WWW-Authenticate", code == PROTO_UNAUTHORIZED ? "Bearer" : NULL) &&
           add(reply, "Connection", self->daemon->state != SERVICE_READY ? "close" : NULL);
}

/* An answer is sent from where it lies: the exchange outlives the sending. */
static struct MHD_Response *create_reply(exchange *self)
{
    if (self->refusal.code != PROTO_OK) {
        char document[PROTO_PROBLEM_BYTES];
        self->status = proto_code_status(self->refusal.code);
        self->sent = proto_problem_print(&self->refusal, document);
        return MHD_create_response_from_buffer(self->sent, document, MHD_RESPMEM_MUST_COPY);
    }
    self->status = self->response.status;
    self->sent = self->response.size;
    const int file = stream_take_file(self->lines);
    if (file >= 0) {
        struct MHD_Response *reply = MHD_create_response_from_fd64(self->sent, file);
        if (reply == NULL) {
            (void)close(file);
        }
        return reply;
    }
    const char *body = self->constant != NULL ? self->constant : self->response.body;
    return MHD_create_response_from_buffer(self->sent, (void *)body, MHD_RESPMEM_PERSISTENT);
}

enum MHD_Result reply_send(exchange *self)
{
    self->phase = EXCHANGE_SENDING;
    client_touch(self->peer);
    body_account(self);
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

void reply_record(const exchange *self, bool delivered)
{
    const int status =
        delivered && self->status != 0 && !self->peer->dropped ? self->status : CLIENT_LEFT;
    const double seconds = hecs_now() - self->began;
    metrics_count_request(&self->daemon->figures, self->route, status, seconds);

    const bool fault = status >= 500 && status != MHD_HTTP_SERVICE_UNAVAILABLE;
    const log_level level = status == MHD_HTTP_INTERNAL_SERVER_ERROR ? LOG_ERROR
                            : fault                                  ? LOG_WARN
                                                                     : LOG_INFO;
    if (!log_wants(level)) {
        return;
    }
    const proto_problem *problem = self->answered ? &self->response.problem : &self->refusal;
    const bool failed = problem->code != PROTO_OK;
    /* A detail may quote the client's data, which an ordinary log has no need of. */
    const bool explained = failed && (fault || log_wants(LOG_DEBUG));
    log_fields(level, (log_field[]){{"method", self->method},
                                    {"path", self->path},
                                    {"status", count_text((size_t)status).text},
                                    {"code", failed ? proto_code_name(problem->code) : NULL},
                                    {"seconds", seconds_text(seconds).text},
                                    {"queued", seconds_text(self->task.waited).text},
                                    {"in", count_text(self->received).text},
                                    {"out", count_text(self->sent).text},
                                    {"client", self->peer->address},
                                    {"key", self->who.name},
                                    {"job", work_id(self).text},
                                    {"request_id", self->request_id},
                                    {"detail", explained ? problem->detail : NULL},
                                    {NULL, NULL}});
}
