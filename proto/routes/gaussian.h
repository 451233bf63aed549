/* The rule w1=gaussian: exp(-(length / bandwidth)^2). */
#ifndef PROTO_ROUTES_GAUSSIAN_H
#define PROTO_ROUTES_GAUSSIAN_H

#include "proto/routes/exchange.h"

/* For the edges of the exchange's dataset. Free `*weights` with hecs_free, whatever the status. */
hecs_status proto_gaussian_weights(proto_exchange *exchange, double **weights);

/* Refuses a `bandwidth` without that rule. */
hecs_status proto_check_bandwidth(proto_call *call, const proto_message *message);

#endif
