/* Loops over blocks. A block holds `lanes` vectors interleaved, row by row, so that one index and
 * one cache line serve them all. Scalars that differ by lane are arrays of doubles, and sums are
 * added to what the caller's array holds. Nothing here allocates or fails. */
#ifndef HECS_KERNELS_KERNELS_H
#define HECS_KERNELS_KERNELS_H

#include "hecs.h"

enum { HECS_MAX_LANES = 16, HECS_SLICES = 64 };

typedef struct hecs_span {
    int32_t first, end;
} hecs_span;

/* One array in both precisions; either may be NULL. */
typedef struct hecs_reals {
    double *doubles;
    float *floats;
} hecs_reals;

/* D = diag(row_inverse_root) A diag(column_root). The entries of A may be any small integers, and a
 * scale that is NULL is all 1. */
typedef struct hecs_incidence {
    hecs_boundary matrix;
    const double *column_weight, *column_root;
    const double *row_root, *row_inverse_root;
} hecs_incidence;

/* A matrix of small integers, and what lets a loop over it be faster or be shared among threads. */
typedef struct hecs_pattern {
    hecs_boundary matrix;
    int width;                   /* of every column, or 0 if they differ */
    bool alternating;            /* the signs in every column are +1, -1, +1, ... */
    hecs_span rows[HECS_SLICES]; /* that each of so many equal slices of the columns touches */
} hecs_pattern;

/* G = A diag(weight) A^T + diag(diagonal), never assembled: rounding then leaves G x in the range
 * of G, however far apart the weights are. */
typedef struct hecs_gram {
    hecs_pattern pattern;
    hecs_reals weight, diagonal;
} hecs_gram;

/* A matrix B with a column for each row of a block x. The divergence of x is B diag(scale) x, and
 * the gradient of a potential u is diag(scale) B^T u. A scale that is NULL is all 1. */
typedef struct hecs_faces {
    hecs_pattern pattern;
    hecs_reals scale;
} hecs_faces;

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

/* ---- The passes of an iteration, in either precision. Threads share them by spans. ----------- */

typedef struct hecs_sums {
    double squares[HECS_MAX_LANES], product[HECS_MAX_LANES];
} hecs_sums;

/* The first kind writes only the rows of its span. The second adds to any row of `out`. */
typedef void hecs_row_pass(const void *terms, hecs_span rows, hecs_sums *sums);
typedef void hecs_column_pass(const void *terms, hecs_span columns, void *out, hecs_sums *sums);

/* x += alpha p; p = q + beta p; q = diagonal p. `product` gains p . q. */
typedef struct hecs_turn {
    const double *alpha, *beta;
    hecs_reals diagonal;
    void *x, *p, *q;
} hecs_turn;

/* r -= alpha q; q = scale r. `squares` gains sum(norm r^2), and `product` gains r . q. */
typedef struct hecs_descent {
    const double *alpha;
    hecs_reals scale, norm;
    void *r, *q;
} hecs_descent;

/* out += A diag(weight) A^T x. `product` gains x . that. */
typedef struct hecs_gram_product {
    const hecs_gram *gram;
    const void *x;
} hecs_gram_product;

/* out += the divergence of x. */
typedef struct hecs_divergence {
    const hecs_faces *faces;
    const void *x;
} hecs_divergence;

/* x += factor * change, where the change is `scale` times `source` for the pass `relax`, and the
 * gradient of `source` for the pass `gradient`. With `defect`, then defect = diagonal x - with,
 * which a Gram product completes to G x - with. Without it, `product` gains with . the change of x
 * for `gradient`, and with . x for `relax`. */
typedef struct hecs_update {
    void *x;
    bool from_zero; /* x is not read; for `relax` only */
    double factor;
    hecs_reals scale;
    const hecs_faces *faces;
    const void *source, *with;
    void *defect;
    hecs_reals diagonal;
} hecs_update;

/* ---- The table ------------------------------------------------------------------------------ */

/* For a block of doubles, out = a * scale * x + b * y. NULL stands for 1 in a, b and scale, and for
 * 0 in y. `out` may be x or y. If `squares` is given, it gains the squared norms of the result. */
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
    bool single; /* precision; the second half of this table is then NULL */

    hecs_row_pass *turn, *descend, *relax, *gradient;
    hecs_column_pass *gram, *divergence;
    /* x = (I + L)^-1 x; then x = (I + L)^-T D^-1 x, and `product` gains x . D^-1 x. */
    void (*forward)(const hecs_triangle *triangle, void *x);
    void (*backward)(const hecs_triangle *triangle, void *x, double *product);
    /* block = factor source; and total += factor (x + alpha p) where factor is not 0, and x = 0. */
    void (*import)(int32_t rows, const double *factor, const double *source, void *block);
    void (*flush)(int32_t rows, const double *factor, const double *alpha, const void *p, void *x,
                  double *total);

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
    /* Between `count` plain vectors and a block, in which their row i is row position[i], or row i
     * for NULL. Spare lanes are 0, and `squares` gains the squared norms. */
    void (*interleave)(int32_t rows, const int32_t *position, int count, const double *vectors,
                       double *block, double *squares);
    void (*deinterleave)(int32_t rows, const int32_t *position, int count, const double *block,
                         double *vectors);
    /* x = M^-1 x, and `product` gains x . M^-1 x. */
    void (*cholesky)(const hecs_supernodes *factor, double *x, double *product);
    /* For a row-major basis H of `size` columns: c += H^T x;  out = base + factor H c. */
    void (*analyse)(int32_t rows, int size, const double *basis, const double *x, double *c);
    void (*synthesise)(int32_t rows, int size, const double *basis, double factor, const double *c,
                       const double *base, double *out);
} hecs_kernels;

/* The narrowest kernels of at least `lanes` lanes for this processor. The environment variable
 * HECS_SIMD (portable, avx2) caps the instructions that they use. */
const hecs_kernels *hecs_kernels_for(int lanes, bool single);

/* Each small integer v as a real number, at [128 + v]: a load is cheaper than a conversion. */
extern const double hecs_integer_doubles[256];
extern const float hecs_integer_floats[256];

#endif
