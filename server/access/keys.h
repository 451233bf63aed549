/* API keys. Only their hashes are kept, and no message quotes the file. */
#ifndef SERVER_KEYS_H
#define SERVER_KEYS_H

#include "proto/span.h"
#include "server/registry.h"

typedef enum key_role { KEY_ORDINARY, KEY_READ_ONLY, KEY_OPERATOR } key_role;

enum { KEY_HASH_SIZE = 32 };

typedef struct identity {
    char name[REGISTRY_OWNER_SIZE]; /* empty without a key */
    key_role role;
    unsigned char hash[KEY_HASH_SIZE];
} identity;

typedef struct keys keys;

/* Reads lines of `name key [read-only|operator]`. Free the result with hecs_free. */
hecs_status keys_load(hecs_context *context, const char *path, keys **loaded);

/* Whose key this is, or NULL. The time taken says nothing of any key. */
const identity *keys_find(const keys *known, proto_span key);

/* Whether the key, which was found in an earlier set, is in this one. */
bool keys_still_hold(const keys *known, const identity *who);

size_t keys_count(const keys *known);

#endif
