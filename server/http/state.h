/* What the files of this folder share. It all belongs to the loop thread. */
#ifndef SERVER_HTTP_STATE_H
#define SERVER_HTTP_STATE_H

#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/access/tls.h"
#include "server/jobs/job.h"
#include "server/process/socket.h"

typedef struct http_server {
    service *daemon;
    listener address;
    certificate *tls; /* NULL without --tls-cert */

    struct MHD_Daemon *library;
    uv_poll_t events;
    uv_idle_t backlog;
    uv_timer_t sweeper;
    TAILQ_HEAD(, client) clients;
    LIST_HEAD(, lingerer) lingerers;
    size_t client_count, lingering_count;
} http_server;

/* An open connection. */
typedef struct client {
    TAILQ_ENTRY(client) link;
    int descriptor;
    char address[INET6_ADDRSTRLEN];
    struct http_request *current; /* NULL between requests, and until one's headers have arrived */
    double since;                 /* when it last did what was expected of it */
    size_t moved;                 /* bytes since then */
    bool active;                  /* since the last sweep */
    bool dropped;                 /* its socket has been shut down */
    bool unread;                  /* it was answered before its body was read */
} client;

typedef enum http_phase {
    HTTP_OPENING, /* the headers are in, and the body has not been asked for */
    HTTP_RECEIVING,
    HTTP_WORKING,
    HTTP_SENDING,
    HTTP_UPGRADED /* the connection is a WebSocket's */
} http_phase;

enum { HTTP_PATH_SIZE = 256 };

/* One request, and the client of its job. It lives as long as that does. */
typedef struct http_request {
    job work; /* first, so that the job's callbacks can find the rest */
    http_server *server;
    struct MHD_Connection *connection; /* NULL once it has let go, and `peer` too */
    client *peer;
    http_phase phase;
    bool paused; /* the client waits for the daemon */

    char method[16], path[HTTP_PATH_SIZE]; /* cut if too long */
    void *text;                            /* what work.request points into, but for its body */
    struct websocket *socket;              /* once it is upgraded */
    int status;                            /* that was sent, or 0 */
    size_t received, sent;
} http_request;

static inline const char *http_header(const http_request *self, const char *name)
{
    return MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

#endif
