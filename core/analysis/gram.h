/* Which of D_k D_k^T and D_k^T D_k is the G that is factored, and in what order. */
#ifndef HECS_ANALYSIS_GRAM_H
#define HECS_ANALYSIS_GRAM_H

#include "complex/cache.h"
#include "sparse/sparse.h"

typedef struct hecs_gram_order {
    int level; /* k - 1 or k: the one with fewer rows, unless a hub would give G a dense block */
    double entries, flops, factor_bytes; /* of G's simplicial factor */
    int32_t *position;      /* of each row in the order of elimination; NULL if G is too large */
    int32_t *column_counts; /* of the factor */
} hecs_gram_order;

/* Of a topological factor whose value is a hecs_gram_order, by minimum degree. */
hecs_factor_key hecs_gram_order_key(int k);

typedef struct hecs_gram_cost {
    int level;
    double flops; /* infinite if the factor would take too much of the memory budget */
} hecs_gram_cost;

hecs_status hecs_gram_estimate(hecs_context *context, hecs_complex *complex, int k,
                               hecs_gram_cost *cost);

/* The F with G = F F^T, for a G on this level. Clear it whatever the status. */
hecs_status hecs_gram_root(hecs_context *context, const hecs_complex *complex, int k, int level,
                           hecs_sparse *root);

#endif
