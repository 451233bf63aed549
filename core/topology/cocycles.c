/* The cocycles of annotation.h, with each column scaled to small integers. A sum of those that is 0
 * modulo the prime is 0. */
#include "topology/cocycles.h"

#include "complex/cache.h"
#include "hecs_support.h"
#include "support/sets.h"
#include "topology/annotation.h"

/* Larger entries would make the basis too ill-conditioned to project with. */
enum { LARGEST_ENTRY = 1 << 12 };

/* Finds for each column a multiple that holds small integers, if there is one. */
static bool clear_denominators(const hecs_rows *values, uint64_t *scales)
{
    for (int32_t column = 0; column < values->columns; column++) {
        scales[column] = 1;
    }
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < values->count; i++) {
            uint64_t *scale = &scales[values->terms[i].column];
            const uint64_t before = *scale;
            if (!hecs_modular_clear(values->terms[i].value, LARGEST_ENTRY, values->prime, scale) ||
                (pass == 1 && *scale != before)) {
                return false;
            }
        }
    }
    return true;
}

/* Z^T, as integers. */
static hecs_status lift(hecs_context *context, const hecs_rows *values, int32_t faces,
                        const uint64_t *scales, hecs_sparse *transpose)
{
    HECS_TRY(hecs_sparse_allocate(context, values->columns, faces, values->count, transpose));
    int32_t filled = 0;
    for (int32_t face = 0; face < faces; face++) {
        const hecs_term *terms = values->terms + values->rows[face].first;
        for (uint32_t i = 0; i < values->rows[face].length; i++) {
            const uint64_t value =
                hecs_modular_product(scales[terms[i].column], terms[i].value, values->prime);
            transpose->i[filled] = terms[i].column;
            transpose->x[filled++] = (double)hecs_modular_lift(value, values->prime);
        }
        transpose->p[face + 1] = filled;
    }
    return HECS_OK;
}

static hecs_status find_basis(hecs_context *context, const hecs_exact_reduction *reduction,
                              hecs_sparse *transpose, bool *found)
{
    hecs_rows values;
    uint64_t *scales = NULL;
    hecs_status status = hecs_annotate(context, reduction, &values, found);
    if (*found) {
        scales = hecs_allocate(context, (size_t)values.columns, sizeof *scales);
        status = scales == NULL ? HECS_NO_MEMORY : HECS_OK;
        *found = scales != NULL && clear_denominators(&values, scales);
    }
    if (*found) {
        status = lift(context, &values, reduction->boundary.rows, scales, transpose);
    }
    hecs_rows_clear(&values);
    hecs_free(scales);
    return status;
}

static hecs_status find_holes(hecs_context *context, const hecs_complex *complex, int k,
                              hecs_sparse *transpose, hecs_cocycles *cocycles)
{
    hecs_exact_reduction reduction;
    hecs_status status = hecs_reduce(context, complex, k, HECS_WITHIN_LIMIT, &reduction);
    if (status == HECS_OK && reduction.finished) {
        status = find_basis(context, &reduction, transpose, &cocycles->found);
    }
    cocycles->gauge = reduction.gauge;
    reduction.gauge = NULL;
    hecs_exact_reduction_clear(&reduction);
    return status;
}

/* Z^T for k = 0: each vertex that is present names its component, unless that has the ground. */
static void list_components(const hecs_complex *complex, int32_t *sets, int32_t *numbers,
                            hecs_sparse *transpose)
{
    const hecs_boundary graph = hecs_complex_boundary(complex, 1);
    const double *present = hecs_complex_weights(complex, 0).values;
    const double *weights = hecs_complex_weights(complex, 1).values;
    for (int32_t edge = 0; edge < graph.columns; edge++) {
        if (weights[edge] > 0) {
            const hecs_edge ends = hecs_edge_of(&graph, edge);
            hecs_sets_join(sets, ends.tail, ends.head);
        }
    }
    const int32_t grounded = hecs_sets_find(sets, graph.rows);
    int32_t filled = 0;
    for (int32_t vertex = 0; vertex < graph.rows; vertex++) {
        if (present[vertex] > 0 && hecs_sets_find(sets, vertex) != grounded) {
            int32_t *number = &numbers[hecs_sets_find(sets, vertex)];
            *number = *number == 0 ? ++transpose->m : *number;
            transpose->i[filled] = *number - 1;
            transpose->x[filled++] = 1;
        }
        transpose->p[vertex + 1] = filled;
    }
}

static hecs_status find_components(hecs_context *context, const hecs_complex *complex,
                                   hecs_sparse *transpose, hecs_cocycles *cocycles)
{
    const int32_t vertices = hecs_complex_size(complex, 0);
    int32_t *sets = hecs_sets_create(context, vertices + 1);
    int32_t *numbers = hecs_allocate_zeroed(context, (size_t)vertices, sizeof *numbers);
    cocycles->gauge = hecs_allocate_zeroed(context, (size_t)vertices, sizeof *cocycles->gauge);
    hecs_status status = HECS_NO_MEMORY;
    if (sets != NULL && numbers != NULL && cocycles->gauge != NULL) {
        status = hecs_sparse_allocate(context, 0, vertices, (size_t)vertices, transpose);
    }
    if (status == HECS_OK) {
        list_components(complex, sets, numbers, transpose);
        cocycles->found = true;
    }
    hecs_free(sets);
    hecs_free(numbers);
    return status;
}

static void destroy(void *value)
{
    hecs_cocycles *cocycles = value;
    hecs_sparse_clear(&cocycles->basis);
    hecs_free(cocycles->gauge);
    hecs_free(cocycles);
}

static hecs_status build(hecs_context *context, hecs_complex *complex, const hecs_factor_key *key,
                         void **value, size_t *bytes)
{
    hecs_cocycles *cocycles = hecs_allocate_zeroed(context, 1, sizeof *cocycles);
    if (cocycles == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_sparse transpose = {0};
    hecs_status status = key->k == 0 ? find_components(context, complex, &transpose, cocycles)
                                     : find_holes(context, complex, key->k, &transpose, cocycles);
    if (status == HECS_OK) {
        status = cocycles->found ? hecs_sparse_transpose(context, &transpose, &cocycles->basis)
                                 : hecs_sparse_allocate(context, hecs_complex_size(complex, key->k),
                                                        0, 0, &cocycles->basis);
    }
    hecs_sparse_clear(&transpose);
    if (status != HECS_OK) {
        destroy(cocycles);
        return status;
    }
    *value = cocycles;
    *bytes = hecs_allocated_bytes(cocycles) + hecs_allocated_bytes(cocycles->gauge) +
             hecs_sparse_bytes(&cocycles->basis);
    return HECS_OK;
}

const hecs_factor_type hecs_cocycles_type = {"cocycles", true, build, destroy};
