/* The outputs d_w0, d_w1, ...: derivatives by the weights of each level. */
#ifndef PROTO_ROUTES_GRADIENTS_H
#define PROTO_ROUTES_GRADIENTS_H

#include "proto/routes/exchange.h"

/* Adds an output of this kind for each level, and points `gradients` at their room. */
hecs_status proto_allocate_gradients(proto_exchange *exchange, proto_output_kind kind,
                                     double **gradients);

#endif
