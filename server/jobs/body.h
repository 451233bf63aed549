/* A job with one body and one answer. The body is charged to the budget as it arrives. Where the
 * budget is crowded, the body waits for its task in a file, and so does the answer for its client.
 */
#ifndef SERVER_BODY_H
#define SERVER_BODY_H

#include "server/jobs/state.h"

/* Before the first byte. It refuses a body that could never fit. */
void body_open(job *self);

/* Takes the piece, or refuses. False if it must wait: the job is woken to offer the piece again. */
bool body_add(job *self, proto_span piece);

/* The body has ended: queues the route's work on it. */
void body_end(job *self);

#endif
