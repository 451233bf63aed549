/* The largest eigenvalues of a symmetric operator A, with multiplicity. They must be positive. */
#ifndef HECS_ANALYSIS_LANCZOS_H
#define HECS_ANALYSIS_LANCZOS_H

#include "hecs.h"

enum { HECS_LANCZOS_WIDEST = 16 };

/* What a pair must meet. Both figures are relative to its value. */
typedef struct hecs_accuracy {
    double value, residual;
    bool trust_gap; /* the next Ritz value may be taken to show how far off the next value is */
} hecs_accuracy;

typedef struct hecs_eigenproblem {
    size_t length;
    /* y = A x for at most HECS_LANCZOS_WIDEST vectors. It polls. */
    hecs_status (*apply)(void *argument, size_t count, const double *x, double *y);
    hecs_accuracy (*accuracy)(const void *argument, double value);
    /* How many values above this one the caller has from elsewhere. They count towards `count`. */
    size_t (*rivals)(const void *argument, double value);
    /* NULL, or told as the search goes on that value number `index` is at least this. */
    void (*announce)(void *argument, size_t index, double value);
    /* Asked after each restart that gains less than a digit, with their number in this round. */
    hecs_status (*give_up)(void *argument, int slow_restarts, bool *stalled);
    void *argument;
    size_t most_spare;
    /* At most HECS_LANCZOS_WIDEST vectors in the range of A, near its first eigenvectors. */
    const double *start;
    size_t start_count;
} hecs_eigenproblem;

/* Orthonormal vectors, round after round, and descending within a round. */
typedef struct hecs_ritz_pairs {
    size_t count;
    size_t converged; /* the first ones; the rest are what a stall or the deadline left */
    size_t spare;  /* Ritz pairs after the `count`, descending, that the last round did not want */
    bool complete; /* all that were wanted have converged */
    double *values, *vectors;
    double *residuals; /* |A v - value v| / value */
    double next;       /* an estimate of the first value that was not wanted, or infinity */
    uint64_t random;   /* the state that the next start vectors come from */
} hecs_ritz_pairs;

/* Room for `count` pairs, whose vectors have this many numbers in all. Clear it in any case. */
hecs_status hecs_ritz_pairs_allocate(hecs_context *context, size_t count, size_t numbers,
                                     hecs_ritz_pairs *pairs);
void hecs_ritz_pairs_clear(hecs_ritz_pairs *pairs);

/* How many vectors the search for `count` pairs holds. */
size_t hecs_lanczos_room(size_t length, size_t count);

/* Brings the pairs up to `count`, which A must have, or a few more. They start out clear, or as an
 * earlier call with the same length and count left them: the converged ones then stay, and A may be
 * another operator with the same eigenvectors. Clear them whatever the status. */
hecs_status hecs_lanczos(hecs_context *context, const hecs_eigenproblem *problem, size_t count,
                         hecs_ritz_pairs *pairs);

#endif
