/* The inside of a complex. */
#ifndef HECS_COMPLEX_COMPLEX_H
#define HECS_COMPLEX_COMPLEX_H

#include <stdatomic.h>

#include "complex/experience.h"
#include "hecs_support.h"

/* The boundary matrices, which reweighted complexes share. */
typedef struct hecs_topology {
    atomic_int references;
    int dimension;
    size_t bytes;
    /* With fixed rows: the matrices that still have them, and their flags, level after level. */
    struct hecs_topology *whole;
    bool *fixed;
    hecs_boundary boundary[]; /* B_0 .. B_{dimension+1} */
} hecs_topology;

typedef struct hecs_cache hecs_cache;

typedef struct hecs_level {
    hecs_weight_rule rule;
    double *weights;
    double *whole_weights; /* if the complex has fixed rows, which are 0 in `weights` */
    /* sqrt(w) and its inverse, which is 0 for a removed simplex; NULL where every weight is 1. */
    double *root, *inverse_root;
    int32_t removed; /* simplices of weight 0, the fixed ones too */
    /* In a renumbered complex, the row of each simplex of the original; otherwise NULL. */
    const int32_t *position;
} hecs_level;

struct hecs_complex {
    atomic_int references;
    hecs_topology *topology;
    hecs_cache *own_factors, *shared_factors;
    hecs_experiences *experiences;
    hecs_complex *base; /* NULL, or see hecs_complex_set_base */
    /* Set in a renumbered complex (operator/renumber.h), which borrows the four members above. */
    hecs_complex *original;
    int32_t depth;      /* there: of a breadth-first search of its graph */
    hecs_level level[]; /* 0 .. dimension + 1, the last one empty */
};

static inline hecs_topology *hecs_whole_topology(const hecs_complex *complex)
{
    return complex->topology->whole != NULL ? complex->topology->whole : complex->topology;
}

static inline const double *hecs_whole_weights(const hecs_level *level)
{
    return level->whole_weights != NULL ? level->whole_weights : level->weights;
}

/* Checks and copies B_1 .. B_dimension. */
hecs_status hecs_topology_create(hecs_context *context, const hecs_complex_parts *parts,
                                 hecs_topology **topology);
/* A new reference: to `whole` itself if no flag is set. */
hecs_status hecs_topology_fix(hecs_context *context, hecs_topology *whole, const bool *const *fixed,
                              hecs_topology **topology);
void hecs_topology_release(hecs_topology *topology);

/* Checks and copies the weights of level k, or applies their rule; the levels below are set. */
hecs_status hecs_level_set(hecs_context *context, hecs_complex *complex, int k,
                           hecs_weights weights);

/* Sets the roots from the weights, in an array of twice their number. */
void hecs_level_set_roots(hecs_level *level, int32_t size, double *roots);

hecs_cache *hecs_cache_create(hecs_context *context);
hecs_cache *hecs_cache_retain(hecs_cache *cache);
/* The bytes of the cache's factors, and how many complexes share them. */
size_t hecs_cache_bytes(hecs_cache *cache, int *sharers);
void hecs_cache_release(hecs_cache *cache);

#endif
