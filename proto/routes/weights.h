/* The fields w0, w1, ...: numbers, one number for all, or the name of a rule. */
#ifndef PROTO_ROUTES_WEIGHTS_H
#define PROTO_ROUTES_WEIGHTS_H

#include "proto/routes/exchange.h"
#include "proto/simplices/skeleton.h"

/* Start from {0}, and clear it even after a failure. A level that was not given stays zero. */
typedef struct proto_weights {
    hecs_weights level[HECS_MAX_DIMENSION + 1];
    double *storage[HECS_MAX_DIMENSION + 1];
    bool by_position[HECS_MAX_DIMENSION + 1]; /* it was a list that does not name its rows */
} proto_weights;

/* For the exchange's dataset. In an upload of simplices, `skeleton` is what that was made from;
 * otherwise it is NULL. */
hecs_status proto_read_weights(proto_exchange *exchange, const proto_skeleton *skeleton,
                               proto_weights *weights);
void proto_weights_clear(proto_weights *weights);

/* One number for each simplex of level k, in any way that weights are given but by a rule. Free
 * `*values` with hecs_free. */
hecs_status proto_read_level(proto_exchange *exchange, const proto_value *value, int k,
                             double **values);

/* Makes the exchange's dataset with these weights; levels that are zero carry over. Tiny ones are
 * raised. */
hecs_status proto_apply_weights(proto_exchange *exchange, proto_weights *weights,
                                const char *format, proto_dataset **made);

#endif
