/* A file of the data directory. Its content is read whatever the checksums say, since a fuzzer
 * cannot find those. What is accepted must be fit to list, and to store and load again. */
#include "fuzz.h"
#include "hecs_support.h"
#include "proto/operations.h"
#include "server/store/header.h"

static hecs_status collect(void *user, const void *bytes, size_t length)
{
    proto_put_bytes(user, bytes, length);
    return proto_buffer_status(user);
}

static void store_and_load(proto_call *call, const proto_dataset *dataset)
{
    record about;
    proto_buffer content = {.context = call->context};
    proto_dataset *loaded = NULL;
    if (record_describe(call, NULL, "owner", dataset, &about) == HECS_OK &&
        proto_dataset_serialise(call->context, dataset, collect, &content) == HECS_OK) {
        uint8_t header[HEADER_BYTES];
        header_encode(&about, content.size, header);
        fuzz_require(header_decode(call, "file", header, HEADER_BYTES + content.size, &about) ==
                     HECS_OK);
        fuzz_require(proto_dataset_deserialise(call->context, content.data, content.size,
                                               &loaded) != HECS_INVALID);
    }
    digest again;
    if (loaded != NULL && digest_of_dataset(call->context, loaded, &again) == HECS_OK) {
        fuzz_require(digest_equal(&again, &about.content));
    }
    proto_dataset_release(loaded);
    hecs_free(content.data);
}

static void list_levels(hecs_context *context, proto_dataset *dataset)
{
    for (const char *k = "0123"; *k != '\0'; k++) {
        const proto_request request = {.query = &(proto_pair){{"k", 1}, {k, 1}}, .query_count = 1};
        proto_response response;
        (void)proto_simplices(context, dataset, &request, &response);
        hecs_free(response.body);
    }
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    uint8_t header[HEADER_BYTES] = {0};
    const size_t length = input.size < HEADER_BYTES ? input.size : HEADER_BYTES;
    memcpy(header, input.data, length);
    record about = {.id = "id"};
    (void)header_decode(call, "file", header, input.size, &about);

    proto_dataset *dataset = NULL;
    HECS_TRY(proto_dataset_deserialise(call->context, input.data + length, input.size - length,
                                       &dataset));
    store_and_load(call, dataset);
    list_levels(call->context, dataset);
    proto_dataset_release(dataset);
    return HECS_OK;
}
