#include "proto/dataset.h"

#include "hecs_support.h"
#include "proto/geometry.h"
#include "proto/simplices/naming.h"

hecs_status proto_dataset_create(hecs_context *context, hecs_complex *complex, proto_naming *naming,
                                 const char *format, proto_dataset **dataset)
{
    proto_dataset *made = hecs_allocate(context, 1, sizeof *made);
    *dataset = made;
    if (made == NULL) {
        return HECS_NO_MEMORY;
    }
    made->complex = hecs_complex_retain(complex);
    made->naming = proto_naming_retain(naming);
    made->geometry = NULL;
    made->format = format;
    atomic_init(&made->references, 1);
    return HECS_OK;
}

hecs_status proto_dataset_like(hecs_context *context, const proto_dataset *original,
                               hecs_complex *complex, const char *format, proto_dataset **dataset)
{
    HECS_TRY(proto_dataset_create(context, complex, original->naming, format, dataset));
    (*dataset)->geometry = proto_geometry_retain(original->geometry);
    return HECS_OK;
}

proto_dataset *proto_dataset_retain(proto_dataset *dataset)
{
    dataset->references++;
    return dataset;
}

void proto_dataset_release(proto_dataset *dataset)
{
    if (dataset == NULL || --dataset->references > 0) {
        return;
    }
    hecs_complex_release(dataset->complex);
    proto_naming_release(dataset->naming);
    proto_geometry_release(dataset->geometry);
    hecs_free(dataset);
}

bool proto_dataset_is_shared(const proto_dataset *dataset)
{
    return dataset->references > 1;
}

size_t proto_dataset_bytes(const proto_dataset *dataset)
{
    return hecs_allocated_bytes(dataset) + hecs_complex_bytes(dataset->complex) +
           proto_naming_bytes(dataset->naming) + proto_geometry_bytes(dataset->geometry);
}
