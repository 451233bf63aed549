/* The loops over whole levels, in double precision. Part of block.c. */
#ifndef HECS_KERNELS_LEVEL_LOOPS_H
#define HECS_KERNELS_LEVEL_LOOPS_H

#include "kernels/vector.h"

INLINE double scale_at(const double *scale, int32_t index)
{
    return scale == NULL ? 1 : scale[index];
}

static void combine(int32_t rows, hecs_combination terms)
{
    vector *out = terms.out;
    const vector *x = terms.x;
    const vector *y = terms.y;
    const vector a = from_lanes(terms.a);
    const vector b = from_lanes(terms.b);
    vector squares = zero();
    for (int32_t row = 0; row < rows; row++) {
        vector result = times(scaled(scale_at(terms.scale, row), a), load(&x[row]));
        if (y != NULL) {
            result = add_times(result, b, load(&y[row]));
        }
        store(&out[row], result);
        squares = add_times(squares, result, result);
    }
    add_to_lanes(terms.squares, squares);
}

static void dot(int32_t rows, const double *weight, const double *x, const double *y, double *sums)
{
    vector sum = zero();
    for (int32_t row = 0; row < rows; row++) {
        sum = add_times(sum, scaled(scale_at(weight, row), load((const vector *)x + row)),
                        load((const vector *)y + row));
    }
    add_to_lanes(sums, sum);
}

/* The entries of one column of D. Where `count` is a constant, the loops over them are unrolled. */
typedef struct faces {
    const int32_t *row, *later; /* the second is that of a column further on, to prefetch */
    const int8_t *sign;
    const double *scale;
    int32_t count;
} faces;

INLINE faces faces_at(const hecs_incidence *incidence, int32_t first, int32_t count, int32_t end)
{
    const int32_t *row = incidence->matrix.row;
    return (faces){row + first, row + ahead(first, end - count), incidence->matrix.sign + first,
                   incidence->row_inverse_root, count};
}

INLINE double factor_at(faces column, int32_t entry)
{
    return integer(column.sign[entry]) * scale_at(column.scale, column.row[entry]);
}

INLINE vector sum_faces(faces column, const vector *x)
{
    vector sum = zero();
    EACH_ENTRY(column.count)
    {
        prefetch(&x[column.later[entry]]);
        sum = add_scaled(sum, factor_at(column, entry), load(&x[column.row[entry]]));
    }
    return sum;
}

INLINE void spread_to_faces(faces column, vector flow, vector *out)
{
    EACH_ENTRY(column.count)
    {
        vector *target = &out[column.row[entry]];
        prefetch(&out[column.later[entry]]);
        store(target, add_scaled(load(target), factor_at(column, entry), flow));
    }
}

/* Runs the statement with `column` and its `entries` set, for each column of D. */
#define EACH_COLUMN(incidence, statement)                                                          \
    for (int32_t column = 0, end = (incidence).matrix.start[(incidence).matrix.columns];           \
         column < (incidence).matrix.columns; column++) {                                          \
        const int32_t first = (incidence).matrix.start[column];                                    \
        const int32_t count = (incidence).matrix.start[column + 1] - first;                        \
        if (count == 2) {                                                                          \
            const faces entries = faces_at(&(incidence), first, 2, end);                           \
            statement;                                                                             \
        } else if (count == 3) {                                                                   \
            const faces entries = faces_at(&(incidence), first, 3, end);                           \
            statement;                                                                             \
        } else {                                                                                   \
            const faces entries = faces_at(&(incidence), first, count, end);                       \
            statement;                                                                             \
        }                                                                                          \
    }

static void boundary(const hecs_incidence *given, double factor, const double *x, double *out)
{
    const hecs_incidence incidence = *given;
    EACH_COLUMN(incidence, spread_to_faces(entries,
                                           scaled(factor * scale_at(incidence.column_root, column),
                                                  load((const vector *)x + column)),
                                           (vector *)out))
}

static void coboundary(const hecs_incidence *given, double factor, const double *x,
                       const double *base, double *out)
{
    const hecs_incidence incidence = *given;
    EACH_COLUMN(incidence,
                store((vector *)out + column,
                      add_scaled(base == NULL ? zero() : load((const vector *)base + column),
                                 factor * scale_at(incidence.column_root, column),
                                 sum_faces(entries, (const vector *)x))))
}

static void laplacian(const hecs_incidence *given, double factor, const double *x, double *out)
{
    const hecs_incidence incidence = *given;
    EACH_COLUMN(incidence, spread_to_faces(entries,
                                           scaled(factor * incidence.column_weight[column],
                                                  sum_faces(entries, (const vector *)x)),
                                           (vector *)out))
}

static void gather(int32_t rows, const int32_t *order, const double *x, double *out)
{
    for (int32_t row = 0; row < rows; row++) {
        prefetch((const vector *)x + order[ahead(row, rows)]);
        store((vector *)out + row, load((const vector *)x + order[row]));
    }
}

static void scatter(int32_t rows, const int32_t *order, const double *x, double *out)
{
    for (int32_t row = 0; row < rows; row++) {
        prefetch((vector *)out + order[ahead(row, rows)]);
        store((vector *)out + order[row], load((const vector *)x + row));
    }
}

/* Both transposes go through a buffer, so that each plain vector is met in long runs. */
enum { BUFFER_ROWS = 128 };

INLINE int32_t position_of(const int32_t *position, int32_t row)
{
    return position == NULL ? row : position[row];
}

static void interleave(int32_t rows, const int32_t *position, int count,
                       const double *restrict vectors, double *restrict block, double *squares)
{
    vector sum = zero();
    vector buffer[BUFFER_ROWS] = {0};
    for (int32_t first = 0; first < rows; first += BUFFER_ROWS) {
        const int32_t size = rows - first > BUFFER_ROWS ? BUFFER_ROWS : rows - first;
        for (int lane = 0; lane < count; lane++) {
            const double *source = vectors + (size_t)lane * (size_t)rows + first;
            for (int32_t row = 0; row < size; row++) {
                ((double *)&buffer[row])[lane] = source[row];
            }
        }
        for (int32_t row = 0; row < size; row++) {
            prefetch((vector *)block + position_of(position, ahead(first + row, rows)));
            store((vector *)block + position_of(position, first + row), load(&buffer[row]));
            sum = add_times(sum, load(&buffer[row]), load(&buffer[row]));
        }
    }
    add_to_lanes(squares, sum);
}

static void deinterleave(int32_t rows, const int32_t *position, int count,
                         const double *restrict block, double *restrict vectors)
{
    vector buffer[BUFFER_ROWS];
    for (int32_t first = 0; first < rows; first += BUFFER_ROWS) {
        const int32_t size = rows - first > BUFFER_ROWS ? BUFFER_ROWS : rows - first;
        for (int32_t row = 0; row < size; row++) {
            prefetch((const vector *)block + position_of(position, ahead(first + row, rows)));
            store(&buffer[row], load((const vector *)block + position_of(position, first + row)));
        }
        for (int lane = 0; lane < count; lane++) {
            double *target = vectors + (size_t)lane * (size_t)rows + first;
            for (int32_t row = 0; row < size; row++) {
                target[row] = ((const double *)&buffer[row])[lane];
            }
        }
    }
}

static void analyse(int32_t rows, int size, const double *basis, const double *x,
                    double *coefficients)
{
    vector *restrict sums = (vector *)coefficients;
    for (int32_t row = 0; row < rows; row++, basis += size) {
        const vector value = load((const vector *)x + row);
        for (int member = 0; member < size; member++) {
            store(&sums[member], add_scaled(load(&sums[member]), basis[member], value));
        }
    }
}

static void synthesise(int32_t rows, int size, const double *basis, double factor,
                       const double *coefficients, const double *base, double *out)
{
    for (int32_t row = 0; row < rows; row++, basis += size) {
        vector sum = zero();
        for (int member = 0; member < size; member++) {
            sum = add_scaled(sum, basis[member], load((const vector *)coefficients + member));
        }
        store((vector *)out + row,
              add_scaled(base == NULL ? zero() : load((const vector *)base + row), factor, sum));
    }
}

#endif
