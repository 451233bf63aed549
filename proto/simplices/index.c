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

static const int32_t *vertices_of(const proto_index *index, int32_t row, int *count)
{
    const int32_t *offsets = index->offsets;
    *count = offsets == NULL ? index->width : offsets[row + 1] - offsets[row];
    return index->vertices +
           (offsets == NULL ? (size_t)row * (size_t)*count : (size_t)offsets[row]);
}

/* The sum tells a loop from an edge at its vertex. */
static bool is_same_simplex(const int32_t *stored, const int32_t *simplex, int width)
{
    int64_t difference = 0;
    for (int corner = 0; corner < width; corner++) {
        bool found = false;
        for (int other = 0; other < width; other++) {
            found |= simplex[other] == stored[corner];
        }
        if (!found) {
            return false;
        }
        difference += stored[corner] - simplex[corner];
    }
    return difference == 0;
}

/* 1 or -1 if they go round the same corners in the same or the opposite direction, or else 0. */
static int compare_polygons(const int32_t *stored, const int32_t *polygon, int64_t count)
{
    for (int64_t first = 0; first < count; first++) {
        for (int step = 1; step >= -1 && polygon[first] == stored[0]; step -= 2) {
            int64_t same = 1;
            while (same < count && polygon[(count + first + step * same) % count] == stored[same]) {
                same++;
            }
            if (same == count) {
                return step;
            }
        }
    }
    return 0;
}

/* The cell's slot, or the free one where it belongs. */
static int32_t *slot_of(const proto_index *index, const int32_t *cell, int count, int *sign)
{
    uint64_t hash = 0;
    for (int corner = 0; corner < count; corner++) {
        uint64_t state = index->seed + (uint64_t)cell[corner];
        hash += hecs_random_bits(&state);
    }
    for (;; hash++) {
        int32_t *slot = &index->slots[hash & index->mask];
        if (*slot == 0) {
            return slot;
        }
        int width = 0;
        const int32_t *stored = vertices_of(index, *slot - 1, &width);
        const int match = width != count           ? 0
                          : index->offsets != NULL ? compare_polygons(stored, cell, count)
                                                   : is_same_simplex(stored, cell, count);
        if (match != 0 && sign != NULL) {
            *sign = index->offsets != NULL
                        ? match
                        : proto_sorting_sign(stored, count) * proto_sorting_sign(cell, count);
        }
        if (match != 0) {
            return slot;
        }
    }
}

int32_t proto_index_find_cell(const proto_index *index, const int32_t *cell, int count, int *sign)
{
    return index->slots == NULL ? -1 : *slot_of(index, cell, count, sign) - 1;
}

int32_t proto_index_find(const proto_index *index, const int32_t *simplex, int *sign)
{
    return proto_index_find_cell(index, simplex, index->width, sign);
}

int32_t proto_index_add(proto_index *index, int32_t row, int *sign)
{
    int count = 0;
    const int32_t *cell = vertices_of(index, row, &count);
    int32_t *slot = slot_of(index, cell, count, sign);
    if (*slot == 0) {
        *slot = row + 1;
    }
    return *slot - 1;
}
