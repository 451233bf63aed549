/* A tree of shortest paths and one more edge make a cycle, and a cycle through the root is a sum of
 * such cycles that are no longer than it (Horton). So is one that passes within d of the root, if
 * they may be 2 d longer.
 *
 * Each round covers the cycles up to a length that is 1.4 times the last one. An independent cycle
 * has an edge on which the round's cocycle is not 0, so it is enough that one end of each such edge
 * lies within d of a root, where d is a tenth of that length. A root is left out of the later trees
 * of its round. While there is time, every such end is a root, and the basis is then the least. */
#include "topology/edge_cycles.h"

#include <math.h>
#include <string.h>

#include "collapse/sort.h"
#include "hecs_support.h"
#include "topology/modular.h"

static const double growth = 1.4, detour_share = 0.1;
enum { SPARE_WORK = 1 << 21, POLL_INTERVAL = 1 << 18 };

/* An edge, as it is seen from one of its ends. */
typedef struct arc {
    int32_t to;
    hecs_summand edge;
} arc;

typedef struct vertex {
    double distance;
    uint64_t potential; /* the cocycle's sum along the path from the root */
    arc back;           /* the path's last edge as it is walked, and where that began */
    int32_t rank;       /* in the order of distance; -1 until it is known */
    int64_t tree;       /* the last one that reached it, to which the members above belong */
    enum { IDLE, NEEDS_ROOT, NEAR_ROOT, WAS_ROOT } role; /* in this round */
} vertex;

typedef struct waiting {
    double distance;
    int32_t vertex;
} waiting;

typedef struct search {
    hecs_boundary graph;
    const double *lengths;
    double shortest, total;
    int32_t *start, *busiest; /* for each vertex, and the ground */
    arc *arcs;
    vertex *vertices;
    waiting *heap;
    size_t heap_size;
    hecs_summand *cycle;

    hecs_round *round;
    double reach, detour;
    int64_t tree, work, next_poll;
} search;

static void push(search *s, waiting item)
{
    size_t place = s->heap_size++;
    for (; place > 0 && s->heap[(place - 1) / 2].distance > item.distance;
         place = (place - 1) / 2) {
        s->heap[place] = s->heap[(place - 1) / 2];
    }
    s->heap[place] = item;
}

static int32_t pop(search *s)
{
    const int32_t nearest = s->heap[0].vertex;
    const waiting last = s->heap[--s->heap_size];
    size_t place = 0;
    for (size_t child = 1; child < s->heap_size; place = child, child = 2 * child + 1) {
        child += child + 1 < s->heap_size && s->heap[child + 1].distance < s->heap[child].distance;
        if (s->heap[child].distance >= last.distance) {
            break;
        }
        s->heap[place] = s->heap[child];
    }
    s->heap[place] = last;
    return nearest;
}

/* Across the arc, up the tree to where the two paths meet, and down again. */
static hecs_status offer(hecs_context *context, search *s, int32_t from, arc across,
                         uint64_t period)
{
    hecs_summand *up = s->cycle, *end = s->cycle + s->graph.rows + 1, *down = end;
    *up++ = across.edge;
    for (int32_t to = across.to; from != to; s->work++) {
        if (s->vertices[from].rank > s->vertices[to].rank) {
            *--down = s->vertices[from].back.edge;
            from = s->vertices[from].back.to;
        } else {
            *up = s->vertices[to].back.edge;
            up++->coefficient *= -1;
            to = s->vertices[to].back.to;
        }
    }
    memmove(up, down, (size_t)(end - down) * sizeof *up);
    return hecs_offer_cycle(context, s->round, period, s->cycle,
                            (int32_t)((up - s->cycle) + (end - down)));
}

static hecs_status follow(hecs_context *context, search *s, int32_t from, arc link)
{
    const vertex *here = &s->vertices[from];
    vertex *there = &s->vertices[link.to];
    const double distance = here->distance + s->lengths[link.edge.row];
    const bool reached = there->tree == s->tree, closes = reached && there->rank >= 0;
    if (closes ? distance + there->distance > s->reach
               : 2 * distance > s->reach || (reached && distance >= there->distance) ||
                     there->role == WAS_ROOT) {
        return HECS_OK;
    }
    const uint64_t prime = s->round->prime;
    const uint64_t step = hecs_modular_product(hecs_modular_sign(link.edge.coefficient, prime),
                                               s->round->cocycle[link.edge.row], prime);
    const uint64_t potential = hecs_modular_sum(here->potential, step, prime);
    if (closes) {
        return potential == there->potential
                   ? HECS_OK
                   : offer(context, s, from, link,
                           hecs_modular_sum(potential, prime - there->potential, prime));
    }
    *there = (vertex){distance, potential, {from, link.edge}, -1, s->tree, there->role};
    push(s, (waiting){distance, link.to});
    return HECS_OK;
}

/* Dijkstra's algorithm. */
static hecs_status grow_tree(hecs_context *context, search *s, int32_t root)
{
    s->vertices[root] = (vertex){.rank = -1, .tree = ++s->tree, .role = WAS_ROOT};
    push(s, (waiting){0, root});
    for (int32_t rank = 0; s->heap_size > 0;) {
        const int32_t from = pop(s);
        vertex *here = &s->vertices[from];
        if (here->rank >= 0) {
            continue;
        }
        here->rank = rank++;
        if (here->role == NEEDS_ROOT && here->distance <= s->detour) {
            here->role = NEAR_ROOT;
        }
        for (int32_t link = s->start[from]; link < s->start[from + 1]; link++) {
            HECS_TRY(follow(context, s, from, s->arcs[link]));
        }
        s->work += s->start[from + 1] - s->start[from];
        if (s->work >= s->next_poll) {
            s->next_poll = s->work + POLL_INTERVAL;
            HECS_TRY(hecs_poll(context, "cycles", s->round->number, -1));
        }
    }
    return HECS_OK;
}

static int32_t degree_of(const search *s, int32_t index)
{
    return s->start[index + 1] - s->start[index];
}

static hecs_status run(hecs_context *context, void *state, hecs_round *round)
{
    search *s = state;
    s->round = round;
    round->complete_to = 3 * s->shortest * pow(growth, round->number);
    round->last = round->complete_to > s->total;
    s->detour = detour_share * round->complete_to;
    s->detour = s->detour < s->shortest ? 0 : s->detour;
    s->reach = (round->complete_to + 2 * s->detour) * (1 + 1e-9);
    for (int32_t index = 0; index <= s->graph.rows; index++) {
        s->vertices[index].role = IDLE;
    }
    for (int32_t edge = 0; edge < s->graph.columns; edge++) {
        if (round->cocycle[edge] != 0) {
            const hecs_edge ends = hecs_edge_of(&s->graph, edge);
            const bool tail = degree_of(s, ends.tail) >= degree_of(s, ends.head);
            s->vertices[tail ? ends.tail : ends.head].role = NEEDS_ROOT;
        }
    }
    for (int32_t i = 0; i <= s->graph.rows; i++) {
        if (s->vertices[s->busiest[i]].role == NEEDS_ROOT) {
            HECS_TRY(grow_tree(context, s, s->busiest[i]));
        }
    }
    const int64_t most_work = round->candidates.count > 0 ? s->work + SPARE_WORK : 0;
    for (int32_t i = 0; i <= s->graph.rows && s->work < most_work; i++) {
        if (s->vertices[s->busiest[i]].role == NEAR_ROOT) {
            HECS_TRY(grow_tree(context, s, s->busiest[i]));
        }
    }
    return HECS_OK;
}

/* Hubs come first, so that few trees pass through them. */
static hecs_status order_by_degree(hecs_scope *scope, search *s)
{
    double *degrees = hecs_take(scope, (size_t)s->graph.rows + 1, sizeof *degrees);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t index = 0; index <= s->graph.rows; index++) {
        s->busiest[index] = index;
        degrees[index] = 1 + degree_of(s, index);
    }
    return hecs_sort_heaviest_first(scope->context, degrees, s->graph.rows + 1, s->busiest);
}

static hecs_status open_search(hecs_scope *scope, int k, const double *lengths, void **state)
{
    const hecs_boundary graph = hecs_complex_boundary(scope->complex, k);
    const double *weights = hecs_complex_weights(scope->complex, k).values;
    const size_t vertices = (size_t)graph.rows + 1, edges = (size_t)graph.columns;
    search *s = *state = hecs_take(scope, 1, sizeof *s);
    HECS_TRY(hecs_scope_status(scope));
    *s = (search){.graph = graph, .lengths = lengths, .shortest = INFINITY};
    s->start = hecs_take_zeroed(scope, vertices + 2, sizeof *s->start);
    s->busiest = hecs_take(scope, vertices, sizeof *s->busiest);
    s->arcs = hecs_take(scope, 2 * edges, sizeof *s->arcs);
    s->vertices = hecs_take_zeroed(scope, vertices, sizeof *s->vertices);
    s->heap = hecs_take(scope, edges + 1, sizeof *s->heap);
    s->cycle = hecs_take(scope, vertices, sizeof *s->cycle);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t edge = 0; edge < graph.columns; edge++) {
        if (weights[edge] > 0) {
            const hecs_edge ends = hecs_edge_of(&graph, edge);
            s->start[ends.tail + 2]++;
            s->start[ends.head + 2]++;
            s->shortest = fmin(s->shortest, lengths[edge]);
            s->total += lengths[edge];
        }
    }
    for (size_t index = 2; index < vertices + 2; index++) {
        s->start[index] += s->start[index - 1];
    }
    for (int32_t edge = 0; edge < graph.columns; edge++) {
        if (weights[edge] > 0) {
            const hecs_edge ends = hecs_edge_of(&graph, edge);
            s->arcs[s->start[ends.tail + 1]++] = (arc){ends.head, {edge, 1}};
            s->arcs[s->start[ends.head + 1]++] = (arc){ends.tail, {edge, -1}};
        }
    }
    return order_by_degree(scope, s);
}

const hecs_cycle_search hecs_edge_cycles = {open_search, run};
