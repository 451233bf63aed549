/* The listening socket, and the health check that calls on it. */
#ifndef SERVER_SOCKET_H
#define SERVER_SOCKET_H

#include <netinet/in.h>

#include "server/process/config.h"

typedef struct listener {
    int descriptor;
    bool loopback;
    char url[INET6_ADDRSTRLEN + 32];
} listener;

/* Refuses to listen beyond loopback without keys or --no-auth. */
hecs_status socket_listen(hecs_context *context, const config *settings, listener *opened);

/* HECS_OK if the daemon with these settings answers GET /healthz within a few seconds. */
hecs_status socket_check_health(hecs_context *context, const config *settings);

/* Writes the numeric address, or "?". */
void socket_print_address(const struct sockaddr *address, char text[INET6_ADDRSTRLEN]);

#endif
