/* gzip (RFC 1952) and deflate (RFC 1950 and 1951), through zlib. */
#ifndef PROTO_FORMATS_GZIP_H
#define PROTO_FORMATS_GZIP_H

#include "proto/problem.h"
#include "proto/span.h"

/* If `*file` is gzipped, points it at what it holds, which lies in `*storage`: free that with
 * hecs_free. Otherwise, and after a failure, `*storage` is NULL and `*file` stays. Refuses a file
 * that is cut off or damaged, or that grows past call->max_body. */
hecs_status proto_gunzip(proto_call *call, proto_span *file, char **storage);

/* The same for what is declared as deflate, with or without zlib's frame. */
hecs_status proto_inflate(proto_call *call, proto_span *file, char **storage);

#endif
