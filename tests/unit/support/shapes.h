/* Generated simplicial complexes, as boundary matrices. */
#ifndef TESTS_SHAPES_H
#define TESTS_SHAPES_H

#include "hecs.h"

enum { SHAPE_MAX_DIMENSION = 4 };

typedef struct shape {
    int dimension;
    hecs_boundary boundaries[SHAPE_MAX_DIMENSION]; /* B_1 .. B_dimension */
} shape;

/* The closure of `count` facets of dimension + 1 vertices each, all below `vertices` (< 4096). */
shape shape_of_facets(int32_t vertices, int dimension, int32_t count, const int32_t *facets);

/* `count` uniformly random facets, some of which may coincide. */
shape shape_random(int32_t vertices, int dimension, int32_t count, uint64_t seed);

typedef enum shape_gluing { SHAPE_SQUARE, SHAPE_TORUS, SHAPE_KLEIN_BOTTLE } shape_gluing;

/* `copies` disjoint grids of side x side vertices, side >= 4, with each cell cut in two. */
shape shape_grid(int32_t side, shape_gluing gluing, int32_t copies);

/* A disc whose rim winds round a triangle once for each letter of `word`: forwards for '+' and
 * backwards for '-'. "++" is the projective plane, and "++-" the dunce hat. */
shape shape_wound_disc(const char *word);

void shape_clear(shape *complex);

#endif
