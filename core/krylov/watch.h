/* What one lane's scalars say: how large its error is, and whether to go on. */
#ifndef HECS_KRYLOV_WATCH_H
#define HECS_KRYLOV_WATCH_H

#include "hecs.h"

/* Start from {0}, and again at each restart. */
typedef struct hecs_watch {
    int64_t steps, last_gain;
    double least_rho, rho_at_gain;
    /* Incremental estimation of 1 / (the least Ritz value), after Meurant and Tichy. */
    double alpha, diagonal, coupling, cosine, sine, inverse_ritz;
} hecs_watch;

/* After each step of CG, with the beta that made its direction. */
void hecs_watch_step(hecs_watch *watch, double alpha, double beta);

/* Whether rho has grown by `growth`, as it does on an inconsistent system, or is no number, or has
 * not fallen for `window` steps and for twice as long as it had been falling. */
bool hecs_watch_is_hopeless(hecs_watch *watch, double rho, double growth, int64_t window);

#endif
