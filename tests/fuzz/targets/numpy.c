/* .npy and .npz, as a boundary matrix and as its transpose. */
#include <stdlib.h>
#include <zlib.h>

#include "fuzz.h"
#include "proto/arrays/boundary.h"

static size_t number_at(const char *bytes, size_t width)
{
    size_t number = 0;
    while (width > 0) {
        number = number << 8 | (unsigned char)bytes[--width];
    }
    return number;
}

/* Gives each stored member its true CRC, or no changed byte would get past libzip. */
static void mend_checksums(char *file, size_t size)
{
    enum { ENTRY = 46, LOCAL = 30 };
    for (size_t at = 0; at + ENTRY <= size; at++) {
        const size_t local = number_at(file + at + 42, 4);
        if (memcmp(file + at, "PK\x01\x02", 4) != 0 || local + LOCAL > size) {
            continue;
        }
        const size_t start =
            local + LOCAL + number_at(file + local + 26, 2) + number_at(file + local + 28, 2);
        const size_t length = number_at(file + at + 20, 4);
        if (number_at(file + at + 10, 2) == 0 && start + length <= size) {
            const uint32_t crc = (uint32_t)crc32_z(0, (const Bytef *)file + start, length);
            memcpy(file + at + 16, &crc, sizeof crc);
        }
    }
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    char *file = malloc(input.size + (input.size == 0));
    fuzz_require(file != NULL);
    if (input.size > 0) {
        memcpy(file, input.data, input.size);
    }
    mend_checksums(file, input.size);
    const proto_value value = {.source = PROTO_FROM_FILE, .text = {file, input.size}};
    hecs_status status = HECS_OK;
    for (int transposed = 0; transposed < 2; transposed++) {
        proto_compressed columns = {0};
        hecs_complex *complex = NULL;
        status = proto_read_boundary(call, &value, 1, transposed, &columns);
        if (status == HECS_OK) {
            status = hecs_complex_create(call->context, 1, &columns.boundary, NULL, &complex);
        }
        hecs_complex_release(complex);
        proto_compressed_clear(&columns);
    }
    free(file);
    return status;
}
