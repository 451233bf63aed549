/* ScHoLP's two files, with a slash between them. */
#include "skeletons.h"

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    const proto_span nverts = proto_span_split(&input, '/');
    const proto_skeleton_options options = {.max_dim = 3};
    proto_skeleton skeleton = {0};
    const hecs_status status = proto_read_scholp(call, nverts, input, &options, &skeleton);
    return check_skeleton(call, status, &skeleton);
}
