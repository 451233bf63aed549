/* Matrix Market: matrices and vectors, as arrays or coordinates, with any symmetry. */
#ifndef PROTO_FORMATS_MARKET_H
#define PROTO_FORMATS_MARKET_H

#include "proto/array.h"
#include "proto/span.h"

bool proto_is_market(proto_span text);
hecs_status proto_read_market(proto_call *call, proto_span text, proto_array *array);

#endif
