/* All that can be said of a request from its headers, before any of its body is read. */
#ifndef SERVER_ADMIT_H
#define SERVER_ADMIT_H

#include "server/http/state.h"

/* Finds the route and the key and fills in the job's `request`, or refuses. */
void admit_request(http_request *self, const char *method, const char *target);

#endif
