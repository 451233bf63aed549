/* Preconditioned conjugate gradients (Saad, Algorithm 9.1):
 *
 *     z = M^-1 r                 rho = r . z
 *     p = z + (rho / old rho) p  q = G p
 *     alpha = rho / (p . q)      x += alpha p      r -= alpha q */
#include "krylov/method.h"

/* A step of length 0 readies q and rho for the preconditioner. */
static void start(hecs_krylov_state *state)
{
    hecs_descend(state, NULL);
}

static void precondition(hecs_krylov_state *state)
{
    hecs_pair_finish(&state->pair, state->r, state->q, state->rho);
}

static void advance(hecs_krylov_state *state)
{
    const hecs_sums p_dot_q = hecs_new_direction(state);
    hecs_descend(state, p_dot_q.product);
}

const hecs_krylov_method hecs_cg = {
    .name = HECS_METHOD_CG, .start = start, .precondition = precondition, .advance = advance};
