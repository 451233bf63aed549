/* A triangle mesh with the edges of its intrinsic Delaunay triangulation. */
#ifndef PROTO_SIMPLICES_FLIPS_H
#define PROTO_SIMPLICES_FLIPS_H

#include "proto/dataset.h"
#include "proto/problem.h"

/* `*made` is NULL if no edge had to be flipped. Otherwise it has the vertices, the points and the
 * fixed simplices of `mesh`, and weights of 1. Sorted levels are sorted again; in others, what is
 * not flipped keeps its row. */
hecs_status proto_flip_mesh(proto_call *call, const proto_dataset *mesh, proto_dataset **made);

#endif
