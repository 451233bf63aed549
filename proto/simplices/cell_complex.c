#include "proto/simplices/cell_complex.h"

#include <string.h>

#include "hecs_support.h"

enum { FACES_BETWEEN_POLLS = 1 << 15 };

hecs_status proto_cell_complex_create(hecs_context *context, size_t faces, size_t edges,
                                      proto_cell_complex *cells)
{
    *cells = (proto_cell_complex){0};
    /* One more, where an edge lies while it is looked up. */
    HECS_TRY(proto_list_reserve(context, &cells->ends, 2 * (edges + 1)));
    HECS_TRY(proto_index_create(context, cells->ends.items, 2, edges, &cells->edges));
    HECS_TRY(proto_list_push(context, &cells->start, 0));
    return proto_list_pad(context, &cells->slots, 2 * faces + 1);
}

void proto_cell_complex_clear(proto_cell_complex *cells)
{
    proto_index_clear(&cells->edges);
    hecs_free(cells->ends.items);
    hecs_free(cells->start.items);
    hecs_free(cells->entries.items);
    hecs_free(cells->slots.items);
    *cells = (proto_cell_complex){0};
}

int32_t proto_cell_complex_edge(proto_cell_complex *cells, int32_t tail, int32_t head)
{
    proto_list *ends = &cells->ends;
    const int32_t next = (int32_t)(ends->count / 2);
    ends->items[ends->count] = tail < head ? tail : head;
    ends->items[ends->count + 1] = tail < head ? head : tail;
    const int32_t edge = proto_index_add(&cells->edges, next, NULL);
    ends->count += edge == next ? 2 : 0;
    return edge;
}

/* Sorts the column, adds up the entries of each edge, and divides by the first sum. */
static size_t normalise(int32_t *column, size_t count, proto_cell_complex *cells)
{
    proto_sort_integers(column, count);
    size_t kept = 0;
    int32_t first = 0;
    for (size_t at = 0; at < count;) {
        const int32_t edge = column[at] / 2;
        int32_t sum = 0;
        for (; at < count && column[at] / 2 == edge; at++) {
            sum += 1 - 2 * (column[at] % 2);
        }
        if (sum != 0) {
            first = kept == 0 ? sum : first;
            cells->wound |= sum != first && sum != -first;
            column[kept++] = 2 * edge + (sum != first);
        }
    }
    cells->turns = first;
    return kept;
}

/* The slot of the cell with this column, or the free one where it belongs. */
static int32_t *slot_of(const proto_cell_complex *cells, const int32_t *column, size_t count)
{
    uint64_t hash = cells->edges.seed;
    for (size_t at = 0; at < count; at++) {
        uint64_t state = hash + (uint64_t)column[at];
        hash = hecs_random_bits(&state);
    }
    for (hash >>= 1;; hash++) {
        int32_t *slot = &cells->slots.items[hash % cells->slots.count];
        if (*slot == 0) {
            return slot;
        }
        const int32_t *start = cells->start.items + *slot - 1;
        if ((size_t)(start[1] - start[0]) == count &&
            memcmp(cells->entries.items + start[0], column, count * sizeof *column) == 0) {
            return slot;
        }
    }
}

hecs_status proto_cell_complex_add(hecs_context *context, proto_cell_complex *cells,
                                   proto_face face, int32_t *cell)
{
    proto_list *entries = &cells->entries;
    HECS_TRY(proto_list_reserve(context, entries, entries->count + face.count));
    int32_t *column = entries->items + entries->count;
    size_t count = 0;
    for (; face.count > 1 && count < face.count; count++) {
        const int32_t tail = face.corners[count];
        const int32_t head = face.corners[count + 1 < face.count ? count + 1 : 0];
        column[count] = 2 * proto_cell_complex_edge(cells, tail, head) + (head < tail);
    }
    count = normalise(column, count, cells);
    *cell = -1;
    if (count == 0) {
        return HECS_OK;
    }
    int32_t *slot = slot_of(cells, column, count);
    if (*slot == 0) {
        entries->count += count;
        HECS_TRY(proto_list_push(context, &cells->start, (int32_t)entries->count));
        *slot = (int32_t)cells->start.count - 1;
    }
    *cell = *slot - 1;
    return HECS_OK;
}

hecs_status proto_cell_complex_add_all(hecs_context *context, proto_cell_complex *cells,
                                       const proto_list *faces)
{
    int64_t added = 0;
    for (proto_face face = {0}; proto_next_face(faces, &face);) {
        int32_t cell = 0;
        HECS_TRY(proto_cell_complex_add(context, cells, face, &cell));
        if (++added % FACES_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "checking", added, -1));
        }
    }
    return HECS_OK;
}

hecs_status proto_cell_complex_betti(hecs_context *context, const proto_cell_complex *cells,
                                     int32_t vertices, int64_t betti[3])
{
    betti[0] = betti[1] = betti[2] = -1;
    if (cells->wound) {
        return HECS_OK;
    }
    const size_t edges = cells->ends.count / 2;
    const size_t entries = cells->entries.count;
    /* B1's offsets and then B2's rows; B1's signs and then B2's. */
    int32_t *indices = hecs_allocate(context, edges + 1 + entries, sizeof *indices);
    int8_t *signs = indices == NULL ? NULL : hecs_allocate(context, 2 * edges + entries, 1);
    hecs_complex *complex = NULL;
    hecs_status status = HECS_NO_MEMORY;
    if (signs != NULL) {
        indices[0] = 0;
        for (size_t edge = 0; edge < edges; edge++) {
            indices[edge + 1] = 2 * (int32_t)(edge + 1);
            signs[2 * edge] = -1;
            signs[2 * edge + 1] = 1;
        }
        for (size_t entry = 0; entry < entries; entry++) {
            indices[edges + 1 + entry] = cells->entries.items[entry] / 2;
            signs[2 * edges + entry] = (int8_t)(1 - 2 * (cells->entries.items[entry] % 2));
        }
        const hecs_boundary boundaries[] = {
            {vertices, (int32_t)edges, indices, cells->ends.items, signs},
            {(int32_t)edges, (int32_t)cells->start.count - 1, cells->start.items,
             indices + edges + 1, signs + 2 * edges},
        };
        status = hecs_complex_create(context, 2, boundaries, NULL, &complex);
    }
    hecs_free(indices);
    hecs_free(signs);
    if (status == HECS_OK) {
        status = hecs_betti(context, complex, betti);
    }
    hecs_complex_release(complex);
    return status;
}
