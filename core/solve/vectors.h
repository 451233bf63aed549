/* Between the caller's vectors and a block in the symmetric scaling. */
#ifndef HECS_SOLVE_VECTORS_H
#define HECS_SOLVE_VECTORS_H

#include "solve/work.h"

/* A lane holds its vector times 2^-exponent, so that no square overflows or underflows. */
typedef struct hecs_units {
    hecs_scaling scaling;
    int exponent[HECS_MAX_LANES];
    double norm[HECS_MAX_LANES];    /* of the whole vector */
    double removed[HECS_MAX_LANES]; /* of its removed rows, which are 0 in the block */
    double present[HECS_MAX_LANES]; /* of the other rows */
} hecs_units;

/* Loads this block's share of `vectors`, and refuses what is not finite under `name`. */
hecs_status hecs_load(hecs_work *work, int k, hecs_scaling scaling, const char *name,
                      const double *vectors, double *block, hecs_units *units);

/* Loads other vectors in the same units. */
hecs_status hecs_load_like(hecs_work *work, int k, const hecs_units *units, const char *name,
                           const double *vectors, double *block);

/* Overwrites the block. Refuses an answer that doubles cannot hold. */
hecs_status hecs_store(hecs_work *work, int k, const hecs_units *units, double *block,
                       double *vectors);

/* x = factor * source in the removed rows of this block's share of the vectors, but not in the
 * fixed ones. */
hecs_status hecs_fill_removed(const hecs_work *work, int k, double factor, const double *source,
                              double *x);

#endif
