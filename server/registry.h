/* The complexes by id: in memory, and in the data directory if there is one.
 *
 * Every function is thread-safe. Those that take a proto_call fail as the functions of proto/ do,
 * may wait for the disk, and belong on a worker. A failed call changes nothing that is stored. */
#ifndef SERVER_REGISTRY_H
#define SERVER_REGISTRY_H

#include "proto/dataset.h"
#include "proto/problem.h"
#include "server/budget.h"
#include "server/store/preconditions.h"

/* With their terminators. */
enum { REGISTRY_ID_SIZE = 65, REGISTRY_OWNER_SIZE = 128 };

typedef struct registry registry;

typedef struct registry_options {
    budget *memory;
    const char *directory; /* created if need be; NULL keeps everything in memory */
    /* Told of damaged files and failed writes, from any thread; may be NULL. */
    void (*warn)(void *user, const char *message);
    void *user;
} registry_options;

/* NULL with one line in context->message, as for a directory that cannot be written. */
registry *registry_open(hecs_context *context, const registry_options *options);
void registry_close(registry *complexes);

/* Whether a client may choose this id. registry_put checks it too. The loop thread may call it. */
hecs_status registry_check_name(proto_call *call, const char *id);

/* Loads the complex if need be. Release `*dataset`. Any string is safe as `id`. */
hecs_status registry_get(registry *complexes, proto_call *call, const char *id,
                         proto_dataset **dataset);

/* The same, with the tag of the content that was found. */
hecs_status registry_get_tagged(registry *complexes, proto_call *call, const char *id,
                                proto_dataset **dataset, entity_tag *tag);

/* Who asks for a change, and on what conditions. Both are checked atomically with the change, also
 * among daemons that share a directory. */
typedef struct registry_terms {
    const char *owner; /* the name of the client's key; NULL may change any complex */
    preconditions conditions;
} registry_terms;

/* Refuses now what registry_put would refuse for its terms, before an upload is decoded in vain. */
hecs_status registry_check_terms(registry *complexes, proto_call *call, const char *id,
                                 registry_terms terms);

typedef struct registry_receipt {
    char id[REGISTRY_ID_SIZE];
    bool created; /* 201, not 200 */
    /* What the id now names; release it. Where the content was there already it is the older
     * dataset, with its factors. */
    proto_dataset *dataset;
} registry_receipt;

/* No larger complex can be stored, whatever else is deleted; 0 for no limit. */
size_t registry_max_bytes(const registry *complexes);

/* Stores `dataset` under `id`, or under its content id if that is NULL; durably, with a directory.
 * The caller keeps its own reference. */
hecs_status registry_put(registry *complexes, proto_call *call, const char *id,
                         registry_terms terms, proto_dataset *dataset, registry_receipt *receipt);

hecs_status registry_delete(registry *complexes, proto_call *call, const char *id,
                            registry_terms terms);

/* What is known of a complex without loading it. */
typedef struct registry_row {
    const char *id;
    int dimension;
    const int32_t *sizes; /* dimension + 1 */
    size_t bytes;
    proto_dataset *dataset; /* NULL if it is only on disk, and so has no factors */
} registry_row;

/* The row is borrowed. A failure ends the listing. */
typedef hecs_status (*registry_visitor)(proto_call *call, void *user, const registry_row *row);

/* Visits every complex in the order of the ids, holding no lock. Loads none. */
hecs_status registry_list(registry *complexes, proto_call *call, registry_visitor visit,
                          void *user);

/* For the loop thread: the bytes of the complex if it is in memory, else 0. It is a hint of a job's
 * size, as another daemon may have replaced the complex. */
size_t registry_resident_bytes(registry *complexes, const char *id);

/* For the loop thread: frees the complexes that are on disk, have no factors of their own, and were
 * last used before this time of hecs_now. */
void registry_unload_idle(registry *complexes, double used_before);

typedef struct registry_metrics {
    size_t complexes, complex_bytes, factor_bytes; /* in memory */
    uint64_t loads, factor_evictions, complex_evictions, storage_errors;
} registry_metrics;

/* Quick enough for the loop thread. */
registry_metrics registry_measure(registry *complexes);

#endif
