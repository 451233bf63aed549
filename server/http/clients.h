/* Connections that leave, dawdle or idle, and how many one key may hold. */
#ifndef SERVER_CLIENTS_H
#define SERVER_CLIENTS_H

#include "server/http/state.h"

/* libmicrohttpd's callback, with the server as `user`. */
void client_notify(void *user, struct MHD_Connection *connection, void **slot,
                   enum MHD_ConnectionNotificationCode event);

/* Starts the client's time anew. */
void client_touch(client *peer);

/* The same, once enough bytes have moved. */
void client_count_bytes(client *peer, size_t bytes);

/* Whether only the connections are left that are kept for probes and other quick requests. */
bool clients_nearly_full(const http_server *server);

/* Refuses a job that would leave other keys, or probes, too few connections. */
void clients_check_share(http_request *self);

#endif
