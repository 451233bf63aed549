/* A request from its first byte to its last: libmicrohttpd's callbacks, with the server as `user`.
 */
#ifndef SERVER_REQUEST_H
#define SERVER_REQUEST_H

#include "server/http/state.h"

enum MHD_Result request_handle(void *user, struct MHD_Connection *connection, const char *target,
                               const char *method, const char *version, const char *data,
                               size_t *size, void **slot);

void request_end(void *user, struct MHD_Connection *connection, void **slot,
                 enum MHD_RequestTerminationCode reason);

#endif
