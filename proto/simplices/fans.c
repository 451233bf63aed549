/* Whether fans keep a mesh's Betti numbers, in three steps of rising cost.
 *
 * If every diagonal is new, the fans only subdivide the mesh. If the faces that overlap have no
 * homology above level 0, cut or uncut, nothing changes either (Mayer-Vietoris). Otherwise the
 * Betti numbers of the whole mesh are computed both ways. */
#include <string.h>

#include "hecs_support.h"
#include "proto/simplices/cell_complex.h"

typedef struct diagonals {
    proto_list start, higher; /* the higher ends of those at each vertex, ascending */
    proto_list marks;         /* for each vertex, whether it ends one that is not new */
    bool overlap;
} diagonals;

static void mark(diagonals *found, int32_t one, int32_t other)
{
    found->marks.items[one] = found->marks.items[other] = 1;
    found->overlap = true;
}

/* Marks the pair if it is a diagonal. */
static void look_up(diagonals *found, int32_t one, int32_t other)
{
    const int32_t *start = found->start.items + (one < other ? one : other);
    const int32_t wanted = one < other ? other : one;
    const int32_t *higher = found->higher.items + start[0];
    int32_t left = start[1] - start[0];
    for (; left > 1; left -= left / 2) {
        higher += higher[left / 2] <= wanted ? left / 2 : 0;
    }
    if (one == other || (left == 1 && *higher == wanted)) {
        mark(found, one, other);
    }
}

/* A counting sort by the lower end: without `higher` it counts, and with it, it places. */
static void sort_diagonals(const proto_list *polygons, int32_t *start, int32_t *higher)
{
    for (proto_face face = {0}; proto_next_face(polygons, &face);) {
        const int32_t apex = face.corners[0];
        for (size_t corner = 2; corner + 1 < face.count; corner++) {
            const int32_t end = face.corners[corner];
            const size_t lower = (size_t)(apex < end ? apex : end);
            if (higher == NULL) {
                start[lower + 2]++;
            } else {
                higher[start[lower + 1]++] = apex < end ? end : apex;
            }
        }
    }
}

static hecs_status list_diagonals(hecs_context *context, const proto_polygons *polygons,
                                  diagonals *found)
{
    const int32_t vertices = polygons->vertices;
    HECS_TRY(proto_list_pad(context, &found->marks, (size_t)vertices));
    HECS_TRY(proto_list_pad(context, &found->start, (size_t)vertices + 2));
    HECS_TRY(proto_list_reserve(context, &found->higher,
                                polygons->corners.count - 4 * polygons->lines.count));
    int32_t *start = found->start.items;
    int32_t *higher = found->higher.items;
    sort_diagonals(&polygons->corners, start, NULL);
    for (int32_t vertex = 0; vertex < vertices; vertex++) {
        start[vertex + 2] += start[vertex + 1];
    }
    sort_diagonals(&polygons->corners, start, higher);
    for (int32_t vertex = 0; vertex < vertices; vertex++) {
        if (start[vertex + 1] - start[vertex] > 1) {
            proto_sort_integers(higher + start[vertex],
                                (size_t)(start[vertex + 1] - start[vertex]));
        }
        int32_t previous = vertex;
        for (int32_t at = start[vertex]; at < start[vertex + 1]; previous = higher[at++]) {
            if (higher[at] == previous) {
                mark(found, vertex, previous);
            }
        }
    }
    return HECS_OK;
}

static void look_up_sides(diagonals *found, const proto_list *faces)
{
    for (proto_face face = {0}; proto_next_face(faces, &face);) {
        int32_t previous = face.corners[face.count - 1];
        if (face.count > 3) {
            /* A copy of the polygon that starts at a neighbouring corner has this diagonal. */
            look_up(found, previous, face.corners[1]);
        }
        for (size_t corner = 0; face.count > 1 && corner < face.count; corner++) {
            look_up(found, previous, face.corners[corner]);
            previous = face.corners[corner];
        }
    }
}

/* Copies the faces that have two marked corners or more. */
static hecs_status select_faces(hecs_context *context, const proto_list *faces,
                                const int32_t *marks, proto_list *selected)
{
    for (proto_face face = {0}; proto_next_face(faces, &face);) {
        int32_t marked = 0;
        for (size_t corner = 0; corner < face.count; corner++) {
            marked += marks[face.corners[corner]];
        }
        for (size_t corner = 0; marked > 1 && corner <= face.count; corner++) {
            HECS_TRY(proto_list_push(context, selected, face.corners[corner]));
        }
    }
    return HECS_OK;
}

static hecs_status betti_of(hecs_context *context, const proto_list *small,
                            const proto_list *others, int32_t vertices, int64_t betti[3])
{
    const size_t corners = small->count + others->count;
    proto_cell_complex cells;
    hecs_status status = proto_cell_complex_create(context, corners / 4, corners, &cells);
    if (status == HECS_OK) {
        status = proto_cell_complex_add_all(context, &cells, small);
    }
    if (status == HECS_OK) {
        status = proto_cell_complex_add_all(context, &cells, others);
    }
    if (status == HECS_OK) {
        status = proto_cell_complex_betti(context, &cells, vertices, betti);
    }
    proto_cell_complex_clear(&cells);
    return status;
}

/* `*same` if the fans keep the Betti numbers of these faces, which are then `betti`. */
static hecs_status compare(hecs_context *context, const proto_list *small,
                           const proto_list *polygons, int32_t vertices, int64_t betti[3],
                           bool *same)
{
    proto_records fans = {0};
    int64_t fanned[3] = {0};
    hecs_status status = betti_of(context, small, polygons, vertices, betti);
    for (proto_face face = {0}; status == HECS_OK && proto_next_face(polygons, &face);) {
        status = proto_add_fan(context, face, &fans);
    }
    if (status == HECS_OK) {
        status = betti_of(context, small, &fans.vertices, vertices, fanned);
    }
    proto_records_clear(&fans);
    *same = memcmp(betti, fanned, sizeof fanned) == 0;
    return status;
}

static hecs_status judge_overlap(hecs_context *context, const proto_polygons *polygons,
                                 int32_t *marks, bool *kept)
{
    const proto_list *small = &polygons->records->vertices;
    proto_list near_small = {0};
    proto_list near_polygons = {0};
    int64_t betti[3] = {0};
    hecs_status status = select_faces(context, &polygons->corners, marks, &near_polygons);
    /* Where a corner comes twice, a fan may join any two others. */
    for (; near_polygons.count > 0; near_polygons.count--) {
        const int32_t vertex = near_polygons.items[near_polygons.count - 1];
        if (vertex != PROTO_END_OF_RECORD) {
            marks[vertex] = 1;
        }
    }
    if (status == HECS_OK) {
        status = select_faces(context, small, marks, &near_small);
    }
    if (status == HECS_OK) {
        status = select_faces(context, &polygons->corners, marks, &near_polygons);
    }
    if (status == HECS_OK) {
        status = compare(context, &near_small, &near_polygons, polygons->vertices, betti, kept);
    }
    hecs_free(near_small.items);
    hecs_free(near_polygons.items);
    if (status != HECS_OK || (*kept && betti[1] == 0 && betti[2] == 0)) {
        return status;
    }
    return compare(context, small, &polygons->corners, polygons->vertices, betti, kept);
}

hecs_status proto_fans_keep_topology(hecs_context *context, const proto_polygons *polygons,
                                     bool *kept)
{
    *kept = true;
    if (polygons->lines.count == 0) {
        return HECS_OK;
    }
    diagonals found = {0};
    hecs_status status = list_diagonals(context, polygons, &found);
    if (status == HECS_OK) {
        look_up_sides(&found, &polygons->records->vertices);
        look_up_sides(&found, &polygons->corners);
    }
    hecs_free(found.start.items);
    hecs_free(found.higher.items);
    if (status == HECS_OK && found.overlap) {
        status = judge_overlap(context, polygons, found.marks.items, kept);
    }
    hecs_free(found.marks.items);
    return status;
}
