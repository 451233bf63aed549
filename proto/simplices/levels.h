/* Simplices as a depth-first walk finds them, which leaves each level in lexicographic order. */
#ifndef PROTO_SIMPLICES_LEVELS_H
#define PROTO_SIMPLICES_LEVELS_H

#include "proto/problem.h"
#include "proto/simplices/list.h"

enum { PROTO_LEVELS = HECS_MAX_DIMENSION + 1, PROTO_MOST_SIMPLICES = 100000000 };

/* Start from {.call = call, .subject = ...}. */
typedef struct proto_levels {
    proto_call *call;
    const char *subject; /* for messages: "the closure" */
    bool counting;       /* only `sizes` are kept, and checked against the limits */
    size_t sizes[PROTO_LEVELS], total;
    int32_t path[PROTO_LEVELS]; /* the vertices of the current simplex */
    proto_list vertices[PROTO_LEVELS];
} proto_levels;

void proto_levels_clear(proto_levels *levels);

/* About the most that an upload holds at once for one k-simplex. */
static inline double proto_simplex_bytes(int k)
{
    return 14.0 * (k + 1) + 28;
}

/* Refuses a complex that has at least so many simplices, if they are past a limit. */
hecs_status proto_levels_check(const proto_levels *levels, double simplices, double bytes);
/* Checks the simplices so far, and polls. */
hecs_status proto_levels_review(const proto_levels *levels);

/* Ends the counting walk, and makes room for the same walk to keep what it finds. */
hecs_status proto_levels_keep(proto_levels *levels);

/* The next k-simplex is the first k vertices of the path, then `vertex`. */
static inline hecs_status proto_levels_add(proto_levels *levels, int k, int32_t vertex)
{
    levels->path[k] = vertex;
    levels->sizes[k]++;
    if (!levels->counting) {
        proto_list *list = &levels->vertices[k];
        HECS_TRY(proto_list_reserve(levels->call->context, list, list->count + (size_t)k + 1));
        for (int corner = 0; corner <= k; corner++) {
            list->items[list->count++] = levels->path[corner];
        }
    }
    return ++levels->total % (1U << 16) == 0 ? proto_levels_review(levels) : HECS_OK;
}

#endif
