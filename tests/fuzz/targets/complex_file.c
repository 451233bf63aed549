/* Every format of one text file, recognised or named, in any encoding. */
#include "skeletons.h"

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    static const char *const formats[] = {"lines",
                                          "edge-table",
                                          "adjacency-matrix",
                                          "adjacency-list",
                                          "metis",
                                          "snap",
                                          "konect",
                                          "tntp",
                                          "edges",
                                          "off",
                                          "obj"};
    const proto_span format =
        proto_span_of(formats[input.size % (sizeof formats / sizeof *formats)]);
    const proto_skeleton_options choices[] = {
        {.max_dim = 2},
        {.max_dim = 3, .fill_cliques = true, .columns = proto_span_of("source,target,weight")},
        {.max_dim = (int)(input.size % 5),
         .keep_points = true,
         .fill_cliques = input.size % 3 == 0},
        {.max_dim = 2, .columns = proto_span_of("-,vertex,vertex")},
        {.max_dim = 2, .format = format, .merge = (proto_merge)(input.size % 4)},
    };
    hecs_status status = HECS_OK;
    for (size_t choice = 0; choice < sizeof choices / sizeof *choices; choice++) {
        proto_skeleton skeleton = {0};
        status = proto_read_complex_file(call, input, &choices[choice], &skeleton);
        status = check_skeleton(call, status, &skeleton);
    }
    return status;
}
