/* One request and its answer. It belongs to the loop thread, but while its job runs the worker has
 * `response`, `dataset` and `receipt`, and reads `request`. It lives until both its connection and
 * its job have let go of it. */
#ifndef SERVER_EXCHANGE_H
#define SERVER_EXCHANGE_H

#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/routes/routes.h"
#include "server/service.h"

/* An open connection. */
typedef struct client {
    TAILQ_ENTRY(client) link;
    int descriptor;
    char address[INET6_ADDRSTRLEN];
    exchange *current; /* NULL between requests, and until a request's headers have arrived */
    double since;      /* when it last did what was expected of it */
    size_t received;   /* bytes of a body since then */
    bool active;       /* since the last sweep */
    bool dropped;      /* its socket has been shut down */
    bool unread;       /* it was answered before its body was read */
} client;

typedef enum exchange_phase {
    EXCHANGE_OPENING, /* the headers are in, and the body has not been asked for */
    EXCHANGE_RECEIVING,
    EXCHANGE_WORKING,
    EXCHANGE_SENDING
} exchange_phase;

enum { EXCHANGE_NAME_SIZE = 81, EXCHANGE_PATH_SIZE = 256 };
#define EXCHANGE_CHUNKED SIZE_MAX

typedef struct stream stream;

struct exchange {
    service *daemon;
    TAILQ_ENTRY(exchange) link;
    struct MHD_Connection *connection; /* NULL once it has let go, and `peer` too */
    client *peer;
    exchange_phase phase;
    bool paused;
    double began;

    /* From the headers. Text that is too long is cut, and then names nothing. */
    const route *route; /* NULL if there is none */
    char method[16], path[EXCHANGE_PATH_SIZE];
    char parameter[EXCHANGE_NAME_SIZE]; /* what stands for the route's {name} */
    char request_id[EXCHANGE_NAME_SIZE];
    identity who;
    size_t expected; /* the body's length, or EXCHANGE_CHUNKED */
    proto_request request;
    void *request_text; /* what `request` points into, but for its body */

    proto_buffer body; /* of a stream: the lines that no job has taken yet */
    size_t received;
    size_t wanted; /* the capacity that it is waiting for, or 0 */
    double wanted_since;
    stream *lines; /* NULL unless it is a stream */

    job task;
    uint64_t job_number; /* 0 unless it is listed among the jobs */
    proto_dataset *dataset;
    registry_receipt receipt;

    /* A refusal is the answer as soon as it is made, whatever a running job goes on to find. */
    proto_problem refusal;
    bool answered; /* `response` is the answer */
    proto_response response;
    const char *constant; /* the response's body, if it is built into the program */
    int status;           /* that was sent, or 0 */
    size_t sent;
};

/* ---- exchange.c: from the first byte to the last -------------------------------------------- */

/* libmicrohttpd's callbacks, with the service as `user`. */
enum MHD_Result exchange_handle(void *user, struct MHD_Connection *connection, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *size, void **slot);
void exchange_end(void *user, struct MHD_Connection *connection, void **slot,
                  enum MHD_RequestTerminationCode reason);

/* Makes this the answer, unless there is one, and stops the work. It may free an exchange whose
 * connection has gone. */
void exchange_cancel(exchange *self, const proto_problem *problem);
#define exchange_refuse(self, ...)                                                                 \
    exchange_cancel(self, (proto_problem[]){proto_problem_make(__VA_ARGS__)})

/* Whether the answer is known. */
bool exchange_decided(const exchange *self);

/* Call when what it waited for has happened. It may free an exchange whose connection has gone. */
void exchange_wake(exchange *self);

/* ---- admit.c: the headers ------------------------------------------------------------------- */

/* Finds the route and the key and fills in `request`, or refuses. */
void admit_request(exchange *self, const char *method, const char *target);

/* False, having refused, if the key has too many jobs waiting. */
bool admit_to_queue(exchange *self);

/* ---- body.c: memory for what arrives -------------------------------------------------------- */

typedef enum body_room { BODY_ROOM, BODY_WAIT, BODY_NO_ROOM } body_room;

/* Room for `bytes` more, and to spare up to a capacity of `most`. After BODY_WAIT the exchange is
 * woken to ask again. After BODY_NO_ROOM `problem` says why. */
body_room body_make_room(exchange *self, size_t bytes, size_t most, proto_problem *problem);

/* Wakes the exchanges whose wait is over. */
void body_wake_waiting(service *daemon);

/* Frees the body, or stops waiting for it. */
void body_discard(exchange *self);

/* Tells the scheduler how much the exchange holds. */
void body_account(exchange *self);

/* ---- reply.c: the answer -------------------------------------------------------------------- */

enum MHD_Result reply_send(exchange *self);

/* Writes the log line and counts the request. */
void reply_record(const exchange *self, bool delivered);

#endif
