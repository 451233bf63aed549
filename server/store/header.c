/* A stored file, in formats 1 and 2. Numbers are little-endian.
 *
 *     offset  bytes
 *          0      8  "HECSDATA"
 *          8      4  the format's version; later formats keep these first two fields
 *         12      4  the dimension
 *         16      8  the content's length
 *         24      8  the complex's bytes in memory, for listings
 *         32    128  the sizes of levels 0 to 31
 *        160    128  the owner's name, padded with zeros; empty without keys
 *        288     32  the content's hash (digest.c)
 *        320     16  BLAKE2b-128 of the 320 bytes above
 *        336         the content (proto/serialise.c)
 *
 * Format 2 adds points, a filtration, polygons and fixed rows to the content. A complex without
 * them is still written as format 1, with the id that release 1.0.0 gives it. */
#include "server/store/header.h"

#include <endian.h>
#include <sodium.h>
#include <string.h>

static const char magic[8] = {'H', 'E', 'C', 'S', 'D', 'A', 'T', 'A'};

typedef struct layout {
    char magic[8];
    uint32_t version, dimension;
    uint64_t content_length, bytes;
    uint32_t sizes[32];
    char owner[128];
    digest content;
    uint8_t checksum[16];
} layout;

_Static_assert(sizeof(layout) == HEADER_BYTES, "the header has no padding");
_Static_assert(HECS_MAX_DIMENSION == 31 && REGISTRY_OWNER_SIZE == 128, "a record fits the header");

static void seal(layout *header)
{
    crypto_generichash(header->checksum, sizeof header->checksum, (const uint8_t *)header,
                       offsetof(layout, checksum), NULL, 0);
}

void header_encode(const record *about, uint64_t content_length, uint8_t bytes[HEADER_BYTES])
{
    layout header = {.version = htole32((uint32_t)about->version),
                     .dimension = htole32((uint32_t)about->dimension),
                     .content_length = htole64(content_length),
                     .bytes = htole64(about->bytes),
                     .content = about->content};
    memcpy(header.magic, magic, sizeof magic);
    memcpy(header.owner, about->owner, sizeof header.owner);
    for (int k = 0; k <= about->dimension; k++) {
        header.sizes[k] = htole32((uint32_t)about->sizes[k]);
    }
    seal(&header);
    memcpy(bytes, &header, sizeof header);
}

hecs_status header_damaged(proto_call *call, const char *name, const char *reason)
{
    return proto_fail(call, PROTO_DAMAGED_FILE,
                      "the file %s in the data directory is damaged, and was left in place: %s",
                      name, reason);
}

static bool fits_its_id(const record *about)
{
    char expected[CONTENT_ID_SIZE];
    digest_content_id(&about->content, about->owner, expected);
    return !digest_is_content_id(about->id) || strcmp(expected, about->id) == 0;
}

hecs_status header_decode(proto_call *call, const char *name, const uint8_t bytes[HEADER_BYTES],
                          uint64_t file_length, record *about)
{
    layout header;
    memcpy(&header, bytes, sizeof header);
    if (memcmp(header.magic, magic, sizeof magic) != 0) {
        return header_damaged(call, name, "it does not start as a stored complex does");
    }
    if (le32toh(header.version) > HEADER_NEWEST_VERSION) {
        return proto_fail(call, PROTO_NEWER_FORMAT,
                          "the file %s in the data directory has format %u, and was left in place: "
                          "this hecsd reads formats up to %d",
                          name, le32toh(header.version), HEADER_NEWEST_VERSION);
    }
    seal(&header);
    if (memcmp(&header, bytes, sizeof header) != 0 ||
        le32toh(header.dimension) > HECS_MAX_DIMENSION ||
        header.owner[sizeof header.owner - 1] != '\0') {
        return header_damaged(call, name, "its header does not match its checksum");
    }
    if (file_length < HEADER_BYTES ||
        file_length - HEADER_BYTES != le64toh(header.content_length)) {
        return header_damaged(call, name, "its length is not the one that its header gives");
    }
    about->version = (int)le32toh(header.version);
    about->dimension = (int)le32toh(header.dimension);
    about->bytes = le64toh(header.bytes);
    about->content = header.content;
    memcpy(about->owner, header.owner, sizeof about->owner);
    for (int k = 0; k <= about->dimension; k++) {
        about->sizes[k] = (int32_t)le32toh(header.sizes[k]);
    }
    return fits_its_id(about)
               ? HECS_OK
               : header_damaged(call, name, "it holds another complex than its content id names");
}
