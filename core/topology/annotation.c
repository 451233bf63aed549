/* One cocycle for each free slot and each loose face: 1 there, and 0 on the others and on the
 * gauge. Substitution fills in the core, and then the collapse backwards. */
#include "topology/annotation.h"

#include "hecs_support.h"
#include "support/prefetch.h"

enum { POLL_INTERVAL = 1 << 18 };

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

hecs_status hecs_annotate(hecs_context *context, const hecs_exact_reduction *reduction,
                          hecs_rows *annotations, bool *found)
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
    hecs_status status = state.written == NULL
                             ? HECS_NO_MEMORY
                             : hecs_rows_create(context, reduction->kernel.echelon.rules.prime,
                                                faces, holes, &state.values);
    if (status == HECS_OK) {
        status = substitute_core(context, &state);
    }
    if (status == HECS_OK) {
        status = substitute_collapse(context, &state);
    }
    *found = status == HECS_OK && meets_constraints(&state);
    *annotations = state.values;
    hecs_free(state.written);
    return status;
}
