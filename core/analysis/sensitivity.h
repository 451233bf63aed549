/* How a Laplacian moves with the weights, in the symmetric scaling.
 *
 * With E_j = diag(d ln w_j) / 2, dD_k = D_k E_k - E_{k-1} D_k. So a sensitivity, which is the
 * derivative by ln w, takes a few products with the boundaries. "For each level" is an array of
 * dimension + 1 vectors, of m_0, m_1, ... numbers. */
#ifndef HECS_ANALYSIS_SENSITIVITY_H
#define HECS_ANALYSIS_SENSITIVITY_H

#include "complex/scope.h"

/* A vector v on level k and its products. Those of a term that the operator lacks are 0. */
typedef struct hecs_products {
    const double *vector;
    double *faces, *cofaces; /* D_k v and D_{k+1}^T v */
    double *down, *up;       /* down_k v and up_k v */
} hecs_products;

/* Check the scope afterwards. */
hecs_products hecs_take_products(hecs_scope *scope, int k);
void hecs_find_products(const hecs_complex *complex, const hecs_options *options,
                        const double *vector, hecs_products *products);

/* For each level, sums += factor * the sensitivity of u^T L v at fixed u and v. */
void hecs_add_sensitivity(const hecs_complex *complex, int k, double factor, const hecs_products *u,
                          const hecs_products *v, double *const *sums);

/* Turns each level's sensitivities into derivatives by w. Those of weights that follow a rule are
 * passed on to their faces too. A weight of 0 gets 0. */
void hecs_finish_gradients(const hecs_complex *complex, double *const *sums);

#endif
