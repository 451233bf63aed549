/* libmicrohttpd, driven by the libuv loop. */
#ifndef SERVER_HTTP_H
#define SERVER_HTTP_H

#include "server/http/state.h"

/* Start from {.daemon, .address, .tls}. The server must not move afterwards. */
hecs_status http_open(hecs_context *context, http_server *server);

/* Closes every connection. No task may be left. */
void http_close(http_server *server);

#endif
