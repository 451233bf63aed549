/* What must hold of any complex that a reader accepts. */
#ifndef TESTS_FUZZ_SKELETONS_H
#define TESTS_FUZZ_SKELETONS_H

#include "fuzz.h"
#include "hecs_support.h"
#include "proto/formats/arrays.h"
#include "proto/formats/complexes.h"
#include "proto/simplices/listing.h"

/* The listing of a level reads back, as keyed vectors, to the values that were listed. */
static inline void check_listing(proto_call *call, const proto_dataset *dataset, int k)
{
    const size_t size = (size_t)hecs_complex_size(dataset->complex, k);
    double *values = hecs_allocate(call->context, size, sizeof *values);
    for (size_t row = 0; values != NULL && row < size; row++) {
        values[row] = (double)row + 0.5;
    }
    proto_buffer table = {.context = call->context};
    proto_array array = {0};
    if (values != NULL && size > 0 &&
        proto_put_keyed_table(&table, dataset, k, "x", values, 1) == HECS_OK) {
        bool keyed = false;
        const hecs_status status =
            proto_read_text_vectors(call, (proto_span){table.data, table.size},
                                    &(proto_level){.dataset = dataset, .k = k}, &array, &keyed);
        fuzz_require(status == HECS_NO_MEMORY || (status == HECS_OK && keyed));
        for (size_t row = 0; status == HECS_OK && row < size; row++) {
            fuzz_require(array.values[row] == values[row]);
        }
    }
    proto_array_clear(&array);
    hecs_free(table.data);
    hecs_free(values);
}

/* Clears the skeleton, which was read with `status`. Its boundaries must be those of a complex. */
static inline hecs_status check_skeleton(proto_call *call, hecs_status status,
                                         proto_skeleton *skeleton)
{
    hecs_complex *complex = NULL;
    proto_dataset *dataset = NULL;
    if (status == HECS_OK) {
        status = hecs_complex_create(call->context, skeleton->dimension, skeleton->boundaries, NULL,
                                     &complex);
        fuzz_require(status == HECS_OK || status == HECS_NO_MEMORY);
    }
    if (status == HECS_OK) {
        status = proto_dataset_create(call->context, complex, skeleton->naming, NULL, &dataset);
    }
    for (int k = 0; status == HECS_OK && k <= 2 && hecs_complex_size(complex, k) < 256; k++) {
        check_listing(call, dataset, k);
    }
    proto_dataset_release(dataset);
    hecs_complex_release(complex);
    proto_skeleton_clear(skeleton);
    return status;
}

#endif
