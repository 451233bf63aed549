/* multipart/form-data (RFC 7578), read where it lies. */
#ifndef PROTO_MESSAGE_MULTIPART_H
#define PROTO_MESSAGE_MULTIPART_H

#include "proto/problem.h"
#include "proto/span.h"

typedef struct proto_multipart {
    proto_span rest;    /* from just after a delimiter */
    char delimiter[80]; /* CR LF "--" and the boundary */
    size_t parts;       /* read so far */
} proto_multipart;

bool proto_is_multipart(const char *content_type);

hecs_status proto_multipart_open(proto_call *call, const char *content_type, proto_span body,
                                 proto_multipart *form);

typedef struct proto_part {
    proto_span name, charset, content;
} proto_part;

/* After the last part, `name.data` is NULL. */
hecs_status proto_multipart_next(proto_call *call, proto_multipart *form, proto_part *found);

#endif
