#include "operator/hierarchy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/groups.h"
#include "operator/pattern.h"

/* Coarsening ends when a grid would keep more than this share of the last one's work. */
static const double least_shrinking = 0.6;
/* Groups serve other weights while the logarithms of their ratios have at most this deviation. */
static const double most_drift = 0.7;
enum { DRIFT_SAMPLES = 2048 };

/* The boundary matrices B_1 .. B_k and then A, or A alone. */
typedef struct chain {
    int top;
    hecs_boundary matrix[HECS_MAX_DIMENSION + 1];
    const double *weight; /* of A's columns */
    const double *mass;   /* of its rows; NULL for all 1 */
    bool shared;          /* other weights will take its groups */
} chain;

/* P^T B for every column of B. Returns false if an entry would not fit in a byte. */
static bool contract_rows(const hecs_boundary *given, const hecs_groups *groups, int32_t *sums,
                          hecs_columns *result)
{
    const hecs_boundary matrix = *given;
    const int32_t *group = groups->group;
    int32_t filled = result->start[0] = 0, largest = 0;
    for (int32_t column = 0; column < matrix.columns; column++) {
        const int32_t first = matrix.start[column], end = matrix.start[column + 1];
        for (int32_t entry = first; entry < end; entry++) {
            sums[group[matrix.row[entry]]] += matrix.sign[entry] * groups->sign[matrix.row[entry]];
        }
        for (int32_t entry = first; entry < end; entry++) {
            const int32_t row = group[matrix.row[entry]], sum = sums[row];
            sums[row] = 0;
            result->row[filled] = row;
            result->sign[filled] = (int8_t)sum;
            filled += sum != 0;
            largest |= abs(sum);
        }
        result->start[column + 1] = filled;
    }
    result->rows = groups->count;
    result->columns = matrix.columns;
    return largest <= INT8_MAX;
}

/* Equal for columns that are equal up to their sign and the order of their entries; for two others,
 * by a chance of about 2^-60. */
static uint64_t signature_of(const hecs_columns *matrix, int32_t column)
{
    uint64_t sum = 0;
    for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
        uint64_t seed = (uint64_t)matrix->row[entry];
        sum += (uint64_t)matrix->sign[entry] * hecs_random_bits(&seed);
    }
    return sum < -sum ? sum : -sum;
}

/* Keeps one of each set of equal columns, with the sum of their weights, and no empty one. */
static hecs_status merge_columns(hecs_scope *scope, const hecs_columns *matrix,
                                 const double *weight, hecs_grid *coarse)
{
    hecs_gram *gram = &coarse->gram;
    int32_t *list = hecs_take(scope, (size_t)matrix->columns + 1, sizeof *list);
    HECS_TRY(hecs_scope_status(scope));
    size_t listed = 0, slots = 2;
    for (int32_t column = 0; column < matrix->columns; column++) {
        if (coarse->merged_into != NULL) {
            coarse->merged_into[column] = -1;
        }
        list[listed] = column;
        listed += matrix->start[column + 1] > matrix->start[column];
    }
    while (2 * slots < 3 * listed) {
        slots *= 2;
    }
    int32_t *table = hecs_take_zeroed(scope, slots, sizeof *table); /* 1 + a place in the list */
    uint64_t *signatures = hecs_take(scope, listed, sizeof *signatures);
    double *sums = hecs_take(scope, listed, sizeof *sums);
    HECS_TRY(hecs_scope_status(scope));
    for (size_t index = 0; index < listed; index++) {
        signatures[index] = signature_of(matrix, list[index]);
    }
    int32_t count = 0;
    for (size_t index = 0; index < listed; index++) {
        const uint64_t signature = signatures[index];
        const int32_t column = list[index];
        size_t slot = (signature >> 8) & (slots - 1);
        __builtin_prefetch(
            &table[(signatures[index + 16 < listed ? index + 16 : index] >> 8) & (slots - 1)]);
        while (table[slot] != 0 && signatures[table[slot] - 1] != signature) {
            slot = (slot + 1) & (slots - 1);
        }
        if (table[slot] == 0) {
            signatures[count] = signature;
            list[count] = column;
            sums[count] = 0;
            table[slot] = ++count;
        }
        sums[table[slot] - 1] += weight[column];
        if (coarse->merged_into != NULL) {
            coarse->merged_into[column] = table[slot] - 1;
        }
    }
    hecs_columns kept;
    const hecs_boundary view = hecs_columns_view(*matrix);
    gram->weight.doubles = hecs_keep_copy(scope, sums, (size_t)count, sizeof *sums);
    HECS_TRY(hecs_keep_columns(scope, &view, count, list, NULL, &kept));
    gram->pattern = hecs_gram_pattern_of(kept);
    return HECS_OK;
}

/* Keeps the column of each group's first simplex, whose sign is +1. */
static hecs_status keep_first_of_groups(hecs_scope *scope, const hecs_columns *matrix,
                                        const hecs_groups *groups, hecs_boundary *result)
{
    int32_t *list = hecs_take(scope, (size_t)groups->count + 1, sizeof *list);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t column = 0, count = 0; column < matrix->columns; column++) {
        list[count] = column;
        count += (groups->sign[column] != 0) & (groups->group[column] == count);
    }
    hecs_columns kept;
    const hecs_boundary view = hecs_columns_view(*matrix);
    HECS_TRY(hecs_keep_columns(scope, &view, groups->count, list, NULL, &kept));
    *result = hecs_columns_view(kept);
    scope->depth--;
    return HECS_OK;
}

/* The strength of a row is its diagonal in G, and that of a face the sum of its cofaces'. Level j's
 * come first, and those of the levels above follow. */
static hecs_status measure_strengths(hecs_scope *scope, const chain *fine, double **strength)
{
    size_t total = 0;
    for (int j = 0; j <= fine->top; j++) {
        total += (size_t)fine->matrix[j].rows;
    }
    double *all = hecs_take_zeroed(scope, total, sizeof *all);
    HECS_TRY(hecs_scope_status(scope));
    for (int j = fine->top; j >= 0; j--) {
        total -= (size_t)fine->matrix[j].rows;
        strength[j] = all + total;
        hecs_add_gram_diagonal(&fine->matrix[j], j == fine->top ? fine->weight : strength[j + 1],
                               strength[j]);
    }
    return HECS_OK;
}

static hecs_status keep_mass(hecs_scope *scope, const hecs_boundary *restriction,
                             const double *mass, hecs_grid *coarse)
{
    coarse->mass = hecs_keep(scope, (size_t)restriction->rows, sizeof *coarse->mass);
    HECS_TRY(hecs_scope_status(scope));
    memset(coarse->mass, 0, (size_t)restriction->rows * sizeof *coarse->mass);
    for (int32_t row = 0; row < restriction->columns; row++) {
        coarse->mass[restriction->row[row]] +=
            abs(restriction->sign[row]) * (mass == NULL ? 1 : mass[row]);
    }
    return HECS_OK;
}

static hecs_status keep_restriction(hecs_scope *scope, int32_t rows, const hecs_groups *groups,
                                    const double *mass, hecs_grid *fine, hecs_grid *coarse)
{
    int32_t *start = hecs_keep(scope, (size_t)rows + 1, sizeof *start);
    const hecs_boundary matrix = {
        groups->count, rows, start,
        hecs_keep_copy(scope, groups->group, (size_t)rows, sizeof(int32_t)),
        hecs_keep_copy(scope, groups->sign, (size_t)rows, sizeof(int8_t))};
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t row = 0; row <= rows; row++) {
        start[row] = row;
    }
    fine->restriction.pattern = hecs_pattern_of(matrix);
    return keep_mass(scope, &matrix, mass, coarse);
}

static double work_of(const hecs_boundary *matrix)
{
    return (double)matrix->rows + matrix->start[matrix->columns];
}

/* Replaces the chain by its contraction, and makes that the grid after `grid`, if it is worth one.
 */
static hecs_status coarsen(hecs_scope *scope, chain *links, hecs_grid *grid, bool *worthwhile)
{
    const chain fine = *links;
    const hecs_boundary *a = &fine.matrix[fine.top];
    size_t rows = 1, columns = 0, entries = 0;
    for (const hecs_boundary *matrix = fine.matrix; matrix <= a; matrix++) {
        rows = (size_t)matrix->rows > rows ? (size_t)matrix->rows : rows;
        columns = (size_t)matrix->columns > columns ? (size_t)matrix->columns : columns;
        entries = (size_t)matrix->start[matrix->columns] > entries
                      ? (size_t)matrix->start[matrix->columns]
                      : entries;
    }
    hecs_groups groups = {.group = hecs_take(scope, rows, sizeof(int32_t)),
                          .sign = hecs_take(scope, rows, 1)};
    hecs_columns contracted = {.start = hecs_take(scope, columns + 1, sizeof(int32_t)),
                               .row = hecs_take(scope, entries + 1, sizeof(int32_t)),
                               .sign = hecs_take(scope, entries + 1, 1)};
    int32_t *sums = hecs_take_zeroed(scope, rows, sizeof *sums);
    double *strength[HECS_MAX_DIMENSION + 1] = {0};
    HECS_TRY(measure_strengths(scope, &fine, strength));
    HECS_TRY(hecs_group_by_pairing(scope, &fine.matrix[0], strength[0],
                                   fine.top > 0 ? strength[1] : fine.weight, &groups));
    *worthwhile = false;
    for (int j = 0;; j++) {
        if (groups.count == 0 || !contract_rows(&fine.matrix[j], &groups, sums, &contracted)) {
            return HECS_OK;
        }
        if (j >= fine.top) {
            break;
        }
        for (int32_t simplex = 0; simplex < contracted.columns; simplex++) {
            strength[j + 1][simplex] *= contracted.start[simplex + 1] > contracted.start[simplex];
        }
        HECS_TRY(hecs_group_by_connection(scope, &fine.matrix[j + 1], strength[j + 1],
                                          j + 1 < fine.top ? strength[j + 2] : fine.weight,
                                          &groups));
        HECS_TRY(keep_first_of_groups(scope, &contracted, &groups, &links->matrix[j]));
    }
    if (fine.shared) {
        grid[1].merged_into = hecs_keep(scope, (size_t)a->columns, sizeof(int32_t));
    }
    HECS_TRY(merge_columns(scope, &contracted, fine.weight, grid + 1));
    links->matrix[fine.top] = grid[1].gram.pattern.matrix;
    *worthwhile = work_of(&links->matrix[fine.top]) <= least_shrinking * work_of(a);
    if (*worthwhile) {
        HECS_TRY(keep_restriction(scope, a->rows, &groups, fine.mass, grid, grid + 1));
    }
    links->weight = grid[1].gram.weight.doubles;
    links->mass = grid[1].mass;
    return HECS_OK;
}

static hecs_status contract(hecs_scope *scope, const hecs_linear_operator *matrix, bool shared,
                            hecs_hierarchy *hierarchy)
{
    chain links = {.top = matrix->system.family == HECS_FAMILY_UP ? matrix->system.k : 0,
                   .weight = matrix->gram.weight.doubles,
                   .mass = matrix->mass.doubles,
                   .shared = shared};
    for (int j = 0; j < links.top; j++) {
        links.matrix[j] = hecs_complex_boundary(scope->complex, j + 1);
    }
    links.matrix[links.top] = matrix->gram.pattern.matrix;
    if (links.top > 0) {
        hecs_columns faces;
        hecs_boundary *all = &links.matrix[links.top - 1];
        HECS_TRY(
            hecs_keep_columns(scope, all, matrix->rows, matrix->reduction->rows, NULL, &faces));
        *all = hecs_columns_view(faces);
    }
    hecs_grid *grids = hecs_take_zeroed(scope, HECS_MOST_GRIDS, sizeof *grids);
    HECS_TRY(hecs_scope_status(scope));
    const int depth = scope->depth;
    hierarchy->single = true;
    for (bool more = true; more;) {
        hecs_grid *grid = &grids[hierarchy->count++];
        if (links.top > 0) {
            grid->faces.pattern = hecs_pattern_of(links.matrix[links.top - 1]);
        }
        hierarchy->single &=
            hecs_keep_floats(scope, &grid->gram.weight, grid->gram.pattern.matrix.columns, 0);
        more = hierarchy->count < HECS_MOST_GRIDS && links.matrix[links.top].columns > 0;
        if (more) {
            HECS_TRY(coarsen(scope, &links, grid, &more));
        }
        scope->depth = depth;
    }
    hierarchy->grids = hecs_keep_copy(scope, grids, (size_t)hierarchy->count, sizeof *grids);
    return HECS_OK;
}

/* ---- For weights that live for one call, the groups are those of an earlier call ------------- */

typedef struct shared_groups {
    hecs_hierarchy hierarchy;
    double sample[DRIFT_SAMPLES]; /* of the weights that it was made for */
} shared_groups;

static double sampled_weight(const hecs_gram *gram, int sample)
{
    const int64_t columns = gram->pattern.matrix.columns;
    return columns > 0 ? gram->weight.doubles[columns * sample / DRIFT_SAMPLES] : 1;
}

static hecs_status fill_groups(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    shared_groups *groups = value;
    hecs_linear_operator matrix;
    HECS_TRY(hecs_operator_of_key(scope, key, &matrix, NULL));
    for (int sample = 0; sample < DRIFT_SAMPLES; sample++) {
        groups->sample[sample] = sampled_weight(&matrix.gram, sample);
    }
    return contract(scope, &matrix, true, &groups->hierarchy);
}

HECS_FACTOR_TYPE(groups_type, "groups", true, shared_groups, fill_groups);

static double drift_from(const shared_groups *groups, const hecs_gram *gram)
{
    double mean = 0, mean_square = 0;
    for (int sample = 0; sample < DRIFT_SAMPLES; sample++) {
        const double change = log(sampled_weight(gram, sample) / groups->sample[sample]);
        mean += change / DRIFT_SAMPLES;
        mean_square += change * change / DRIFT_SAMPLES;
    }
    return sqrt(fmax(0, mean_square - mean * mean));
}

static hecs_status hold_groups(hecs_scope *scope, const hecs_linear_operator *matrix,
                               const shared_groups **groups)
{
    const hecs_factor_key key = hecs_operator_key(matrix->system, matrix->extent, &groups_type, 0);
    hecs_factor *known = hecs_factor_find(scope->complex, key);
    const bool stale = known != NULL && drift_from(known->value, &matrix->gram) > most_drift;
    hecs_factor_release(known);
    if (stale) {
        hecs_factor_discard(scope->complex, key);
    }
    return hecs_hold(scope, key, groups);
}

/* Makes the pattern point at a copy of its matrix, if it has one. */
static hecs_status keep_pattern(hecs_scope *scope, hecs_pattern *pattern)
{
    hecs_columns kept;
    if (pattern->matrix.start != NULL) {
        HECS_TRY(
            hecs_keep_columns(scope, &pattern->matrix, pattern->matrix.columns, NULL, NULL, &kept));
        pattern->matrix = hecs_columns_view(kept);
    }
    return HECS_OK;
}

static hecs_status keep_merged_weights(hecs_scope *scope, const hecs_gram *fine,
                                       const int32_t *merged_into, hecs_gram *coarse)
{
    const size_t columns = (size_t)coarse->pattern.matrix.columns;
    double *sums = coarse->weight.doubles = hecs_keep(scope, columns, sizeof *sums);
    HECS_TRY(hecs_scope_status(scope));
    memset(sums, 0, columns * sizeof *sums);
    for (int32_t column = 0; column < fine->pattern.matrix.columns; column++) {
        if (merged_into[column] >= 0) {
            sums[merged_into[column]] += fine->weight.doubles[column];
        }
    }
    return HECS_OK;
}

static hecs_status weigh_groups(hecs_scope *scope, const hecs_linear_operator *matrix,
                                const hecs_hierarchy *groups, hecs_hierarchy *hierarchy)
{
    hecs_grid *grids = hecs_keep(scope, (size_t)groups->count, sizeof *grids);
    HECS_TRY(hecs_scope_status(scope));
    *hierarchy = (hecs_hierarchy){groups->count, true, grids};
    for (int index = 0; index < groups->count; index++) {
        const hecs_grid *model = &groups->grids[index];
        hecs_grid *grid = &grids[index];
        *grid = (hecs_grid){.gram.pattern = model->gram.pattern,
                            .faces = model->faces,
                            .restriction = model->restriction};
        HECS_TRY(keep_pattern(scope, &grid->gram.pattern));
        HECS_TRY(keep_pattern(scope, &grid->faces.pattern));
        HECS_TRY(keep_pattern(scope, &grid->restriction.pattern));
        if (index > 0) {
            HECS_TRY(keep_merged_weights(scope, index > 1 ? &grid[-1].gram : &matrix->gram,
                                         model->merged_into, &grid->gram));
            HECS_TRY(keep_mass(scope, &grid[-1].restriction.pattern.matrix,
                               index > 1 ? grid[-1].mass : matrix->mass.doubles, grid));
            hierarchy->single &=
                hecs_keep_floats(scope, &grid->gram.weight, grid->gram.pattern.matrix.columns, 0);
        }
    }
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    const hecs_complex *complex = scope->complex;
    const shared_groups *groups = NULL;
    hecs_linear_operator matrix;
    HECS_TRY(hecs_operator_of_key(scope, key, &matrix, NULL));
    if (complex->base == NULL || complex->base->shared_factors != complex->shared_factors) {
        return contract(scope, &matrix, false, value);
    }
    HECS_TRY(hold_groups(scope, &matrix, &groups));
    return weigh_groups(scope, &matrix, &groups->hierarchy, value);
}

HECS_FACTOR_BUILDER(hierarchy, hecs_hierarchy, fill)

const hecs_factor_type hecs_hierarchy_type = {"hierarchy", false, build_hierarchy,
                                              hecs_scope_destroy_built};
