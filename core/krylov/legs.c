#include "krylov/legs.h"

#include <string.h>

#include "hecs_support.h"

/* Returns b, or G x - b, and its norms. */
static const double *true_residual(run *task, double *norms)
{
    const hecs_gram *gram = &task->attempt->plan->gram;
    const double *residual = task->b;
    double minus[HECS_MAX_LANES] = {0};
    for (int index = 0; index < HECS_MAX_LANES; index++) {
        minus[index] = -1;
        norms[index] = 0;
    }
    if (task->attempt->guessed) {
        hecs_combination terms = {.out = task->excess, .a = minus, .x = task->b};
        if (gram->diagonal.wide != NULL) {
            terms = (hecs_combination){task->excess, NULL, gram->diagonal.wide, task->x, minus,
                                       task->b,      NULL};
        }
        task->wide->combine(task->rows, terms);
        task->wide->gram(gram, (hecs_span){0, gram->matrix.columns}, task->x, task->excess, NULL);
        residual = task->excess;
    }
    task->wide->dot(task->rows, gram->norm.wide, residual, residual, norms);
    for (int index = 0; index < task->wide->lanes; index++) {
        norms[index] = sqrt(norms[index]);
    }
    return residual;
}

/* Compares a lane's true error with what its recurrence said. */
static void judge(run *task, int index, double error)
{
    lane *one = &task->lanes[index];
    const bool drifted = !(error <= 2 * one->error) && one->watch.steps > 0;
    const bool stuck = one->state == ASTRAY || (drifted && !(error < 0.5 * one->verified));
    task->tally->error[index] = error;
    if (one->verified == INFINITY) {
        task->tally->start[index] = error;
    }
    if (error <= task->goal->target[index] || (stuck && !task->state.kernels->narrow)) {
        one->state = FINISHED;
        return;
    }
    if (stuck) {
        task->attempt->narrow = false;
    }
    if (one->state == ARRIVED) {
        one->aim /= 2;
    }
    if (drifted || one->state != RUNNING) {
        one->watch = (hecs_watch){0};
    }
    one->state = RUNNING;
    one->error = one->saved = one->verified = error;
}

static const hecs_kernels *kernels_for(const run *task, int lanes)
{
    const hecs_kernels *wide = hecs_kernels_for(lanes, false);
    return task->attempt->narrow && wide->lanes >= 8 ? hecs_kernels_for(lanes, true) : wide;
}

/* Packs the unfinished lanes into a new recurrence, if that is the first, is needed or pays. */
static hecs_status regroup(run *task)
{
    hecs_recurrence *state = &task->state;
    hecs_lane_map map = {.source_lanes = task->wide->lanes};
    int count = 0;
    bool underway = false;
    for (int index = 0; index < task->wide->lanes; index++) {
        if (task->lanes[index].state != FINISHED) {
            map.source[count++] = index;
            underway = underway || task->lanes[index].watch.steps > 0;
        }
    }
    const hecs_kernels *kernels = kernels_for(task, count);
    if (count == 0 || (state->x != NULL && (task->attempt->narrow || !state->kernels->narrow) &&
                       kernels->row_bytes * (underway ? 4 : 2) > state->kernels->row_bytes)) {
        return HECS_OK;
    }
    if (kernels->lanes == task->wide->lanes) {
        for (count = 0; count < kernels->lanes; count++) {
            map.source[count] = count;
        }
    }
    task->scope->depth = task->depth;
    *state = (hecs_recurrence){.plan = task->attempt->plan, .kernels = kernels};
    void **blocks[] = {&state->x, &state->p, &state->q, &state->r, &state->z, &state->u};
    for (int block = 0; block < 4 + task->method->extra_blocks; block++) {
        *blocks[block] = (block < 3 ? hecs_take_zeroed : hecs_take)(task->scope, (size_t)task->rows,
                                                                    kernels->row_bytes);
    }
    state->team = hecs_team_form(task->scope, kernels, &state->plan->gram);
    task->map = map;
    task->used = count;
    for (int slot = 0; slot < count; slot++) {
        lane_at(task, slot)->watch = (hecs_watch){0};
    }
    return hecs_scope_status(task->scope);
}

/* Loads each residual at length 1, and carries the directions over to the new units. */
static void load(run *task, const double *residual, const double *norms)
{
    hecs_recurrence *state = &task->state;
    hecs_lane_map signed_map = task->map;
    double old_factor[HECS_MAX_LANES] = {0};
    for (int slot = 0; slot < task->used; slot++) {
        const double norm = norms[task->map.source[slot]];
        old_factor[slot] = task->map.factor[slot];
        task->map.factor[slot] = lane_at(task, slot)->state != FINISHED && norm > 0 ? 1 / norm : 0;
        signed_map.factor[slot] = (residual == task->b ? 1 : -1) * task->map.factor[slot];
        state->alpha[slot] = 0;
    }
    state->kernels->import(task->rows, &signed_map, residual, state->r);
    task->method->begin(state);
    task->method->aim(state);
    for (int slot = 0; slot < task->used; slot++) {
        lane *one = lane_at(task, slot);
        const double rho = task->map.factor[slot] > 0 ? true_rho(task, slot) : 0;
        state->beta[slot] = one->watch.steps > 0 && rho > 0
                                ? rho / one->rho * (task->map.factor[slot] / old_factor[slot])
                                : 0;
        one->first_rho = one->first_rho > 0 ? one->first_rho : rho;
        one->leg_rho = rho;
    }
}

hecs_status hecs_leg_begin(run *task, bool last)
{
    double norms[HECS_MAX_LANES] = {0};
    const double *residual = true_residual(task, norms);
    if (task->goal->energy) {
        if (task->state.x == NULL) {
            HECS_TRY(regroup(task));
        }
        load(task, residual, norms);
        for (int slot = 0; slot < task->used; slot++) {
            const lane *one = lane_at(task, slot);
            const int index = task->map.source[slot];
            if (one->state != FINISHED) {
                judge(task, index,
                      norms[index] == 0 ? 0 : energy_error(task, one, true_rho(task, slot)));
            }
        }
    }
    for (int index = 0; !task->goal->energy && index < task->wide->lanes; index++) {
        if (task->lanes[index].state != FINISHED) {
            judge(task, index, norms[index]);
        }
    }
    if (last || !any_running(task)) {
        return HECS_OK;
    }
    const hecs_kernels *before = task->state.kernels;
    HECS_TRY(regroup(task));
    if (!task->goal->energy || task->state.kernels != before) {
        load(task, residual, norms);
    }
    return HECS_OK;
}

void hecs_leg_end(run *task, bool last)
{
    bool marked[HECS_MAX_LANES] = {0};
    for (int slot = 0; slot < task->used; slot++) {
        lane *one = lane_at(task, slot);
        marked[slot] =
            one->state != FINISHED && (one->error < one->saved || (one->state == RUNNING && !last));
        if (marked[slot]) {
            one->saved = one->error;
            one->leg_rho = true_rho(task, slot);
        }
    }
    task->state.kernels->flush(task->rows, &task->map, marked, task->state.alpha, task->state.p,
                               task->state.x, task->x);
    memset(task->state.alpha, 0, sizeof task->state.alpha);
    task->attempt->guessed = true;
}
