/* The passes of an iteration, in either precision. Part of block.c. A `width` that is not 0 is that
 * of every column, and known when the loop is compiled. */
#ifndef HECS_KERNELS_ITERATION_LOOPS_H
#define HECS_KERNELS_ITERATION_LOOPS_H

#include "kernels/vector.h"

typedef struct sparse_column {
    const int32_t *row;
    const int8_t *sign;
    int32_t count;
} sparse_column;

INLINE sparse_column column_at(hecs_boundary matrix, int width, int32_t index)
{
    const ptrdiff_t first = width > 0 ? (ptrdiff_t)index * width : matrix.start[index];
    return (sparse_column){matrix.row + first, matrix.sign + first,
                           width > 0 ? width : (int32_t)(matrix.start[index + 1] - first)};
}

INLINE real sign_at(sparse_column entries, bool alternating, int32_t entry)
{
    return alternating ? (real)(1 - 2 * (entry % 2)) : integer(entries.sign[entry]);
}

/* column . x; a column of known width is not empty. */
INLINE vector collect(sparse_column entries, int width, bool alternating, const vector *x)
{
    vector sum = zero();
    EACH_ENTRY(entries.count)
    {
        const real sign = sign_at(entries, alternating, entry);
        const vector value = load(&x[entries.row[entry]]);
        sum = width > 0 && entry == 0 ? scaled(sign, value) : add_scaled(sum, sign, value);
    }
    return sum;
}

/* out += column * value */
INLINE void distribute(sparse_column entries, bool alternating, vector value, vector *out)
{
    EACH_ENTRY(entries.count)
    {
        vector *target = &out[entries.row[entry]];
        store(target, add_scaled(load(target), sign_at(entries, alternating, entry), value));
    }
}

/* out += column * weight (column . x); returns weight (column . x)^2. */
INLINE vector add_column(sparse_column entries, int width, bool alternating, real weight,
                         const vector *restrict x, vector *restrict out)
{
    entries.count = width > 0 ? width : entries.count;
    const vector difference = collect(entries, width, alternating, x);
    const vector flow = scaled(weight, difference);
    distribute(entries, alternating, flow, out);
    return times(flow, difference);
}

/* Columns of one length come in runs, so that the branch is predicted. */
INLINE vector add_any_column(sparse_column entries, real weight, const vector *x, vector *out)
{
    return entries.count == 1   ? add_column(entries, 1, false, weight, x, out)
           : entries.count == 2 ? add_column(entries, 2, false, weight, x, out)
           : entries.count == 3 ? add_column(entries, 3, false, weight, x, out)
           : entries.count == 4 ? add_column(entries, 4, false, weight, x, out)
                                : add_column(entries, 0, false, weight, x, out);
}

INLINE void gram_of_width(const hecs_gram_product *terms, int width, bool alternating,
                          hecs_span columns, vector *restrict out, hecs_sums *sums)
{
    const hecs_boundary matrix = terms->gram->pattern.matrix;
    const real *weight = REALS(terms->gram->weight);
    const vector *restrict x = terms->x;
    for (int32_t index = columns.first; index < columns.end;) {
        vector sum = zero();
        for (const int32_t end = index + tile_rows(index, columns.end); index < end; index++) {
            const sparse_column entries = column_at(matrix, width, index);
            if (width > 0 && sizeof(vector) >= 32) {
                const sparse_column later = column_at(matrix, width, ahead(index, columns.end));
                EACH_ENTRY(width)
                {
                    prefetch(&x[later.row[entry]]);
                    prefetch(&out[later.row[entry]]);
                }
            }
            sum = add_scaled(sum, 1,
                             width > 0
                                 ? add_column(entries, width, alternating, weight[index], x, out)
                                 : add_any_column(entries, weight[index], x, out));
        }
        add_to_lanes(sums->product, sum);
    }
}

static void multiply_by_gram(const void *given, hecs_span columns, void *out, hecs_sums *sums)
{
    const hecs_gram_product *terms = given;
    const hecs_pattern *pattern = &terms->gram->pattern;
    if (pattern->width == 2 && pattern->alternating) {
        gram_of_width(terms, 2, true, columns, out, sums);
    } else if (pattern->width == 3 && pattern->alternating) {
        gram_of_width(terms, 3, true, columns, out, sums);
    } else if (pattern->width == 3) {
        gram_of_width(terms, 3, false, columns, out, sums);
    } else if (pattern->width == 4) {
        gram_of_width(terms, 4, false, columns, out, sums);
    } else {
        gram_of_width(terms, 0, false, columns, out, sums);
    }
}

#define BY_WIDTH(loop, width, ...)                                                                 \
    ((width) == 1   ? loop(1, __VA_ARGS__)                                                         \
     : (width) == 2 ? loop(2, __VA_ARGS__)                                                         \
     : (width) == 3 ? loop(3, __VA_ARGS__)                                                         \
                    : loop(0, __VA_ARGS__))

INLINE void divergence_of_width(int width, const hecs_divergence *terms, hecs_span columns,
                                vector *restrict out)
{
    const hecs_boundary matrix = terms->faces->pattern.matrix;
    for (int32_t first = columns.first; first < columns.end; first += TILE_ROWS) {
        const real *scale = tile_of(terms->faces->scale, first, ones);
        const vector *restrict x = (const vector *)terms->x + first;
        for (int32_t i = 0, count = tile_rows(first, columns.end); i < count; i++) {
            distribute(column_at(matrix, width, first + i), false, scaled(scale[i], load(&x[i])),
                       out);
        }
    }
}

static void divergence(const void *given, hecs_span columns, void *out, hecs_sums *sums)
{
    (void)sums;
    const hecs_divergence *terms = given;
    BY_WIDTH(divergence_of_width, terms->faces->pattern.width, terms, columns, out);
}

INLINE void gradient_of_width(int width, const hecs_update *terms, hecs_span rows, hecs_sums *sums)
{
    const hecs_boundary matrix = terms->faces->pattern.matrix;
    const real factor = (real)terms->factor;
    for (int32_t first = rows.first; first < rows.end; first += TILE_ROWS) {
        const real *scale = tile_of(terms->faces->scale, first, ones);
        const real *diagonal = tile_of(terms->diagonal, first, zeros);
        const vector *restrict with = (const vector *)terms->with + first;
        const vector *restrict source = terms->source;
        vector *restrict x = (vector *)terms->x + first;
        vector *restrict defect = terms->defect == NULL ? NULL : (vector *)terms->defect + first;
        vector sum = zero();
        for (int32_t i = 0, count = tile_rows(first, rows.end); i < count; i++) {
            const vector change =
                scaled(factor * scale[i],
                       collect(column_at(matrix, width, first + i), width, false, source));
            const vector next = add_scaled(load(&x[i]), 1, change);
            store(&x[i], next);
            if (defect != NULL) {
                store(&defect[i], subtract_scaled(scaled(diagonal[i], next), 1, load(&with[i])));
            } else {
                sum = add_times(sum, change, load(&with[i]));
            }
        }
        add_to_lanes(sums->product, sum);
    }
}

static void gradient(const void *given, hecs_span rows, hecs_sums *sums)
{
    const hecs_update *terms = given;
    BY_WIDTH(gradient_of_width, terms->faces->pattern.width, terms, rows, sums);
}

/* The source may be the defect, or x. */
INLINE void relax_as(const hecs_update *terms, bool from_zero, bool with_defect, hecs_span rows,
                     hecs_sums *sums)
{
    const real factor = (real)terms->factor;
    for (int32_t first = rows.first; first < rows.end; first += TILE_ROWS) {
        const real *scale = tile_of(terms->scale, first, ones);
        const real *diagonal = tile_of(terms->diagonal, first, zeros);
        const vector *source = (const vector *)terms->source + first;
        const vector *with = (const vector *)terms->with + first;
        vector *x = (vector *)terms->x + first;
        vector *defect = with_defect ? (vector *)terms->defect + first : NULL;
        vector sum = zero();
        const int32_t count = tile_rows(first, rows.end);
        INDEPENDENT for (int32_t i = 0; i < count; i++)
        {
            const vector other = load(&with[i]);
            const vector next =
                add_scaled(from_zero ? zero() : load(&x[i]), factor * scale[i], load(&source[i]));
            store(&x[i], next);
            if (with_defect) {
                store(&defect[i], subtract_scaled(scaled(diagonal[i], next), 1, other));
            } else {
                sum = add_times(sum, next, other);
            }
        }
        add_to_lanes(sums->product, sum);
    }
}

static void relax(const void *given, hecs_span rows, hecs_sums *sums)
{
    const hecs_update *terms = given;
    if (terms->defect != NULL) {
        terms->from_zero ? relax_as(terms, true, true, rows, sums)
                         : relax_as(terms, false, true, rows, sums);
    } else {
        terms->from_zero ? relax_as(terms, true, false, rows, sums)
                         : relax_as(terms, false, false, rows, sums);
    }
}

static void turn(const void *given, hecs_span rows, hecs_sums *sums)
{
    const hecs_turn *terms = given;
    const vector alpha = from_lanes(terms->alpha), beta = from_lanes(terms->beta);
    for (int32_t first = rows.first; first < rows.end; first += TILE_ROWS) {
        const real *diagonal = tile_of(terms->diagonal, first, zeros);
        vector *x = (vector *)terms->x + first, *p = (vector *)terms->p + first,
               *q = (vector *)terms->q + first;
        vector sum = zero();
        const int32_t count = tile_rows(first, rows.end);
        INDEPENDENT for (int32_t i = 0; i < count; i++)
        {
            const vector old = load(&p[i]), next = add_times(load(&q[i]), beta, old);
            const vector shifted = scaled(diagonal[i], next);
            store(&x[i], add_times(load(&x[i]), alpha, old));
            store(&p[i], next);
            store(&q[i], shifted);
            sum = add_times(sum, shifted, next);
        }
        add_to_lanes(sums->product, sum);
    }
}

static void descend(const void *given, hecs_span rows, hecs_sums *sums)
{
    const hecs_descent *terms = given;
    const vector step = scaled(-1, from_lanes(terms->alpha));
    for (int32_t first = rows.first; first < rows.end; first += TILE_ROWS) {
        const real *scale = tile_of(terms->scale, first, ones);
        const real *norm = tile_of(terms->norm, first, ones);
        vector *r = (vector *)terms->r + first, *q = (vector *)terms->q + first;
        vector squares = zero(), product = zero();
        const int32_t count = tile_rows(first, rows.end);
        INDEPENDENT for (int32_t i = 0; i < count; i++)
        {
            const vector next = add_times(load(&r[i]), step, load(&q[i]));
            const vector preconditioned = scaled(scale[i], next);
            store(&r[i], next);
            store(&q[i], preconditioned);
            squares = add_times(squares, scaled(norm[i], next), next);
            product = add_times(product, preconditioned, next);
        }
        add_to_lanes(sums->squares, squares);
        add_to_lanes(sums->product, product);
    }
}

static void import(int32_t rows, const double *restrict factor, const double *restrict source,
                   void *block)
{
    real *restrict target = block;
    for (int32_t row = 0; row < rows; row++, source += LANES, target += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            target[lane] = (real)(factor[lane] * source[lane]);
        }
    }
}

static void flush(int32_t rows, const double *restrict factor, const double *restrict alpha,
                  const void *direction, void *solution, double *restrict total)
{
    const real *restrict p = direction;
    real *restrict x = solution;
    bool all = true;
    for (int lane = 0; lane < LANES; lane++) {
        all = all && factor[lane] != 0;
    }
    for (int32_t row = 0; row < rows; row++, total += LANES, p += LANES, x += LANES) {
        for (int lane = 0; all && lane < LANES; lane++) {
            total[lane] += factor[lane] * (x[lane] + alpha[lane] * p[lane]);
        }
        for (int lane = 0; !all && lane < LANES; lane++) { /* the other lanes may hold NaN */
            total[lane] += factor[lane] != 0 ? factor[lane] * (x[lane] + alpha[lane] * p[lane]) : 0;
        }
        store((vector *)x, zero());
    }
}

#endif
