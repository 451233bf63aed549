/* Growth: repeatedly take the heaviest of the cofaces with the fewest unseen faces, but at least
 * one. That face is its pivot, so the reverse order is a collapse. Cofaces go by their rank in the
 * core's order, which lets a tree of bits serve as the priority queue. */
#include "collapse/peel.h"
#include "support/context.h"
#include "support/memory.h"
#include "support/queue.h"

/* A queue each for one, two and three unseen faces; those with more are taken in order of rank. */
enum { QUEUES = 3, POLL_INTERVAL = 1 << 14 };

typedef struct growth {
    const hecs_core *core;
    int32_t *start, *ranks; /* the cofaces of each face */
    int32_t *unseen;        /* by rank */
    hecs_queue queues[QUEUES];
    int32_t next_wide;
} growth;

static void list_cofaces(growth *state)
{
    const hecs_core *core = state->core;
    const hecs_boundary *boundary = core->boundary;
    int32_t total = 0;
    for (int32_t face = 0; face < boundary->rows; face++) {
        total += core->stars[face].degree;
        state->start[face] = total;
    }
    for (int32_t rank = 0; rank < core->count; rank++) {
        const int32_t first = boundary->start[core->cofaces[rank]];
        const int32_t length = boundary->start[core->cofaces[rank] + 1] - first;
        for (int32_t entry = first; entry < first + length; entry++) {
            state->ranks[--state->start[boundary->row[entry]]] = rank;
        }
        state->unseen[rank] = length;
        if (length > 0 && length <= QUEUES) {
            hecs_queue_push(&state->queues[length - 1], (uint32_t)rank);
        }
    }
}

/* A seen face has the degree 0. */
static void see(growth *state, int32_t face)
{
    const int32_t end = state->start[face] + state->core->stars[face].degree;
    state->core->stars[face].degree = 0;
    for (int32_t entry = state->start[face]; entry < end; entry++) {
        const int32_t rank = state->ranks[entry], left = --state->unseen[rank];
        if (left < QUEUES) {
            hecs_queue_drop(&state->queues[left], (uint32_t)rank);
        }
        if (left > 0 && left <= QUEUES) {
            hecs_queue_push(&state->queues[left - 1], (uint32_t)rank);
        }
    }
}

static int32_t next_rank(growth *state)
{
    for (int queue = 0; queue < QUEUES; queue++) {
        const int32_t rank = hecs_queue_least(&state->queues[queue]);
        if (rank >= 0) {
            return rank;
        }
    }
    while (state->next_wide < state->core->count && state->unseen[state->next_wide] == 0) {
        state->next_wide++;
    }
    return state->next_wide < state->core->count ? state->next_wide : -1;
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
        const int32_t coface = state->core->cofaces[rank], end = boundary->start[coface + 1];
        for (int32_t entry = boundary->start[coface]; entry < end; entry++) {
            if (state->core->stars[boundary->row[entry]].degree > 0) {
                collapse->pivots[collapse->count] = boundary->row[entry];
                see(state, boundary->row[entry]);
            }
        }
        collapse->cofaces[collapse->count++] = coface;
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
        .start = hecs_allocate(context, (size_t)boundary->rows, sizeof(int32_t)),
        .ranks =
            hecs_allocate(context, (size_t)boundary->start[boundary->columns], sizeof(int32_t)),
        .unseen = hecs_allocate(context, (size_t)core->count, sizeof(int32_t)),
    };
    const size_t queue_words = hecs_queue_lay_out(&state.queues[0], NULL, (size_t)core->count);
    uint64_t *words = hecs_allocate_zeroed(context, QUEUES * queue_words, sizeof *words);
    hecs_status status = HECS_NO_MEMORY;
    if (state.start != NULL && state.ranks != NULL && state.unseen != NULL && words != NULL) {
        for (size_t queue = 0; queue < QUEUES; queue++) {
            hecs_queue_lay_out(&state.queues[queue], words + queue * queue_words,
                               (size_t)core->count);
        }
        status = grow(context, &state, collapse);
    }
    hecs_free(state.start);
    hecs_free(state.ranks);
    hecs_free(state.unseen);
    hecs_free(words);
    return status;
}

hecs_status hecs_collapse_grow(hecs_context *context, const hecs_boundary *boundary,
                               const double *weights, hecs_collapse *collapse)
{
    return hecs_collapse_build(context, boundary, weights, choose_by_growth, 0, collapse);
}
