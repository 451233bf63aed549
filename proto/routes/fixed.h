/* The field `fixed`: the simplices that are held at 0. */
#ifndef PROTO_ROUTES_FIXED_H
#define PROTO_ROUTES_FIXED_H

#include "proto/routes/exchange.h"

/* Each makes the exchange's dataset with other fixed rows, or sets `*made` to NULL if the message
 * leaves it nothing to do. A list is fixed before the edges are flipped, so that its own stay. The
 * boundary is found after the weights, which may remove cells; until then nothing is fixed. */
hecs_status proto_fix_listed(proto_exchange *exchange, proto_dataset **made);
hecs_status proto_fix_boundary(proto_exchange *exchange, proto_dataset **made);

#endif
