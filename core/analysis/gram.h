/* Which of D_k D_k^T and D_k^T D_k is the G that is factored, and in what order. */
#ifndef HECS_ANALYSIS_GRAM_H
#define HECS_ANALYSIS_GRAM_H

#include "complex/cache.h"
#include "sparse/sparse.h"

typedef struct hecs_gram_shape {
    int level; /* k - 1 or k: the one with fewer rows, unless a hub would give G a dense block */
    double products; /* that G's entries are the sums of */
} hecs_gram_shape;

hecs_status hecs_gram_choose(hecs_context *context, const hecs_complex *complex, int k,
                             hecs_gram_shape *shape);

typedef struct hecs_gram_order {
    int level;
    double entries, flops, factor_bytes; /* of G's simplicial factor */
    int32_t *position;      /* of each row in the order of elimination; NULL if G is too large */
    int32_t *column_counts; /* of the factor */
} hecs_gram_order;

/* Of a topological factor whose value is a hecs_gram_order, by minimum degree. */
hecs_factor_key hecs_gram_order_key(int k);

/* Of a factor, which takes an ordering. Infinite if it would take too much of the memory budget. */
hecs_status hecs_gram_flops(hecs_context *context, hecs_complex *complex, int k, double *flops);

/* The F with G = F F^T, for a G on this level. Clear it whatever the status. */
hecs_status hecs_gram_root(hecs_context *context, const hecs_complex *complex, int k, int level,
                           hecs_sparse *root);

#endif
