/* libmicrohttpd, driven by the libuv loop. */
#ifndef SERVER_HTTP_H
#define SERVER_HTTP_H

#include "server/http/exchange.h"

/* ---- http.c --------------------------------------------------------------------------------- */

hecs_status http_open(hecs_context *context, service *daemon);

/* Closes every connection. No job may be left. */
void http_close(service *daemon);

/* Runs libmicrohttpd before the loop next sleeps. */
void http_wake(service *daemon);

/* ---- clients.c: connections that leave, dawdle or idle -------------------------------------- */

/* libmicrohttpd's callback, with the service as `user`. */
void client_notify(void *user, struct MHD_Connection *connection, void **slot,
                   enum MHD_ConnectionNotificationCode event);

/* Starts the client's time anew. */
void client_touch(client *peer);

/* The same, once enough of a body has arrived. */
void client_count_bytes(client *peer, size_t bytes);

/* ---- linger.c ------------------------------------------------------------------------------- */

/* Reads and drops what a refused client still sends, for a while. Closing the socket at once would
 * reset it, and a client that writes its whole body first would never see the answer. */
void linger_start(service *daemon, int descriptor);

void linger_close_all(service *daemon);

#endif
