/* PLY and STL, as text or binary, with and without their coordinates and polygons. */
#include <math.h>

#include "proto/geometry.h"
#include "skeletons.h"

static void check_points(const proto_skeleton *skeleton)
{
    const proto_geometry *geometry = skeleton->geometry;
    fuzz_require(geometry != NULL && geometry->count == skeleton->boundaries[0].rows);
    for (int32_t at = 0; at < geometry->count * geometry->dimension; at++) {
        fuzz_require(isfinite(geometry->points[at]));
    }
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    const proto_span format = proto_span_of(proto_span_starts(input, "ply") ? "ply" : "stl");
    hecs_status status = HECS_OK;
    for (int keep = 0; keep < 3; keep++) {
        const proto_skeleton_options options = {
            .max_dim = 2, .format = format, .keep_points = keep == 1, .keep_polygons = keep == 2};
        proto_skeleton skeleton = {0};
        status = proto_read_complex_file(call, input, &options, &skeleton);
        if (status == HECS_OK && keep == 1) {
            check_points(&skeleton);
        }
        status = check_skeleton(call, status, &skeleton);
    }
    return status;
}
