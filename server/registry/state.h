/* What the registry's sources share. */
#ifndef SERVER_REGISTRY_STATE_H
#define SERVER_REGISTRY_STATE_H

#include "server/registry/table.h"
#include "server/store/store.h"

/* A load in progress, on the stack of the thread that does it. */
typedef struct load {
    struct load *next;
    const char *id;
} load;

struct registry {
    table resident;
    store disk;
    load *loading; /* under the table's lock */
    void (*warn)(void *user, const char *message);
    void *user;
    _Atomic uint64_t loads, storage_errors;
    _Atomic double next_listing_warning;
};

/* Tells the operator of a failure that is the disk's and not the client's. Returns `status`. */
hecs_status registry_report(registry *complexes, const proto_call *call, hecs_status status);

/* A new reference to the complex if it is in memory with this `content` (NULL for any).
 * A `use` puts off its eviction. */
proto_dataset *registry_find(registry *complexes, const char *id, const digest *content, bool use);

#endif
