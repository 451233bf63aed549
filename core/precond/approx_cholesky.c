/* Eliminating a vertex joins its neighbours in a clique with the weights w_i w_j / d. A random tree
 * with that expectation stands in for it (Gao, Kyng and Spielman's sampling): lightest first, each
 * neighbour i joins one later j, drawn in proportion to w_j, with the weight w_i sum_{j>i} w_j / d.
 * Edges never grow in number, and the graph stays connected. A vertex of least degree goes next.
 * The diagonal is passed on exactly. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "precond/ldl.h"

static const uint64_t fixed_seed = 1;
enum { SHORT_SORT = 48, POLL_INTERVAL = 1 << 18 };

/* Half 2e + side of edge e is listed at one end, and the XOR of both ends names the other. */
typedef struct edge {
    double weight; /* 0 once the edge is gone */
    int32_t ends;
    uint32_t next[2];
} edge;

static const uint32_t no_half = UINT32_MAX;

typedef struct vertex {
    uint32_t first;
    int32_t degree;        /* counting parallel edges */
    int32_t before, after; /* in its bucket */
    int32_t bucket;
    int32_t place; /* among the pivot's neighbours, or -1; once eliminated, in the order */
    double ground;
} vertex;

typedef struct neighbour {
    double weight;
    int32_t vertex;
    uint32_t half; /* the pivot's */
} neighbour;

typedef struct elimination {
    int32_t count;
    edge *edges;
    vertex *vertices;
    int32_t *buckets, lowest; /* the first vertex of each degree, up to `count` */
    neighbour *neighbours;
    double *later; /* sum_{j>=i} w_j */
    double *spare; /* by vertex: the pivot to use if it comes last in its component */
    size_t room;   /* for entries of L */
    uint64_t random;
} elimination;

static void list_half(elimination *state, int32_t at, uint32_t half)
{
    vertex *end = &state->vertices[at];
    state->edges[half / 2].next[half % 2] = end->first;
    end->first = half;
    end->degree++;
}

static int32_t bucket_of(const elimination *state, const vertex *member)
{
    return member->degree < state->count ? member->degree : state->count;
}

static void enter_bucket(elimination *state, int32_t index)
{
    vertex *member = &state->vertices[index];
    member->bucket = bucket_of(state, member);
    member->before = -1;
    member->after = state->buckets[member->bucket];
    if (member->after >= 0) {
        state->vertices[member->after].before = index;
    }
    state->buckets[member->bucket] = index;
    state->lowest = member->bucket < state->lowest ? member->bucket : state->lowest;
}

static void leave_bucket(elimination *state, int32_t index)
{
    const vertex *member = &state->vertices[index];
    if (member->before >= 0) {
        state->vertices[member->before].after = member->after;
    } else {
        state->buckets[member->bucket] = member->after;
    }
    if (member->after >= 0) {
        state->vertices[member->after].before = member->before;
    }
}

static void load(elimination *state, const hecs_boundary *graph, const double *weights,
                 const double *diagonal)
{
    for (int32_t index = 0; index < state->count; index++) {
        state->spare[index] = 0;
        state->vertices[index] = (vertex){
            .first = no_half, .place = -1, .ground = diagonal == NULL ? 0 : diagonal[index]};
    }
    for (int32_t index = 0; index < graph->columns; index++) {
        const int32_t *ends = graph->row + graph->start[index];
        if (graph->start[index + 1] - graph->start[index] == 1) {
            state->vertices[*ends].ground += weights[index];
        } else if (weights[index] > 0) {
            state->edges[index] = (edge){.weight = weights[index], .ends = ends[0] ^ ends[1]};
            for (uint32_t side = 0; side < 2; side++) {
                list_half(state, ends[side], 2 * (uint32_t)index + side);
                state->spare[ends[side]] += weights[index];
            }
        }
    }
    memset(state->buckets, -1, ((size_t)state->count + 1) * sizeof *state->buckets);
    for (int32_t index = state->count - 1; index >= 0; index--) {
        enter_bucket(state, index);
    }
}

/* Takes away the pivot's edges, and lists its neighbours with parallel edges merged. */
static int32_t gather(elimination *state, int32_t pivot)
{
    int32_t count = 0;
    for (uint32_t half = state->vertices[pivot].first; half != no_half;) {
        edge *link = &state->edges[half / 2];
        if (link->weight > 0) {
            vertex *other = &state->vertices[link->ends ^ pivot];
            other->degree--;
            if (other->place < 0) {
                other->place = count;
                state->neighbours[count++] = (neighbour){link->weight, link->ends ^ pivot, half};
            } else {
                state->neighbours[other->place].weight += link->weight;
            }
            link->weight = 0;
        }
        half = link->next[half % 2];
    }
    return count;
}

static int by_weight(const void *left, const void *right)
{
    const neighbour *first = left, *second = right;
    return first->weight != second->weight ? (first->weight > second->weight ? 1 : -1)
                                           : first->vertex - second->vertex;
}

static void sort_lightest_first(neighbour *neighbours, int32_t count)
{
    if (count > SHORT_SORT) {
        qsort(neighbours, (size_t)count, sizeof *neighbours, by_weight);
        return;
    }
    for (int32_t i = 1; i < count; i++) {
        const neighbour held = neighbours[i];
        int32_t place = i;
        for (; place > 0 && neighbours[place - 1].weight > held.weight; place--) {
            neighbours[place] = neighbours[place - 1];
        }
        neighbours[place] = held;
    }
}

/* The last j in first .. count - 1 whose sum exceeds a uniform share of the first one's. */
static int32_t draw(elimination *state, int32_t first, int32_t count)
{
    const double share = hecs_random_uniform(&state->random) * state->later[first];
    for (int32_t length = count - first; length > 1; length -= length / 2) {
        first += state->later[first + length / 2] > share ? length / 2 : 0;
    }
    return first;
}

/* Each new edge reuses the one that led to the pivot, which is still listed at the neighbour. */
static void sample_clique(elimination *state, int32_t count, double inverse_pivot)
{
    for (int32_t i = 0; i + 1 < count; i++) {
        const neighbour *from = &state->neighbours[i];
        const double weight = from->weight * (state->later[i + 1] * inverse_pivot);
        if (weight > 0) {
            const int32_t to = state->neighbours[draw(state, i + 1, count)].vertex;
            state->edges[from->half / 2].weight = weight;
            state->edges[from->half / 2].ends = from->vertex ^ to;
            state->vertices[from->vertex].degree++;
            list_half(state, to, from->half);
        }
    }
}

static hecs_status resize(hecs_context *context, hecs_sparse *lower, size_t entries)
{
    int32_t *row = hecs_reallocate(context, lower->i, entries, sizeof *row);
    if (row == NULL) {
        return HECS_NO_MEMORY;
    }
    lower->i = row;
    double *value = hecs_reallocate(context, lower->x, entries, sizeof *value);
    if (value == NULL) {
        return HECS_NO_MEMORY;
    }
    lower->x = value;
    return HECS_OK;
}

static hecs_status make_room(hecs_context *context, elimination *state, hecs_sparse *lower,
                             size_t entries)
{
    if (entries <= state->room) {
        return HECS_OK;
    }
    if (entries > INT32_MAX) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "the approximate Cholesky factor would have more than %d entries",
                         INT32_MAX);
    }
    state->room = entries + entries / 2 < INT32_MAX ? entries + entries / 2 : INT32_MAX;
    return resize(context, lower, state->room);
}

static hecs_status eliminate(hecs_context *context, elimination *state, int32_t position,
                             hecs_ldl *factor)
{
    while (state->buckets[state->lowest] < 0) {
        state->lowest++;
    }
    const int32_t pivot = state->buckets[state->lowest], first = factor->lower.p[position];
    leave_bucket(state, pivot);
    const int32_t count = gather(state, pivot);
    HECS_TRY(make_room(context, state, &factor->lower, (size_t)first + (size_t)count));
    sort_lightest_first(state->neighbours, count);
    double total = 0;
    for (int32_t i = count - 1; i >= 0; i--) {
        state->later[i] = total += state->neighbours[i].weight;
    }
    const double ground = state->vertices[pivot].ground;
    total += ground;
    if (total == 0) {
        total = state->spare[pivot] > 0 ? state->spare[pivot] : 1;
    }
    const double inverse = 1 / total;
    sample_clique(state, count, inverse);
    for (int32_t i = 0; i < count; i++) {
        const int32_t index = state->neighbours[i].vertex;
        const double share = state->neighbours[i].weight * inverse;
        vertex *other = &state->vertices[index];
        factor->lower.i[first + i] = index;
        factor->lower.x[first + i] = -share;
        other->ground += share * ground;
        other->place = -1;
        if (other->bucket != bucket_of(state, other)) {
            leave_bucket(state, index);
            enter_bucket(state, index);
        }
    }
    state->vertices[pivot].place = position;
    factor->order[position] = pivot;
    factor->pivot[position] = total;
    factor->lower.p[position + 1] = first + count;
    return HECS_OK;
}

static hecs_status eliminate_all(hecs_context *context, elimination *state, hecs_ldl *factor)
{
    hecs_sparse *lower = &factor->lower;
    int64_t next_poll = 0;
    for (int32_t position = 0; position < state->count; position++) {
        if (lower->p[position] >= next_poll) {
            next_poll += POLL_INTERVAL;
            HECS_TRY(hecs_poll(context, "approximate Cholesky", position, -1));
        }
        HECS_TRY(eliminate(context, state, position, factor));
    }
    for (int32_t entry = 0; entry < lower->p[state->count]; entry++) {
        lower->i[entry] = state->vertices[lower->i[entry]].place;
    }
    return resize(context, lower, (size_t)lower->p[state->count]);
}

hecs_status hecs_approx_cholesky_factor(hecs_context *context, const hecs_boundary *graph,
                                        const double *weights, const double *diagonal,
                                        uint64_t seed, hecs_ldl *factor)
{
    const size_t count = (size_t)graph->rows;
    elimination state = {
        .count = graph->rows,
        .edges = hecs_allocate(context, (size_t)graph->columns, sizeof(edge)),
        .vertices = hecs_allocate(context, count, sizeof(vertex)),
        .buckets = hecs_allocate(context, count + 1, sizeof(int32_t)),
        .neighbours = hecs_allocate(context, count, sizeof(neighbour)),
        .later = hecs_allocate(context, count, sizeof(double)),
        .spare = hecs_allocate(context, count, sizeof(double)),
        .room = (size_t)graph->start[graph->columns],
        .random = seed,
    };
    *factor = (hecs_ldl){0};
    hecs_status status = HECS_NO_MEMORY;
    if (state.edges != NULL && state.vertices != NULL && state.buckets != NULL &&
        state.neighbours != NULL && state.later != NULL && state.spare != NULL) {
        status = hecs_ldl_allocate(context, graph->rows, state.room, factor);
    }
    if (status == HECS_OK) {
        load(&state, graph, weights, diagonal);
        status = eliminate_all(context, &state, factor);
    }
    if (status != HECS_OK) {
        hecs_ldl_clear(factor);
    }
    hecs_free(state.edges);
    hecs_free(state.vertices);
    hecs_free(state.buckets);
    hecs_free(state.neighbours);
    hecs_free(state.later);
    hecs_free(state.spare);
    return status;
}

/* Its steps depend on neither the size nor the weights. */
static hecs_estimate estimate(hecs_scope *scope, const hecs_shape *shape)
{
    (void)scope;
    return (hecs_estimate){.suitable = shape->graph,
                           .build_seconds = hecs_cost.elimination_per_entry * shape->entries,
                           .step_seconds = hecs_triangle_step_seconds(shape),
                           .steps_per_digit =
                               fmin(hecs_cost.elimination_steps, 0.6 * hecs_plain_steps(shape))};
}

static hecs_status make(hecs_scope *scope, const hecs_linear_operator *matrix, hecs_ldl *factor)
{
    const hecs_gram *gram = &matrix->gram;
    /* On level 0, an edge to a fixed vertex has one entry. */
    const bool on_vertices = matrix->system.family == HECS_FAMILY_UP && matrix->system.k == 0;
    if (gram->pattern.matrix.columns > 0 && !on_vertices &&
        !(gram->pattern.width == 2 && gram->pattern.alternating)) {
        return hecs_fail(scope->context, HECS_INVALID,
                         "\"approx-cholesky\" is for graph Laplacians (k = 0, or the operator "
                         "\"down\" with k = 1), but this stage is up_%d; try \"hecs-compensated\"",
                         matrix->system.k);
    }
    return hecs_approx_cholesky_factor(scope->context, &gram->pattern.matrix, gram->weight.doubles,
                                       gram->diagonal.doubles, fixed_seed, factor);
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    inverse->error_margin = 1;
    return hecs_ldl_build(scope, matrix, make, inverse);
}

const hecs_preconditioner_type hecs_approx_cholesky = {
    .name = "approx-cholesky", .estimate = estimate, .build = build, .apply = hecs_ldl_apply};
