/* Growth: repeatedly take the heaviest of the cofaces with the fewest unseen faces, but at least
 * one. That face is its pivot, so the reverse order is a collapse. Cofaces go by their rank in the
 * core's order, which lets a tree of bits serve as the priority queue. */
#include "collapse/peel.h"
#include "hecs_support.h"
#include "support/queue.h"

/* A queue each for 0 to MANY unseen faces; more count as MANY. */
enum { MANY = 4, POLL_INTERVAL = 1 << 14 };

/* Listed in the cofaces' own order, where neighbours are close. */
typedef struct candidate {
    hecs_star unseen; /* how many faces, and their XOR */
    int32_t rank;
} candidate;

typedef struct growth {
    const hecs_core *core;
    int32_t *start, *cofaces; /* of each face */
    candidate *candidates;
    hecs_queue queues[MANY + 1];
} growth;

static hecs_queue *queue_for(growth *state, int32_t unseen)
{
    return &state->queues[unseen < MANY ? unseen : MANY];
}

static void list_cofaces(growth *state)
{
    const hecs_core *core = state->core;
    const int32_t *start = core->boundary->start, *row = core->boundary->row;
    int32_t total = 0;
    for (int32_t face = 0; face < core->boundary->rows; face++) {
        state->start[face] = total += core->stars[face].degree;
    }
    state->start[core->boundary->rows] = total;
    for (int32_t coface = 0; coface < core->boundary->columns; coface++) {
        state->candidates[coface].rank = -1;
    }
    for (int32_t rank = 0; rank < core->count; rank++) {
        state->candidates[core->cofaces[rank]].rank = rank;
    }
    for (int32_t coface = 0; coface < core->boundary->columns; coface++) {
        candidate *one = &state->candidates[coface];
        if (one->rank < 0) {
            continue;
        }
        one->unseen = (hecs_star){start[coface + 1] - start[coface], 0};
        for (int32_t entry = start[coface]; entry < start[coface + 1]; entry++) {
            state->cofaces[--state->start[row[entry]]] = coface;
            one->unseen.cofaces ^= row[entry];
        }
        hecs_queue_push(queue_for(state, one->unseen.degree), (uint32_t)one->rank);
    }
}

/* A seen face has the degree 0. */
static void see(growth *state, int32_t face)
{
    state->core->stars[face].degree = 0;
    for (int32_t entry = state->start[face], end = state->start[face + 1]; entry < end; entry++) {
        candidate *one = &state->candidates[state->cofaces[entry]];
        hecs_star *unseen = &one->unseen;
        unseen->cofaces ^= face;
        hecs_queue_drop(queue_for(state, unseen->degree), (uint32_t)one->rank);
        hecs_queue_push(queue_for(state, --unseen->degree), (uint32_t)one->rank);
        __builtin_prefetch(&state->core->cofaces[one->rank]);
        __builtin_prefetch(
            &state->cofaces[state->start[unseen->degree == 1 ? unseen->cofaces : 0]]);
    }
}

static int32_t next_rank(growth *state)
{
    int32_t rank = -1;
    for (int unseen = 1; rank < 0 && unseen <= MANY; unseen++) {
        rank = hecs_queue_least(&state->queues[unseen]);
    }
    return rank;
}

static void reverse(int32_t *array, int32_t first, int32_t end)
{
    for (end--; first < end; first++, end--) {
        const int32_t held = array[first];
        array[first] = array[end];
        array[end] = held;
    }
}

static hecs_status grow(hecs_context *context, growth *state, hecs_collapse *collapse)
{
    const hecs_boundary *boundary = state->core->boundary;
    list_cofaces(state);
    for (int32_t rank = next_rank(state); rank >= 0; rank = next_rank(state)) {
        const int32_t coface = state->core->cofaces[rank];
        const hecs_star *unseen = &state->candidates[coface].unseen;
        for (int32_t i = 0; unseen->degree > 1; i++) {
            const int32_t face = boundary->row[boundary->start[coface] + i];
            if (state->core->stars[face].degree > 0) {
                see(state, face);
            }
        }
        collapse->pivots[collapse->count] = unseen->cofaces;
        collapse->cofaces[collapse->count++] = coface;
        see(state, unseen->cofaces);
        if (collapse->count % POLL_INTERVAL == 0) {
            HECS_TRY(hecs_poll(context, "growth", collapse->count, -1));
        }
    }
    reverse(collapse->pivots, collapse->peeled, collapse->count);
    reverse(collapse->cofaces, collapse->peeled, collapse->count);
    return HECS_OK;
}

static hecs_status choose_by_growth(hecs_context *context, const hecs_core *core,
                                    int64_t work_budget, hecs_collapse *collapse)
{
    (void)work_budget;
    const hecs_boundary *boundary = core->boundary;
    growth state = {
        .core = core,
        .start = hecs_allocate(context, (size_t)boundary->rows + 1, sizeof(int32_t)),
        .cofaces =
            hecs_allocate(context, (size_t)boundary->start[boundary->columns], sizeof(int32_t)),
        .candidates = hecs_allocate(context, (size_t)boundary->columns, sizeof(candidate)),
    };
    bool made = state.start != NULL && state.cofaces != NULL && state.candidates != NULL;
    for (int unseen = 0; made && unseen <= MANY; unseen++) {
        made = hecs_queue_create(context, core->count, &state.queues[unseen]);
    }
    const hecs_status status = made ? grow(context, &state, collapse) : HECS_NO_MEMORY;
    hecs_free(state.start);
    hecs_free(state.cofaces);
    hecs_free(state.candidates);
    for (int unseen = 0; unseen <= MANY; unseen++) {
        hecs_queue_clear(&state.queues[unseen]);
    }
    return status;
}

hecs_status hecs_collapse_grow(hecs_context *context, const hecs_boundary *boundary,
                               const double *weights, hecs_collapse *collapse)
{
    return hecs_collapse_build(context, boundary, weights, choose_by_growth, 0, collapse);
}
