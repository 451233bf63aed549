#include "krylov/method.h"

#include <string.h>

hecs_sums hecs_new_direction(hecs_krylov_state *state)
{
    const hecs_applied_operator *applied = &state->pair.applied;
    double beta[HECS_MAX_LANES];
    for (int lane = 0; lane < HECS_MAX_LANES; lane++) {
        beta[lane] = state->active[lane] && state->old_rho[lane] > 0
                         ? state->rho[lane] / state->old_rho[lane]
                         : 0;
        state->old_rho[lane] = state->active[lane] ? state->rho[lane] : 0;
    }
    const hecs_turn turn = {state->alpha, beta,     applied->matrix->gram.diagonal,
                            state->x,     state->p, state->q};
    const hecs_sums shifted = hecs_over_rows(&applied->passes, applied->passes.kernels->turn, &turn,
                                             applied->matrix->rows);
    hecs_sums sums = hecs_operator_apply(applied, state->p, state->q);
    for (int lane = 0; lane < HECS_MAX_LANES; lane++) {
        sums.product[lane] += shifted.product[lane];
    }
    return sums;
}

void hecs_descend(hecs_krylov_state *state, const double *curvature)
{
    const hecs_applied_operator *applied = &state->pair.applied;
    for (int lane = 0; lane < HECS_MAX_LANES; lane++) {
        const bool moves = curvature != NULL && state->active[lane] && curvature[lane] > 0;
        state->alpha[lane] = moves ? state->rho[lane] / curvature[lane] : 0;
    }
    const hecs_descent descent = {state->alpha, state->pair.inverse->diagonal,
                                  applied->matrix->norm, state->r, state->q};
    const hecs_sums sums = hecs_over_rows(&applied->passes, applied->passes.kernels->descend,
                                          &descent, applied->matrix->rows);
    memcpy(state->squares, sums.squares, sizeof state->squares);
    memcpy(state->rho, sums.product, sizeof state->rho);
}
