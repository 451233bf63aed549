#include "precond/ldl.h"

#include "hecs_support.h"

hecs_status hecs_ldl_allocate(hecs_context *context, int32_t size, size_t entries, hecs_ldl *factor)
{
    *factor = (hecs_ldl){
        .order = hecs_allocate(context, (size_t)size, sizeof *factor->order),
        .pivot = hecs_allocate(context, (size_t)size, sizeof *factor->pivot),
    };
    const hecs_status status =
        factor->order == NULL || factor->pivot == NULL
            ? HECS_NO_MEMORY
            : hecs_sparse_allocate(context, size, size, entries, &factor->lower);
    if (status != HECS_OK) {
        hecs_ldl_clear(factor);
    }
    return status;
}

void hecs_ldl_clear(hecs_ldl *factor)
{
    hecs_free(factor->order);
    hecs_sparse_clear(&factor->lower);
    hecs_free(factor->pivot);
    *factor = (hecs_ldl){0};
}
