/* What the daemon counts. For the loop thread. */
#ifndef SERVER_METRICS_H
#define SERVER_METRICS_H

#include "server/jobs/route.h"

enum { METRICS_BUCKETS = 15, METRICS_STATUSES = 24 };

extern const double metrics_bounds[METRICS_BUCKETS];

typedef struct histogram {
    uint64_t counts[METRICS_BUCKETS];
    double sum;
} histogram;

typedef struct route_metrics {
    const char *name; /* NULL past the last that was seen */
    histogram seconds;
    struct {
        int status; /* 0 past the last that was seen */
        uint64_t count;
    } answers[METRICS_STATUSES];
} route_metrics;

typedef struct metrics {
    route_metrics by_route[ROUTE_MOST + 2]; /* with requests that matched none, and an end */
    histogram waits;
    uint64_t vectors, missed, iterations;
    size_t connections;
    double started;
} metrics;

/* `row` is NULL for a request that matched no route. */
void metrics_count_request(metrics *figures, const route *row, int status, double seconds);
void metrics_count_wait(metrics *figures, double seconds);
void metrics_count_vectors(metrics *figures, const proto_response *response);

#endif
