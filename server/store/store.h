/* The data directory, which several daemons may share:
 *
 *     complexes/ID.hecs   one immutable file a complex
 *     incoming/           files that are being written
 *     lock                held while the terms are checked and a name changed
 *
 * Nothing is cached here. Every function is thread-safe and takes only valid ids. */
#ifndef SERVER_STORE_STORE_H
#define SERVER_STORE_STORE_H

#include "proto/buffer.h"
#include "server/store/record.h"

/* Descriptors of the three directories; -1 when closed. */
typedef struct store {
    int root, complexes, incoming;
} store;

/* Creates what is missing, checks that it can be written, and clears up after dead daemons. */
hecs_status store_open(hecs_context *context, const char *path, store *disk);
void store_close(store *disk);

/* Reads only the header. */
hecs_status store_describe(const store *disk, proto_call *call, const char *id, record *about);

/* Reads and checks the whole file. */
hecs_status store_load(const store *disk, proto_call *call, const char *id, record *about,
                       proto_dataset **dataset);

/* Appends the ids, unsorted, REGISTRY_ID_SIZE bytes each. */
hecs_status store_list(const store *disk, proto_call *call, proto_buffer *ids);

/* Each is durable if it succeeds, and leaves the old state if it fails. */
hecs_status store_save(const store *disk, proto_call *call, const record *about,
                       registry_terms terms, const proto_dataset *dataset, bool *created);
hecs_status store_remove(const store *disk, proto_call *call, const char *id, registry_terms terms);

#endif
