#include "server/http/admit.h"

#include <strings.h>

#include "hecs_support.h"
#include "server/access/origin.h"
#include "server/http/clients.h"
#include "server/http/handshake.h"
#include "server/jobs/work.h"
#include "server/routes/handlers.h"
#include "server/routes/routes.h"

enum { MOST_QUERY_PAIRS = 64 };

static bool header_is(const http_request *self, const char *name, const char *value)
{
    return proto_span_is_caseless(proto_span_of(http_header(self, name)), value);
}

static void copy_text(char *out, size_t room, proto_span text)
{
    const size_t size = text.size < room ? text.size : room - 1;
    memcpy(out, text.data, size);
    out[size] = '\0';
}

static enum MHD_Result count_framing(void *user, enum MHD_ValueKind kind, const char *name,
                                     const char *value)
{
    (void)kind;
    (void)value;
    *(int *)user +=
        strcasecmp(name, "Content-Length") == 0 || strcasecmp(name, "Transfer-Encoding") == 0;
    return MHD_YES;
}

/* A proxy and libmicrohttpd might end an ambiguous body at different places. */
static void read_length(http_request *self)
{
    int count = 0;
    (void)MHD_get_connection_values(self->connection, MHD_HEADER_KIND, count_framing, &count);
    const char *length = http_header(self, "Content-Length");
    if (count == 1 && length != NULL) { /* libmicrohttpd has refused anything but digits */
        const unsigned long long bytes = strtoull(length, NULL, 10);
        self->work.expected = bytes < JOB_UNKNOWN_LENGTH ? (size_t)bytes : JOB_UNKNOWN_LENGTH - 1;
    } else if (count > 0) {
        self->work.expected = JOB_UNKNOWN_LENGTH;
        if (count > 1 || !header_is(self, "Transfer-Encoding", "chunked")) {
            job_refuse(&self->work, PROTO_BAD_REQUEST,
                       "the body's length is unclear; expected one Content-Length, or "
                       "Transfer-Encoding: chunked, and not both");
        }
    }
}

static void check_origin(http_request *self, const char *host)
{
    const char *origin = http_header(self, "Origin");
    if (host != NULL && self->server->address.loopback && !host_is_loopback(host)) {
        job_refuse(&self->work, PROTO_FORBIDDEN,
                   "the Host is \"%s\"; a daemon without --api-keys answers only to localhost "
                   "or a loopback address",
                   proto_excerpt_of(proto_span_of(host)).text);
    } else if (origin != NULL && !origin_matches_host(origin, host)) {
        job_refuse(&self->work, PROTO_FORBIDDEN,
                   "the Origin \"%s\" is not this daemon's own; without --api-keys it serves "
                   "no other site's page",
                   proto_excerpt_of(proto_span_of(origin)).text);
    } else if (header_is(self, "Sec-Fetch-Site", "cross-site") &&
               (self->work.route == NULL || self->work.route->access != ROUTE_OPEN)) {
        /* An <img> or a link sends no Origin, and could still start work. */
        job_refuse(&self->work, PROTO_FORBIDDEN,
                   "the request came from another site's page (Sec-Fetch-Site), which a "
                   "daemon without --api-keys does not serve");
    }
}

/* Its data is NULL if the request offers none. */
static proto_span offered_key(const http_request *self, char decoded[HANDSHAKE_KEY_SIZE])
{
    proto_span rest = proto_span_of(http_header(self, "Authorization"));
    if (proto_span_is_caseless(proto_span_split(&rest, ' '), "Bearer")) {
        return proto_span_trim(rest);
    }
    return handshake_is_asked(self) ? handshake_api_key(self, decoded) : (proto_span){0};
}

static void check_key(http_request *self)
{
    job *work = &self->work;
    char decoded[HANDSHAKE_KEY_SIZE];
    const proto_span key = offered_key(self, decoded);
    const identity *who = key.data != NULL ? keys_find(work->daemon->known, key) : NULL;
    const route_access access = work->route != NULL ? work->route->access : ROUTE_READ;
    if (who != NULL) {
        work->who = *who;
    }
    if (who == NULL && access != ROUTE_OPEN) {
        job_refuse(work, PROTO_UNAUTHORIZED, "%s",
                   key.data != NULL
                       ? "the key is not one of this daemon's"
                       : "this daemon needs a key: send \"Authorization: Bearer KEY\"");
    } else if (work->who.role == KEY_READ_ONLY && access == ROUTE_STORE) {
        job_refuse(work, PROTO_FORBIDDEN,
                   "the key of \"%s\" is read-only: it may solve, but not store or delete",
                   work->who.name);
    }
}

static void refuse_path(http_request *self, const char *path)
{
    char methods[ROUTE_METHODS_SIZE];
    const proto_excerpt shown = proto_excerpt_of(proto_span_of(path));
    const bool streams =
        strcmp(self->method, "GET") == 0 && route_find_websocket(path, &(proto_span){0}) != NULL;
    if (route_methods(path, methods)) {
        job_refuse(&self->work, PROTO_METHOD_NOT_ALLOWED, "%s takes %s, not %s%s", shown.text,
                   methods, self->method, streams ? "; a GET must ask for a WebSocket" : "");
    } else {
        job_refuse(&self->work, PROTO_NOT_FOUND,
                   "there is no route %s; GET /openapi.json lists the routes", shown.text);
    }
}

typedef struct copier {
    proto_pair *pairs; /* NULL while measuring */
    char *text;
    size_t count, size;
} copier;

static proto_span keep(copier *copy, const char *data, size_t size)
{
    char *kept = copy->pairs == NULL ? NULL : copy->text + copy->size;
    if (kept != NULL) {
        copy_text(kept, size + 1, (proto_span){data == NULL ? "" : data, size});
    }
    copy->size += size + 1;
    return (proto_span){kept, size};
}

static enum MHD_Result keep_pair(void *user, enum MHD_ValueKind kind, const char *name,
                                 size_t name_size, const char *value, size_t value_size)
{
    (void)kind;
    copier *copy = user;
    if (name_size + value_size > 0) { /* not the gap in "a=1&&b=2" */
        const proto_span kept_name = keep(copy, name, name_size);
        const proto_span kept_value = keep(copy, value, value_size);
        if (copy->pairs != NULL) {
            copy->pairs[copy->count] = (proto_pair){kept_name, kept_value};
        }
        copy->count++;
    }
    return MHD_YES;
}

typedef struct list_copier {
    copier *copy;
    const char *name, *start;
    bool found;
} list_copier;

static enum MHD_Result keep_list_line(void *user, enum MHD_ValueKind kind, const char *name,
                                      const char *value)
{
    (void)kind;
    list_copier *list = user;
    if (value != NULL && strcasecmp(name, list->name) == 0) {
        if (list->found) { /* each piece overwrites the terminator of the one before */
            list->copy->size--;
            (void)keep(list->copy, ", ", 2);
            list->copy->size--;
        }
        const char *kept = keep(list->copy, value, strlen(value)).data;
        list->start = list->found ? list->start : kept;
        list->found = true;
    }
    return MHD_YES;
}

/* A header that is a list may be sent in several lines (RFC 9110, section 5.3). */
static const char *keep_list(const http_request *self, copier *copy, const char *name)
{
    list_copier list = {.copy = copy, .name = name};
    (void)MHD_get_connection_values(self->connection, MHD_HEADER_KIND, keep_list_line, &list);
    return list.start;
}

static const char *keep_header(const http_request *self, copier *copy, const char *name)
{
    const char *value = http_header(self, name);
    return value == NULL ? NULL : keep(copy, value, strlen(value)).data;
}

static proto_request keep_request(const http_request *self, copier *copy)
{
    (void)MHD_get_connection_values_n(self->connection, MHD_GET_ARGUMENT_KIND, keep_pair, copy);
    proto_request request = {.query = copy->pairs,
                             .query_count = copy->count,
                             .max_body = self->work.daemon->settings.max_body};
    request.content_type = keep_header(self, copy, "Content-Type");
    request.content_range = keep_header(self, copy, "Content-Range");
    request.content_encoding = keep_list(self, copy, "Content-Encoding");
    request.accept = keep_list(self, copy, "Accept");
    request.if_match = keep_list(self, copy, "If-Match");
    request.if_none_match = keep_list(self, copy, "If-None-Match");
    return request;
}

/* A copy, since the job may outlive the connection. */
static void read_query(http_request *self)
{
    copier copy = {0};
    const size_t count = keep_request(self, &copy).query_count;
    if (count > MOST_QUERY_PAIRS) {
        job_refuse(&self->work, PROTO_BAD_REQUEST, "the query has %zu options; the limit is %d",
                   count, MOST_QUERY_PAIRS);
        return;
    }
    proto_pair *pairs = hecs_allocate(&(hecs_context){0}, count * sizeof *pairs + copy.size, 1);
    if (pairs == NULL) {
        job_refuse(&self->work, PROTO_BUSY, "the system has no memory for the request; try again");
        return;
    }
    self->text = pairs;
    self->work.request =
        keep_request(self, &(copier){.pairs = pairs, .text = (char *)(pairs + count)});
}

/* For a route that takes a worker. */
static void check_room(http_request *self)
{
    job *work = &self->work;
    if (work->daemon->state >= SERVICE_DRAINING) {
        job_refuse(work, PROTO_BUSY, "the daemon is stopping; try again");
        return;
    }
    clients_check_share(self);
    if (work_admit(work) && route_computes(work->route)) {
        work->number = ++work->daemon->jobs_named;
    }
}

static void check_work(http_request *self)
{
    job *work = &self->work;
    const size_t max_body = work->daemon->settings.max_body;
    const route *found = work->route;
    proto_problem problem;
    hecs_context context = {0};
    proto_call call = {.context = &context};
    const bool sized = work->expected != JOB_UNKNOWN_LENGTH;
    const bool streamed = proto_is_stream(work->request.content_type) && found->lines != NULL;
    if (!route_computes(found) && !found->any_query &&
        proto_no_options(&work->request, &problem) != HECS_OK) {
        job_cancel(work, &problem);
    } else if (sized && work->expected > max_body && !streamed) {
        job_refuse(work, PROTO_TOO_LARGE, "the body has %zu bytes; the limit is %zu (--max-body)",
                   work->expected, max_body);
    } else if (sized && work->expected > 0 && !route_takes_body(found)) {
        job_refuse(work, PROTO_BAD_REQUEST, "%s %s takes no body", found->method, found->path);
    } else if (found->work == work_put && registry_check_name(&call, work->parameter) != HECS_OK) {
        problem = proto_problem_of(&call, HECS_INVALID);
        job_cancel(work, &problem);
    } else if (found->answer == NULL) {
        check_room(self);
    }
}

/* The path of a target. If that is an absolute URL, its authority goes to `host`, and stands for
 * the Host header (RFC 9112, section 3.2.2). */
static const char *split_target(const char *target, char host[HTTP_PATH_SIZE])
{
    if (strncasecmp(target, "http://", 7) != 0 && strncasecmp(target, "https://", 8) != 0) {
        return target;
    }
    const char *authority = strchr(target, '/') + 2;
    const size_t size = strcspn(authority, "/");
    copy_text(host, HTTP_PATH_SIZE, (proto_span){authority, size});
    return authority[size] == '\0' ? "/" : authority + size;
}

void admit_request(http_request *self, const char *method, const char *target)
{
    char host[HTTP_PATH_SIZE] = "";
    const char *path = split_target(target, host);
    proto_span parameter = proto_span_of(NULL);
    copy_text(self->method, sizeof self->method, proto_span_of(method));
    self->work.route = route_find(method, path, &parameter);
    if (self->work.route == NULL && handshake_is_asked(self)) {
        self->work.route = route_find_websocket(path, &parameter);
    }
    copy_text(self->work.parameter, sizeof self->work.parameter, parameter);
    copy_text(self->path, sizeof self->path, proto_span_of(path));
    copy_text(self->work.request_id, sizeof self->work.request_id,
              proto_span_of(http_header(self, "X-Request-Id")));
    read_length(self);
    if (self->work.daemon->known != NULL) {
        check_key(self);
    } else {
        check_origin(self, path != target ? host : http_header(self, "Host"));
    }
    if (self->work.route == NULL) {
        refuse_path(self, path);
    }
    if (!job_decided(&self->work)) {
        read_query(self);
    }
    if (!job_decided(&self->work)) {
        check_work(self);
    }
}
