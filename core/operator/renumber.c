#include "operator/renumber.h"

#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"

enum { COLUMNS_PER_TASK = 1 << 15, LOOKAHEAD = 8 };

/* One level in its new order. */
typedef struct level_order {
    int32_t *position;
    hecs_boundary boundary;
    int32_t depth; /* for the vertices */
} level_order;

static hecs_status order_of(hecs_scope *scope, int k, const level_order **order);

/* Turns the counts at start[1..] into the offsets at which each group begins. */
static void count_to_offsets(int32_t *start, int32_t groups)
{
    for (int32_t group = 0; group < groups; group++) {
        start[group + 1] += start[group];
    }
}

typedef struct search {
    const int32_t *start, *neighbour;
    int32_t *queue, *position;
    int32_t count;
} search;

/* Numbers the component of `root`, and returns the greatest distance from it. */
static int32_t search_from(search *walk, int32_t root)
{
    int32_t head = walk->count, tail = head + 1, depth = -1;
    walk->queue[head] = root;
    walk->position[root] = head;
    while (head < tail) {
        depth++;
        for (const int32_t end = tail; head < end; head++) {
            if (tail - head > 2 * LOOKAHEAD) {
                __builtin_prefetch(&walk->start[walk->queue[head + 2 * LOOKAHEAD]]);
                __builtin_prefetch(&walk->neighbour[walk->start[walk->queue[head + LOOKAHEAD]]]);
            }
            const int32_t vertex = walk->queue[head], last = walk->start[vertex + 1];
            for (int32_t link = walk->start[vertex]; link < last; link++) {
                const int32_t other = walk->neighbour[link], known = walk->position[other];
                walk->queue[tail] = other; /* without a branch, which could not be predicted */
                walk->position[other] = known < 0 ? tail : known;
                tail += known < 0;
            }
        }
    }
    walk->count = tail;
    return depth;
}

static hecs_status order_vertices(hecs_scope *scope, level_order *order)
{
    const hecs_boundary edges = hecs_complex_boundary(scope->complex, 1);
    const size_t vertices = (size_t)edges.rows, ends = (size_t)edges.start[edges.columns];
    int32_t *start = hecs_take_zeroed(scope, vertices + 2, sizeof *start);
    int32_t *neighbour = hecs_take(scope, ends + 1, sizeof *neighbour);
    search walk = {start, neighbour, hecs_take(scope, vertices + 1, sizeof(int32_t)),
                   order->position, 0};
    HECS_TRY(hecs_scope_status(scope));
    for (size_t end = 0; end < ends; end++) {
        start[edges.row[end] + 2]++;
    }
    count_to_offsets(start + 1, edges.rows);
    for (int32_t edge = 0; edge < edges.columns; edge++) {
        /* An edge with one end leads back to that. */
        const int32_t first = edges.start[edge], last = edges.start[edge + 1] - 1;
        for (int32_t end = first; end <= last; end++) {
            neighbour[start[edges.row[end] + 1]++] = edges.row[first + last - end];
        }
    }
    memset(walk.position, -1, vertices * sizeof *walk.position);
    for (int32_t root = 0; root < edges.rows; root++) {
        const int32_t depth = walk.position[root] < 0 ? search_from(&walk, root) : 0;
        order->depth = depth > order->depth ? depth : order->depth;
    }
    return HECS_OK;
}

typedef struct sorting {
    hecs_boundary given;
    const int32_t *face_position;
    int32_t *renamed;  /* the entries' rows, in the given order */
    int32_t *position; /* at first, each column's first face */
    int32_t *start, *row;
    int8_t *sign;
} sorting;

static int32_t end_of_task(const sorting *sort, size_t task)
{
    const size_t end = (task + 1) * COLUMNS_PER_TASK;
    return end < (size_t)sort->given.columns ? (int32_t)end : sort->given.columns;
}

static hecs_status rename_faces(hecs_context *context, void *argument, size_t task)
{
    const sorting sort = *(const sorting *)argument;
    const int32_t end = end_of_task(&sort, task);
    for (int32_t column = (int32_t)task * COLUMNS_PER_TASK; column < end; column++) {
        int32_t first = sort.given.rows; /* so that empty columns come last */
        for (int32_t entry = sort.given.start[column]; entry < sort.given.start[column + 1];
             entry++) {
            const int32_t face = sort.renamed[entry] = sort.face_position[sort.given.row[entry]];
            first = face < first ? face : first;
        }
        sort.position[column] = first;
    }
    return hecs_poll(context, "renumbering", end, -1);
}

static hecs_status move_columns(hecs_context *context, void *argument, size_t task)
{
    const sorting sort = *(const sorting *)argument;
    const int32_t end = end_of_task(&sort, task);
    for (int32_t column = (int32_t)task * COLUMNS_PER_TASK; column < end; column++) {
        if (end - column > 4 * LOOKAHEAD) {
            const int32_t later = sort.start[sort.position[column + 2 * LOOKAHEAD]];
            __builtin_prefetch(&sort.start[sort.position[column + 4 * LOOKAHEAD]]);
            __builtin_prefetch(&sort.row[later], 1);
            __builtin_prefetch(&sort.sign[later], 1);
        }
        int32_t place = sort.start[sort.position[column]];
        for (int32_t entry = sort.given.start[column], last = sort.given.start[column + 1];
             entry < last; entry++, place++) {
            sort.row[place] = sort.renamed[entry];
            sort.sign[place] = sort.given.sign[entry];
        }
    }
    return hecs_poll(context, "renumbering", end, -1);
}

/* A counting sort by first face. */
static hecs_status order_simplices(hecs_scope *scope, int k, level_order *order)
{
    const level_order *faces = NULL;
    HECS_TRY(order_of(scope, k - 1, &faces));
    const hecs_boundary given = hecs_complex_boundary(scope->complex, k);
    const size_t columns = (size_t)given.columns, entries = (size_t)given.start[columns];
    const size_t tasks = (columns + COLUMNS_PER_TASK - 1) / COLUMNS_PER_TASK;
    sorting sort = {.given = given, .face_position = faces->position, .position = order->position};
    sort.renamed = hecs_take(scope, entries, sizeof *sort.renamed);
    sort.start = hecs_keep(scope, columns + 1, sizeof *sort.start);
    sort.row = hecs_keep(scope, entries, sizeof *sort.row);
    sort.sign = hecs_keep(scope, entries, sizeof *sort.sign);
    int32_t *next = hecs_take_zeroed(scope, (size_t)given.rows + 2, sizeof *next);
    HECS_TRY(hecs_scope_status(scope));
    HECS_TRY(hecs_parallel_for(scope->context, tasks, rename_faces, &sort));
    for (size_t column = 0; column < columns; column++) {
        next[sort.position[column] + 1]++;
    }
    count_to_offsets(next, given.rows);
    for (size_t column = 0; column < columns; column++) {
        sort.position[column] = next[sort.position[column]]++;
    }
    sort.start[0] = 0;
    for (size_t column = 0; column < columns; column++) {
        sort.start[sort.position[column] + 1] = given.start[column + 1] - given.start[column];
    }
    count_to_offsets(sort.start, given.columns);
    order->boundary = (hecs_boundary){given.rows, given.columns, sort.start, sort.row, sort.sign};
    return hecs_parallel_for(scope->context, tasks, move_columns, &sort);
}

static hecs_status fill_order(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    level_order *order = value;
    order->boundary = hecs_complex_boundary(scope->complex, key->k);
    order->position = hecs_keep(scope, (size_t)order->boundary.columns, sizeof *order->position);
    HECS_TRY(hecs_scope_status(scope));
    return key->k == 0 ? order_vertices(scope, order) : order_simplices(scope, key->k, order);
}

HECS_FACTOR_TYPE(order_type, "renumbering", true, level_order, fill_order);

static hecs_status order_of(hecs_scope *scope, int k, const level_order **order)
{
    return hecs_hold(scope, (hecs_factor_key){.type = &order_type, .k = k, .unweighted = true},
                     order);
}

static hecs_status fill_weights(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    const level_order *order = NULL;
    HECS_TRY(order_of(scope, key->k, &order));
    const hecs_level *given = &scope->complex->level[key->k];
    const int32_t size = order->boundary.columns;
    hecs_level *level = value;
    *level = *given;
    level->weights = hecs_keep(scope, (size_t)size, sizeof(double));
    double *roots = hecs_keep(scope, (size_t)size, 2 * sizeof(double));
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t simplex = 0; simplex < size; simplex++) {
        level->weights[order->position[simplex]] = given->weights[simplex];
    }
    hecs_level_set_roots(level, size, roots);
    return HECS_OK;
}

HECS_FACTOR_TYPE(weights_type, "weights", false, hecs_level, fill_weights);

hecs_status hecs_renumber(hecs_scope *scope, int k, hecs_complex **renumbered)
{
    static const int32_t no_columns = 0;
    hecs_complex *original = scope->complex;
    *renumbered = original;
    if (original->original != NULL) {
        return HECS_OK;
    }
    const int top = k < hecs_complex_dimension(original) ? k + 1 : k;
    const size_t levels = (size_t)top + 2;
    hecs_topology *topology =
        hecs_take_zeroed(scope, 1, sizeof *topology + levels * sizeof(hecs_boundary));
    hecs_complex *view = hecs_take_zeroed(scope, 1, sizeof *view + levels * sizeof(hecs_level));
    HECS_TRY(hecs_scope_status(scope));
    topology->dimension = top;
    view->topology = topology;
    view->own_factors = original->own_factors;
    view->shared_factors = original->shared_factors;
    view->experiences = original->experiences;
    view->base = original->base;
    view->original = original;
    for (int level = 0; level <= top; level++) {
        const level_order *order = NULL;
        const hecs_level *weights = &original->level[level];
        HECS_TRY(order_of(scope, level, &order));
        if (weights->root != NULL) {
            HECS_TRY(
                hecs_hold(scope, (hecs_factor_key){.type = &weights_type, .k = level}, &weights));
        }
        topology->boundary[level] = order->boundary;
        view->level[level] = *weights;
        view->level[level].position = order->position;
        view->depth = level == 0 ? order->depth : view->depth;
    }
    topology->boundary[top + 1] =
        (hecs_boundary){.rows = topology->boundary[top].columns, .start = &no_columns};
    view->level[top + 1] = original->level[hecs_complex_dimension(original) + 1];
    *renumbered = view;
    return HECS_OK;
}
