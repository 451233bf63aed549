/* The largest eigenvalues of a symmetric positive semidefinite operator, with multiplicity. */
#ifndef HECS_ANALYSIS_LANCZOS_H
#define HECS_ANALYSIS_LANCZOS_H

#include "hecs.h"

enum { HECS_LANCZOS_WIDEST = 16 };

typedef struct hecs_eigenproblem {
    size_t length;
    /* y = A x for at most HECS_LANCZOS_WIDEST vectors. */
    hecs_status (*apply)(void *argument, size_t count, const double *x, double *y);
    /* The |A v - value v| / value at which a pair with this positive value is accepted. */
    double (*accuracy)(const void *argument, double value);
    /* How many values above this one the caller has from elsewhere. They count towards `count`. */
    size_t (*rivals)(const void *argument, double value);
    /* Told as the search goes on that value number `index` is at least this. */
    void (*announce)(void *argument, size_t index, double value);
    void *argument;
    int most_restarts; /* in one round */
} hecs_eigenproblem;

/* How many vectors the search for `count` pairs holds. */
size_t hecs_lanczos_room(size_t length, size_t count);

/* Replaces `pairs` by the `count` largest, in descending order; the rank must be at least `count`.
 * Sets the report's outcome, and adds the products with A to its iterations. With HECS_DEADLINE or
 * an outcome other than converged they are the best so far, which may be fewer. The caller frees
 * the arrays whatever the status. */
hecs_status hecs_lanczos(hecs_context *context, const hecs_eigenproblem *problem, size_t count,
                         hecs_eigenpairs *pairs);

#endif
