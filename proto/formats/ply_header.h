/* The header of a PLY file, which lists its elements and their properties. */
#ifndef PROTO_FORMATS_PLY_HEADER_H
#define PROTO_FORMATS_PLY_HEADER_H

#include "proto/buffer.h"
#include "proto/text/rows.h"
#include "proto/typed.h"

typedef enum proto_ply_role {
    PROTO_PLY_X,
    PROTO_PLY_Y,
    PROTO_PLY_Z,
    PROTO_PLY_CORNERS, /* of a face, or one end of an edge */
    PROTO_PLY_STRIPS,  /* of triangles, with -1 between them */
    PROTO_PLY_UNUSED
} proto_ply_role;

typedef struct proto_ply_property {
    proto_ply_role role;
    proto_typed value;
    proto_typed length; /* of a list; for one value its width is 0 */
} proto_ply_property;

typedef struct proto_ply_element {
    proto_span name;
    int64_t count;
    size_t first, properties; /* its place among the header's properties */
    size_t axes;              /* 2 or 3 for the vertices, and otherwise 0 */
} proto_ply_element;

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_ply_header {
    bool binary;
    proto_buffer elements, properties; /* arrays of the two types above */
    int64_t vertices;
    proto_rows rows; /* stands on the header's last line */
    proto_span body; /* what follows that line */
} proto_ply_header;

hecs_status proto_read_ply_header(proto_call *call, proto_span file, proto_ply_header *header);
void proto_ply_header_clear(proto_ply_header *header);

#endif
