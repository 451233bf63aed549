/* The singular values of a small D_k, each right to about 13 digits whatever the weights. */
#ifndef HECS_ANALYSIS_SVD_H
#define HECS_ANALYSIS_SVD_H

#include "complex/scope.h"

/* D_k = U diag(values) V^T, with `rank` positive values in descending order. */
typedef struct hecs_svd {
    bool found; /* false where it would take more than about a second */
    size_t rank;
    double *values;
    double *vectors; /* the columns of U or of V */
} hecs_svd;

/* With the vectors on `level`, which is k - 1 or k. Valid until the scope closes. */
hecs_status hecs_svd_of(hecs_scope *scope, int k, int level, const hecs_svd **svd);

#endif
