/* The search for the eigenpairs at one end of the non-zero spectrum of G, which is D_k D_k^T on
 * level k - 1 or D_k^T D_k on level k. The two have the same non-zero eigenvalues.
 *
 * An eigenvalue lambda is kept as theta = 1 / lambda for the smallest and theta = lambda for the
 * largest. So the greatest thetas are wanted, and they are eigenvalues of G^+ or of G.
 */
#ifndef HECS_ANALYSIS_SEARCH_H
#define HECS_ANALYSIS_SEARCH_H

#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "analysis/gram.h"
#include "analysis/inertia.h"
#include "analysis/lanczos.h"
#include "analysis/level.h"

enum { HECS_ANNOUNCED = 64 };

/* In the order in which they are tried. */
typedef enum hecs_search_method {
    HECS_SEARCH_NONE,
    HECS_SEARCH_GUESSED,     /* as the next, but from the caller's guesses */
    HECS_SEARCH_QUICK,       /* Lanczos that trusts the gaps it sees, and shifts if it stalls */
    HECS_SEARCH_SHIFTED,     /* careful Lanczos, with the first shift at the best value so far */
    HECS_SEARCH_UNSHIFTED,   /* the same on G or G^+, for weights that a factor of G would blur */
    HECS_SEARCH_REGULARISED, /* for a few values so tiny that no solve with G is accurate */
    HECS_SEARCH_DENSE        /* the SVD of a small boundary, for any weights */
} hecs_search_method;

/* The caller's guesses at the eigenvectors, on the answer's level and by ascending value. */
typedef struct hecs_guesses {
    size_t count;
    const double *vectors;
    hecs_scaling scaling;
} hecs_guesses;

typedef struct hecs_search {
    hecs_complex *complex;
    int k;
    int answer_level; /* that the caller wants the vectors on */
    hecs_end which;
    size_t count;          /* at most the rank */
    bool whole;            /* it is the rank */
    double tol;            /* for |G v - lambda v| / |L|, and for lambda relative to itself */
    hecs_norm_bounds norm; /* of the caller's Laplacian L */
    /* NULL, or the search on L's other boundary, which may be running. This one stops at the values
     * that are among the `joint_count` greatest of both. */
    const struct hecs_search *rival;
    size_t joint_count;
    hecs_guesses guesses;

    /* The best pairs so far, on `level`, by descending theta. */
    hecs_ritz_pairs pairs;
    int level;
    hecs_search_method method;                /* the last that was tried */
    int64_t products;                         /* with G, or solves, for one vector each */
    _Atomic double announced[HECS_ANNOUNCED]; /* lower bounds on theta, for the rival */

    hecs_gram_shape gram;
    hecs_inertia *inertia; /* NULL until it is needed */
} hecs_search;

/* theta from lambda, and lambda from theta. */
static inline double hecs_search_convert(const hecs_search *search, double value)
{
    return search->which == HECS_SMALLEST ? 1 / value : value;
}

static inline size_t hecs_search_rows(const hecs_search *search, int level)
{
    return (size_t)hecs_complex_size(search->complex, level);
}

/* D_k and its transpose take the eigenvectors of one level to those of the other. */
static inline void hecs_search_move(const hecs_search *search, int from, const double *source,
                                    int to, double *target)
{
    const size_t bytes = hecs_search_rows(search, to) * sizeof *target;
    if (from == to) {
        memcpy(target, source, bytes);
    } else if (from == search->k) {
        hecs_add_boundary(search->complex, search->k, source, memset(target, 0, bytes));
    } else {
        hecs_coboundary(search->complex, search->k, source, target);
    }
}

/* The relative error of a value that an answer is shown to be within. */
static inline double hecs_value_tol(double tol)
{
    return tol < 1e-9 ? 1e-9 : tol > 1e-3 ? 1e-3 : tol;
}

static inline double hecs_search_value_tol(const hecs_search *search)
{
    return hecs_value_tol(search->tol);
}

/* A solve's error enters a Rayleigh quotient squared. */
static inline double hecs_worst_solve(double value_tol)
{
    return sqrt(value_tol) / 4;
}

static inline double hecs_search_worst_solve(const hecs_search *search)
{
    return hecs_worst_solve(hecs_search_value_tol(search));
}

#endif
