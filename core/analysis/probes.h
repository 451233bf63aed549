/* Flows of random signs, in blocks. They are drawn where they are used, and never stored. */
#ifndef HECS_ANALYSIS_PROBES_H
#define HECS_ANALYSIS_PROBES_H

#include "hecs.h"

/* The flows from `first` on, in the first `count` of a block's lanes. A flow depends only on the
 * seed and its number. */
typedef struct hecs_probes {
    uint64_t seed;
    size_t first;
    int count, lanes;
} hecs_probes;

/* block += A diag(sqrt(weights)) flows */
void hecs_add_random_flows(const hecs_boundary *a, const double *weights, hecs_probes probes,
                           double *block);

/* For each of `count` listed columns of A, the sum of the squares of its products with the lanes.
 */
void hecs_sum_squares(const hecs_boundary *a, size_t count, const int32_t *columns,
                      hecs_probes probes, const double *block, double *squares);

#endif
