/* Finds a simplex's row from its vertices, in any order. */
#ifndef PROTO_SIMPLICES_INDEX_H
#define PROTO_SIMPLICES_INDEX_H

#include "hecs.h"

typedef struct proto_index {
    const int32_t *vertices; /* `width` for each row; not owned */
    int width;
    /* For polygons, set after it is created: where each row starts, in place of `width`. */
    const int32_t *offsets;
    int32_t *slots; /* row + 1, or 0; at most half are taken */
    size_t mask;
    uint64_t seed;
} proto_index;

/* An empty index with room for `count` rows. */
hecs_status proto_index_create(hecs_context *context, const int32_t *vertices, int width,
                               size_t count, proto_index *index);
void proto_index_clear(proto_index *index);

/* The row with the same vertices, or -1. `*sign`, unless NULL, is that of the permutation between
 * the two. */
int32_t proto_index_find(const proto_index *index, const int32_t *simplex, int *sign);
/* The same for `count` vertices. A polygon's are in order round it, from any corner, and `*sign` is
 * -1 if they go the other way. */
int32_t proto_index_find_cell(const proto_index *index, const int32_t *cell, int count, int *sign);
/* Adds the row and returns it, unless an earlier one has the same vertices: then it finds that. */
int32_t proto_index_add(proto_index *index, int32_t row, int *sign);

/* The sign of the permutation that sorts distinct vertices. */
int proto_sorting_sign(const int32_t *vertices, int count);

#endif
