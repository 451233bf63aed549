/* When libmicrohttpd runs. */
#ifndef SERVER_PUMP_H
#define SERVER_PUMP_H

#include "server/http/state.h"

/* Runs the server's library whenever one of its sockets is ready. */
bool pump_start(http_server *server);

/* Runs it before the loop next sleeps. */
void pump_soon(http_server *server);

#endif
