/* Growth, as in collapse/grow.c but without weights and from a set of known faces: an equation with
 * one unknown face gives its value. When there is none, a face becomes a parameter. */
#include "topology/schedule.h"

#include "collapse/peel.h"
#include "hecs_support.h"
#include "support/sets.h"

enum { MOST_SWEEPS = 32, LEAST_GAIN = 16, STACKS = 256, POLL_INTERVAL = 1 << 15 };
enum { ZERO = -1, UNKNOWN = INT32_MIN };

typedef struct growth {
    hecs_schedule *schedule;
    bool *unknown;
    int32_t *cofaces, count;
    int32_t *start, *equations; /* of each face, as indices into `cofaces` */
    hecs_star *unknowns;        /* of each equation: how many, and their XOR */
    int32_t *singles, single_head, single_tail;
    int32_t *pairs, pair_head, pair_tail;
    int32_t *groups;                         /* of faces */
    int32_t stacks[STACKS], *below, highest; /* of places in `pairs`, counted from 1 */
    int32_t next_face;
} growth;

static void enqueue(growth *state, int32_t equation)
{
    const int32_t left = state->unknowns[equation].degree;
    state->singles[state->single_tail] = equation;
    state->single_tail += left == 1;
    state->pairs[state->pair_tail] = equation;
    state->pair_tail += left == 2;
}

/* Finds zeros in one pass over the equations, and keeps those that still have unknowns. */
static void sweep(growth *state, const int32_t *cofaces)
{
    hecs_schedule *schedule = state->schedule;
    const int32_t *start = schedule->boundary->start, *row = schedule->boundary->row;
    bool *restrict unknown = state->unknown;
    int32_t kept = 0, zeros = schedule->zeros;
    for (int32_t i = 0, count = state->count; i < count; i++) {
        const int32_t coface = cofaces[i];
        int32_t unknowns = 0, face = 0;
        for (int32_t entry = start[coface], end = start[coface + 1]; entry < end; entry++) {
            unknowns += unknown[row[entry]];
            face ^= -(int32_t)unknown[row[entry]] & row[entry];
        }
        if (unknowns == 1) {
            unknown[face] = false;
            schedule->faces[zeros] = face;
            schedule->cofaces[zeros++] = coface;
        }
        state->cofaces[kept] = coface;
        kept += unknowns > 1;
    }
    state->count = kept;
    schedule->count = schedule->zeros = zeros;
}

/* A sweep costs a small part of what following the equations from face to face does. They go on
 * while they shorten the list, or find more zeros each time. */
static hecs_status sweep_while_it_pays(hecs_context *context, growth *state, const int32_t *cofaces)
{
    for (int32_t turn = 0, found = 0; turn < MOST_SWEEPS; turn++) {
        const int32_t count = state->count, zeros = state->schedule->zeros, found_before = found;
        HECS_TRY(hecs_poll(context, "growth", zeros, -1));
        sweep(state, turn == 0 ? cofaces : state->cofaces);
        found = state->schedule->zeros - zeros;
        if (found == 0 || (found < found_before && count - state->count < count / LEAST_GAIN)) {
            break;
        }
    }
    return HECS_OK;
}

static hecs_status list_equations(hecs_context *context, growth *state)
{
    const bool *unknown = state->unknown;
    const int32_t count = state->count;
    const hecs_boundary *boundary = state->schedule->boundary;
    state->unknowns = hecs_allocate(context, (size_t)count, sizeof *state->unknowns);
    state->singles = hecs_allocate(context, (size_t)count + 1, sizeof *state->singles);
    state->pairs = hecs_allocate(context, (size_t)count + 1, sizeof *state->pairs);
    state->below = hecs_allocate(context, (size_t)count, sizeof *state->below);
    state->groups = hecs_sets_create(context, boundary->rows);
    if (state->below == NULL || state->groups == NULL || state->unknowns == NULL ||
        state->singles == NULL || state->pairs == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t face = 0; face < boundary->rows; face++) {
        state->schedule->slot[face] = unknown[face] ? UNKNOWN : ZERO;
    }
    for (int32_t equation = 0; equation < count; equation++) {
        const int32_t *range = boundary->start + state->cofaces[equation];
        hecs_star unknowns = {0};
        for (int32_t entry = range[0]; entry < range[1]; entry++) {
            const int32_t face = boundary->row[entry];
            state->start[face] += unknown[face];
            unknowns.degree += unknown[face];
            unknowns.cofaces ^= unknown[face] * face;
        }
        state->unknowns[equation] = unknowns;
        enqueue(state, equation);
    }
    int32_t total = 0;
    for (int32_t face = 0; face <= boundary->rows; face++) {
        state->start[face] = total += state->start[face];
    }
    state->equations = hecs_allocate(context, (size_t)total, sizeof *state->equations);
    if (state->equations == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t equation = count - 1; equation >= 0; equation--) {
        const int32_t *range = boundary->start + state->cofaces[equation];
        for (int32_t entry = range[0]; entry < range[1]; entry++) {
            if (unknown[boundary->row[entry]]) {
                state->equations[--state->start[boundary->row[entry]]] = equation;
            }
        }
    }
    return HECS_OK;
}

static int32_t length_of(const hecs_boundary *boundary, int32_t coface)
{
    return boundary->start[coface + 1] - boundary->start[coface];
}

/* Appends a step: `face` from the equation `source`, or as a parameter for -1. */
static void settle(growth *state, int32_t face, int32_t source)
{
    hecs_schedule *schedule = state->schedule;
    schedule->parameters += source < 0;
    const bool zero = schedule->parameters == 0;
    schedule->zeros += zero;
    schedule->slot[face] = zero ? ZERO : schedule->count - schedule->zeros;
    schedule->faces[schedule->count] = face;
    schedule->cofaces[schedule->count++] = source < 0 ? -1 : state->cofaces[source];
    for (int32_t entry = state->start[face]; entry < state->start[face + 1]; entry++) {
        const int32_t equation = state->equations[entry];
        hecs_star *unknowns = &state->unknowns[equation];
        unknowns->cofaces ^= face;
        unknowns->degree--;
        enqueue(state, equation);
        if (!zero && unknowns->degree == 0) {
            schedule->entries += length_of(schedule->boundary, state->cofaces[equation]);
            schedule->constraints[schedule->constraint_count] = state->cofaces[equation];
            schedule->constraint_count += equation != source;
        }
    }
}

/* One unknown of an equation that has two; -1 if it no longer has. */
static int32_t face_of_pair(const growth *state, int32_t equation)
{
    const hecs_boundary *boundary = state->schedule->boundary;
    if (state->unknowns[equation].degree != 2) {
        return -1;
    }
    const int32_t *face = boundary->row + boundary->start[state->cofaces[equation]];
    while (state->schedule->slot[*face] != UNKNOWN) {
        face++;
    }
    return *face;
}

/* Equations with two unknowns join them into groups, in which one face settles all. Each new one
 * goes on the stack for the size of its group. */
static void group_pairs(growth *state)
{
    for (; state->pair_head < state->pair_tail; state->pair_head++) {
        const int32_t equation = state->pairs[state->pair_head],
                      face = face_of_pair(state, equation);
        if (face >= 0 &&
            hecs_sets_join(state->groups, face, face ^ state->unknowns[equation].cofaces)) {
            const int32_t size = -state->groups[hecs_sets_find(state->groups, face)];
            const int32_t stack = size < STACKS ? size : STACKS - 1;
            state->below[state->pair_head] = state->stacks[stack];
            state->stacks[stack] = state->pair_head + 1;
            state->highest = stack > state->highest ? stack : state->highest;
        }
    }
}

/* A face of the largest group, or else any; -1 when all are settled. */
static int32_t choose_parameter(growth *state)
{
    const hecs_boundary *boundary = state->schedule->boundary;
    const int32_t *slot = state->schedule->slot;
    group_pairs(state);
    for (; state->highest > 0; state->highest--) {
        for (int32_t *top = &state->stacks[state->highest]; *top > 0;
             *top = state->below[*top - 1]) {
            const int32_t face = face_of_pair(state, state->pairs[*top - 1]);
            if (face >= 0) {
                return face;
            }
        }
    }
    while (state->next_face < boundary->rows && slot[state->next_face] != UNKNOWN) {
        state->next_face++;
    }
    return state->next_face < boundary->rows ? state->next_face : -1;
}

static hecs_status grow(hecs_context *context, growth *state)
{
    for (int64_t turn = 1;; turn++) {
        if (turn % POLL_INTERVAL == 0) {
            HECS_TRY(hecs_poll(context, "growth", state->schedule->count, -1));
        }
        if (state->single_head < state->single_tail) {
            const int32_t equation = state->singles[state->single_head++];
            if (state->unknowns[equation].degree == 1) {
                settle(state, state->unknowns[equation].cofaces, equation);
            }
            continue;
        }
        const int32_t face = choose_parameter(state);
        if (face < 0) {
            return HECS_OK;
        }
        settle(state, face, -1);
    }
}

hecs_status hecs_schedule_create(hecs_context *context, const hecs_equations *equations,
                                 hecs_schedule *schedule)
{
    const size_t faces = (size_t)equations->boundary->rows, room = (size_t)equations->count + 1;
    *schedule = (hecs_schedule){
        .boundary = equations->boundary,
        .faces = hecs_allocate(context, faces, sizeof(int32_t)),
        .cofaces = hecs_allocate(context, faces, sizeof(int32_t)),
        .slot = hecs_allocate(context, faces, sizeof(int32_t)),
        .constraints = hecs_allocate(context, room, sizeof(int32_t)),
    };
    growth state = {
        .schedule = schedule,
        .unknown = hecs_duplicate(context, equations->unknown, faces, sizeof(bool)),
        .cofaces = hecs_allocate(context, room, sizeof(int32_t)),
        .count = equations->count,
        .start = hecs_allocate_zeroed(context, faces + 1, sizeof(int32_t)),
    };
    hecs_status status = HECS_NO_MEMORY;
    if (schedule->faces != NULL && schedule->cofaces != NULL && schedule->slot != NULL &&
        schedule->constraints != NULL && state.unknown != NULL && state.cofaces != NULL &&
        state.start != NULL) {
        status = sweep_while_it_pays(context, &state, equations->cofaces);
    }
    if (status == HECS_OK) {
        status = list_equations(context, &state);
    }
    if (status == HECS_OK) {
        status = grow(context, &state);
    }
    hecs_free(state.unknown);
    hecs_free(state.cofaces);
    hecs_free(state.start);
    hecs_free(state.equations);
    hecs_free(state.unknowns);
    hecs_free(state.singles);
    hecs_free(state.pairs);
    hecs_free(state.below);
    hecs_free(state.groups);
    return status;
}

void hecs_schedule_clear(hecs_schedule *schedule)
{
    hecs_free(schedule->faces);
    hecs_free(schedule->cofaces);
    hecs_free(schedule->slot);
    hecs_free(schedule->constraints);
    *schedule = (hecs_schedule){0};
}
