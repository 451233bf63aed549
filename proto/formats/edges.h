/* The edges of a graph as a file lists them, with their weights, loops and repeats. */
#ifndef PROTO_FORMATS_EDGES_H
#define PROTO_FORMATS_EDGES_H

#include "proto/simplices/build.h"

/* Those that were left out. Start from {0}. */
typedef struct proto_loops {
    size_t count;
    size_t line; /* of the first; 0 in a file without lines */
    proto_quotation vertex;
} proto_loops;

void proto_note_loop(proto_loops *loops, size_t line, proto_label vertex);
void proto_warn_of_loops(proto_call *call, const proto_loops *loops);

/* Set `call` and `records`, and the rest as needed. Clear it even after a failure. */
typedef struct proto_edges {
    proto_call *call;
    proto_records *records;
    bool weighted;
    bool sorted; /* or else in the order and orientation of their first rows */
    proto_merge merge;
    proto_loops loops;
    proto_buffer weights; /* doubles; like `lines`, for each record if they are weighted */
    proto_list lines;
} proto_edges;

void proto_edges_clear(proto_edges *edges);

/* `ends` are vertices of the records' table of labels. A loop leaves only its vertex. */
hecs_status proto_edges_add(proto_edges *edges, const int32_t ends[2], double weight, size_t line);

/* Without a rule to merge by, weighted edges may repeat only as the reverse with the same weight.
 */
hecs_status proto_edges_build(proto_edges *edges, const proto_skeleton_options *options,
                              proto_skeleton *skeleton);

#endif
