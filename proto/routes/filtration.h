/* The fields f0, f1, ...: when each simplex enters. */
#ifndef PROTO_ROUTES_FILTRATION_H
#define PROTO_ROUTES_FILTRATION_H

#include "proto/routes/exchange.h"

/* Gives the exchange's dataset, which nothing else holds yet, a filtration on every level, if the
 * message gives one on any or is a cloud of points. */
hecs_status proto_read_filtration(proto_exchange *exchange);

#endif
