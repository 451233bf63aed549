/* The field `points` of an upload. */
#ifndef PROTO_ROUTES_POINTS_H
#define PROTO_ROUTES_POINTS_H

#include "proto/routes/exchange.h"

/* Gives the exchange's dataset, which nothing else holds yet, the points of the message. */
hecs_status proto_read_points(proto_exchange *exchange);

#endif
