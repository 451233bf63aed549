#include "proto/simplices/levels.h"

#include "hecs_support.h"

void proto_levels_clear(proto_levels *levels)
{
    for (int k = 0; k < PROTO_LEVELS; k++) {
        hecs_free(levels->vertices[k].items);
        levels->vertices[k] = (proto_list){0};
    }
}

hecs_status proto_levels_check(const proto_levels *levels, double simplices, double bytes)
{
    if (simplices > PROTO_MOST_SIMPLICES) {
        return proto_fail(levels->call, PROTO_TOO_LARGE,
                          "%s has at least %.9g simplices, and the limit is %d; lower max_dim or "
                          "thin out the input",
                          levels->subject, simplices, PROTO_MOST_SIMPLICES);
    }
    const size_t budget = hecs_memory_limit(levels->call->context);
    if (bytes > (double)budget) {
        return proto_fail(levels->call, PROTO_OUT_OF_MEMORY,
                          "%s has at least %.0f simplices, which need %.0f bytes, and the budget "
                          "is %zu; lower max_dim, thin out the input or raise --max-memory",
                          levels->subject, simplices, bytes, budget);
    }
    return HECS_OK;
}

hecs_status proto_levels_review(const proto_levels *levels)
{
    double bytes = 0;
    for (int k = 0; k < PROTO_LEVELS; k++) {
        bytes += (double)levels->sizes[k] * proto_simplex_bytes(k);
    }
    HECS_TRY(proto_levels_check(levels, (double)levels->total, bytes));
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
