/* One row of a block, as a few machine vectors. The build defines LANES, SINGLE and VECTOR_BYTES.
 */
#ifndef HECS_KERNELS_VECTOR_H
#define HECS_KERNELS_VECTOR_H

#include "kernels/kernels.h"

#if SINGLE
typedef float real;
#define REAL_BYTES 4
#define REALS(array) ((array).floats)
#define INTEGERS hecs_integer_floats
#else
typedef double real;
#define REAL_BYTES 8
#define REALS(array) ((array).doubles)
#define INTEGERS hecs_integer_doubles
#endif

#if LANES == 1
typedef real part;
#define PARTS 1
#define LANE(row, lane) ((row).parts[lane])
#else
#define PART_BYTES (LANES * REAL_BYTES < VECTOR_BYTES ? LANES * REAL_BYTES : VECTOR_BYTES)
typedef real part __attribute__((vector_size(PART_BYTES)));
#define PARTS (LANES * REAL_BYTES / PART_BYTES)
#define LANE(row, lane) ((row).parts[(lane) / (LANES / PARTS)][(lane) % (LANES / PARTS)])
#endif

typedef struct vector {
    part parts[PARTS];
} vector;

#define INLINE static inline __attribute__((always_inline, unused))
#define UNROLLED _Pragma("GCC unroll 16")
/* No turn of the loop that follows reads what another writes. */
#ifdef __clang__
#define INDEPENDENT
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif
#define EACH_ENTRY(count) _Pragma("GCC unroll 4") for (int32_t entry = 0; entry < (count); entry++)
#define EACH_PART UNROLLED for (int i = 0; i < PARTS; i++)

enum {
    /* Sums move to double precision after each tile, so that their error stays small. */
    TILE_ROWS = 512,
    /* How many entries ahead an indirect row is asked for. */
    LOOKAHEAD = 24
};

INLINE vector zero(void)
{
    vector result;
    EACH_PART result.parts[i] = (part){0};
    return result;
}

/* Part by part, because a compiler copies a whole structure through memory. */
INLINE vector load(const vector *source)
{
    vector result;
    EACH_PART result.parts[i] = source->parts[i];
    return result;
}

INLINE void store(vector *target, vector value)
{
    EACH_PART target->parts[i] = value.parts[i];
}

INLINE vector scaled(real factor, vector x)
{
    EACH_PART x.parts[i] = factor * x.parts[i];
    return x;
}

INLINE vector times(vector x, vector y)
{
    EACH_PART x.parts[i] = x.parts[i] * y.parts[i];
    return x;
}

INLINE vector add_scaled(vector sum, real factor, vector x)
{
    EACH_PART sum.parts[i] += factor * x.parts[i];
    return sum;
}

INLINE vector subtract_scaled(vector sum, real factor, vector x)
{
    EACH_PART sum.parts[i] -= factor * x.parts[i];
    return sum;
}

INLINE vector add_times(vector sum, vector x, vector y)
{
    EACH_PART sum.parts[i] += x.parts[i] * y.parts[i];
    return sum;
}

/* NULL gives all 1. */
INLINE vector from_lanes(const double *lanes)
{
    vector result = zero();
    for (int lane = 0; lane < LANES; lane++) {
        LANE(result, lane) = lanes == NULL ? 1 : (real)lanes[lane];
    }
    return load(&result);
}

INLINE void add_to_lanes(double *lanes, vector sum)
{
    vector copy;
    store(&copy, sum);
    for (int lane = 0; lanes != NULL && lane < LANES; lane++) {
        lanes[lane] += LANE(copy, lane);
    }
}

INLINE real integer(int8_t value)
{
    return INTEGERS[128 + value];
}

INLINE void prefetch(const vector *row)
{
    for (size_t line = 0; LANES > 1 && line < sizeof *row; line += 64) {
        __builtin_prefetch((const char *)row + line);
    }
}

/* The index LOOKAHEAD places on, short of `end`. */
INLINE int32_t ahead(int32_t index, int32_t end)
{
    return index < end - LOOKAHEAD ? index + LOOKAHEAD : index;
}

/* How many of the rows from `first` to `end` make the next tile. */
INLINE int32_t tile_rows(int32_t first, int32_t end)
{
    return end - first > TILE_ROWS ? TILE_ROWS : end - first;
}

/* A tile of an array that may be absent, so that the loop over it needs no branch. */
static const real ones[TILE_ROWS] = {[0 ... TILE_ROWS - 1] = 1}, zeros[TILE_ROWS] = {0};

INLINE const real *tile_of(hecs_reals array, int32_t first, const real *otherwise)
{
    return REALS(array) == NULL ? otherwise : REALS(array) + first;
}

#endif
