/* What a complex that was given as simplices knows beyond its matrices. */
#ifndef PROTO_SIMPLICES_NAMING_H
#define PROTO_SIMPLICES_NAMING_H

#include "proto/dataset.h"
#include "proto/simplices/labels.h"

/* Immutable once built, and shared between the reweighted copies of a complex. */
struct proto_naming {
    atomic_size_t references;
    proto_labels labels;
    int32_t sizes[HECS_MAX_DIMENSION + 1];
    /* For k >= 1: k + 1 vertices a simplex, in an order that gives its orientation. */
    int32_t *vertices[HECS_MAX_DIMENSION + 1];
    /* If level 2 has polygons: where each cell's vertices start, and the last one's end. */
    int32_t *cell_start;
    /* For k >= 2: how many records hold each simplex; NULL if that is 1 for all. */
    uint32_t *counts[HECS_MAX_DIMENSION + 1];
};

/* An empty one, or NULL. */
proto_naming *proto_naming_create(hecs_context *context);
proto_naming *proto_naming_retain(proto_naming *naming);
void proto_naming_release(proto_naming *naming);
size_t proto_naming_bytes(const proto_naming *naming);

#endif
