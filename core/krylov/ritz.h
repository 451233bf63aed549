/* The least Ritz value of M^-1 G, estimated from CG's scalars after Meurant and Tichy. */
#ifndef HECS_KRYLOV_RITZ_H
#define HECS_KRYLOV_RITZ_H

/* Start from {0}, and again whenever CG forgets its direction. */
typedef struct hecs_ritz {
    double alpha, diagonal, coupling, cosine, sine;
    double inverse; /* 1 / the value */
} hecs_ritz;

/* After each step, with the beta that made its direction. */
void hecs_ritz_step(hecs_ritz *ritz, double alpha, double beta);

#endif
