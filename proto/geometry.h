/* Where a complex lies, and when its simplices enter. */
#ifndef PROTO_GEOMETRY_H
#define PROTO_GEOMETRY_H

#include "proto/array.h"
#include "proto/dataset.h"

/* Each part may be missing. It is filled in during an upload, and from then on is immutable and
 * shared between the reweighted copies of a complex. The arrays are freed with hecs_free. */
struct proto_geometry {
    atomic_size_t references;

    int32_t count, dimension; /* of the points */
    double *points;           /* vertex after vertex, all finite */

    /* One finite value a simplex, on every level of the complex or on none. */
    double *filtration[HECS_MAX_DIMENSION + 1];

    /* After intrinsic flips, edges are no longer straight lines between the points. These are then
     * the members of a hecs_triangulation. */
    double *lengths;
    int32_t *sides;
};

/* Makes an empty one, unless `*geometry` has one already. */
hecs_status proto_geometry_ensure(hecs_context *context, proto_geometry **geometry);
proto_geometry *proto_geometry_retain(proto_geometry *geometry);
void proto_geometry_release(proto_geometry *geometry);
size_t proto_geometry_bytes(const proto_geometry *geometry);

/* Copies the rows of a dense array as the points, and makes the geometry if need be. Refuses a
 * coordinate that is not finite, or whose square would not be. */
hecs_status proto_geometry_set_points(proto_call *call, const proto_array *rows,
                                      proto_geometry **geometry);

static inline bool proto_has_points(const proto_dataset *dataset)
{
    return dataset->geometry != NULL && dataset->geometry->points != NULL;
}

static inline bool proto_has_filtration(const proto_dataset *dataset)
{
    return dataset->geometry != NULL && dataset->geometry->filtration[0] != NULL;
}

/* Refuses a dataset without points, and says how to give it some. `purpose` is what needs them. */
hecs_status proto_require_points(proto_call *call, const proto_dataset *dataset,
                                 const char *purpose);

/* The length of each edge of a dataset that has points. Free `*lengths` with hecs_free. */
hecs_status proto_edge_lengths(hecs_context *context, const proto_dataset *dataset,
                               double **lengths);

#endif
