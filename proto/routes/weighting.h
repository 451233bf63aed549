/* The field `weights`: one rule for all levels. */
#ifndef PROTO_ROUTES_WEIGHTING_H
#define PROTO_ROUTES_WEIGHTING_H

#include "proto/routes/weights.h"

/* From PROTO_WEIGHTING_DEC on they need points. */
typedef enum proto_weighting {
    PROTO_WEIGHTING_NONE,
    PROTO_WEIGHTING_NORMALIZED,
    PROTO_WEIGHTING_DEC,
    PROTO_WEIGHTING_DELAUNAY,
    PROTO_WEIGHTING_BARYCENTRIC
} proto_weighting;

hecs_status proto_read_weighting(proto_exchange *exchange, proto_weighting *rule);

/* Sets the levels of the exchange's dataset that neither `weights` nor the message has weights for.
 * For delaunay, its edges are flipped already. */
hecs_status proto_weigh_by_rule(proto_exchange *exchange, proto_weighting rule,
                                proto_weights *weights);

#endif
