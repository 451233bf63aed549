#include "proto/formats/gzip.h"

#include "fuzz.h"

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    char *storage = NULL;
    const hecs_status status = proto_gunzip(call, &input, &storage);
    fuzz_require(storage == NULL || (status == HECS_OK && input.size <= call->max_body));
    hecs_free(storage);
    return status;
}
