/* How to find the part of a flow that is in ker up_k. */
#ifndef HECS_SOLVE_PROJECTOR_H
#define HECS_SOLVE_PROJECTOR_H

#include "solve/least_squares.h"

typedef struct hecs_projector {
    enum {
        HECS_BY_HARMONICS,  /* few holes: the gradient, and a dense basis of the rest */
        HECS_BY_NULL_SPACE, /* many: one system, of HECS_FAMILY_NULL_SPACE */
        HECS_BY_RANGE       /* without cocycles: HECS_FAMILY_RANGE */
    } way;
    int32_t rows, holes;
    double *basis; /* row after row, `holes` orthonormal columns */
    double basis_error;
} hecs_projector;

/* The level's own, which rests on its cocycles if they can be found. */
hecs_status hecs_projector_of(hecs_scope *scope, int k, const hecs_projector **projector);

/* The same, with a patience of 0; or HECS_BY_RANGE on trial, where there are surely many holes and
 * it promises to be the faster. The patience then ends at the estimate for the level's own. */
hecs_status hecs_choose_projector(hecs_work *work, int k, const hecs_projector **projector,
                                  double *patience);

/* False if it is known that the level's projector is not HECS_BY_HARMONICS. */
bool hecs_may_have_basis(hecs_scope *scope, int k);

/* To find the cocycles; 0 if they are cached. */
double hecs_cocycle_seconds(hecs_scope *scope, int k);

/* x -= H H^T x for the basis H. Unless there are no holes, that part goes to `harmonic` if given.
 */
hecs_status hecs_take_harmonics(hecs_work *work, const hecs_projector *projector, double *x,
                                double *harmonic);

/* Whether level k has simplices that are not removed. */
bool hecs_level_is_present(const hecs_complex *complex, int k);

#endif
