/* A Krylov method is the body of this loop; when to leave it is the driver's business.
 *
 *     start
 *     repeat: precondition, advance */
#ifndef HECS_KRYLOV_METHOD_H
#define HECS_KRYLOV_METHOD_H

#include "krylov/krylov.h"

/* To save a pass, the step x += alpha p is taken only when p next changes. */
typedef struct hecs_krylov_state {
    hecs_pair pair;
    void *x, *p, *r;
    void *q;        /* the next direction's raw form z, and then G p */
    void *extra[2]; /* the method's own */
    double alpha[HECS_MAX_LANES];
    double rho[HECS_MAX_LANES], old_rho[HECS_MAX_LANES]; /* an old one of 0 forgets p */
    double squares[HECS_MAX_LANES];                      /* |r|^2 */
    bool active[HECS_MAX_LANES];                         /* the other lanes stand still */
} hecs_krylov_state;

struct hecs_krylov_method {
    hecs_method name;
    int extra_blocks;
    /* It works on the normal equations: it cannot diverge, but its rho may swing widely. */
    bool least_squares;
    void (*start)(hecs_krylov_state *state);        /* takes up a new r, while alpha is 0 */
    void (*precondition)(hecs_krylov_state *state); /* sets q = z, and rho */
    void (*advance)(hecs_krylov_state *state);      /* sets x, p, alpha, r and squares */
};

/* ---- The steps that the methods share ------------------------------------------------------- */

/* x += alpha p for the last step; then p = z + (rho / old_rho) p, and q = G p. The product is p .
 * q. */
hecs_sums hecs_new_direction(hecs_krylov_state *state);

/* alpha = rho / curvature (0 for NULL), and r -= alpha q. It leaves q and rho ready for
 * hecs_pair_finish. */
void hecs_descend(hecs_krylov_state *state, const double *curvature);

#endif
