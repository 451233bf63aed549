/* API keys. Only their hashes are kept, and no message quotes the file. */
#ifndef SERVER_KEYS_H
#define SERVER_KEYS_H

#include "proto/span.h"
#include "server/registry.h"

typedef struct identity {
    char name[REGISTRY_OWNER_SIZE]; /* empty without a key */
    bool read_only;
} identity;

typedef struct keys keys;

/* Reads lines of `name key [read-only]`. Free the result with hecs_free. */
hecs_status keys_load(hecs_context *context, const char *path, keys **loaded);

/* Whose key this is, or NULL. The time taken says nothing of any key. */
const identity *keys_find(const keys *known, proto_span key);

size_t keys_count(const keys *known);

#endif
