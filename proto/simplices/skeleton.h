/* A complex that was read from simplices, before it has weights. */
#ifndef PROTO_SIMPLICES_SKELETON_H
#define PROTO_SIMPLICES_SKELETON_H

#include "proto/dataset.h"
#include "proto/problem.h"
#include "proto/simplices/merge.h"
#include "proto/span.h"

typedef struct proto_skeleton_options {
    proto_span columns, format; /* the options of these names, or empty */
    proto_merge merge;          /* `repeats` */
    int max_dim;                /* 0 .. HECS_MAX_DIMENSION; the API's default is 2 */
    bool fill_cliques;          /* fill=cliques */
    bool keep_points;           /* of a mesh file */
    bool removes_unused;        /* the weights will remove a vertex that is in no face */
    bool keep_polygons;         /* polygons=keep */
    bool is_cloud;              /* only its points are wanted */
} proto_skeleton_options;

/* Start from {0}. Whoever passed it to a reader clears it, even after a failure. */
typedef struct proto_skeleton {
    int dimension;                                /* at least 2 */
    hecs_boundary boundaries[HECS_MAX_DIMENSION]; /* B_1 .. B_dimension, for hecs_complex_create */
    proto_naming *naming;                         /* for proto_dataset_create, as is `format` */
    const char *format;
    proto_geometry *geometry; /* for the dataset, or NULL */
    double *edge_weights;     /* w1, if the file had a column of weights; otherwise NULL */
    /* If `repeats` merged some of the "edges" of JSON: the row of each of the `listed` ones. */
    int32_t *edge_rows;
    size_t listed;
    bool is_graph; /* each record was an edge or a vertex */
    /* The counts of levels 0 and 1. They tell apart most ways to write down one complex, so the
     * naming, which is part of the content, keeps only those of the higher levels. */
    uint32_t *low_counts[2];
    bool has_cells; /* level 2 is the input's polygons, uncut */
    bool filled;    /* the levels above 1 are cliques */
} proto_skeleton;

void proto_skeleton_clear(proto_skeleton *skeleton);

/* The rule "count" on level k, for an upload and for a reweighting. Free `*weights` with
 * hecs_free. Refused where there are no records to count: for filled cliques, for a `naming` that
 * is NULL, and for a naming's levels 0 and 1. */
hecs_status proto_skeleton_counts(proto_call *call, const proto_skeleton *skeleton, int k,
                                  double **weights);
hecs_status proto_naming_counts(proto_call *call, const proto_naming *naming, int k,
                                double **weights);

#endif
