/* A mesh as a cell complex: its faces' sides are the edges, and each face is one 2-cell, however
 * often and from whichever corner or side it is listed. */
#ifndef PROTO_SIMPLICES_CELL_COMPLEX_H
#define PROTO_SIMPLICES_CELL_COMPLEX_H

#include "proto/simplices/index.h"
#include "proto/simplices/polygons.h"

typedef struct proto_cell_complex {
    proto_list ends; /* of each edge, ascending */
    proto_index edges;
    /* The columns of B2. An entry is 2 * edge, plus 1 where its sign is negative. */
    proto_list start, entries;
    proto_list slots; /* a hash table of the cells: 1 + a cell, or 0 */
    bool wound;       /* a face runs along some edges more often than others; B2 cannot hold that */
    int32_t turns;    /* the last face that was added is its cell's column times this */
} proto_cell_complex;

/* An empty one, with room for so many faces and edges. Clear it, even after a failure. */
hecs_status proto_cell_complex_create(hecs_context *context, size_t faces, size_t edges,
                                      proto_cell_complex *cells);
void proto_cell_complex_clear(proto_cell_complex *cells);

/* The edge between two different vertices, which is added if it is new. */
int32_t proto_cell_complex_edge(proto_cell_complex *cells, int32_t tail, int32_t head);

/* Adds the face and its sides. `*cell` is its number, or -1 if its sides cancel. */
hecs_status proto_cell_complex_add(hecs_context *context, proto_cell_complex *cells,
                                   proto_face face, int32_t *cell);
/* The same for faces that each end in PROTO_END_OF_RECORD. */
hecs_status proto_cell_complex_add_all(hecs_context *context, proto_cell_complex *cells,
                                       const proto_list *faces);

/* Each is -1 if the complex is `wound`. */
hecs_status proto_cell_complex_betti(hecs_context *context, const proto_cell_complex *cells,
                                     int32_t vertices, int64_t betti[3]);

#endif
