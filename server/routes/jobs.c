/* The routes under /v1/jobs. */
#include <math.h>

#include "server/jobs/stream.h"
#include "server/jobs/work.h"

static bool is_listed(const exchange *each)
{
    return each->job_number > 0 && (each->task.state != JOB_IDLE || !exchange_decided(each));
}

static const char *state_of(const exchange *each)
{
    static const char *const names[] = {[JOB_IDLE] = "receiving",
                                        [JOB_QUEUED] = "queued",
                                        [JOB_STARVED] = "waiting_for_memory",
                                        [JOB_RUNNING] = "running"};
    return names[each->task.state == JOB_IDLE && each->wanted > 0 ? JOB_STARVED : each->task.state];
}

/* `opening` ends with the member's name and colon. */
static void put_text(proto_buffer *out, const char *opening, const char *text)
{
    proto_put(out, opening);
    if (text == NULL || *text == '\0') {
        proto_put(out, "null");
    } else {
        proto_put_string(out, proto_span_of(text));
    }
}

static void put_job(proto_buffer *out, const exchange *each)
{
    const bool running = each->task.state == JOB_RUNNING;
    const double residual = each->task.residual;
    put_text(out, "{\"id\":", work_id(each).text);
    put_text(out, ",\"request_id\":", each->request_id);
    put_text(out, ",\"operation\":", each->route->name);
    put_text(out, ",\"complex\":", each->parameter);
    put_text(out, ",\"owner\":", each->who.name);
    put_text(out, ",\"state\":", state_of(each));
    put_text(out, ",\"stage\":", running ? each->task.stage : NULL);
    proto_put(out, ",\"iteration\":");
    proto_put_integer(out, running ? each->task.iteration : 0);
    proto_put(out, ",\"residual\":");
    proto_put_double(out, running && residual >= 0 ? residual : NAN);
    proto_put(out, ",\"seconds\":");
    proto_put_double(out, round(1e3 * (hecs_now() - each->began)) / 1e3);
    proto_put(out, ",\"lines\":");
    if (each->lines == NULL) {
        proto_put(out, "null");
    } else {
        proto_put_integer(out, (int64_t)stream_answered(each->lines));
    }
    proto_put(out, "}");
}

void answer_jobs(exchange *self)
{
    proto_buffer out = {.context = &(hecs_context){0}};
    const char *separator = "";
    const exchange *each = NULL;
    proto_put(&out, "{\"jobs\":[");
    TAILQ_FOREACH(each, &self->daemon->exchanges, link)
    {
        if (is_listed(each)) {
            proto_put(&out, separator);
            put_job(&out, each);
            separator = ",";
        }
    }
    proto_put(&out, "]}\n");
    route_respond(self, &out, PROTO_JSON_TYPE);
}

/* The job that the path names; NULL, having refused, if there is none. */
static exchange *find_job(exchange *self)
{
    exchange *each = NULL;
    TAILQ_FOREACH(each, &self->daemon->exchanges, link)
    {
        if (is_listed(each) && strcmp(work_id(each).text, self->parameter) == 0) {
            return each;
        }
    }
    exchange_refuse(self, PROTO_NOT_FOUND, "there is no job \"%s\"; it may have ended",
                    proto_excerpt_of(proto_span_of(self->parameter)).text);
    return NULL;
}

void answer_job(exchange *self)
{
    const exchange *found = find_job(self);
    if (found != NULL) {
        proto_buffer out = {.context = &(hecs_context){0}};
        put_job(&out, found);
        proto_put(&out, "\n");
        route_respond(self, &out, PROTO_JSON_TYPE);
    }
}

void answer_cancel(exchange *self)
{
    exchange *found = find_job(self);
    if (found != NULL && strcmp(found->who.name, self->who.name) != 0) {
        exchange_refuse(self, PROTO_FORBIDDEN, "the job is \"%s\"'s, and only its owner cancels it",
                        found->who.name);
    } else if (found != NULL) {
        exchange_refuse(found, PROTO_CANCELLED, "the job was cancelled with DELETE /v1/jobs/%s",
                        self->parameter);
        self->response.status = MHD_HTTP_NO_CONTENT;
        self->answered = true;
    }
}
