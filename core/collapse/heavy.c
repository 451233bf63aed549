/* Algorithm 2: take each coface, heaviest first, if the kept ones still collapse with it.
 *
 * The kept cofaces stay matched to the pivots of some collapse. A new coface blocks those whose
 * pivot is one of its faces, they block others, and only that set has to be peeled again. Most
 * rejections need no search: a coface that closes a cycle modulo 2 cannot be collapsed, and 64
 * random cocycles of the kept ones, a bit each, all vanish on just such cofaces. */
#include <string.h>

#include "collapse/peel.h"
#include "hecs_support.h"
#include "support/prefetch.h"
#include "support/sets.h"

enum {
    UNUSED = -2,      /* the face of no kept coface */
    UNMATCHED = -1,   /* the pivot of none */
    SHORT_SEARCH = 8, /* what a search may visit once the budget is spent */
    POLL_INTERVAL = 1 << 16
};

typedef struct search {
    const hecs_boundary *boundary;
    hecs_star *stars;   /* all zero between searches */
    int32_t *match;     /* for each face, the coface whose pivot it is */
    uint64_t *cocycles; /* on the used faces; of the kept cofaces, less those of recent searches */
    int32_t *kept, kept_count;
    int32_t *blocked;
    hecs_collapse steps;
    uint64_t random;
} search;

/* Peels `count` cofaces whose stars are counted, appending to `steps`. */
static hecs_status peel_members(hecs_context *context, const hecs_boundary *boundary,
                                hecs_star *stars, const int32_t *members, int32_t count,
                                int32_t last, hecs_collapse *steps)
{
    int32_t *queue = steps->pivots + steps->count, queued = 0;
    for (int32_t i = 0; i < count; i++) {
        hecs_prefetch_columns(boundary, members + i, count - i, 1);
        const int32_t end = boundary->start[members[i] + 1];
        for (int32_t entry = boundary->start[members[i]]; entry < end; entry++) {
            queue[queued] = boundary->row[entry];
            queued += stars[boundary->row[entry]].degree == 1;
        }
    }
    return hecs_peel(context, boundary, stars, queued, last, steps);
}

/* Appends the collapse of a collapsible set. The stars are zero before and after. */
static hecs_status collapse_members(hecs_context *context, const hecs_boundary *boundary,
                                    hecs_star *stars, const int32_t *members, int32_t count,
                                    hecs_collapse *steps)
{
    for (int32_t i = 0; i < count; i++) {
        hecs_stars_change(stars, boundary, members[i], 1);
    }
    return peel_members(context, boundary, stars, members, count, -1, steps);
}

static uint64_t evaluate(const search *state, int32_t coface)
{
    const hecs_boundary *boundary = state->boundary;
    uint64_t sum = 0;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        sum ^= state->cocycles[boundary->row[entry]];
    }
    return sum;
}

/* Makes `pivot`, a face that nothing after it in the collapse has, the pivot of `coface`. */
static void match_last(search *state, int32_t coface, int32_t pivot)
{
    state->match[pivot] = coface;
    state->cocycles[pivot] ^= evaluate(state, coface);
}

/* Matches a coface to an unused face, if it has one. */
static bool match_unused(search *state, int32_t coface)
{
    const hecs_boundary *boundary = state->boundary;
    int32_t pivot = -1;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        if (state->match[boundary->row[entry]] == UNUSED) {
            pivot = boundary->row[entry];
            state->match[pivot] = UNMATCHED;
            state->cocycles[pivot] = hecs_random_bits(&state->random);
        }
    }
    if (pivot >= 0) {
        match_last(state, coface, pivot);
    }
    return pivot >= 0;
}

/* A new matching, and cocycles of all that is kept. */
static hecs_status renew(hecs_context *context, search *state)
{
    const hecs_boundary *boundary = state->boundary;
    hecs_collapse *steps = &state->steps;
    steps->count = 0;
    HECS_TRY(
        collapse_members(context, boundary, state->stars, state->kept, state->kept_count, steps));
    for (int32_t face = 0; face < boundary->rows; face++) {
        state->match[face] = state->match[face] == UNUSED ? UNUSED : UNMATCHED;
        state->cocycles[face] = hecs_random_bits(&state->random);
    }
    for (int32_t step = steps->count - 1; step >= 0; step--) {
        match_last(state, steps->cofaces[step], steps->pivots[step]);
    }
    return HECS_OK;
}

/* Lists the coface and what it blocks, and counts the stars of the first `limit` of them. */
static int32_t list_blocked(search *state, int32_t coface, int32_t limit)
{
    const int32_t *start = state->boundary->start, *row = state->boundary->row;
    int32_t count = 1;
    state->blocked[0] = coface;
    for (int32_t head = 0; head < count && head < limit; head++) {
        hecs_prefetch_columns(state->boundary, state->blocked + head, count - head, 1);
        const int32_t member = state->blocked[head], end = start[member + 1];
        for (int32_t entry = start[member]; entry < end; entry++) {
            const int32_t face = row[entry], owner = state->match[face];
            hecs_star *star = &state->stars[face];
            state->blocked[count] = owner;
            count += (owner >= 0) & (star->degree == 0);
            star->degree++;
            star->cofaces ^= member;
        }
    }
    return count;
}

typedef struct verdict {
    bool decided, matched;
    int32_t visited;
} verdict;

/* Peels what the coface blocks until it comes free itself, and then keeps the new pivots. */
static hecs_status match_by_search(hecs_context *context, search *state, int32_t coface,
                                   int32_t limit, verdict *result)
{
    const hecs_boundary *boundary = state->boundary;
    hecs_collapse *steps = &state->steps;
    const int32_t count = list_blocked(state, coface, limit);
    *result = (verdict){.decided = count <= limit, .visited = count <= limit ? count : limit};
    steps->count = 0;
    if (result->decided) {
        HECS_TRY(
            peel_members(context, boundary, state->stars, state->blocked, count, coface, steps));
        result->matched = steps->count > 0 && steps->cofaces[steps->count - 1] == coface;
    }
    if (result->matched) {
        for (int32_t step = 0; step < steps->count; step++) {
            const int32_t member = steps->cofaces[step], end = boundary->start[member + 1];
            for (int32_t entry = boundary->start[member]; entry < end; entry++) {
                int32_t *match = &state->match[boundary->row[entry]];
                *match = *match == member ? UNMATCHED : *match;
            }
            state->match[steps->pivots[step]] = member;
        }
    }
    if (result->visited > boundary->rows / 32) {
        memset(state->stars, 0, (size_t)boundary->rows * sizeof *state->stars);
        return HECS_OK;
    }
    for (int32_t i = 0; i < result->visited; i++) {
        const int32_t member = state->blocked[i], end = boundary->start[member + 1];
        for (int32_t entry = boundary->start[member]; entry < end; entry++) {
            state->stars[boundary->row[entry]] = (hecs_star){0};
        }
    }
    return HECS_OK;
}

static hecs_status try_each(hecs_context *context, search *state, const int32_t *cofaces,
                            int32_t count, int64_t work_budget, bool *complete)
{
    int64_t work = 0, wasted = 0, next_poll = POLL_INTERVAL;
    for (int32_t i = 0; i < count; i++) {
        const int32_t coface = cofaces[i];
        verdict result = {.decided = true, .matched = match_unused(state, coface)};
        if (!result.matched && evaluate(state, coface) != 0) {
            const int32_t limit = work < work_budget ? INT32_MAX : SHORT_SEARCH;
            HECS_TRY(match_by_search(context, state, coface, limit, &result));
        }
        *complete &= result.decided;
        work += result.visited;
        if (result.matched) {
            state->kept[state->kept_count++] = coface;
        } else {
            wasted += result.visited;
        }
        if (wasted > state->kept_count + state->boundary->rows / 8 && work < work_budget) {
            HECS_TRY(renew(context, state));
            work += state->kept_count;
            wasted = 0;
        }
        if (work + i >= next_poll) {
            next_poll = work + i + POLL_INTERVAL;
            HECS_TRY(hecs_poll(context, "heavy subcomplex", i, -1));
        }
    }
    return HECS_OK;
}

/* Moves the cofaces that Algorithm 2 keeps to the front of the core. */
static hecs_status keep_by_search(hecs_context *context, const hecs_core *core, int64_t work_budget,
                                  int32_t *kept_count, bool *complete)
{
    const size_t faces = (size_t)core->boundary->rows;
    search state = {
        .boundary = core->boundary,
        .stars = core->stars,
        .match = hecs_allocate(context, faces, sizeof(int32_t)),
        .cocycles = hecs_allocate(context, faces, sizeof(uint64_t)),
        .kept = core->cofaces,
        .blocked = hecs_allocate(context, faces + 2, sizeof(int32_t)),
        .steps.pivots = hecs_allocate(context, faces + 1, sizeof(int32_t)),
        .steps.cofaces = hecs_allocate(context, faces, sizeof(int32_t)),
    };
    hecs_status status = HECS_NO_MEMORY;
    if (state.match != NULL && state.cocycles != NULL && state.blocked != NULL &&
        state.steps.pivots != NULL && state.steps.cofaces != NULL) {
        for (size_t face = 0; face < faces; face++) {
            state.match[face] = UNUSED;
        }
        status = try_each(context, &state, core->cofaces, core->count, work_budget, complete);
    }
    *kept_count = state.kept_count;
    hecs_free(state.match);
    hecs_free(state.cocycles);
    hecs_free(state.blocked);
    hecs_free(state.steps.pivots);
    hecs_free(state.steps.cofaces);
    return status;
}

static bool is_graph(const hecs_core *core)
{
    const int32_t *start = core->boundary->start;
    for (int32_t i = 0; i < core->count; i++) {
        if (start[core->cofaces[i] + 1] - start[core->cofaces[i]] != 2) {
            return false;
        }
    }
    return true;
}

/* A graph collapses if it is a forest, so this is Kruskal's algorithm. */
static hecs_status keep_forest(hecs_context *context, const hecs_core *core, int32_t *kept_count)
{
    int32_t *sets = hecs_sets_create(context, core->boundary->rows);
    if (sets == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t i = 0; i < core->count; i++) {
        const int32_t *ends = core->boundary->row + core->boundary->start[core->cofaces[i]];
        if (hecs_sets_join(sets, ends[0], ends[1])) {
            core->cofaces[(*kept_count)++] = core->cofaces[i];
        }
    }
    hecs_free(sets);
    return HECS_OK;
}

static bool is_closed_manifold(const hecs_core *core)
{
    for (int32_t face = 0; face < core->boundary->rows; face++) {
        if (core->stars[face].degree > 2) {
            return false;
        }
    }
    return true;
}

/* Where every face has two cofaces, a component collapses once any one coface is gone, so only the
 * lightest of each is rejected. */
static hecs_status puncture(hecs_context *context, const hecs_core *core, hecs_collapse *collapse)
{
    const hecs_boundary *boundary = core->boundary;
    for (int32_t i = core->count - 1; i >= 0; i--) {
        const int32_t coface = core->cofaces[i];
        const int32_t *faces = boundary->row + boundary->start[coface];
        const int32_t length = boundary->start[coface + 1] - boundary->start[coface];
        if (length > 0 && core->stars[faces[0]].degree > 0) {
            hecs_stars_change(core->stars, boundary, coface, -1);
            HECS_TRY(peel_members(context, boundary, core->stars, &coface, 1, -1, collapse));
        }
    }
    return HECS_OK;
}

static hecs_status choose_heavy(hecs_context *context, const hecs_core *core, int64_t work_budget,
                                hecs_collapse *collapse)
{
    if (is_closed_manifold(core)) {
        return puncture(context, core, collapse);
    }
    int32_t kept = 0;
    memset(core->stars, 0, (size_t)core->boundary->rows * sizeof *core->stars);
    HECS_TRY(is_graph(core)
                 ? keep_forest(context, core, &kept)
                 : keep_by_search(context, core, work_budget, &kept, &collapse->complete));
    return collapse_members(context, core->boundary, core->stars, core->cofaces, kept, collapse);
}

hecs_status hecs_collapse_heavy(hecs_context *context, const hecs_boundary *boundary,
                                const double *weights, int64_t work_budget, hecs_collapse *collapse)
{
    return hecs_collapse_build(context, boundary, weights, choose_heavy, work_budget, collapse);
}
