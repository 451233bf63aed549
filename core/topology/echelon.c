/* An equation's last slot is replaced by its rule until a free slot comes last, which the equation
 * then defines. A random solution of the earlier equations spares most of those that would reduce
 * to nothing; it is renewed once they have cost as much as renewing does. */
#include "topology/echelon.h"

#include <string.h>

#include "hecs_support.h"

enum { POLL_INTERVAL = 1 << 18 };

typedef struct elimination {
    const hecs_schedule *schedule;
    hecs_echelon *echelon;
    uint64_t *sample; /* by slot */
    uint64_t random;
    int64_t next_poll;
} elimination;

hecs_status hecs_echelon_begin(hecs_context *context, uint64_t prime, int32_t slots,
                               hecs_echelon *echelon)
{
    *echelon = (hecs_echelon){
        .sources = hecs_allocate(context, (size_t)slots, sizeof *echelon->sources),
        .free_count = slots,
    };
    if (echelon->sources == NULL) {
        return HECS_NO_MEMORY;
    }
    memset(echelon->sources, -1, (size_t)slots * sizeof *echelon->sources);
    return hecs_rows_create(context, prime, slots, slots, &echelon->rules);
}

hecs_status hecs_echelon_insert(hecs_context *context, hecs_echelon *echelon, int32_t source)
{
    hecs_rows *rules = &echelon->rules;
    for (hecs_term last; hecs_rows_take(rules, &last);) {
        if (echelon->sources[last.column] < 0) {
            echelon->sources[last.column] = source;
            echelon->free_count--;
            return hecs_rows_write(context, rules, last.column,
                                   rules->prime - hecs_modular_inverse(last.value, rules->prime));
        }
        hecs_rows_add_row(rules, last.column, last.value);
    }
    return HECS_OK;
}

void hecs_echelon_solve(const hecs_echelon *echelon, uint64_t *random, uint64_t *values)
{
    const hecs_rows *rules = &echelon->rules;
    for (int32_t slot = 0; slot < rules->columns; slot++) {
        if (echelon->sources[slot] >= 0) {
            values[slot] = hecs_rows_times(rules, slot, values);
        } else if (random != NULL) {
            values[slot] = hecs_random_bits(random) % rules->prime;
        }
    }
}

static bool is_violated(const elimination *state, int32_t coface)
{
    const hecs_boundary *boundary = state->schedule->boundary;
    const uint64_t prime = state->echelon->rules.prime;
    uint64_t sum = 0;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        const int32_t slot = state->schedule->slot[boundary->row[entry]];
        if (slot >= 0) {
            const uint64_t value = state->sample[slot];
            sum = hecs_modular_sum(sum, boundary->sign[entry] > 0 ? value : prime - value, prime);
        }
    }
    return sum != 0;
}

static hecs_status insert(hecs_context *context, elimination *state, int32_t coface)
{
    const hecs_boundary *boundary = state->schedule->boundary;
    hecs_echelon *echelon = state->echelon;
    hecs_rows *rules = &echelon->rules;
    if (rules->work >= state->next_poll) {
        state->next_poll = rules->work + POLL_INTERVAL;
        HECS_TRY(hecs_poll(context, "elimination", rules->columns - echelon->free_count, -1));
    }
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        const int32_t slot = state->schedule->slot[boundary->row[entry]];
        if (slot >= 0) {
            hecs_rows_add(rules, slot, hecs_modular_sign(boundary->sign[entry], rules->prime));
        }
    }
    return hecs_echelon_insert(context, echelon, coface);
}

static hecs_status eliminate(hecs_context *context, elimination *state, int64_t work_limit)
{
    const hecs_schedule *schedule = state->schedule;
    hecs_echelon *echelon = state->echelon;
    hecs_rows *rules = &echelon->rules;
    for (int32_t step = schedule->zeros; step < schedule->count; step++) {
        if (schedule->cofaces[step] >= 0) {
            HECS_TRY(insert(context, state, schedule->cofaces[step]));
        }
    }
    hecs_echelon_solve(echelon, &state->random, state->sample);
    int64_t wasted = 0;
    for (int32_t i = 0; i < schedule->constraint_count && echelon->free_count > 0; i++) {
        if (!is_violated(state, schedule->constraints[i])) {
            continue;
        }
        const int64_t work = rules->work, free_count = echelon->free_count;
        if (work > work_limit) {
            return HECS_OK;
        }
        HECS_TRY(insert(context, state, schedule->constraints[i]));
        wasted += echelon->free_count == free_count ? rules->work - work : 0;
        if (wasted > ((int64_t)rules->count + rules->columns) / 4) {
            hecs_echelon_solve(echelon, &state->random, state->sample);
            wasted = 0;
        }
    }
    echelon->finished = true;
    return HECS_OK;
}

hecs_status hecs_echelon_create(hecs_context *context, const hecs_schedule *schedule, uint64_t seed,
                                int64_t work_limit, hecs_echelon *echelon)
{
    const int32_t slots = schedule->count - schedule->zeros;
    elimination state = {.schedule = schedule, .echelon = echelon, .random = seed};
    hecs_status status =
        hecs_echelon_begin(context, hecs_random_prime(&state.random), slots, echelon);
    if (status == HECS_OK) {
        state.sample = hecs_allocate(context, (size_t)slots, sizeof *state.sample);
        status = state.sample == NULL ? HECS_NO_MEMORY : eliminate(context, &state, work_limit);
    }
    hecs_free(state.sample);
    return status;
}

void hecs_echelon_clear(hecs_echelon *echelon)
{
    hecs_rows_clear(&echelon->rules);
    hecs_free(echelon->sources);
    *echelon = (hecs_echelon){0};
}
