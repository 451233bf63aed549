/* The clique complex of a cloud's graph of neighbours: with a radius, that of Vietoris and Rips. */
#ifndef PROTO_SIMPLICES_RIPS_H
#define PROTO_SIMPLICES_RIPS_H

#include "hecs_support.h"
#include "proto/simplices/skeleton.h"

/* The vertices are the points, numbered from 0. It sets the rule's `most_edges` itself. `*lengths`
 * has one for each edge; free it with hecs_free, whatever the status. */
hecs_status proto_build_rips(proto_call *call, const hecs_cloud *cloud, hecs_joining rule,
                             int max_dim, proto_skeleton *skeleton, double **lengths);

#endif
