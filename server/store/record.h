/* What is known of a stored complex without its content: who owns it, and how large it is. */
#ifndef SERVER_STORE_RECORD_H
#define SERVER_STORE_RECORD_H

#include "server/registry.h"
#include "server/store/digest.h"

typedef struct record {
    char id[REGISTRY_ID_SIZE];
    char owner[REGISTRY_OWNER_SIZE]; /* empty if it was stored without keys */
    digest content;
    int version; /* of the stored format */
    int dimension;
    int32_t sizes[HECS_MAX_DIMENSION + 1];
    size_t bytes; /* in memory */
} record;

/* Whether a complex may have this id, chosen by a client or made from its content. */
bool record_is_id(const char *id);

/* Fills in the version, the dimension, the sizes and the bytes. */
void record_measure(const proto_dataset *dataset, record *about);

/* Hashes the dataset. `id` is valid, or NULL for the content id. */
hecs_status record_describe(proto_call *call, const char *id, const char *owner,
                            const proto_dataset *dataset, record *about);

/* Refuses to change the complex `id` on these terms. `old` is NULL if there is none yet. */
hecs_status record_permit(proto_call *call, const char *id, const record *old,
                          registry_terms terms);

/* The refusal for an id that names nothing. */
hecs_status record_not_found(proto_call *call, const char *id);

#endif
