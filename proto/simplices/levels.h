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

/* A number of simplices, and the memory that they take. */
typedef struct proto_extent {
    double simplices;
    double building; /* about the most bytes that an upload holds at once */
    double stored;   /* the least bytes of the complex that it leaves */
} proto_extent;

static inline void proto_extent_add(proto_extent *extent, int k, double simplices)
{
    extent->simplices += simplices;
    extent->building += simplices * (14.0 * (k + 1) + 28);
    extent->stored += simplices * (9.0 * (k + 1) + 4);
}

/* Whether a complex of this extent is within every limit. */
bool proto_extent_fits(const proto_call *call, proto_extent extent);
/* Refuses a complex of this extent or more, unless it fits. */
hecs_status proto_levels_check(const proto_levels *levels, proto_extent extent);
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
