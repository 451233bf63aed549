/* Each slot's value is a vector of bits over the parameters, and the constraints on those are
 * brought to echelon form. Most constraints depend on earlier ones: 64 random solutions of the
 * earlier ones, a bit each, recognise them without a reduction. */
#include "topology/parity.h"

#include <string.h>

#include "hecs_support.h"

enum { WORDS_PER_UNIT = 64, WORDS_PER_ENTRY = 8, POLL_INTERVAL = 1 << 22 };

typedef struct equations {
    const hecs_schedule *schedule;
    size_t slots, width; /* in words */
    uint64_t *values;    /* by slot */
    uint64_t *echelon;   /* row i is zero, or its last bit is i; one more row to work in */
    uint64_t *samples;   /* the random solutions, by slot */
    uint64_t *chosen;    /* the same, by parameter */
    uint64_t random;
    int64_t work;
} equations;

static size_t width_of(const hecs_schedule *schedule)
{
    return ((size_t)schedule->parameters + 63) / 64;
}

int64_t hecs_parity_cost(const hecs_context *context, const hecs_schedule *schedule)
{
    const double width = (double)width_of(schedule), parameters = schedule->parameters;
    const double rank = schedule->constraint_count < schedule->parameters
                            ? schedule->constraint_count
                            : schedule->parameters;
    const double words = width * (schedule->count - schedule->zeros + parameters);
    const double cost = (words + width * ((double)schedule->entries + rank * rank / 4));
    const bool fits = words * sizeof(uint64_t) < (double)hecs_memory_limit(context) / 8;
    return fits && cost < 0x1p62 ? (int64_t)(cost / WORDS_PER_UNIT) : INT64_MAX;
}

static void add(uint64_t *restrict sum, const uint64_t *restrict term, size_t width)
{
    for (size_t word = 0; word < width; word++) {
        sum[word] ^= term[word];
    }
}

/* Adds the first `width` words of each face's vector, but for the slot `omitted`. */
static void add_faces(const hecs_schedule *schedule, int32_t coface, int32_t omitted,
                      const uint64_t *vectors, size_t stride, size_t width, uint64_t *sum)
{
    const hecs_boundary *boundary = schedule->boundary;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        const int32_t slot = schedule->slot[boundary->row[entry]];
        if (slot >= 0 && slot != omitted) {
            add(sum, vectors + (size_t)slot * stride, width);
        }
    }
}

static hecs_status spend(hecs_context *context, equations *state, size_t words)
{
    const int64_t before = state->work;
    state->work += (int64_t)words;
    return before / POLL_INTERVAL == state->work / POLL_INTERVAL
               ? HECS_OK
               : hecs_poll(context, "elimination modulo 2", state->work / POLL_INTERVAL, -1);
}

static hecs_status substitute(hecs_context *context, equations *state)
{
    const int32_t *cofaces = state->schedule->cofaces + state->schedule->zeros;
    for (size_t slot = 0, parameters = 0; slot < state->slots; slot++) {
        uint64_t *value = state->values + slot * state->width;
        if (cofaces[slot] < 0) {
            value[parameters / 64] = UINT64_C(1) << parameters % 64;
            parameters++;
        } else {
            add_faces(state->schedule, cofaces[slot], (int32_t)slot, state->values, state->width,
                      (parameters + 63) / 64, value);
        }
        HECS_TRY(spend(context, state, state->width));
    }
    return HECS_OK;
}

static bool has_row(const equations *state, size_t parameter)
{
    return state->echelon[parameter * state->width + parameter / 64] != 0;
}

static uint64_t sample_parameter(equations *state, size_t parameter)
{
    if (!has_row(state, parameter)) {
        return hecs_random_bits(&state->random);
    }
    uint64_t sum = 0;
    state->chosen[parameter] = 0;
    for (size_t word = 0; word <= parameter / 64; word++) {
        for (uint64_t bits = state->echelon[parameter * state->width + word]; bits != 0;
             bits &= bits - 1) {
            sum ^= state->chosen[64 * word + (size_t)__builtin_ctzll(bits)];
        }
    }
    return sum;
}

static hecs_status sample(hecs_context *context, equations *state)
{
    const int32_t *cofaces = state->schedule->cofaces + state->schedule->zeros;
    for (size_t slot = 0, parameter = 0; slot < state->slots; slot++) {
        uint64_t value = 0;
        if (cofaces[slot] < 0) {
            value = sample_parameter(state, parameter);
            state->chosen[parameter++] = value;
        } else {
            add_faces(state->schedule, cofaces[slot], (int32_t)slot, state->samples, 1, 1, &value);
        }
        state->samples[slot] = value;
        HECS_TRY(spend(context, state, cofaces[slot] < 0 ? parameter : 1));
    }
    return HECS_OK;
}

/* Reduces a constraint, and keeps it if something is left. `words` counts the work. */
static bool insert(equations *state, int32_t coface, size_t *words)
{
    uint64_t *row = state->echelon + (size_t)state->schedule->parameters * state->width;
    memset(row, 0, state->width * sizeof *row);
    add_faces(state->schedule, coface, -1, state->values, state->width, state->width, row);
    *words = state->width;
    for (size_t width = state->width; width > 0; width--) {
        while (row[width - 1] != 0) {
            const size_t last = 64 * width - 1 - (size_t)__builtin_clzll(row[width - 1]);
            uint64_t *kept = state->echelon + last * state->width;
            if (!has_row(state, last)) {
                memcpy(kept, row, width * sizeof *row);
                return true;
            }
            add(row, kept, width);
            *words += width;
        }
    }
    return false;
}

static hecs_status insert_all(hecs_context *context, equations *state, bool *independent,
                              int32_t *rank)
{
    const hecs_schedule *schedule = state->schedule;
    size_t wasted = 0;
    HECS_TRY(sample(context, state));
    for (int32_t i = 0; i < schedule->constraint_count && *rank < schedule->parameters; i++) {
        const int32_t coface = schedule->constraints[i];
        uint64_t violated = 0;
        size_t words = 1;
        add_faces(schedule, coface, -1, state->samples, 1, 1, &violated);
        if (violated != 0 && insert(state, coface, &words)) {
            independent[coface] = true;
            ++*rank;
        } else if (violated != 0 &&
                   (wasted += words) > WORDS_PER_ENTRY * (size_t)schedule->entries +
                                           (size_t)*rank * (size_t)*rank) {
            HECS_TRY(sample(context, state));
            wasted = 0;
        }
        HECS_TRY(spend(context, state, words));
    }
    return sample(context, state);
}

hecs_status hecs_parity_solve(hecs_context *context, const hecs_schedule *schedule, uint64_t seed,
                              bool *independent, int32_t *rank, bool *support)
{
    const size_t slots = (size_t)(schedule->count - schedule->zeros), width = width_of(schedule);
    const size_t parameters = (size_t)schedule->parameters;
    equations state = {
        .schedule = schedule,
        .slots = slots,
        .width = width,
        .values = hecs_allocate_zeroed(context, slots, width * sizeof(uint64_t)),
        .echelon = hecs_allocate_zeroed(context, parameters + 1, width * sizeof(uint64_t)),
        .samples = hecs_allocate(context, slots, sizeof(uint64_t)),
        .chosen = hecs_allocate(context, parameters, sizeof(uint64_t)),
        .random = seed,
    };
    hecs_status status = HECS_NO_MEMORY;
    *rank = 0;
    if (state.values != NULL && state.echelon != NULL && state.samples != NULL &&
        state.chosen != NULL) {
        status = substitute(context, &state);
    }
    if (status == HECS_OK) {
        status = insert_all(context, &state, independent, rank);
    }
    for (int32_t face = 0; status == HECS_OK && face < schedule->boundary->rows; face++) {
        support[face] = schedule->slot[face] >= 0 && state.samples[schedule->slot[face]] != 0;
    }
    hecs_free(state.values);
    hecs_free(state.echelon);
    hecs_free(state.samples);
    hecs_free(state.chosen);
    return status;
}
