/* The routes under /v1/jobs. */
#include <math.h>

#include "server/jobs/job.h"
#include "server/jobs/stream.h"
#include "server/routes/handlers.h"

static bool is_listed(const job *each)
{
    return each->number > 0 && (each->task.state != TASK_IDLE || !job_decided(each));
}

static const char *state_of(const job *each)
{
    static const char *const names[] = {[TASK_IDLE] = "receiving",
                                        [TASK_QUEUED] = "queued",
                                        [TASK_STARVED] = "waiting_for_memory",
                                        [TASK_RUNNING] = "running"};
    const task_state state = each->task.state;
    return names[state == TASK_IDLE && each->wanted > 0 ? TASK_STARVED : state];
}

static void describe(proto_tree *tree, cJSON *item, const job *each)
{
    const bool running = each->task.state == TASK_RUNNING;
    const double residual = each->task.residual;
    proto_add_text(tree, item, "id", job_id_of(each).text);
    proto_add_text(tree, item, "request_id", each->request_id);
    proto_add_text(tree, item, "operation", each->route->name);
    proto_add_text(tree, item, "complex", each->parameter);
    proto_add_text(tree, item, "owner", each->who.name);
    proto_add_text(tree, item, "state", state_of(each));
    proto_add_text(tree, item, "stage", running ? each->task.stage : NULL);
    proto_add_integer(tree, item, "iteration", running ? each->task.iteration : 0);
    proto_add_double(tree, item, "residual", running && residual >= 0 ? residual : NAN);
    proto_add_double(tree, item, "seconds", round(1e3 * (hecs_now() - each->began)) / 1e3);
    if (each->messages == NULL) {
        proto_add_text(tree, item, "lines", NULL);
    } else {
        proto_add_integer(tree, item, "lines", (int64_t)stream_answered(each));
    }
}

void answer_jobs(job *self)
{
    proto_tree tree = proto_tree_create();
    cJSON *list = proto_add_array(&tree, tree.root, "jobs");
    const job *each = NULL;
    TAILQ_FOREACH(each, &self->daemon->jobs, link)
    {
        if (is_listed(each)) {
            describe(&tree, proto_add_object(&tree, list, NULL), each);
        }
    }
    job_respond_json(self, &tree);
}

/* The job that the path names; NULL, having refused, if there is none. */
static job *find_job(job *self)
{
    job *each = NULL;
    TAILQ_FOREACH(each, &self->daemon->jobs, link)
    {
        if (is_listed(each) && strcmp(job_id_of(each).text, self->parameter) == 0) {
            return each;
        }
    }
    job_refuse(self, PROTO_NOT_FOUND, "there is no job \"%s\"; it may have ended",
               proto_excerpt_of(proto_span_of(self->parameter)).text);
    return NULL;
}

void answer_job(job *self)
{
    const job *found = find_job(self);
    if (found != NULL) {
        proto_tree tree = proto_tree_create();
        describe(&tree, tree.root, found);
        job_respond_json(self, &tree);
    }
}

void answer_cancel(job *self)
{
    job *found = find_job(self);
    if (found == NULL) {
        return;
    }
    const bool own = strcmp(found->who.name, self->who.name) == 0;
    if (!own && self->who.role != KEY_OPERATOR) {
        job_refuse(self, PROTO_FORBIDDEN,
                   "the job is \"%s\"'s, and only its owner or an operator cancels it",
                   found->who.name);
        return;
    }
    job_refuse(found, PROTO_CANCELLED, "the job was cancelled%s%s with DELETE /v1/jobs/%s",
               own ? "" : " by the operator ", own ? "" : self->who.name, self->parameter);
    self->response.status = 204;
    self->answered = true;
}
