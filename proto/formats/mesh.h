/* What the readers of meshes share: coordinates, and faces that are cut or kept as cells. */
#ifndef PROTO_FORMATS_MESH_H
#define PROTO_FORMATS_MESH_H

#include "proto/formats/readers.h"
#include "proto/simplices/polygons.h"
#include "proto/text/cells.h"

typedef struct proto_mesh {
    proto_polygons faces;
    /* Before the first vertex, a parser may change these from 3 and false. */
    size_t dimension;
    bool homogeneous; /* one more coordinate divides the others */

    enum { PROTO_COORDINATES_CHECKED, PROTO_COORDINATES_FOR_CUTS, PROTO_COORDINATES_KEPT } use;
    proto_buffer points; /* `dimension` doubles a vertex, unless they are only checked */
    size_t widest;       /* the most coordinates that a vertex had */
    proto_numbers numbers;
    bool is_cloud; /* so it needs no face */
} proto_mesh;

/* Lists the vertices through the functions below, and the faces through polygons.h. It is called a
 * second time only if polygons must be cut by coordinates that were just checked. */
typedef hecs_status proto_mesh_parser(proto_call *call, proto_span text, proto_mesh *mesh);

/* The mesh's vertices, numbered from 0, its faces, and its points if the options keep them. */
hecs_status proto_build_mesh(proto_complex_file *file, proto_mesh_parser *parse);

/* The next vertex, whose `count` coordinates are numbers already. Further ones are 0. */
hecs_status proto_mesh_add_vertex(proto_call *call, proto_mesh *mesh, const double *coordinates,
                                  size_t count);

/* ---- Vertices in text, whose numbers are converted only if they are needed ------------------- */

/* proto_next_row, but any '#' starts a comment: a mesh has no labels. */
bool proto_next_mesh_row(proto_rows *rows);

/* `field` is coordinate `axis` of the next vertex. The axes come in order. */
hecs_status proto_mesh_coordinate(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  proto_row_field field, size_t axis);
/* Counts that vertex, if its `count` coordinates are `least` or more. */
hecs_status proto_mesh_end_vertex(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  size_t count, size_t least);

#endif
