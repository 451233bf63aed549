/* Loops over blocks. A block holds `lanes` vectors interleaved, row by row, so that one index and
 * one cache line serve them all. Scalars that differ by lane are arrays of doubles, and sums are
 * added to what the caller's array holds. Nothing here allocates or fails. */
#ifndef HECS_KERNELS_KERNELS_H
#define HECS_KERNELS_KERNELS_H

#include "hecs.h"

enum { HECS_MAX_LANES = 16 };

typedef struct hecs_span {
    int32_t first, end;
} hecs_span;

/* One array in both precisions; either may be NULL. */
typedef struct hecs_reals {
    double *wide;
    float *narrow;
} hecs_reals;

/* D = diag(row_inverse_root) A diag(column_root). The entries of A may be any small integers, and a
 * scale that is NULL is all 1. */
typedef struct hecs_incidence {
    hecs_boundary matrix;
    const double *column_weight, *column_root;
    const double *row_root, *row_inverse_root;
} hecs_incidence;

/* G = A diag(weight) A^T + diag(diagonal), never assembled: rounding then leaves G x in the range
 * of G, however far apart the weights are. The squared norm of a residual is sum(norm r^2). */
typedef struct hecs_gram {
    hecs_boundary matrix;
    int width; /* of every column, or 0 if they differ */
    hecs_reals weight, diagonal, norm;
} hecs_gram;

/* M = (I + L) D (I + L)^T. Step i eliminates row pivot[i]. */
typedef struct hecs_triangle {
    int32_t steps;
    int32_t *pivot, *start, *row;
    hecs_reals value, inverse_pivot;
} hecs_triangle;

/* M = L L^T by supernodes. Supernode s has the columns from column[s], the rows listed from
 * row[row_start[s]], and a dense column-major matrix at value[value_start[s]]. */
typedef struct hecs_supernodes {
    int32_t count;
    int32_t *column, *row_start, *value_start, *row;
    double *value;
} hecs_supernodes;

/* Lane i of a narrower or single-precision block is `factor[i]` times lane `source[i]` of a block
 * of doubles. */
typedef struct hecs_lane_map {
    int source_lanes;
    int source[HECS_MAX_LANES];
    double factor[HECS_MAX_LANES];
} hecs_lane_map;

/* For a block, out = a * scale * x + b * y. NULL stands for 1 in a, b and scale, and for 0 in y.
 * `out` may be x or y. If `squares` is given, it gains the squared norms of the result. */
typedef struct hecs_combination {
    void *out;
    const double *a, *scale;
    const void *x;
    const double *b;
    const void *y;
    double *squares;
} hecs_combination;

typedef struct hecs_kernels {
    int lanes;
    size_t row_bytes;
    bool narrow; /* single precision; the second half of this table is then NULL */

    /* q += A diag(weight) A^T p over a span of columns; `energy` gains p . that. */
    void (*gram)(const hecs_gram *gram, hecs_span columns, const void *p, void *q, double *energy);
    /* x += alpha p; p = q + beta p; q = diagonal p; `energy` gains p . q. */
    void (*turn)(const hecs_gram *gram, hecs_span rows, const double *alpha, const double *beta,
                 void *x, void *p, void *q, double *energy);
    /* r -= alpha q; q = r, times `jacobi` if given; the sums gain |r|^2 and r . q. */
    void (*descend)(const hecs_gram *gram, hecs_span rows, const double *alpha,
                    const hecs_reals *jacobi, void *r, void *q, double *squares, double *product);
    /* x = (I + L)^-1 x; then x = (I + L)^-T D^-1 x, and `product` gains x . D^-1 x. */
    void (*forward)(const hecs_triangle *triangle, void *x);
    void (*backward)(const hecs_triangle *triangle, void *x, double *product);
    /* block = map(source); and source += (x + alpha p) / factor, x = 0, in the lanes marked. */
    void (*import)(int32_t rows, const hecs_lane_map *map, const double *source, void *block);
    void (*flush)(int32_t rows, const hecs_lane_map *map, const bool *marked, const double *alpha,
                  const void *p, void *x, double *source);

    void (*combine)(int32_t rows, hecs_combination terms);
    /* `sums` gains sum(weight x y); `weight` may be NULL. */
    void (*dot)(int32_t rows, const double *weight, const double *x, const double *y, double *sums);
    /* out += factor D x;  out = base + factor D^T x (base may be NULL);  out += factor D D^T x. */
    void (*boundary)(const hecs_incidence *incidence, double factor, const double *x, double *out);
    void (*coboundary)(const hecs_incidence *incidence, double factor, const double *x,
                       const double *base, double *out);
    void (*laplacian)(const hecs_incidence *incidence, double factor, const double *x, double *out);
    /* out[i] = x[order[i]];  out[order[i]] = x[i]. */
    void (*gather)(int32_t rows, const int32_t *order, const double *x, double *out);
    void (*scatter)(int32_t rows, const int32_t *order, const double *x, double *out);
    /* Between a block and `count` plain vectors; spare lanes are 0. `squares` gains the norms. */
    void (*interleave)(int32_t rows, int count, const double *vectors, double *block,
                       double *squares);
    void (*deinterleave)(int32_t rows, int count, const double *block, double *vectors);
    /* x = M^-1 x, and `product` gains x . M^-1 x. */
    void (*cholesky)(const hecs_supernodes *factor, double *x, double *product);
    /* For a row-major basis H of `size` columns: c += H^T x;  out = base + factor H c. */
    void (*analyse)(int32_t rows, int size, const double *basis, const double *x, double *c);
    void (*synthesise)(int32_t rows, int size, const double *basis, double factor, const double *c,
                       const double *base, double *out);
} hecs_kernels;

/* The narrowest kernels of at least `lanes` lanes for this processor. The environment variable
 * HECS_SIMD (portable, avx2) caps the instructions that they use. */
const hecs_kernels *hecs_kernels_for(int lanes, bool narrow);

/* Each small integer v as a real number, at [128 + v]: a load is cheaper than a conversion. */
extern double hecs_wide_integers[256];
extern float hecs_narrow_integers[256];

#endif
