/* Tables of numbers and Matrix Market: as a matrix, as points, and as vectors on each level of a
 * complex. */
#include <math.h>
#include <stdlib.h>

#include "fuzz.h"
#include "proto/formats/arrays.h"
#include "proto/formats/complexes.h"

static hecs_status check_array(hecs_status status, proto_array *array)
{
    const size_t count = array->sparse ? array->count : array->rows * array->columns;
    for (size_t entry = 0; status == HECS_OK && entry < count; entry++) {
        fuzz_require(isfinite(array->values[entry]));
        fuzz_require(!array->sparse || ((size_t)array->row[entry] < array->rows &&
                                        (size_t)array->column[entry] < array->columns));
    }
    proto_array_clear(array);
    return status;
}

static proto_dataset *dataset;

static void release_dataset(void)
{
    proto_dataset_release(dataset);
}

/* Made once, outside the budget. */
static const proto_dataset *two_triangles(void)
{
    if (dataset == NULL) {
        hecs_context context = {0};
        proto_call call = {.context = &context};
        const proto_skeleton_options options = {.max_dim = 2};
        proto_skeleton skeleton = {0};
        hecs_complex *complex = NULL;
        fuzz_require(
            !proto_read_complex_file(&call, proto_span_of("1 a 2\n2 a 3"), &options, &skeleton) &&
            !hecs_complex_create(&context, 2, skeleton.boundaries, NULL, &complex) &&
            !proto_dataset_create(&context, complex, skeleton.naming, NULL, &dataset));
        fuzz_require(atexit(release_dataset) == 0);
        hecs_complex_release(complex);
        proto_skeleton_clear(&skeleton);
    }
    return dataset;
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    static const char *const options[] = {"value", "-,value", "target,source,value"};
    proto_array array = {0};
    bool keyed = false;
    const proto_level levels[] = {
        {two_triangles(), .k = 0},
        {two_triangles(), .k = 1},
        {two_triangles(), .k = 2},
        {two_triangles(), .k = 1, .columns = proto_span_of(options[input.size % 3])},
        {two_triangles(), .k = (int)(input.size % 3), .merge = (proto_merge)(input.size % 4),
         .missing_is_zero = true},
    };
    for (size_t level = 0; level < sizeof levels / sizeof *levels; level++) {
        const hecs_status status =
            proto_read_text_vectors(call, input, &levels[level], &array, &keyed);
        fuzz_require(status != HECS_OK || array.values != NULL);
        check_array(status, &array);
    }
    check_array(proto_read_text_points(call, input, proto_span_of(""), &array), &array);
    return check_array(proto_read_text_array(call, input, &array), &array);
}
