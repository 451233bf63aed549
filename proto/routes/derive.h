/* What an upload and reweight share: the fields `fixed`, `weights` and w0, w1, ... */
#ifndef PROTO_ROUTES_DERIVE_H
#define PROTO_ROUTES_DERIVE_H

#include "proto/routes/exchange.h"
#include "proto/simplices/skeleton.h"

/* Applies them to the exchange's dataset, which stays as it is. In an upload of simplices,
 * `skeleton` is what that was made from; otherwise it is NULL. An upload without any of the fields
 * gets the dataset itself. */
hecs_status proto_derive(proto_exchange *exchange, const proto_skeleton *skeleton,
                         proto_dataset **made);

#endif
