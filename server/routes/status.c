/* How the daemon is. These answers are small and stand outside the budget, so that they can be had
 * when it is spent. */
#include "server/jobs/job.h"
#include "server/routes/handlers.h"

void answer_health(job *self)
{
    proto_tree tree = proto_tree_create();
    proto_add_string(&tree, tree.root, "status", "ok");
    job_respond_json(self, &tree);
}

void answer_ready(job *self)
{
    if (self->daemon->state == SERVICE_READY) {
        answer_health(self);
    } else {
        job_refuse(self, PROTO_BUSY, "the daemon is stopping");
    }
}

static void add_memory(proto_tree *tree, const service *daemon)
{
    const registry_metrics stored = registry_measure(daemon->complexes);
    cJSON *memory = proto_add_object(tree, tree->root, "memory");
    proto_add_integer(tree, memory, "limit", (int64_t)daemon->memory.account.limit);
    proto_add_integer(tree, memory, "used", (int64_t)daemon->memory.used);
    proto_add_integer(tree, memory, "peak", (int64_t)daemon->memory.peak);
    proto_add_integer(tree, memory, "complexes", (int64_t)stored.complex_bytes);
    proto_add_integer(tree, memory, "factors", (int64_t)stored.factor_bytes);
}

static void add_key(proto_tree *tree, const job *self)
{
    if (self->daemon->known == NULL) {
        proto_add_text(tree, tree->root, "key", NULL);
        return;
    }
    cJSON *key = proto_add_object(tree, tree->root, "key");
    proto_add_text(tree, key, "name", self->who.name);
    proto_add_flag(tree, key, "read_only", self->who.role == KEY_READ_ONLY);
    if (self->who.role == KEY_OPERATOR) {
        proto_add_flag(tree, key, "operator", true);
    }
}

void answer_status(job *self)
{
    const service *daemon = self->daemon;
    const config *settings = &daemon->settings;
    proto_tree tree = proto_tree_create();
    proto_add_string(&tree, tree.root, "version", HECS_VERSION);
    proto_add_integer(&tree, tree.root, "workers", (int64_t)settings->workers);
    proto_add_integer(&tree, tree.root, "max_body", (int64_t)settings->max_body);
    if (settings->max_timeout > 0) {
        proto_add_double(&tree, tree.root, "max_timeout", settings->max_timeout);
    }
    proto_add_flag(&tree, tree.root, "durable", settings->data_dir != NULL);
    add_memory(&tree, daemon);
    cJSON *jobs = proto_add_object(&tree, tree.root, "jobs");
    proto_add_integer(&tree, jobs, "running", (int64_t)daemon->queue.running_count);
    proto_add_integer(&tree, jobs, "queued", (int64_t)daemon->queue.waiting_count);
    add_key(&tree, self);
    job_respond_json(self, &tree);
}
