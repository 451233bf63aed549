/* The entries of M^-1 where a Cholesky factor of M has entries, at about twice the factor's cost.
 */
#ifndef HECS_ANALYSIS_SELECTED_INVERSE_H
#define HECS_ANALYSIS_SELECTED_INVERSE_H

#include "complex/scope.h"
#include "precond/cholesky.h"

typedef struct hecs_selected_inverse {
    const hecs_supernodes *factor;
    int32_t *step; /* by row of M: its column of the factor */
    int32_t *row;  /* of M, laid out like the factor's rows */
    int32_t *node; /* by column */
    double *value; /* laid out like the factor's */
} hecs_selected_inverse;

/* Its arrays are the scope's. */
hecs_status hecs_invert_selected(hecs_scope *scope, const hecs_cholesky_factor *cholesky,
                                 hecs_selected_inverse *inverse);

/* For two rows of M; 0 outside the factor's pattern. */
double hecs_selected_entry(const hecs_selected_inverse *inverse, int32_t first, int32_t second);

#endif
