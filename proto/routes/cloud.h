/* An upload that is a cloud of points, or their distances. */
#ifndef PROTO_ROUTES_CLOUD_H
#define PROTO_ROUTES_CLOUD_H

#include "proto/routes/exchange.h"
#include "proto/simplices/skeleton.h"

bool proto_is_cloud(const proto_message *message);

/* The skeleton's geometry has the points, if there are any, and the edges' lengths as level 1 of a
 * filtration that proto_read_filtration completes. */
hecs_status proto_read_cloud(proto_exchange *exchange, const proto_skeleton_options *options,
                             proto_skeleton *skeleton);

#endif
