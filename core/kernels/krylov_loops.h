/* The loops of an iteration, in either precision. Part of block.c. */
#ifndef HECS_KERNELS_KRYLOV_LOOPS_H
#define HECS_KERNELS_KRYLOV_LOOPS_H

#include "kernels/vector.h"

INLINE void gram_of_width(const hecs_gram *gram, int width, hecs_span columns,
                          const vector *restrict p, vector *restrict q, double *energy)
{
    const int32_t *start = gram->matrix.start;
    const int32_t *row = gram->matrix.row;
    const int8_t *sign = gram->matrix.sign;
    const real *weight = REALS(gram->weight);
    const int32_t entries = start[gram->matrix.columns];
    for (int32_t column = columns.first; column < columns.end;) {
        vector sum = zero();
        for (const int32_t stop = end_of_sum(column, columns.end); column < stop; column++) {
            const int32_t first = width > 0 ? column * width : start[column];
            const int32_t count = width > 0 ? width : start[column + 1] - first;
            vector difference = zero();
            _Pragma("GCC unroll 3") for (int32_t entry = 0; entry < count; entry++)
            {
                const int32_t later = row[ahead(first + entry, entries)];
                prefetch(&p[later]);
                prefetch(&q[later]);
                difference = add_scaled(difference, integer(sign[first + entry]),
                                        load(&p[row[first + entry]]));
            }
            const vector flow = scaled(weight[column], difference);
            sum = add_times(sum, flow, difference);
            _Pragma("GCC unroll 3") for (int32_t entry = 0; entry < count; entry++)
            {
                vector *target = &q[row[first + entry]];
                store(target, add_scaled(load(target), integer(sign[first + entry]), flow));
            }
        }
        add_to_lanes(energy, sum);
    }
}

static void apply_gram(const hecs_gram *gram, hecs_span columns, const void *p, void *q,
                       double *energy)
{
    if (gram->width == 3) {
        gram_of_width(gram, 3, columns, p, q, energy);
    } else if (gram->width == 2) {
        gram_of_width(gram, 2, columns, p, q, energy);
    } else {
        gram_of_width(gram, 0, columns, p, q, energy);
    }
}

static void turn(const hecs_gram *gram, hecs_span rows, const double *alpha, const double *beta,
                 void *solution, void *direction, void *image, double *energy)
{
    vector *restrict x = solution;
    vector *restrict p = direction;
    vector *restrict q = image;
    const real *diagonal = REALS(gram->diagonal);
    const vector step = from_lanes(alpha);
    const vector keep = from_lanes(beta);
    for (int32_t row = rows.first; row < rows.end;) {
        vector sum = zero();
        for (const int32_t stop = end_of_sum(row, rows.end); row < stop; row++) {
            const vector old = load(&p[row]);
            const vector next = add_times(load(&q[row]), keep, old);
            store(&x[row], add_times(load(&x[row]), step, old));
            store(&p[row], next);
            vector shifted = zero();
            if (diagonal != NULL) {
                shifted = scaled(diagonal[row], next);
                sum = add_times(sum, shifted, next);
            }
            store(&q[row], shifted);
        }
        add_to_lanes(energy, sum);
    }
}

static void descend(const hecs_gram *gram, hecs_span rows, const double *alpha,
                    const hecs_reals *jacobi, void *residual, void *image, double *squares,
                    double *product)
{
    vector *restrict r = residual;
    vector *restrict q = image;
    const real *norm = REALS(gram->norm);
    const real *inverse = jacobi == NULL ? NULL : REALS(*jacobi);
    const vector step = scaled(-1, from_lanes(alpha));
    for (int32_t row = rows.first; row < rows.end;) {
        vector square_sum = zero();
        vector product_sum = zero();
        for (const int32_t stop = end_of_sum(row, rows.end); row < stop; row++) {
            const vector next = add_times(load(&r[row]), step, load(&q[row]));
            const vector preconditioned = scaled(inverse == NULL ? 1 : inverse[row], next);
            store(&r[row], next);
            store(&q[row], preconditioned);
            square_sum = add_times(square_sum, scaled(norm == NULL ? 1 : norm[row], next), next);
            product_sum = add_times(product_sum, preconditioned, next);
        }
        add_to_lanes(squares, square_sum);
        add_to_lanes(product, product_sum);
    }
}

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
        for (const int32_t stop = step < ROWS_PER_SUM ? -1 : step - ROWS_PER_SUM; step > stop;
             step--) {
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

INLINE bool keeps_lanes(const hecs_lane_map *map)
{
    bool same = map->source_lanes == LANES;
    for (int lane = 0; lane < LANES; lane++) {
        same = same && map->source[lane] == lane;
    }
    return same;
}

static void import(int32_t rows, const hecs_lane_map *given, const double *restrict source,
                   void *block)
{
    real *restrict target = block;
    const hecs_lane_map map = *given;
    const bool same = keeps_lanes(&map);
    for (int32_t row = 0; row < rows; row++, source += map.source_lanes, target += LANES) {
        for (int lane = 0; same && lane < LANES; lane++) {
            target[lane] = (real)(map.factor[lane] * source[lane]);
        }
        for (int lane = 0; !same && lane < LANES; lane++) {
            target[lane] = (real)(map.factor[lane] * source[map.source[lane]]);
        }
    }
}

static void flush(int32_t rows, const hecs_lane_map *given, const bool *marked, const double *alpha,
                  const void *direction, void *solution, double *restrict source)
{
    const real *restrict p = direction;
    real *restrict x = solution;
    const hecs_lane_map map = *given;
    double inverse[LANES];
    double step[LANES];
    bool all = keeps_lanes(&map);
    for (int lane = 0; lane < LANES; lane++) {
        inverse[lane] = map.factor[lane] != 0 ? 1 / map.factor[lane] : 0;
        step[lane] = alpha[lane];
        all = all && marked[lane];
    }
    for (int32_t row = 0; row < rows; row++, source += map.source_lanes, p += LANES, x += LANES) {
        for (int lane = 0; all && lane < LANES; lane++) {
            source[lane] += inverse[lane] * (x[lane] + step[lane] * p[lane]);
            x[lane] = 0;
        }
        for (int lane = 0; !all && lane < LANES; lane++) {
            if (marked[lane]) {
                source[map.source[lane]] += inverse[lane] * (x[lane] + step[lane] * p[lane]);
                x[lane] = 0;
            }
        }
    }
}

#endif
