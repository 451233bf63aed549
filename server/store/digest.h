/* The hash of a dataset's content, and the ids made from it. Neither may ever change. */
#ifndef SERVER_STORE_DIGEST_H
#define SERVER_STORE_DIGEST_H

#include "proto/dataset.h"

/* BLAKE2b-256 of the BLAKE2b-256 hashes of the content's successive 256 KiB pieces, which idle
 * threads can hash at the same time. */
typedef struct digest {
    uint8_t bytes[32];
} digest;

hecs_status digest_of_dataset(hecs_context *context, const proto_dataset *dataset, digest *result);
hecs_status digest_of_bytes(hecs_context *context, const void *bytes, size_t length,
                            digest *result);
bool digest_equal(const digest *first, const digest *second);

enum { CONTENT_ID_SIZE = 35 };

/* "c-" and, in hex, the BLAKE2b-128 hash of the digest followed by the owner's name. */
void digest_content_id(const digest *content, const char *owner, char id[CONTENT_ID_SIZE]);

/* Whether `id` is "c-" and 32 hex digits, in either case. */
bool digest_is_content_id(const char *id);

#endif
