/* From records to a skeleton, which starts as {0}. */
#ifndef PROTO_SIMPLICES_BUILD_H
#define PROTO_SIMPLICES_BUILD_H

#include "proto/simplices/levels.h"
#include "proto/simplices/polygons.h"
#include "proto/simplices/skeleton.h"

/* The records and all their faces: each level sorted, each simplex ascending. */
hecs_status proto_build_closure(proto_call *call, proto_records *records,
                                const proto_skeleton_options *options, proto_skeleton *skeleton);

/* What a list in the client's order does with a simplex that comes again. */
typedef struct proto_repeats {
    /* Told of each record of that level, in order: its row, and 0 if it is the first there, or else
     * its sign against the first. It may refuse; otherwise repeats merge. */
    hecs_status (*note)(void *user, int k, size_t record, int32_t row, int sign);
    void *user;
} proto_repeats;

/* The records are `edges` edges and then triangles, whose order and orientation are kept, as is the
 * numbering of the vertices. */
hecs_status proto_build_in_order(proto_call *call, const proto_records *records, size_t edges,
                                 proto_repeats repeats, const proto_skeleton_options *options,
                                 proto_skeleton *skeleton);

/* The polygons as 2-cells in their order and orientation, over sorted edges. Their records are
 * ranked, and proto_polygons_add_sides has added to them. Without `lines` they are the field
 * `cells`, in which none may repeat a corner or another. */
hecs_status proto_polygons_add_sides(hecs_context *context, const proto_polygons *polygons);
hecs_status proto_build_cells(proto_call *call, const proto_polygons *polygons,
                              const proto_skeleton_options *options, proto_skeleton *skeleton);

/* ---- Their steps ---------------------------------------------------------------------------- */

/* Gives the skeleton a naming with these vertices. */
hecs_status proto_skeleton_start(hecs_context *context, const proto_labels *labels,
                                 proto_skeleton *skeleton);
/* Level k >= 1 takes over `vertices`, and gets a boundary whose rows and signs are yet to be set.
 * Entry j of a column is for the face without vertex k - j. */
hecs_status proto_skeleton_add_level(hecs_context *context, int k, proto_list *vertices,
                                     proto_skeleton *skeleton);
/* Takes over the counts of level k. */
hecs_status proto_skeleton_add_counts(hecs_context *context, int k, proto_list *counts,
                                      proto_skeleton *skeleton);
/* Sets B_k by looking up each face, whatever the order of the levels. Refuses a missing one. */
hecs_status proto_skeleton_link(proto_call *call, int k, proto_skeleton *skeleton);
/* Adds the cliques of a graph as levels 2 to `max_dim`. A refusal speaks of `subject`. */
hecs_status proto_skeleton_fill(proto_call *call, const char *subject, int max_dim,
                                proto_skeleton *skeleton);
/* Only refuses a graph that has too many. */
hecs_status proto_count_cliques(proto_call *call, const char *subject, int32_t vertices,
                                size_t edges, const int32_t *ends, int max_dim);
/* Adds empty levels up to 2. */
hecs_status proto_skeleton_finish(hecs_context *context, proto_skeleton *skeleton);

#endif
