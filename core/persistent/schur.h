/* The pseudo-inverse of S, the Schur complement of U = up_k onto the first rows of level k, applied
 * without forming S. With E for padding by zeros and P for the projection on the range of S,
 *
 *     S^+ = P E^T U^+ E P
 */
#ifndef HECS_PERSISTENT_SCHUR_H
#define HECS_PERSISTENT_SCHUR_H

#include "analysis/sequence.h"

typedef struct hecs_schur {
    hecs_context *context;
    int k;
    size_t inside, rows; /* of S and of U */
    /* S does not depend on the weights of the later rows, so each of these has its own: those that
     * suit the solves, and very light ones for the projections. */
    hecs_complex *balanced, *light;
    double light_weight;
    hecs_sequence solving, projecting;
    double *work;
    size_t width; /* that `work` has room for */

    /* The share of its error that a turn of the first projection left, or infinity. By this,
     * hecs_schur_apply foresees when a projection is good enough, unless it is `careful`. */
    double rate;
    bool careful;

    double tol;         /* for the next solves and projections */
    double worst_error; /* the greatest that they left */
    int64_t solves;
} hecs_schur;

/* Close it whatever the status. It must not move. */
hecs_status hecs_schur_open(hecs_context *context, hecs_complex *complex, int k, int32_t inside,
                            hecs_schur *schur);
void hecs_schur_close(hecs_schur *schur);

/* Also makes the later rows less light, which takes more turns but leaves less to rounding. */
hecs_status hecs_schur_take_care(hecs_schur *schur);

/* images = S^+ x, for at most HECS_MAX_LANES vectors of `inside` numbers. */
hecs_status hecs_schur_apply(void *schur, size_t count, const double *x, double *images);

/* x = P x, for any number of vectors. */
hecs_status hecs_schur_project(hecs_schur *schur, size_t count, double *x);

/* images = S^+ x for any number of vectors. `products` takes the upper triangle of X^T S^+ X by
 * columns, in a form that the solves' errors enter only squared. */
hecs_status hecs_schur_measure(hecs_schur *schur, size_t count, const double *x, double *images,
                               double *products);

#endif
