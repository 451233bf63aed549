#include "server/access/keys.h"

#include <sodium.h>

#include "hecs_support.h"
#include "server/process/file.h"

enum { SHORTEST_KEY = 16 };

struct keys {
    size_t count;
    identity entries[];
};

static void hash_key(proto_span key, unsigned char hash[KEY_HASH_SIZE])
{
    (void)crypto_generichash(hash, KEY_HASH_SIZE, (const unsigned char *)key.data, key.size, NULL,
                             0);
}

static const identity *find_hash(const keys *known, const unsigned char hash[KEY_HASH_SIZE])
{
    const identity *found = NULL;
    for (size_t index = 0; index < known->count; index++) {
        if (sodium_memcmp(hash, known->entries[index].hash, KEY_HASH_SIZE) == 0) {
            found = &known->entries[index];
        }
    }
    return found;
}

const identity *keys_find(const keys *known, proto_span key)
{
    unsigned char hash[KEY_HASH_SIZE];
    hash_key(key, hash);
    return find_hash(known, hash);
}

bool keys_still_hold(const keys *known, const identity *who)
{
    return find_hash(known, who->hash) != NULL;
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
    const proto_span word = proto_span_of(words[2]);
    const key_role role = proto_span_is(word, "read-only")  ? KEY_READ_ONLY
                          : proto_span_is(word, "operator") ? KEY_OPERATOR
                                                            : KEY_ORDINARY;
    if (words[1] == NULL || words[3] != NULL || (words[2] != NULL && role == KEY_ORDINARY)) {
        return "expected \"name key\", \"name key read-only\" or \"name key operator\"";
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
    identity *added = &known->entries[known->count++];
    memcpy(added->name, words[0], strlen(words[0]) + 1);
    added->role = role;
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
        hecs_allocate_zeroed(context, 1, sizeof *known + (size / SHORTEST_KEY) * sizeof(identity));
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
