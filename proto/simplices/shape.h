/* A dataset with points, as the library's geometry takes it. */
#ifndef PROTO_SIMPLICES_SHAPE_H
#define PROTO_SIMPLICES_SHAPE_H

#include "hecs_support.h"
#include "proto/simplices/corners.h"

/* Start from {0}, and clear it even after a failure. */
typedef struct proto_shape {
    hecs_embedding embedding;
    proto_corners corners[HECS_MAX_DIMENSION + 1]; /* up to the embedding's top */
    hecs_triangulation surface;                    /* all zero until it is asked for */
} proto_shape;

/* Refuses a dataset without points, a cell that is no simplex, and a simplex without volume.
 * `purpose` is what needs them. A dataset with intrinsic lengths gets its surface at once. */
hecs_status proto_shape_open(proto_call *call, const proto_dataset *dataset, const char *purpose,
                             proto_shape *shape);
/* Gives a shape whose top is 2 a surface, with arrays of its own. */
hecs_status proto_shape_triangulate(hecs_context *context, const proto_dataset *dataset,
                                    proto_shape *shape);
void proto_shape_clear(proto_shape *shape);

/* For messages: the labels of a row's vertices. */
proto_quotation proto_quote_row(const proto_corners *corners, int32_t row);

#endif
