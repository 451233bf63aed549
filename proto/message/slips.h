/* What curl sends when a flag or an @ is missing. Some of it would pass for data. */
#ifndef PROTO_MESSAGE_SLIPS_H
#define PROTO_MESSAGE_SLIPS_H

#include "proto/message/fields.h"

/* Refuses a body or a part that is only a file's name, the pairs of a query, or a form without its
 * Content-Type. */
hecs_status proto_refuse_slips(proto_call *call, proto_route route, proto_span file);

#endif
