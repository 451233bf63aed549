/* The fields w0, w1, ...: numbers, or the name of a rule. */
#ifndef PROTO_ROUTES_WEIGHTS_H
#define PROTO_ROUTES_WEIGHTS_H

#include "proto/routes/exchange.h"
#include "proto/simplices/skeleton.h"

/* Start from {0}, and clear it even after a failure. A level that was not given stays zero. */
typedef struct proto_weights {
    hecs_weights level[HECS_MAX_DIMENSION + 1];
    double *storage[HECS_MAX_DIMENSION + 1];
} proto_weights;

/* For the complex of `boundaries` (B_1 .. B_dimension). The rule "count" asks `skeleton`, or if
 * that is NULL the exchange's dataset. */
hecs_status proto_read_weights(proto_exchange *exchange, int dimension,
                               const hecs_boundary *boundaries, const proto_skeleton *skeleton,
                               proto_weights *weights);
void proto_weights_clear(proto_weights *weights);

#endif
