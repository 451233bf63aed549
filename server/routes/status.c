/* How the daemon is. These answers are small and stand outside the budget, so that they can be had
 * when it is spent. */
#include "server/http/exchange.h"

void answer_health(exchange *self)
{
    proto_buffer out = {.context = &(hecs_context){0}};
    proto_put(&out, "{\"status\":\"ok\"}\n");
    route_respond(self, &out, PROTO_JSON_TYPE);
}

void answer_ready(exchange *self)
{
    if (self->daemon->state == SERVICE_READY) {
        answer_health(self);
    } else {
        exchange_refuse(self, PROTO_BUSY, "the daemon is stopping");
    }
}

static void put_count(proto_buffer *out, const char *opening, size_t count)
{
    proto_put(out, opening);
    proto_put_integer(out, (int64_t)count);
}

void answer_status(exchange *self)
{
    const service *daemon = self->daemon;
    const registry_metrics stored = registry_measure(daemon->complexes);
    proto_buffer out = {.context = &(hecs_context){0}};
    put_count(&out, "{\"version\":\"" HECS_VERSION "\",\"workers\":", daemon->settings.workers);
    put_count(&out, ",\"max_body\":", daemon->settings.max_body);
    proto_put(&out, daemon->settings.data_dir != NULL ? ",\"durable\":true" : ",\"durable\":false");
    put_count(&out, ",\"memory\":{\"limit\":", daemon->memory.account.limit);
    put_count(&out, ",\"used\":", daemon->memory.used);
    put_count(&out, ",\"peak\":", daemon->memory.peak);
    put_count(&out, ",\"complexes\":", stored.complex_bytes);
    put_count(&out, ",\"factors\":", stored.factor_bytes);
    put_count(&out, "},\"jobs\":{\"running\":", daemon->queue.running_count);
    put_count(&out, ",\"queued\":", daemon->queue.waiting_count);
    if (daemon->known == NULL) {
        proto_put(&out, "},\"key\":null}\n");
    } else {
        proto_put(&out, "},\"key\":{\"name\":");
        proto_put_string(&out, proto_span_of(self->who.name));
        proto_put(&out,
                  self->who.read_only ? ",\"read_only\":true}}\n" : ",\"read_only\":false}}\n");
    }
    route_respond(self, &out, PROTO_JSON_TYPE);
}

void answer_metrics(exchange *self)
{
    proto_buffer out = {.context = &(hecs_context){0}};
    metrics_print(self->daemon, &out);
    route_respond(self, &out, "text/plain; version=0.0.4; charset=utf-8");
}
