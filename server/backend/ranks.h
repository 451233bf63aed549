/* The daemon's ranks. A thread of their own starts them when there is an order, watches them, and
 * ends them when they hold no complex. They carry out one order at a time, so workers take turns.
 */
#ifndef SERVER_BACKEND_RANKS_H
#define SERVER_BACKEND_RANKS_H

#include "server/backend/order.h"
#include "server/process/config.h"

typedef struct ranks ranks;

/* Checks --mpi, and starts no process. Close it after a failure too. */
hecs_status ranks_open(hecs_context *context, const config *settings, ranks **opened);
/* When no worker is left. Takes NULL. */
void ranks_close(ranks *self);

/* The data directory. */
const store *ranks_store(const ranks *self);

/* Whether they hold this content for a request that did not fit in the daemon. */
bool ranks_hold_too_large(ranks *self, const digest *content);

/* An order, as a worker hands it in. */
typedef struct ranks_errand {
    const record *complex;
    bool too_large; /* for the daemon */
    /* Both are called on the worker, with the order's file. `read` is left out unless the verdict
     * is ORDER_DONE or ORDER_STOPPED, and the ranks got as far as giving it. */
    hecs_status (*write)(proto_call *call, void *user, int file);
    hecs_status (*read)(proto_call *call, void *user, int file, int rank_count);
    void *user;

    order_verdict verdict; /* a result; ORDER_STOPPED if the deadline passed */
    int rank_count;        /* a result; 0 if they were not ready */
} ranks_errand;

/* Waits for its turn and then for the ranks, and reports their progress. If it is cancelled or runs
 * out of time they are told to stop, and are not waited for where they cannot. */
hecs_status ranks_run(ranks *self, proto_call *call, ranks_errand *errand);

#endif
