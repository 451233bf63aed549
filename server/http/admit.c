/* All that can be said of a request from its headers, before any of its body is read. */
#include <strings.h>

#include "hecs_support.h"
#include "server/access/origin.h"
#include "server/http/exchange.h"
#include "server/jobs/work.h"

enum { MOST_QUERY_PAIRS = 64 };

static const char *header(const exchange *self, const char *name)
{
    return MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

static bool header_is(const exchange *self, const char *name, const char *value)
{
    return proto_span_is_caseless(proto_span_of(header(self, name)), value);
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
static void read_length(exchange *self)
{
    int count = 0;
    (void)MHD_get_connection_values(self->connection, MHD_HEADER_KIND, count_framing, &count);
    const char *length = header(self, "Content-Length");
    if (count == 1 && length != NULL) { /* libmicrohttpd has refused anything but digits */
        const unsigned long long bytes = strtoull(length, NULL, 10);
        self->expected = bytes < EXCHANGE_CHUNKED ? (size_t)bytes : EXCHANGE_CHUNKED - 1;
    } else if (count > 0) {
        self->expected = EXCHANGE_CHUNKED;
        if (count > 1 || !header_is(self, "Transfer-Encoding", "chunked")) {
            exchange_refuse(self, PROTO_BAD_REQUEST,
                            "the body's length is unclear; expected one Content-Length, or "
                            "Transfer-Encoding: chunked, and not both");
        }
    }
}

static void check_origin(exchange *self, const char *host)
{
    const char *origin = header(self, "Origin");
    if (host != NULL && self->daemon->address.loopback && !host_is_loopback(host)) {
        exchange_refuse(self, PROTO_FORBIDDEN,
                        "the Host is \"%s\"; a daemon without --api-keys answers only to localhost "
                        "or a loopback address",
                        proto_excerpt_of(proto_span_of(host)).text);
    } else if (origin != NULL && !origin_matches_host(origin, host)) {
        exchange_refuse(self, PROTO_FORBIDDEN,
                        "the Origin \"%s\" is not this daemon's own; without --api-keys it serves "
                        "no other site's page",
                        proto_excerpt_of(proto_span_of(origin)).text);
    } else if (header_is(self, "Sec-Fetch-Site", "cross-site") &&
               (self->route == NULL || self->route->access != ROUTE_OPEN)) {
        /* An <img> or a link sends no Origin, and could still start work. */
        exchange_refuse(self, PROTO_FORBIDDEN,
                        "the request came from another site's page (Sec-Fetch-Site), which a "
                        "daemon without --api-keys does not serve");
    }
}

static void check_key(exchange *self)
{
    proto_span rest = proto_span_of(header(self, "Authorization"));
    const bool bearer = proto_span_is_caseless(proto_span_split(&rest, ' '), "Bearer");
    const identity *who = bearer ? keys_find(self->daemon->known, proto_span_trim(rest)) : NULL;
    if (who != NULL) {
        self->who = *who;
    }
    if (who == NULL && (self->route == NULL || self->route->access != ROUTE_OPEN)) {
        exchange_refuse(self, PROTO_UNAUTHORIZED, "%s",
                        bearer ? "the key is not one of this daemon's"
                               : "this daemon needs a key: send \"Authorization: Bearer KEY\"");
    } else if (self->who.read_only && self->route != NULL && self->route->access == ROUTE_STORE) {
        exchange_refuse(self, PROTO_FORBIDDEN,
                        "the key of \"%s\" is read-only: it may solve, but not store or delete",
                        self->who.name);
    }
}

static void refuse_path(exchange *self, const char *path)
{
    char methods[ROUTE_METHODS_SIZE];
    const proto_excerpt shown = proto_excerpt_of(proto_span_of(path));
    if (route_methods(path, methods)) {
        exchange_refuse(self, PROTO_METHOD_NOT_ALLOWED, "%s takes %s, not %s", shown.text, methods,
                        self->method);
    } else {
        exchange_refuse(self, PROTO_NOT_FOUND,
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
static const char *keep_list(const exchange *self, copier *copy, const char *name)
{
    list_copier list = {.copy = copy, .name = name};
    (void)MHD_get_connection_values(self->connection, MHD_HEADER_KIND, keep_list_line, &list);
    return list.start;
}

static const char *keep_header(const exchange *self, copier *copy, const char *name)
{
    const char *value = header(self, name);
    return value == NULL ? NULL : keep(copy, value, strlen(value)).data;
}

static proto_request keep_request(const exchange *self, copier *copy)
{
    (void)MHD_get_connection_values_n(self->connection, MHD_GET_ARGUMENT_KIND, keep_pair, copy);
    proto_request request = {.query = copy->pairs,
                             .query_count = copy->count,
                             .max_body = self->daemon->settings.max_body};
    request.content_type = keep_header(self, copy, "Content-Type");
    request.content_range = keep_header(self, copy, "Content-Range");
    request.content_encoding = keep_list(self, copy, "Content-Encoding");
    request.accept = keep_list(self, copy, "Accept");
    request.if_match = keep_list(self, copy, "If-Match");
    request.if_none_match = keep_list(self, copy, "If-None-Match");
    return request;
}

/* A copy, since a stream's job may outlive the connection. */
static void read_query(exchange *self)
{
    copier copy = {0};
    const size_t count = keep_request(self, &copy).query_count;
    if (count > MOST_QUERY_PAIRS) {
        exchange_refuse(self, PROTO_BAD_REQUEST, "the query has %zu options; the limit is %d",
                        count, MOST_QUERY_PAIRS);
        return;
    }
    proto_pair *pairs = hecs_allocate(&(hecs_context){0}, count * sizeof *pairs + copy.size, 1);
    if (pairs == NULL) {
        exchange_refuse(self, PROTO_BUSY, "the system has no memory for the request; try again");
        return;
    }
    self->request_text = pairs;
    self->request = keep_request(self, &(copier){.pairs = pairs, .text = (char *)(pairs + count)});
}

bool admit_to_queue(exchange *self)
{
    const size_t waiting = scheduler_waiting_of(&self->daemon->queue, self->who.name);
    if (waiting >= self->daemon->settings.max_queue) {
        exchange_refuse(self, PROTO_BUSY, "%zu jobs%s are waiting (--max-queue); try again",
                        waiting, self->daemon->known == NULL ? "" : " of this key");
    }
    return !exchange_decided(self);
}

static void check_work(exchange *self)
{
    const service *daemon = self->daemon;
    const route *found = self->route;
    proto_problem problem;
    hecs_context context = {0};
    proto_call call = {.context = &context};
    const bool streamed = proto_is_stream(self->request.content_type) && found->lines != NULL;
    if (!route_takes_body(found) && !found->any_query &&
        proto_no_options(&self->request, &problem) != HECS_OK) {
        exchange_cancel(self, &problem);
    } else if (self->expected > daemon->settings.max_body && self->expected != EXCHANGE_CHUNKED &&
               !streamed) {
        exchange_refuse(self, PROTO_TOO_LARGE,
                        "the body has %zu bytes; the limit is %zu (--max-body)", self->expected,
                        daemon->settings.max_body);
    } else if (self->expected > 0 && self->expected != EXCHANGE_CHUNKED &&
               !route_takes_body(found)) {
        exchange_refuse(self, PROTO_BAD_REQUEST, "%s %s takes no body", found->method, found->path);
    } else if (found->work == work_put && registry_check_name(&call, self->parameter) != HECS_OK) {
        problem = proto_problem_of(&call, HECS_INVALID);
        exchange_cancel(self, &problem);
    } else if (found->work != NULL && daemon->state >= SERVICE_DRAINING) {
        exchange_refuse(self, PROTO_BUSY, "the daemon is stopping; try again");
    } else if (found->work != NULL && admit_to_queue(self) && route_takes_body(found)) {
        self->job_number = ++self->daemon->jobs_named;
    }
}

/* The path of a target. If that is an absolute URL, its authority goes to `host`, and stands for
 * the Host header (RFC 9112, section 3.2.2). */
static const char *split_target(const char *target, char host[EXCHANGE_PATH_SIZE])
{
    if (strncasecmp(target, "http://", 7) != 0 && strncasecmp(target, "https://", 8) != 0) {
        return target;
    }
    const char *authority = strchr(target, '/') + 2;
    const size_t size = strcspn(authority, "/");
    copy_text(host, EXCHANGE_PATH_SIZE, (proto_span){authority, size});
    return authority[size] == '\0' ? "/" : authority + size;
}

void admit_request(exchange *self, const char *method, const char *target)
{
    char host[EXCHANGE_PATH_SIZE] = "";
    const char *path = split_target(target, host);
    proto_span parameter = proto_span_of(NULL);
    self->route = route_find(method, path, &parameter);
    copy_text(self->parameter, sizeof self->parameter, parameter);
    copy_text(self->method, sizeof self->method, proto_span_of(method));
    copy_text(self->path, sizeof self->path, proto_span_of(path));
    copy_text(self->request_id, sizeof self->request_id,
              proto_span_of(header(self, "X-Request-Id")));
    read_length(self);
    if (self->daemon->known != NULL) {
        check_key(self);
    } else {
        check_origin(self, path != target ? host : header(self, "Host"));
    }
    if (self->route == NULL) {
        refuse_path(self, path);
    }
    if (!exchange_decided(self)) {
        read_query(self);
    }
    if (!exchange_decided(self)) {
        check_work(self);
    }
}
