/* What an answer says about a request that was carried out, but may have been misunderstood. */
#ifndef PROTO_WARNINGS_H
#define PROTO_WARNINGS_H

#include "proto/buffer.h"
#include "proto/problem.h"

/* The room of a list of warnings: a JSON array of sentences in ASCII, or "" for none. With the
 * other headers of an answer, it fits the 4 kB that proxies allow by default. */
enum { PROTO_WARNINGS_BYTES = 2048 };

/* Adds a sentence of at most 511 bytes to call->warnings, unless it is there already. Say what was
 * done, the other reading, and the option that chooses. Warn once of a kind of thing, with a count:
 * what does not fit is replaced by a last sentence that says so. It allocates nothing. */
void proto_warn(proto_call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds the member `warnings`, if there are any, to the JSON object and newline that end the buffer,
 * and empties the list. */
void proto_put_warnings(proto_buffer *buffer, char *warnings);

#endif
