#include "operator/groups.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "sparse/sparse.h"

enum { PAIRING_ROUNDS = 3, UNGROUPED = -1 };
/* A link weaker than this share of a row's strongest is not worth a pair. */
static const double least_link = 0.25;

/* graph[i, j] = -w a_i a_j for each column (a_i, a_j) of weight w: positive where the two rows
 * should get the same sign. */
static hecs_status link_rows(hecs_context *context, const hecs_boundary *matrix,
                             const double *strength, hecs_sparse *graph)
{
    HECS_TRY(hecs_sparse_allocate(context, matrix->rows, matrix->columns,
                                  2 * (size_t)matrix->columns, graph));
    int32_t links = 0;
    int32_t *ends = graph->i;
    for (int32_t column = 0; column < matrix->columns; column++) {
        const int32_t first = matrix->start[column];
        if (matrix->start[column + 1] - first == 2 && strength[column] > 0) {
            const size_t place = 2 * (size_t)links;
            ends[place] = matrix->row[first];
            ends[place + 1] = matrix->row[first + 1];
            graph->x[place] = graph->x[place + 1] =
                -strength[column] * matrix->sign[first] * matrix->sign[first + 1];
            graph->p[++links] = (int32_t)place + 2;
        }
    }
    graph->n = links;
    hecs_sparse by_row = {0};
    HECS_TRY(hecs_sparse_transpose(context, graph, &by_row));
    for (int32_t row = 0; row < by_row.n; row++) {
        for (int32_t entry = by_row.p[row]; entry < by_row.p[row + 1]; entry++) {
            const size_t place = 2 * (size_t)by_row.i[entry];
            by_row.i[entry] = ends[place] ^ ends[place + 1] ^ row;
        }
    }
    by_row.m = by_row.n;
    hecs_sparse_clear(graph);
    *graph = by_row;
    return HECS_OK;
}

/* Each row pairs with the free neighbour j of the greatest |link| (1 / d_i + 1 / d_j), where d is a
 * row's strength (Notay's quality). A row without a good one joins its best neighbour's pair. */
static void pair_rows(const hecs_sparse *graph, const double *inverse_strength, bool *joined,
                      hecs_groups *pairs)
{
    memset(pairs->group, UNGROUPED, (size_t)graph->n * sizeof *pairs->group);
    memset(joined, 0, (size_t)graph->n);
    pairs->count = 0;
    for (int32_t row = 0; row < graph->n; row++) {
        if (pairs->group[row] != UNGROUPED) {
            continue;
        }
        int32_t best_free = -1, best_paired = -1;
        double free_score = 0, paired_score = 0;
        for (int32_t entry = graph->p[row]; entry < graph->p[row + 1]; entry++) {
            const int32_t other = graph->i[entry];
            const double score =
                fabs(graph->x[entry]) * (inverse_strength[row] + inverse_strength[other]);
            const bool is_free = pairs->group[other] == UNGROUPED;
            const double as_free = (is_free & (other != row)) ? score : 0;
            const double as_paired = (is_free | joined[other]) ? 0 : score;
            best_free = as_free > free_score ? entry : best_free;
            free_score = as_free > free_score ? as_free : free_score;
            best_paired = as_paired > paired_score ? entry : best_paired;
            paired_score = as_paired > paired_score ? as_paired : paired_score;
        }
        if (least_link * paired_score > free_score) {
            const int32_t other = graph->i[best_paired];
            pairs->group[row] = pairs->group[other];
            pairs->sign[row] =
                (int8_t)(graph->x[best_paired] > 0 ? pairs->sign[other] : -pairs->sign[other]);
            joined[row] = true;
            continue;
        }
        pairs->sign[row] = 1;
        pairs->group[row] = pairs->count++;
        if (best_free >= 0) {
            pairs->group[graph->i[best_free]] = pairs->group[row];
            pairs->sign[graph->i[best_free]] = graph->x[best_free] > 0 ? 1 : -1;
        }
    }
}

/* graph = P^T graph P */
static hecs_status contract_graph(hecs_context *context, const hecs_groups *pairs,
                                  hecs_sparse *graph, hecs_sparse *prolongation)
{
    HECS_TRY(hecs_sparse_diagonal(context, graph->n, NULL, prolongation));
    prolongation->m = graph->m = pairs->count;
    for (int32_t row = 0; row < graph->n; row++) {
        prolongation->i[row] = pairs->group[row];
        prolongation->x[row] = pairs->sign[row];
    }
    HECS_TRY(hecs_sparse_transpose(context, prolongation, prolongation));
    for (int32_t entry = 0; entry < graph->p[graph->n]; entry++) { /* the product adds up repeats */
        graph->x[entry] *= pairs->sign[graph->i[entry]];
        graph->i[entry] = pairs->group[graph->i[entry]];
    }
    return hecs_sparse_product(context, graph, prolongation, graph);
}

static hecs_status pair_repeatedly(hecs_scope *scope, int32_t rows, const double *strength,
                                   hecs_sparse *graph, hecs_sparse *prolongation,
                                   hecs_groups *groups)
{
    hecs_groups pairs = {.group = hecs_take(scope, (size_t)rows, sizeof(int32_t)),
                         .sign = hecs_take(scope, (size_t)rows, sizeof(int8_t))};
    bool *joined = hecs_take(scope, (size_t)rows, sizeof *joined);
    double *inverse = hecs_take(scope, (size_t)rows, sizeof *inverse);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t row = 0; row < rows; row++) {
        groups->group[row] = row;
        groups->sign[row] = 1;
    }
    for (int round = 1; round <= PAIRING_ROUNDS; round++) {
        memset(inverse, 0, (size_t)graph->n * sizeof *inverse);
        for (int32_t row = 0; row < rows; row++) {
            inverse[groups->group[row]] += strength[row];
        }
        for (int32_t group = 0; group < graph->n; group++) {
            inverse[group] = 1 / inverse[group];
        }
        pair_rows(graph, inverse, joined, &pairs);
        for (int32_t row = 0; row < rows; row++) {
            groups->sign[row] = (int8_t)(groups->sign[row] * pairs.sign[groups->group[row]]);
            groups->group[row] = pairs.group[groups->group[row]];
        }
        if (round < PAIRING_ROUNDS) {
            HECS_TRY(contract_graph(scope->context, &pairs, graph, prolongation));
        }
    }
    return HECS_OK;
}

/* Numbers the groups, which so far have any names below `rows`. A row in no group is given one of
 * the latest, with the sign 0, so that the kernels need no branch for it and stay in the cache. */
static hecs_status number_groups(hecs_scope *scope, int32_t rows, const double *strength,
                                 hecs_groups *groups)
{
    int32_t *number = hecs_take(scope, (size_t)rows, sizeof *number);
    HECS_TRY(hecs_scope_status(scope));
    memset(number, UNGROUPED, (size_t)rows * sizeof *number);
    int32_t count = 0;
    for (int32_t row = 0; row < rows; row++) {
        const bool grouped = strength[row] > 0;
        const int32_t name = groups->group[row], recent = count - 1 - row % 8;
        const bool is_new = grouped & (number[name] == UNGROUPED);
        number[name] = is_new ? count : number[name];
        count += is_new;
        groups->group[row] = grouped ? number[name] : recent > 0 ? recent : 0;
        groups->sign[row] = (int8_t)(groups->sign[row] * grouped);
    }
    groups->count = count;
    return hecs_poll(scope->context, "coarsening", rows, -1);
}

hecs_status hecs_group_by_pairing(hecs_scope *scope, const hecs_boundary *matrix,
                                  const double *row_strength, const double *column_strength,
                                  hecs_groups *groups)
{
    const int depth = scope->depth;
    hecs_sparse graph = {0}, prolongation = {0};
    hecs_status status = link_rows(scope->context, matrix, column_strength, &graph);
    if (status == HECS_OK) {
        status = pair_repeatedly(scope, matrix->rows, row_strength, &graph, &prolongation, groups);
    }
    hecs_sparse_clear(&graph);
    hecs_sparse_clear(&prolongation);
    scope->depth = depth;
    status = status == HECS_OK ? number_groups(scope, matrix->rows, row_strength, groups) : status;
    scope->depth = depth;
    return status;
}

/* In a forest whose rows point to earlier ones: returns the root, and multiplies *sign by the row's
 * sign relative to it. Halves the path on the way. */
static int32_t find_root(const hecs_groups *forest, int32_t row, int *sign)
{
    while (forest->group[row] != row) {
        const int32_t parent = forest->group[row];
        forest->sign[row] = (int8_t)(forest->sign[row] * forest->sign[parent]);
        forest->group[row] = forest->group[parent];
        *sign *= forest->sign[row];
        row = forest->group[row];
    }
    return row;
}

hecs_status hecs_group_by_connection(hecs_scope *scope, const hecs_boundary *matrix,
                                     const double *row_strength, const double *column_strength,
                                     hecs_groups *groups)
{
    const hecs_boundary a = *matrix;
    for (int32_t row = 0; row < a.rows; row++) {
        groups->group[row] = row;
        groups->sign[row] = 1;
    }
    for (int32_t column = 0; column < a.columns; column++) {
        int32_t count = 0, entries[3] = {0};
        for (int32_t entry = a.start[column]; entry < a.start[column + 1]; entry++) {
            entries[count < 2 ? count : 2] = entry;
            count += row_strength[a.row[entry]] > 0;
        }
        if (count != 2 || !(column_strength[column] > 0)) {
            continue;
        }
        int sign = a.sign[entries[0]] * a.sign[entries[1]] < 0 ? 1 : -1;
        const int32_t one = find_root(groups, a.row[entries[0]], &sign);
        const int32_t other = find_root(groups, a.row[entries[1]], &sign);
        if (one != other) {
            groups->group[one > other ? one : other] = one < other ? one : other;
            groups->sign[one > other ? one : other] = (int8_t)sign;
        }
    }
    for (int32_t row = 0; row < a.rows; row++) { /* its parent points to the root by now */
        groups->sign[row] = (int8_t)(groups->sign[row] * groups->sign[groups->group[row]]);
        groups->group[row] = groups->group[groups->group[row]];
    }
    const int depth = scope->depth;
    const hecs_status status = number_groups(scope, a.rows, row_strength, groups);
    scope->depth = depth;
    return status;
}
