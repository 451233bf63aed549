/* The route /metrics, in Prometheus's text. No label holds a client's text, so the number of series
 * is bounded. */
#include <inttypes.h>
#include <stdarg.h>

#include "hecs_support.h"
#include "server/jobs/job.h"
#include "server/process/heap.h"
#include "server/routes/handlers.h"

enum { LINE_SIZE = 320, LABEL_SIZE = 64 };

__attribute__((format(printf, 2, 3))) static void put(proto_buffer *out, const char *format, ...)
{
    char line[LINE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    proto_put(out, line);
}

static void put_heading(proto_buffer *out, const char *name, const char *type, const char *help)
{
    put(out, "# HELP hecsd_%s %s\n# TYPE hecsd_%s %s\n", name, help, name, type);
}

/* `label` is empty, or one name="value". */
static void put_histogram(proto_buffer *out, const char *name, const char *label,
                          const histogram *spread)
{
    const bool labelled = *label != '\0';
    uint64_t count = 0;
    for (size_t bucket = 0; bucket < METRICS_BUCKETS; bucket++) {
        count += spread->counts[bucket];
        put(out, "hecsd_%s_bucket{%s%sle=\"", name, label, labelled ? "," : "");
        if (bucket + 1 < METRICS_BUCKETS) {
            put(out, "%g\"} %" PRIu64 "\n", metrics_bounds[bucket], count);
        } else {
            put(out, "+Inf\"} %" PRIu64 "\n", count);
        }
    }
    const char *open = labelled ? "{" : "";
    const char *close = labelled ? "}" : "";
    put(out, "hecsd_%s_sum%s%s%s %.9f\n", name, open, label, close, spread->sum);
    put(out, "hecsd_%s_count%s%s%s %" PRIu64 "\n", name, open, label, close, count);
}

static void put_requests(proto_buffer *out, const metrics *figures)
{
    put_heading(out, "requests_total", "counter", "Requests; status 499 is a client that left.");
    for (const route_metrics *own = figures->by_route; own->name != NULL; own++) {
        for (size_t seen = 0; seen < METRICS_STATUSES && own->answers[seen].status != 0; seen++) {
            put(out, "hecsd_requests_total{route=\"%s\",status=\"%d\"} %" PRIu64 "\n", own->name,
                own->answers[seen].status, own->answers[seen].count);
        }
    }
    put_heading(out, "request_duration_seconds", "histogram", "From the headers to the last byte.");
    for (const route_metrics *own = figures->by_route; own->name != NULL; own++) {
        char label[LABEL_SIZE];
        (void)snprintf(label, sizeof label, "route=\"%s\"", own->name);
        put_histogram(out, "request_duration_seconds", label, &own->seconds);
    }
    put_heading(out, "queue_wait_seconds", "histogram",
                "How long a job waited to run. Streams are left out.");
    put_histogram(out, "queue_wait_seconds", "", &figures->waits);
}

static void put_metrics(const service *daemon, proto_buffer *out)
{
    const metrics *figures = &daemon->figures;
    const scheduler *queue = &daemon->queue;
    const registry_metrics stored = registry_measure(daemon->complexes);
    /* Those that end in _total are counters, and the others gauges. */
    const struct {
        const char *name;
        uint64_t value;
        const char *help;
    } rows[] = {
        {"uptime_seconds", (uint64_t)(hecs_now() - figures->started), "Time since the start."},
        {"ready", daemon->state == SERVICE_READY, "1 until the daemon is told to stop."},
        {"connections", figures->connections, "Open connections."},
        {"workers", queue->workers, "Compute threads."},
        {"jobs_running", queue->running_count, "Jobs that are running."},
        {"jobs_queued", queue->waiting_count, "Jobs that wait for a worker or for memory."},
        {"overtakes_total", queue->trials, "Jobs that were tried while all workers were busy."},
        {"unwinds_total", queue->unwound, "Those of them that took too long and queued again."},
        {"memory_waits_total", queue->memory_waits, "Jobs that found no memory and queued again."},
        {"vectors_total", figures->vectors, "Vectors that were answered."},
        {"vectors_missed_total", figures->missed, "Those of them that missed their tolerance."},
        {"iterations_total", figures->iterations, "Krylov steps of the answered vectors."},
        {"memory_limit_bytes", daemon->memory.account.limit, "The memory budget."},
        {"memory_used_bytes", daemon->memory.used, "How much of the budget is taken."},
        {"memory_peak_bytes", daemon->memory.peak, "The most of it that was ever taken."},
        {"memory_refusals_total", daemon->memory.refusals, "Allocations that the budget refused."},
        {"resident_bytes", heap_measure().resident, "Resident memory, without mapped files."},
        {"spare_bytes", hecs_pages_spare_bytes(), "Freed pages that are kept for reuse."},
        {"transit_bytes", queue->in_transit, "Request bodies, and answers that are being sent."},
        {"spool_bytes", daemon->spooled, "Bodies and answers that wait on disk."},
        {"complexes", stored.complexes, "Complexes in memory."},
        {"complex_bytes", stored.complex_bytes, "Their size, without factors."},
        {"factor_bytes", stored.factor_bytes, "The size of their factors."},
        {"complex_loads_total", stored.loads, "Complexes read from the data directory."},
        {"factor_evictions_total", stored.factor_evictions, "Factors freed to make room."},
        {"complex_evictions_total", stored.complex_evictions, "Complexes freed to make room."},
        {"storage_errors_total", stored.storage_errors, "Failed writes and damaged files."},
    };
    put_heading(out, "build_info", "gauge", "The version, as a label.");
    put(out, "hecsd_build_info{version=\"" HECS_VERSION "\"} 1\n");
    for (size_t index = 0; index < sizeof rows / sizeof *rows; index++) {
        const char *name = rows[index].name;
        put_heading(out, name, strstr(name, "_total") != NULL ? "counter" : "gauge",
                    rows[index].help);
        put(out, "hecsd_%s %" PRIu64 "\n", name, rows[index].value);
    }
    put_requests(out, figures);
}

void answer_metrics(job *self)
{
    proto_buffer out = {.context = &(hecs_context){0}};
    put_metrics(self->daemon, &out);
    job_respond(self, &out, "text/plain; version=0.0.4; charset=utf-8");
}
