/* The paper's method: CGLS on C^-1 G C^-T y = C^-1 b for M = C C^T, in terms of x = C^-T y. With
 * s = M^-1 r:
 *
 *     z = M^-1 G s                rho = G s . z
 *     p = z + (rho / old rho) p   q = G p          u = M^-1 q
 *     alpha = rho / (q . u)       x += alpha p     r -= alpha q     s -= alpha u
 *
 * It runs in double precision only. */
#include "krylov/method.h"

enum { S, U };

static void start(hecs_krylov_state *state)
{
    double unused[HECS_MAX_LANES];
    hecs_pair_precondition(&state->pair, state->r, state->extra[S], unused);
}

static void precondition(hecs_krylov_state *state)
{
    hecs_operator_defect(&state->pair.applied, state->extra[S], NULL, state->extra[U]);
    hecs_pair_precondition(&state->pair, state->extra[U], state->q, state->rho);
}

static void advance(hecs_krylov_state *state)
{
    const hecs_applied_operator *applied = &state->pair.applied;
    double q_dot_u[HECS_MAX_LANES], minus_alpha[HECS_MAX_LANES];
    hecs_new_direction(state);
    hecs_pair_precondition(&state->pair, state->q, state->extra[U], q_dot_u);
    hecs_descend(state, q_dot_u);
    for (int lane = 0; lane < HECS_MAX_LANES; lane++) {
        minus_alpha[lane] = -state->alpha[lane];
    }
    applied->passes.kernels->combine(
        applied->matrix->rows,
        (hecs_combination){
            .out = state->extra[S], .a = minus_alpha, .x = state->extra[U], .y = state->extra[S]});
}

const hecs_krylov_method hecs_cgls = {.name = HECS_METHOD_CGLS,
                                      .extra_blocks = 2,
                                      .least_squares = true,
                                      .start = start,
                                      .precondition = precondition,
                                      .advance = advance};
