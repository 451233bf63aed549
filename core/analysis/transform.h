/* The operators A that a search gives to Lanczos. Each has the eigenvectors of G, with the wanted
 * ones at its top and the kernel far from there. */
#ifndef HECS_ANALYSIS_TRANSFORM_H
#define HECS_ANALYSIS_TRANSFORM_H

#include "analysis/search.h"
#include "analysis/sequence.h"

/* How many slow restarts make a stall: `restarts`, and as many more as would pay for `factors`. */
typedef struct hecs_patience {
    int restarts, factors;
} hecs_patience;

typedef struct hecs_transform {
    hecs_context *context;
    hecs_search *search;
    int level;
    bool careful; /* no gap is trusted, and the residuals must be far below tol */
    bool ignores_rival;
    size_t count; /* of the pairs to find */
    size_t start_count;
    double *start; /* NULL, or vectors for hecs_eigenproblem's `start` */
    enum {
        HECS_PLAIN,      /* G, or G^+ through the solver: the eigenvalues are the thetas */
        HECS_FILTERED,   /* I + T_degree(2 G / shift - I), which damps all below the shift */
        HECS_SHIFTED,    /* (G - shift I)^-1 for the smallest, and its negative for the largest */
        HECS_REGULARISED /* P (G - shift I)^-1 with a negative shift, where P projects on the range
                          */
    } kind;
    double shift;
    int degree;
    hecs_patience patience;
    double solve_tol, finest_tol; /* for the next solve; the least that any needs */
    double worst_solve;           /* the greatest residual that the solver left */
    hecs_sequence sequence;
    double *work;
} hecs_transform;

/* It starts as HECS_PLAIN. */
void hecs_transform_open(hecs_context *context, hecs_search *search, int level, bool careful,
                         hecs_transform *transform);
void hecs_transform_close(hecs_transform *transform);

/* y = A x for at most HECS_LANCZOS_WIDEST vectors. */
hecs_status hecs_transform_apply(void *transform, size_t count, const double *x, double *y);

/* The work of a factor of G, over that of Lanczos from one restart to the next; or infinity if it
 * is not affordable. */
hecs_status hecs_factor_cost(hecs_context *context, const hecs_search *search, double *cost);

/* Goes on with hecs_lanczos on A. The pairs' values are then thetas, from their Rayleigh quotients,
 * and their residuals are relative to those. */
hecs_status hecs_transform_search(hecs_transform *transform, size_t count, hecs_patience patience,
                                  hecs_ritz_pairs *pairs);

#endif
