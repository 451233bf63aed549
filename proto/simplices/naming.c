#include "proto/simplices/naming.h"

#include "hecs_support.h"

proto_naming *proto_naming_create(hecs_context *context)
{
    proto_naming *naming = hecs_allocate_zeroed(context, 1, sizeof *naming);
    if (naming != NULL) {
        naming->references = 1;
    }
    return naming;
}

proto_naming *proto_naming_retain(proto_naming *naming)
{
    if (naming != NULL) {
        naming->references++;
    }
    return naming;
}

void proto_naming_release(proto_naming *naming)
{
    if (naming == NULL || --naming->references > 0) {
        return;
    }
    proto_labels_clear(&naming->labels);
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        hecs_free(naming->vertices[k]);
        hecs_free(naming->counts[k]);
    }
    hecs_free(naming->cell_start);
    hecs_free(naming);
}

size_t proto_naming_bytes(const proto_naming *naming)
{
    if (naming == NULL) {
        return 0;
    }
    size_t bytes = hecs_allocated_bytes(naming) + hecs_allocated_bytes(naming->labels.value) +
                   hecs_allocated_bytes(naming->labels.is_text) +
                   hecs_allocated_bytes(naming->labels.text) +
                   hecs_allocated_bytes(naming->cell_start);
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        bytes +=
            hecs_allocated_bytes(naming->vertices[k]) + hecs_allocated_bytes(naming->counts[k]);
    }
    return bytes;
}
