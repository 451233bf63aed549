/* The faces of a mesh, and how those with more than three corners become triangles.
 *
 * Triangles that are known by their vertices alone can merge where the polygons did not meet: a
 * diagonal may be an edge elsewhere, or another polygon's diagonal. That may close a hole. */
#ifndef PROTO_SIMPLICES_POLYGONS_H
#define PROTO_SIMPLICES_POLYGONS_H

#include "proto/problem.h"
#include "proto/simplices/records.h"

/* Start from {.records = ...}, and clear it. */
typedef struct proto_polygons {
    proto_records *records; /* the faces of up to three corners, or if `keep` of up to two */
    proto_list corners;     /* of each larger one, in order round it, then PROTO_END_OF_RECORD */
    proto_list lines;       /* where each of those stood */
    size_t open;            /* where the current face starts in `corners` */
    bool keep;              /* they are to be cells */
    bool by_number;   /* set by a binary file's reader, which gives a face's number as its line */
    int32_t vertices; /* of the mesh; set it once all faces are read */
} proto_polygons;

/* For messages: what `lines` counts. */
static inline const char *proto_polygons_unit(const proto_polygons *polygons)
{
    return polygons->by_number ? "face" : "line";
}

/* Leaves `records` to their owner. */
void proto_polygons_clear(proto_polygons *polygons);

/* Adds a corner to the current face, unless it is the last one again. */
static inline hecs_status proto_polygons_add(hecs_context *context, proto_polygons *polygons,
                                             int32_t vertex)
{
    proto_list *corners = &polygons->corners;
    return corners->count > polygons->open && corners->items[corners->count - 1] == vertex
               ? HECS_OK
               : proto_list_push(context, corners, vertex);
}

hecs_status proto_polygons_end(hecs_context *context, proto_polygons *polygons, size_t line);

typedef struct proto_face {
    const int32_t *corners;
    size_t count;
} proto_face;

/* Steps through faces that each end in PROTO_END_OF_RECORD. `*face` starts as {0}. */
static inline bool proto_next_face(const proto_list *faces, proto_face *face)
{
    const size_t start =
        face->corners == NULL ? 0 : (size_t)(face->corners - faces->items) + face->count + 1;
    if (start >= faces->count) {
        return false;
    }
    *face = (proto_face){faces->items + start, 0};
    while (face->corners[face->count] != PROTO_END_OF_RECORD) {
        face->count++;
    }
    return true;
}

/* Adds a face's corners to `records`, as a fan if there are more than three. */
hecs_status proto_add_fan(hecs_context *context, proto_face face, proto_records *records);

/* Whether the fans round the polygons' first corners keep the Betti numbers of the uncut mesh. */
hecs_status proto_fans_keep_topology(hecs_context *context, const proto_polygons *polygons,
                                     bool *kept);

/* Adds triangles to the records such that every diagonal is new, or refuses a polygon by its line.
 * `points` has three coordinates a vertex, by which the triangles stay inside their polygon. */
hecs_status proto_cut_polygons(proto_call *call, const proto_polygons *polygons,
                               const double *points);

#endif
