/* The state of the preconditioner HECS_KIND_CHOLESKY. */
#ifndef HECS_PRECOND_CHOLESKY_H
#define HECS_PRECOND_CHOLESKY_H

#include "kernels/kernels.h"

typedef struct hecs_cholesky_factor {
    hecs_supernodes nodes;
    int32_t *sequence; /* the operator's row for each of the factor's, or NULL if they agree */
} hecs_cholesky_factor;

#endif
