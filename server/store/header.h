/* The fixed-size start of a stored file; header.c gives its layout. */
#ifndef SERVER_STORE_HEADER_H
#define SERVER_STORE_HEADER_H

#include "server/store/record.h"

/* A file has the least version that holds its complex, so that older daemons can read it. */
enum { HEADER_NEWEST_VERSION = 2, HEADER_BYTES = 336 };

void header_encode(const record *about, uint64_t content_length, uint8_t bytes[HEADER_BYTES]);

/* Fills in `about`, which already holds the id, from the first bytes of the file `name` (zeros
 * where it is shorter). Refuses a header that is damaged or newer, or belies the file's length. */
hecs_status header_decode(proto_call *call, const char *name, const uint8_t bytes[HEADER_BYTES],
                          uint64_t file_length, record *about);

/* The refusal for a damaged file. */
hecs_status header_damaged(proto_call *call, const char *name, const char *reason);

#endif
