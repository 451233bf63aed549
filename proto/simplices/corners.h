/* The vertices of each row of a level, in an order that gives its orientation. A complex that was
 * given as matrices has them worked out from its boundaries. */
#ifndef PROTO_SIMPLICES_CORNERS_H
#define PROTO_SIMPLICES_CORNERS_H

#include "proto/dataset.h"
#include "proto/simplices/index.h"
#include "proto/simplices/labels.h"
#include "proto/simplices/list.h"

typedef struct proto_corners {
    int32_t rows, vertex_count;
    const proto_labels *labels; /* NULL if the vertices are the rows of B1 */
    const int32_t *vertices;    /* row after row */
    const int32_t *offsets;     /* where each row starts there; NULL if all are equally wide */
    int32_t widest;             /* k + 1, unless there are polygons or other cells */
    bool simplicial;            /* every row has k + 1 */
    proto_list start, storage;  /* for a level that was worked out */
} proto_corners;

/* Clear `corners` even after a failure. */
hecs_status proto_corners_of(hecs_context *context, const proto_dataset *dataset, int k,
                             proto_corners *corners);
void proto_corners_clear(proto_corners *corners);

/* Points `*vertices` at those of the row, and returns how many they are. */
int32_t proto_corners_row(const proto_corners *corners, int32_t row, const int32_t **vertices);

/* ---- From labels back to rows. Clear the table and the index even after a failure. ----------- */

hecs_status proto_corners_labels(hecs_context *context, const proto_corners *corners,
                                 proto_label_table *table);
/* The vertex, or -1. A text file cannot tell 7 from "7", so it gives the label's `spelling` too. */
int32_t proto_find_vertex(const proto_corners *corners, const proto_label_table *table,
                          proto_label label, proto_span spelling);

/* `twins` are the first two rows that have the same vertices, or both -1. */
hecs_status proto_corners_index(hecs_context *context, const proto_corners *corners,
                                proto_index *index, int32_t twins[2]);

#endif
