/* Going down, each level is collapsed, and the pivots are left out of the level below: their
 * boundaries depend on the others. Coming up, a basis of the columns of B_k is the gauge: each
 * class of cocycles has exactly one member that is 0 on it. What remains is the core's equations in
 * the core's other faces. */
#include "topology/reduce.h"

#include <string.h>

#include "collapse/peel.h"
#include "collapse/sort.h"
#include "hecs_support.h"
#include "support/prefetch.h"
#include "support/sets.h"

enum { WORK_PER_ENTRY = 8, LEAST_WORK = 1 << 20, WORK_FACTOR = 4 };

/* Kruskal's algorithm. */
static hecs_status span(hecs_context *context, const double *weights,
                        hecs_exact_reduction *reduction)
{
    const hecs_boundary *graph = &reduction->boundary;
    int32_t *sets = hecs_sets_create(context, graph->rows + 1);
    int32_t *edges = hecs_allocate(context, (size_t)graph->columns, sizeof *edges), count = 0;
    hecs_status status = HECS_NO_MEMORY;
    if (sets != NULL && edges != NULL) {
        for (int32_t edge = 0; edge < graph->columns; edge++) {
            edges[count] = edge;
            count += weights[edge] > 0;
        }
        status = hecs_sort_heaviest_first(context, weights, count, edges);
    }
    for (int32_t i = 0; status == HECS_OK && i < count; i++) {
        const hecs_edge edge = hecs_edge_of(graph, edges[i]);
        reduction->independent[edges[i]] = hecs_sets_join(sets, edge.tail, edge.head);
    }
    reduction->finished = true;
    hecs_free(sets);
    hecs_free(edges);
    return status;
}

typedef struct core {
    int32_t *cofaces, count;
    bool *unknown; /* by face */
} core;

/* How much it is worth to have each face in the gauge, or 0 where it cannot be. A cocycle that is
 * not 0 on a face spreads to the pivots of its cofaces, and in the core to all their faces. */
static void rate_faces(const hecs_exact_reduction *reduction, const core *left,
                       const double *present, double *worth)
{
    static const double in_core = 0x1p20;
    const hecs_boundary *boundary = &reduction->boundary;
    for (int32_t face = 0; face < boundary->rows; face++) {
        worth[face] = present[face] > 0;
    }
    for (int32_t step = 0; step < reduction->peeled.count; step++) {
        hecs_prefetch_columns(boundary, reduction->peeled.cofaces + step,
                              reduction->peeled.count - step, 1);
        const int32_t *range = boundary->start + reduction->peeled.cofaces[step];
        const int32_t pivot = reduction->peeled.pivots[step];
        const double spread = worth[pivot] < in_core ? worth[pivot] : in_core;
        for (int32_t entry = range[0]; entry < range[1]; entry++) {
            worth[boundary->row[entry]] += spread;
        }
        worth[pivot] = 0;
    }
    for (int32_t i = 0; i < left->count; i++) {
        const int32_t *range = boundary->start + left->cofaces[i];
        for (int32_t entry = range[0]; entry < range[1]; entry++) {
            worth[boundary->row[entry]] += in_core;
            left->unknown[boundary->row[entry]] = true;
        }
    }
}

static hecs_status solve_core(hecs_context *context, const core *left, hecs_effort effort,
                              hecs_exact_reduction *reduction)
{
    const hecs_equations equations = {&reduction->boundary, left->unknown, left->cofaces,
                                      left->count};
    if (effort == HECS_UNTIL_RANKS) {
        reduction->finished = true;
        return hecs_equations_basis(context, &equations, reduction->work_limit,
                                    reduction->independent);
    }
    /* The limit also decides whether solving modulo 2 is worth its cost, so it rises in steps. */
    for (int64_t limit = reduction->work_limit; !reduction->finished; limit *= WORK_FACTOR) {
        hecs_kernel_clear(&reduction->kernel);
        HECS_TRY(hecs_equations_solve(context, &equations, limit, reduction->independent,
                                      &reduction->kernel));
        reduction->finished = reduction->kernel.finished;
        if (effort == HECS_WITHIN_LIMIT) {
            return HECS_OK;
        }
    }
    reduction->work_limit = INT64_MAX;
    return HECS_OK;
}

static hecs_status reduce(hecs_context *context, const hecs_complex *complex, int k,
                          const double *weights, hecs_effort effort,
                          hecs_exact_reduction *reduction);

/* Reduces the level below. `finished` says whether its gauge is a basis. */
static hecs_status fix_gauge(hecs_context *context, const hecs_complex *complex, int k,
                             const core *left, hecs_effort effort, hecs_exact_reduction *reduction,
                             bool *finished)
{
    double *worth = hecs_allocate(context, (size_t)reduction->boundary.rows, sizeof *worth);
    if (worth == NULL) {
        return HECS_NO_MEMORY;
    }
    rate_faces(reduction, left, hecs_complex_weights(complex, k).values, worth);
    hecs_exact_reduction below;
    const hecs_effort for_gauge = effort == HECS_WITHIN_LIMIT ? effort : HECS_UNTIL_RANKS;
    const hecs_status status = reduce(context, complex, k - 1, worth, for_gauge, &below);
    *finished = below.finished;
    memcpy(reduction->ranks, below.ranks, sizeof below.ranks);
    reduction->gauge = below.independent;
    below.independent = NULL;
    hecs_exact_reduction_clear(&below);
    for (int32_t face = 0; status == HECS_OK && face < reduction->boundary.rows; face++) {
        reduction->loose[face] = (worth[face] > 0) & !left->unknown[face] & !reduction->gauge[face];
        left->unknown[face] &= !reduction->gauge[face];
    }
    hecs_free(worth);
    return status;
}

static hecs_status collapse_and_solve(hecs_context *context, const hecs_complex *complex, int k,
                                      const double *weights, hecs_effort effort,
                                      hecs_exact_reduction *reduction)
{
    const hecs_boundary *boundary = &reduction->boundary;
    HECS_TRY(hecs_collapse_peel(context, boundary, weights, &reduction->peeled));
    for (int32_t step = 0; step < reduction->peeled.count; step++) {
        reduction->independent[reduction->peeled.cofaces[step]] = true;
    }
    reduction->loose = hecs_allocate(context, (size_t)boundary->rows, sizeof(bool));
    core left = {
        .cofaces = hecs_allocate(context, (size_t)reduction->peeled.core + 1, sizeof(int32_t)),
        .unknown = hecs_allocate_zeroed(context, (size_t)boundary->rows, sizeof(bool)),
    };
    hecs_status status = HECS_NO_MEMORY;
    bool gauged = false;
    if (reduction->loose != NULL && left.cofaces != NULL && left.unknown != NULL) {
        for (int32_t coface = 0; coface < boundary->columns; coface++) {
            left.cofaces[left.count] = coface;
            left.count += (weights[coface] > 0) & !reduction->independent[coface];
        }
        status = fix_gauge(context, complex, k, &left, effort, reduction, &gauged);
    }
    if (status == HECS_OK && gauged) {
        status = solve_core(context, &left, effort, reduction);
    }
    hecs_free(left.cofaces);
    hecs_free(left.unknown);
    return status;
}

/* Of the cofaces whose entry of `weights` is not 0. */
static hecs_status reduce(hecs_context *context, const hecs_complex *complex, int k,
                          const double *weights, hecs_effort effort,
                          hecs_exact_reduction *reduction)
{
    const hecs_boundary boundary = hecs_complex_boundary(complex, k + 1);
    const int64_t size = (int64_t)boundary.start[boundary.columns] + boundary.rows;
    *reduction = (hecs_exact_reduction){
        .boundary = boundary,
        .work_limit = LEAST_WORK + WORK_PER_ENTRY * size,
        .independent = hecs_allocate_zeroed(context, (size_t)boundary.columns, sizeof(bool)),
    };
    if (reduction->independent == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(hecs_poll(context, "collapse", 0, -1));
    HECS_TRY(k == 0 ? span(context, weights, reduction)
                    : collapse_and_solve(context, complex, k, weights, effort, reduction));
    int32_t rank = 0;
    for (int32_t coface = 0; coface < boundary.columns; coface++) {
        rank += reduction->independent[coface];
    }
    reduction->ranks[k + 1] = rank;
    return HECS_OK;
}

hecs_status hecs_reduce(hecs_context *context, const hecs_complex *complex, int k,
                        hecs_effort effort, hecs_exact_reduction *reduction)
{
    return reduce(context, complex, k, hecs_complex_weights(complex, k + 1).values, effort,
                  reduction);
}

void hecs_exact_reduction_clear(hecs_exact_reduction *reduction)
{
    hecs_collapse_clear(&reduction->peeled);
    hecs_free(reduction->gauge);
    hecs_free(reduction->loose);
    hecs_free(reduction->independent);
    hecs_kernel_clear(&reduction->kernel);
    *reduction = (hecs_exact_reduction){0};
}
