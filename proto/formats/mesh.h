/* What the readers of OFF and OBJ share. */
#ifndef PROTO_FORMATS_MESH_H
#define PROTO_FORMATS_MESH_H

#include "proto/simplices/polygons.h"
#include "proto/text/cells.h"

typedef struct proto_mesh {
    proto_polygons faces;
    double *points; /* three coordinates a vertex; NULL if they are only checked */
} proto_mesh;

/* Lists the faces, counts the vertices, and gives each coordinate to proto_mesh_coordinate. */
typedef hecs_status proto_mesh_parser(proto_call *call, proto_span text, proto_mesh *mesh);

/* The mesh's vertices, numbered from 0, and its faces, with the polygons cut into triangles. */
hecs_status proto_read_mesh(proto_call *call, proto_span text, proto_mesh_parser *parse,
                            proto_records *records);

/* proto_next_row, but any '#' starts a comment: a mesh has no labels. */
bool proto_next_mesh_row(proto_rows *rows);

/* `field` is coordinate `axis` of the vertex that mesh->faces.vertices counts next. */
hecs_status proto_mesh_coordinate(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  proto_row_field field, size_t axis);
/* Counts that vertex, if its `count` coordinates are `least` or more. */
hecs_status proto_mesh_end_vertex(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  size_t count, size_t least);

#endif
