#include "server/access/keys.h"

#include <sodium.h>

#include "hecs_support.h"
#include "server/process/file.h"

enum { SHORTEST_KEY = 16, HASH_SIZE = crypto_generichash_BYTES };

typedef struct entry {
    identity who;
    unsigned char hash[HASH_SIZE];
} entry;

struct keys {
    size_t count;
    entry entries[];
};

static void hash_key(proto_span key, unsigned char hash[HASH_SIZE])
{
    (void)crypto_generichash(hash, HASH_SIZE, (const unsigned char *)key.data, key.size, NULL, 0);
}

const identity *keys_find(const keys *known, proto_span key)
{
    unsigned char hash[HASH_SIZE];
    hash_key(key, hash);
    const identity *found = NULL;
    for (size_t index = 0; index < known->count; index++) {
        if (sodium_memcmp(hash, known->entries[index].hash, HASH_SIZE) == 0) {
            found = &known->entries[index].who;
        }
    }
    return found;
}

size_t keys_count(const keys *known)
{
    return known->count;
}

/* Returns what is wrong with the line, or NULL. */
static const char *add_line(keys *known, char *line)
{
    char *words[4] = {0};
    char *rest = NULL;
    for (size_t index = 0; index < 4; index++) {
        words[index] = strtok_r(index == 0 ? line : NULL, " \t\r", &rest);
        if (words[index] == NULL || (index != 1 && words[index][0] == '#')) {
            words[index] = NULL;
            break;
        }
    }
    if (words[0] == NULL) {
        return NULL;
    }
    if (words[1] == NULL || words[3] != NULL ||
        (words[2] != NULL && strcmp(words[2], "read-only") != 0)) {
        return "expected \"name key\" or \"name key read-only\"";
    }
    if (strlen(words[0]) >= REGISTRY_OWNER_SIZE) {
        return "the name is longer than 127 bytes";
    }
    const proto_span key = proto_span_of(words[1]);
    if (key.size < SHORTEST_KEY) {
        return "the key is shorter than 16 characters; make one with \"openssl rand -hex 24\"";
    }
    if (keys_find(known, key) != NULL) {
        return "an earlier line has the same key";
    }
    entry *added = &known->entries[known->count++];
    memcpy(added->who.name, words[0], strlen(words[0]) + 1);
    added->who.read_only = words[2] != NULL;
    hash_key(key, added->hash);
    return NULL;
}

hecs_status keys_load(hecs_context *context, const char *path, keys **loaded)
{
    char *text = NULL;
    *loaded = NULL;
    HECS_TRY(file_read_secret(context, "--api-keys", path, &text));
    const size_t size = strlen(text);
    keys *known =
        hecs_allocate_zeroed(context, 1, sizeof *known + (size / SHORTEST_KEY) * sizeof(entry));
    hecs_status status = known == NULL ? HECS_NO_MEMORY : HECS_OK;
    char *rest = text + (strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0);
    for (size_t number = 1; status == HECS_OK && rest != NULL; number++) {
        const char *fault = add_line(known, strsep(&rest, "\n"));
        if (fault != NULL) {
            status = hecs_fail(context, HECS_INVALID, "--api-keys %s, line %zu: %s", path, number,
                               fault);
        }
    }
    sodium_memzero(text, size); /* it now holds NULs, where file_forget_secret would stop */
    file_forget_secret(text);
    if (status != HECS_OK) {
        hecs_free(known);
        return status;
    }
    *loaded = known;
    return HECS_OK;
}
