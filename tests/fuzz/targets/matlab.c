/* .mat files, from their framing through hecsd-matlab to an upload's fields. */
#include "fuzz.h"
#include "hecs_support.h"
#include "proto/matlab/workspace.h"
#include "proto/message/variables.h"

/* Touches every entry, for the sanitisers to see. */
static void check_array(const proto_array *array)
{
    volatile double last = 0;
    for (size_t at = 0; at < (array->sparse ? array->count : array->rows * array->columns); at++) {
        last = array->values[at];
        fuzz_require(!array->sparse || ((size_t)array->row[at] < array->rows &&
                                        (size_t)array->column[at] < array->columns));
    }
    (void)last;
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    if (!proto_is_matlab(input)) {
        return HECS_OK;
    }
    proto_variables variables = {0};
    const hecs_status status =
        proto_read_variables(call, PROTO_ROUTE_UPLOAD, PROTO_FIELD_TOTAL, input, &variables);
    fuzz_require(status == HECS_OK || strstr(call->context->message, "hecsd-matlab") == NULL);
    for (size_t index = 0; status == HECS_OK && index < variables.count; index++) {
        check_array(&variables.list[index].array);
    }
    hecs_free(variables.list);
    hecs_free(variables.storage);
    return status;
}
