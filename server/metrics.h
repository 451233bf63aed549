/* What the daemon counts, and its Prometheus text. For the loop thread. */
#ifndef SERVER_METRICS_H
#define SERVER_METRICS_H

#include "server/routes/routes.h"

enum { METRICS_BUCKETS = 15, METRICS_STATUSES = 24 };

typedef struct histogram {
    uint64_t counts[METRICS_BUCKETS];
    double sum;
} histogram;

typedef struct route_metrics {
    histogram seconds;
    struct {
        int status; /* 0 past the last that was seen */
        uint64_t count;
    } answers[METRICS_STATUSES];
} route_metrics;

typedef struct metrics {
    route_metrics by_route[ROUTE_MOST + 1]; /* after the table's rows, requests that matched none */
    histogram waits;
    uint64_t vectors, missed, iterations;
    double started;
} metrics;

struct service;

/* `row` is NULL for a request that matched no route. */
void metrics_count_request(metrics *figures, const route *row, int status, double seconds);
void metrics_count_wait(metrics *figures, double seconds);
void metrics_count_vectors(metrics *figures, const proto_response *response);

void metrics_print(const struct service *daemon, proto_buffer *out);

#endif
