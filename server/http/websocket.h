/* A WebSocket as the source of a stream's messages and the sink for its answers. */
#ifndef SERVER_WEBSOCKET_H
#define SERVER_WEBSOCKET_H

#include "server/http/state.h"

/* Upgrades the connection of a stream whose options have been checked. */
enum MHD_Result websocket_accept(http_request *self);

/* Moves what can be moved. Call when the job has news. */
void websocket_wake(http_request *self);

/* Hands the connection back to libmicrohttpd to close, if that has not been done. */
void websocket_hang_up(http_request *self);

#endif
