/* A stream whose messages are the lines of a body. No answer can be sent until that has ended, so
 * the answers wait in `answer_file`. */
#ifndef SERVER_LINES_H
#define SERVER_LINES_H

#include "server/jobs/state.h"

void lines_open(job *self);

/* Returns how many bytes it took. If not all, the job is woken when it can take more. */
size_t lines_add(job *self, proto_span bytes);

#endif
