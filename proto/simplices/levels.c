#include "proto/simplices/levels.h"

#include "hecs_support.h"

void proto_levels_clear(proto_levels *levels)
{
    for (int k = 0; k < PROTO_LEVELS; k++) {
        hecs_free(levels->vertices[k].items);
        levels->vertices[k] = (proto_list){0};
    }
}

bool proto_extent_fits(const proto_call *call, proto_extent extent)
{
    return extent.simplices <= PROTO_MOST_SIMPLICES &&
           extent.building <= (double)hecs_memory_limit(call->context) &&
           (call->max_stored == 0 || extent.stored <= (double)call->max_stored);
}

hecs_status proto_levels_check(const proto_levels *levels, proto_extent extent)
{
    proto_call *call = levels->call;
    if (proto_extent_fits(call, extent)) {
        return HECS_OK;
    }
    if (extent.simplices > PROTO_MOST_SIMPLICES) {
        return proto_fail(call, PROTO_TOO_LARGE,
                          "%s has at least %.9g simplices, and the limit is %d; lower max_dim or "
                          "thin out the input",
                          levels->subject, extent.simplices, PROTO_MOST_SIMPLICES);
    }
    const size_t budget = hecs_memory_limit(call->context);
    if (extent.building > (double)budget) {
        return proto_fail(call, PROTO_OUT_OF_MEMORY,
                          "%s has at least %.0f simplices, which need %.0f bytes, and the budget "
                          "is %zu; lower max_dim, thin out the input or raise --max-memory",
                          levels->subject, extent.simplices, extent.building, budget);
    }
    return proto_fail(call, PROTO_OUT_OF_MEMORY,
                      "%s has at least %.0f simplices, which take %.0f bytes, and the budget has "
                      "room to store and solve a complex of %zu; lower max_dim, thin out the "
                      "input, raise --max-memory, or give hecsd a --data-dir",
                      levels->subject, extent.simplices, extent.stored, call->max_stored);
}

hecs_status proto_levels_review(const proto_levels *levels)
{
    proto_extent extent = {0};
    for (int k = 0; k < PROTO_LEVELS; k++) {
        proto_extent_add(&extent, k, (double)levels->sizes[k]);
    }
    HECS_TRY(proto_levels_check(levels, extent));
    return hecs_poll(levels->call->context, levels->counting ? "counting" : "building",
                     (int64_t)levels->total, -1);
}

hecs_status proto_levels_keep(proto_levels *levels)
{
    HECS_TRY(proto_levels_review(levels));
    for (int k = 0; k < PROTO_LEVELS && levels->sizes[k] > 0; k++) {
        HECS_TRY(proto_list_reserve(levels->call->context, &levels->vertices[k],
                                    levels->sizes[k] * (k + 1U)));
        levels->sizes[k] = 0;
    }
    levels->total = 0;
    levels->counting = false;
    return HECS_OK;
}
