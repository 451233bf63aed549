/* The content's hash is BLAKE2b-256 of the BLAKE2b-256 hashes of its successive 256 KiB pieces, so
 * that several threads can compute it. A content id is "c-" and, in hex, BLAKE2b-128 of that hash
 * followed by the owner's name. */
#include "server/store/digest.h"

#include <sodium.h>
#include <string.h>

#include "hecs_support.h"

/* libsodium's hash functions fail only for lengths of output that these are not. */
enum { PIECE_BYTES = 256 << 10, PIECES_AT_ONCE = 64, ID_BYTES = 16, ID_DIGITS = 2 * ID_BYTES };

typedef struct hasher {
    crypto_generichash_state root, piece;
    size_t filled; /* bytes in `piece` */
    hecs_context *context;
} hasher;

typedef struct batch {
    const uint8_t *bytes;
    digest hashes[PIECES_AT_ONCE];
} batch;

static hecs_status hash_piece(hecs_context *context, void *argument, size_t index)
{
    (void)context;
    batch *pieces = argument;
    crypto_generichash(pieces->hashes[index].bytes, sizeof(digest),
                       pieces->bytes + index * PIECE_BYTES, PIECE_BYTES, NULL, 0);
    return HECS_OK;
}

static hecs_status add_whole_pieces(hasher *state, const uint8_t *bytes, size_t count)
{
    batch pieces = {.bytes = bytes};
    HECS_TRY(hecs_poll(state->context, "hashing", 0, -1));
    HECS_TRY(hecs_parallel_for(state->context, count, hash_piece, &pieces));
    crypto_generichash_update(&state->root, (const uint8_t *)pieces.hashes, count * sizeof(digest));
    return HECS_OK;
}

static void start_piece(hasher *state)
{
    crypto_generichash_init(&state->piece, NULL, 0, sizeof(digest));
    state->filled = 0;
}

static void end_piece(hasher *state)
{
    digest hash;
    crypto_generichash_final(&state->piece, hash.bytes, sizeof hash);
    crypto_generichash_update(&state->root, hash.bytes, sizeof hash);
    start_piece(state);
}

static size_t least(size_t first, size_t second)
{
    return first < second ? first : second;
}

static hecs_status add(void *user, const void *bytes, size_t length)
{
    hasher *state = user;
    for (size_t done = 0, step = 0; done < length; done += step) {
        const uint8_t *next = (const uint8_t *)bytes + done;
        if (state->filled == 0 && length - done >= PIECE_BYTES) {
            const size_t count = least((length - done) / PIECE_BYTES, PIECES_AT_ONCE);
            HECS_TRY(add_whole_pieces(state, next, count));
            step = count * PIECE_BYTES;
            continue;
        }
        step = least(length - done, PIECE_BYTES - state->filled);
        crypto_generichash_update(&state->piece, next, step);
        state->filled += step;
        if (state->filled == PIECE_BYTES) {
            end_piece(state);
        }
    }
    return HECS_OK;
}

static void start(hasher *state, hecs_context *context)
{
    state->context = context;
    crypto_generichash_init(&state->root, NULL, 0, sizeof(digest));
    start_piece(state);
}

static hecs_status finish(hasher *state, digest *result)
{
    if (state->filled > 0) {
        end_piece(state);
    }
    crypto_generichash_final(&state->root, result->bytes, sizeof *result);
    return HECS_OK;
}

hecs_status digest_of_dataset(hecs_context *context, const proto_dataset *dataset, digest *result)
{
    hasher state;
    start(&state, context);
    HECS_TRY(proto_dataset_serialise(context, dataset, add, &state));
    return finish(&state, result);
}

hecs_status digest_of_bytes(hecs_context *context, const void *bytes, size_t length, digest *result)
{
    hasher state;
    start(&state, context);
    HECS_TRY(add(&state, bytes, length));
    return finish(&state, result);
}

bool digest_equal(const digest *first, const digest *second)
{
    return memcmp(first->bytes, second->bytes, sizeof first->bytes) == 0;
}

void digest_content_id(const digest *content, const char *owner, char id[CONTENT_ID_SIZE])
{
    crypto_generichash_state state;
    uint8_t hash[ID_BYTES];
    crypto_generichash_init(&state, NULL, 0, sizeof hash);
    crypto_generichash_update(&state, content->bytes, sizeof content->bytes);
    crypto_generichash_update(&state, (const uint8_t *)owner, strlen(owner));
    crypto_generichash_final(&state, hash, sizeof hash);
    id[0] = 'c';
    id[1] = '-';
    sodium_bin2hex(id + 2, CONTENT_ID_SIZE - 2, hash, sizeof hash);
}

bool digest_is_content_id(const char *id)
{
    return strncmp(id, "c-", 2) == 0 && strlen(id + 2) == ID_DIGITS &&
           strspn(id + 2, "0123456789abcdefABCDEF") == ID_DIGITS;
}
