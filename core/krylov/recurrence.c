/* With M = C C^T, both methods work on C^-1 G C^-T y = C^-1 b, written in terms of x = C^-T y.
 *
 *     CG     q = M^-1 r          rho = r . q          alpha = rho / (p . G p)
 *     CGLS   q = M^-1 G M^-1 r   rho = q . M q        alpha = rho / (G p . M^-1 G p)
 *
 * and then p = q + beta p, x += alpha p, r -= alpha G p. */
#include "krylov/recurrence.h"

#include <string.h>

static int32_t rows_of(const hecs_recurrence *state)
{
    return state->plan->gram.matrix.rows;
}

/* Turns p and leaves q = G p. */
static void turn(hecs_recurrence *state, double *energy)
{
    hecs_team_turn(&state->team, state->alpha, state->beta, state->x, state->p, state->q, energy);
    hecs_team_gram(&state->team, state->p, state->q, energy);
}

static void set_alpha(hecs_recurrence *state, const double *curvature)
{
    for (int lane = 0; lane < state->kernels->lanes; lane++) {
        const bool moves = state->moving[lane] && curvature[lane] > 0;
        state->alpha[lane] = moves ? state->rho[lane] / curvature[lane] : 0;
    }
}

/* Updates r, and applies M^-1 in the same pass if it is diagonal. */
static void descend(hecs_recurrence *state)
{
    const hecs_plan *plan = state->plan;
    memset(state->squares, 0, sizeof state->squares);
    memset(state->rho, 0, sizeof state->rho);
    hecs_team_descend(&state->team, state->alpha, &plan->inverse_diagonal, state->r, state->q,
                      state->squares, state->rho);
}

static void cg_aim(hecs_recurrence *state)
{
    if (state->plan->inverse_diagonal.wide == NULL) {
        memset(state->rho, 0, sizeof state->rho);
        state->kernels->forward(&state->plan->triangle, state->q);
        state->kernels->backward(&state->plan->triangle, state->q, state->rho);
    }
}

static void cg_move(hecs_recurrence *state)
{
    double energy[HECS_MAX_LANES] = {0};
    turn(state, energy);
    set_alpha(state, energy);
    descend(state);
}

const hecs_iteration hecs_cg = {0, descend, cg_aim, cg_move};

static void precondition_copy(const hecs_recurrence *state, const void *vector, void *copy,
                              double *product)
{
    memcpy(copy, vector, (size_t)rows_of(state) * state->kernels->row_bytes);
    hecs_plan_precondition(state->plan, state->kernels, copy, product);
}

static void cgls_begin(hecs_recurrence *state)
{
    precondition_copy(state, state->r, state->z, NULL);
}

static void cgls_aim(hecs_recurrence *state)
{
    const int32_t rows = rows_of(state);
    const double *diagonal = state->plan->gram.diagonal.wide;
    if (diagonal == NULL) {
        memset(state->q, 0, (size_t)rows * state->kernels->row_bytes);
    } else {
        state->kernels->combine(
            rows, (hecs_combination){.out = state->q, .scale = diagonal, .x = state->z});
    }
    hecs_team_gram(&state->team, state->z, state->q, NULL);
    memset(state->rho, 0, sizeof state->rho);
    hecs_plan_precondition(state->plan, state->kernels, state->q, state->rho);
}

static void cgls_move(hecs_recurrence *state)
{
    double curvature[HECS_MAX_LANES] = {0};
    double back[HECS_MAX_LANES] = {0};
    turn(state, NULL);
    precondition_copy(state, state->q, state->u, curvature);
    set_alpha(state, curvature);
    descend(state);
    for (int lane = 0; lane < state->kernels->lanes; lane++) {
        back[lane] = -state->alpha[lane];
    }
    state->kernels->combine(
        rows_of(state),
        (hecs_combination){.out = state->z, .a = back, .x = state->u, .y = state->z});
}

const hecs_iteration hecs_cgls = {2, cgls_begin, cgls_aim, cgls_move};
