/* One cocycle for each free slot and each loose face: 1 there, and 0 on the others and on the
 * gauge. Substitution fills in the core, and then the collapse backwards. Each column is scaled to
 * small integers; a sum of those that is 0 modulo the prime is 0. */
#include "topology/cocycles.h"

#include <stdlib.h>

#include "collapse/peel.h"
#include "complex/cache.h"
#include "hecs_support.h"
#include "support/prefetch.h"
#include "support/sets.h"
#include "topology/reduce.h"

/* Larger entries would make the basis too ill-conditioned to project with. */
enum { LARGEST_ENTRY = 1 << 12, POLL_INTERVAL = 1 << 18 };

typedef struct substitution {
    const hecs_exact_reduction *reduction;
    hecs_rows values; /* of Z, a row for each face */
    bool *written;    /* whether each row has terms; small enough to stay in the cache */
    int32_t holes;    /* begun so far */
    int64_t next_poll;
} substitution;

static bool within_limit(const substitution *state)
{
    return state->values.work <= state->reduction->work_limit;
}

static hecs_status write_row(hecs_context *context, substitution *state, int32_t face,
                             uint64_t factor)
{
    if (state->values.work >= state->next_poll) {
        state->next_poll = state->values.work + POLL_INTERVAL;
        HECS_TRY(hecs_poll(context, "cocycles", state->holes, -1));
    }
    HECS_TRY(hecs_rows_write(context, &state->values, face, factor));
    state->written[face] = state->values.rows[face].length > 0;
    return HECS_OK;
}

static bool has_value(const substitution *state, int32_t coface)
{
    const hecs_boundary *boundary = &state->reduction->boundary;
    bool any = false;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        any |= state->written[boundary->row[entry]];
    }
    return any;
}

/* Adds the rows of a coface's faces with their signs, and returns the sign of `pivot`. */
static int add_faces(substitution *state, int32_t coface, int32_t pivot)
{
    const hecs_boundary *boundary = &state->reduction->boundary;
    int sign = 0;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        sign = boundary->row[entry] == pivot ? boundary->sign[entry] : sign;
        hecs_rows_add_row(&state->values, boundary->row[entry],
                          hecs_modular_sign(boundary->sign[entry], state->values.prime));
    }
    return sign;
}

static hecs_status substitute_core(hecs_context *context, substitution *state)
{
    const hecs_echelon *echelon = &state->reduction->kernel.echelon;
    const hecs_rows *rules = &echelon->rules;
    const int32_t *faces =
        state->reduction->kernel.schedule.faces + state->reduction->kernel.schedule.zeros;
    for (int32_t slot = 0; slot < rules->columns && within_limit(state); slot++) {
        if (echelon->sources[slot] < 0) {
            hecs_rows_add(&state->values, state->holes++, 1);
        }
        const hecs_term *terms = rules->terms + rules->rows[slot].first;
        for (uint32_t i = 0; i < rules->rows[slot].length; i++) {
            hecs_rows_add_row(&state->values, faces[terms[i].column], terms[i].value);
        }
        HECS_TRY(write_row(context, state, faces[slot], 1));
    }
    return HECS_OK;
}

static hecs_status substitute_collapse(hecs_context *context, substitution *state)
{
    const hecs_exact_reduction *reduction = state->reduction;
    for (int32_t face = 0; face < reduction->boundary.rows; face++) {
        if (reduction->loose[face]) {
            hecs_rows_add(&state->values, state->holes++, 1);
            HECS_TRY(write_row(context, state, face, 1));
        }
    }
    for (int32_t step = reduction->peeled.count - 1; step >= 0 && within_limit(state); step--) {
        const int32_t pivot = reduction->peeled.pivots[step],
                      *coface = reduction->peeled.cofaces + step;
        hecs_prefetch_columns(&reduction->boundary, coface, step + 1, -1);
        if (has_value(state, *coface)) {
            const int sign = add_faces(state, *coface, pivot);
            HECS_TRY(
                write_row(context, state, pivot, hecs_modular_sign(-sign, state->values.prime)));
        }
    }
    return HECS_OK;
}

/* The elimination trusted a random sample with most constraints; the steps hold by construction. */
static bool meets_constraints(substitution *state)
{
    const hecs_schedule *schedule = &state->reduction->kernel.schedule;
    for (int32_t i = 0; i < schedule->constraint_count && within_limit(state); i++) {
        hecs_term term;
        add_faces(state, schedule->constraints[i], -1);
        if (hecs_rows_take(&state->values, &term)) {
            return false;
        }
    }
    return within_limit(state);
}

/* Finds for each column a multiple that holds small integers, if there is one. */
static bool clear_denominators(const hecs_rows *values, uint64_t *scales)
{
    for (int32_t column = 0; column < values->columns; column++) {
        scales[column] = 1;
    }
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < values->count; i++) {
            uint64_t *scale = &scales[values->terms[i].column];
            const uint64_t value =
                hecs_modular_product(*scale, values->terms[i].value, values->prime);
            if (llabs(hecs_modular_lift(value, values->prime)) <= LARGEST_ENTRY) {
                continue;
            }
            const uint64_t more = hecs_modular_denominator(value, LARGEST_ENTRY, values->prime);
            if (pass == 1 || more > LARGEST_ENTRY / *scale) {
                return false;
            }
            *scale *= more;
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
    const int32_t faces = reduction->boundary.rows;
    int32_t holes = reduction->kernel.echelon.free_count;
    for (int32_t face = 0; face < faces; face++) {
        holes += reduction->loose[face];
    }
    substitution state = {
        .reduction = reduction,
        .written = hecs_allocate_zeroed(context, (size_t)faces, sizeof(bool)),
    };
    uint64_t *scales = hecs_allocate(context, (size_t)holes, sizeof *scales);
    hecs_status status = scales == NULL || state.written == NULL
                             ? HECS_NO_MEMORY
                             : hecs_rows_create(context, reduction->kernel.echelon.rules.prime,
                                                faces, holes, &state.values);
    if (status == HECS_OK) {
        status = substitute_core(context, &state);
    }
    if (status == HECS_OK) {
        status = substitute_collapse(context, &state);
    }
    *found =
        status == HECS_OK && meets_constraints(&state) && clear_denominators(&state.values, scales);
    if (*found) {
        status = lift(context, &state.values, faces, scales, transpose);
    }
    hecs_rows_clear(&state.values);
    hecs_free(state.written);
    hecs_free(scales);
    return status;
}

static hecs_status find_holes(hecs_context *context, const hecs_complex *complex, int k,
                              hecs_sparse *transpose, hecs_cocycles *cocycles)
{
    hecs_exact_reduction reduction;
    hecs_status status = hecs_reduce(context, complex, k, false, &reduction);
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
