/* Triangles that each have their own corners, and which of those are one vertex. */
#ifndef PROTO_FORMATS_WELD_H
#define PROTO_FORMATS_WELD_H

#include "proto/simplices/list.h"

/* Start from {0}, and clear it. The vertices are numbered as they first appear. */
typedef struct proto_soup {
    proto_list corners; /* the vertex of each, three to a triangle */
    double *points;     /* three coordinates a vertex */
    int32_t count;
    proto_list slots; /* a hash table of the points */
    uint64_t seed;
} proto_soup;

/* Adds a corner, which is finite. Equal ones are one vertex. */
hecs_status proto_soup_add(hecs_context *context, proto_soup *soup, const double point[3]);

/* Also joins vertices that differ by rounding: they lie on open edges, at most `rounding` times the
 * largest coordinate apart, and at most a tenth of their shortest edge. None can be added after. */
hecs_status proto_soup_weld(hecs_context *context, proto_soup *soup, double rounding);

void proto_soup_clear(proto_soup *soup);

#endif
