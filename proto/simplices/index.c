#include "proto/simplices/index.h"

#include "hecs_support.h"

hecs_status proto_index_create(hecs_context *context, const int32_t *vertices, int width,
                               size_t count, proto_index *index)
{
    size_t slots = 2;
    while (slots < 2 * count) {
        slots *= 2;
    }
    *index = (proto_index){
        .vertices = vertices,
        .width = width,
        .slots = hecs_allocate_zeroed(context, slots, sizeof *index->slots),
        .mask = slots - 1,
        .seed = (uint64_t)(hecs_now() * 1e9), /* so that no file collides by design */
    };
    return index->slots == NULL ? HECS_NO_MEMORY : HECS_OK;
}

void proto_index_clear(proto_index *index)
{
    hecs_free(index->slots);
    *index = (proto_index){0};
}

int proto_sorting_sign(const int32_t *vertices, int count)
{
    int inversions = 0;
    for (int later = 1; later < count; later++) {
        for (int earlier = 0; earlier < later; earlier++) {
            inversions += vertices[earlier] > vertices[later];
        }
    }
    return inversions % 2 == 0 ? 1 : -1;
}

static const int32_t *vertices_of(const proto_index *index, int32_t row)
{
    return index->vertices + (size_t)row * (size_t)index->width;
}

/* A stored row's vertices are distinct, so it is enough that `simplex` has them all. */
static bool is_same(const int32_t *stored, const int32_t *simplex, int width)
{
    for (int corner = 0; corner < width; corner++) {
        bool found = false;
        for (int other = 0; other < width; other++) {
            found |= simplex[other] == stored[corner];
        }
        if (!found) {
            return false;
        }
    }
    return true;
}

/* The simplex's slot, or the free one where it belongs. */
static int32_t *slot_of(const proto_index *index, const int32_t *simplex, int *sign)
{
    const int width = index->width;
    uint64_t hash = 0;
    for (int corner = 0; corner < width; corner++) {
        uint64_t state = index->seed + (uint64_t)simplex[corner];
        hash += hecs_random_bits(&state);
    }
    for (;; hash++) {
        int32_t *slot = &index->slots[hash & index->mask];
        if (*slot == 0) {
            return slot;
        }
        const int32_t *stored = vertices_of(index, *slot - 1);
        if (is_same(stored, simplex, width)) {
            if (sign != NULL) {
                *sign = proto_sorting_sign(stored, width) * proto_sorting_sign(simplex, width);
            }
            return slot;
        }
    }
}

int32_t proto_index_find(const proto_index *index, const int32_t *simplex, int *sign)
{
    return index->slots == NULL ? -1 : *slot_of(index, simplex, sign) - 1;
}

int32_t proto_index_add(proto_index *index, int32_t row, int *sign)
{
    int32_t *slot = slot_of(index, vertices_of(index, row), sign);
    if (*slot == 0) {
        *slot = row + 1;
    }
    return *slot - 1;
}
