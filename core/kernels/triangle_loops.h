/* Substitution with a sparse unit triangle, in either precision. Part of block.c. */
#ifndef HECS_KERNELS_TRIANGLE_LOOPS_H
#define HECS_KERNELS_TRIANGLE_LOOPS_H

#include "kernels/vector.h"

/* For one lane, only a step's pivot is worth asking for: its other rows lie beside it. */
INLINE void prefetch_pivot(const vector *row)
{
    if (LANES == 1) {
        __builtin_prefetch(row);
    }
    prefetch(row);
}

static void forward(const hecs_triangle *triangle, void *block)
{
    vector *x = block;
    const int32_t *pivot = triangle->pivot;
    const int32_t *start = triangle->start;
    const int32_t *row = triangle->row;
    const real *value = REALS(triangle->value);
    const int32_t steps = triangle->steps;
    const int32_t entries = start[steps];
    for (int32_t step = 0, entry = 0; entry < entries; step++) {
        prefetch_pivot(&x[pivot[ahead(step, steps)]]);
        const vector known = load(&x[pivot[step]]);
        for (const int32_t end = start[step + 1]; entry < end; entry++) {
            prefetch(&x[row[ahead(entry, entries)]]);
            store(&x[row[entry]], subtract_scaled(load(&x[row[entry]]), value[entry], known));
        }
    }
}

static void backward(const hecs_triangle *triangle, void *block, double *product)
{
    vector *x = block;
    const int32_t *pivot = triangle->pivot;
    const int32_t *start = triangle->start;
    const int32_t *row = triangle->row;
    const real *value = REALS(triangle->value);
    const real *inverse = REALS(triangle->inverse_pivot);
    for (int32_t step = triangle->steps - 1; step >= 0;) {
        vector sum = zero();
        for (const int32_t stop = step < TILE_ROWS ? -1 : step - TILE_ROWS; step > stop; step--) {
            const int32_t later = step < LOOKAHEAD ? step : step - LOOKAHEAD;
            prefetch_pivot(&x[pivot[later]]);
            vector *target = &x[pivot[step]];
            vector solved = scaled(inverse[step], load(target));
            sum = add_times(sum, solved, load(target));
            for (int32_t entry = start[step]; entry < start[step + 1]; entry++) {
                prefetch(&x[row[entry < LOOKAHEAD ? entry : entry - LOOKAHEAD]]);
                solved = subtract_scaled(solved, value[entry], load(&x[row[entry]]));
            }
            store(target, solved);
        }
        add_to_lanes(product, sum);
    }
}

#endif
