#include "server/jobs/metrics.h"

#include <math.h>

const double metrics_bounds[METRICS_BUCKETS] = {1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1,     0.3,
                                                1,    3,    10,   30,   100,  1000, INFINITY};

static void observe(histogram *spread, double value)
{
    size_t bucket = 0;
    while (value > metrics_bounds[bucket]) {
        bucket++;
    }
    spread->counts[bucket]++;
    spread->sum += value;
}

void metrics_count_request(metrics *figures, const route *row, int status, double seconds)
{
    const char *name = row == NULL ? "none" : row->name;
    route_metrics *own = figures->by_route;
    while (own->name != NULL && strcmp(own->name, name) != 0) {
        own++;
    }
    own->name = name;
    observe(&own->seconds, seconds);
    for (size_t index = 0; index < METRICS_STATUSES; index++) {
        if (own->answers[index].status == 0 || own->answers[index].status == status) {
            own->answers[index].status = status;
            own->answers[index].count++;
            return;
        }
    }
}

void metrics_count_wait(metrics *figures, double seconds)
{
    observe(&figures->waits, seconds);
}

void metrics_count_vectors(metrics *figures, const proto_response *response)
{
    figures->vectors += response->vectors;
    figures->missed += response->missed;
    figures->iterations += (uint64_t)response->iterations;
}
