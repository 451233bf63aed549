/* A ball of simplices grows breadth first from one on which the round's cocycle is not 0, and each
 * one's boundary is reduced by those before it. Where nothing is left, a cycle has closed. The
 * balls double in size with each round, and no ball starts well inside an earlier one. */
#include "topology/cell_cycles.h"

#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "topology/cofaces.h"
#include "topology/rows.h"

/* Of a ball's size: the first, and the shares that a cycle may take and that start no other ball.
 */
enum { FIRST_BALL = 32, CYCLE_SHARE = 4, INNER_SHARE = 32, POLL_INTERVAL = 1 << 18 };

/* Simplices and faces have numbers within the ball, in the order in which they joined. A member is
 * reduced to a chain whose boundary has a 1 on its pivot, which is its last face. */
typedef struct member {
    int32_t row;
    uint64_t scale;  /* its own coefficient in that chain */
    uint64_t period; /* the cocycle's sum over that chain */
} member;

typedef struct face {
    int32_t row, owner; /* the member whose pivot it is, or -1 */
} face;

typedef struct search {
    hecs_boundary boundary;
    hecs_cofaces cofaces;
    member *members;
    face *faces;
    int32_t *face_number; /* by row; -1 outside the ball */
    bool *joined, *inner; /* by row */
    hecs_summand *cycle;
    uint64_t *residues;

    hecs_round *round;
    int32_t most, size, face_count;
    uint64_t last_period;
    hecs_rows rules;   /* by pivot: minus the rest of that boundary */
    hecs_rows history; /* by member: the earlier chains in its own */
    int64_t next_poll;
} search;

/* Scales the residues to whole numbers, if they are small fractions. */
static bool clear_denominators(search *s, int32_t size, uint64_t *scale)
{
    const uint64_t prime = s->round->prime;
    bool small = true;
    *scale = 1;
    for (int32_t i = 0; i < size && small; i++) {
        small = hecs_modular_clear(s->residues[i], HECS_LARGEST_COEFFICIENT, prime, scale);
    }
    for (int32_t i = 0; i < size && small; i++) {
        const int64_t whole =
            hecs_modular_lift(hecs_modular_product(*scale, s->residues[i], prime), prime);
        small = llabs(whole) <= HECS_LARGEST_COEFFICIENT;
        s->cycle[i].coefficient = small ? (int32_t)whole : 0;
    }
    return small;
}

/* The cycle is the member `last`, plus the chains in the sum that `history` is forming. */
static hecs_status offer(hecs_context *context, search *s, int32_t last, uint64_t period)
{
    const uint64_t prime = s->round->prime;
    /* A front that closes gives the same class again and again. */
    const bool wanted = period != 0 && period != s->last_period && period != prime - s->last_period;
    int32_t size = 1;
    s->cycle[0].row = s->members[last].row;
    s->residues[0] = 1;
    for (hecs_term term; hecs_rows_take(&s->history, &term);) {
        if (wanted) {
            s->cycle[size].row = s->members[term.column].row;
            s->residues[size++] =
                hecs_modular_product(s->members[term.column].scale, term.value, prime);
            hecs_rows_add_row(&s->history, term.column, term.value);
        }
    }
    uint64_t scale = 1;
    if (!wanted || !clear_denominators(s, size, &scale)) {
        return HECS_OK;
    }
    s->last_period = period;
    if (size > s->most / CYCLE_SHARE) {
        return HECS_OK;
    }
    return hecs_offer_cycle(context, s->round, hecs_modular_product(scale, period, prime), s->cycle,
                            size);
}

static hecs_status reduce_member(hecs_context *context, search *s, int32_t index)
{
    const uint64_t prime = s->round->prime;
    member *own = &s->members[index];
    uint64_t period = s->round->cocycle[own->row];
    for (hecs_term last; hecs_rows_take(&s->rules, &last);) {
        face *pivot = &s->faces[last.column];
        if (pivot->owner < 0) {
            pivot->owner = index;
            own->scale = hecs_modular_inverse(last.value, prime);
            own->period = hecs_modular_product(own->scale, period, prime);
            HECS_TRY(hecs_rows_write(context, &s->rules, last.column, prime - own->scale));
            return hecs_rows_write(context, &s->history, index, own->scale);
        }
        const uint64_t factor = prime - last.value;
        hecs_rows_add_row(&s->rules, last.column, last.value);
        hecs_rows_add(&s->history, pivot->owner, factor);
        period = hecs_modular_sum(
            period, hecs_modular_product(factor, s->members[pivot->owner].period, prime), prime);
    }
    return offer(context, s, index, period);
}

static hecs_status join(hecs_context *context, search *s, int32_t row)
{
    const hecs_boundary *boundary = &s->boundary;
    s->joined[row] = true;
    s->inner[row] |= s->size < s->most / INNER_SHARE;
    s->members[s->size].row = row;
    for (int32_t entry = boundary->start[row]; entry < boundary->start[row + 1]; entry++) {
        int32_t *number = &s->face_number[boundary->row[entry]];
        if (*number < 0) {
            *number = s->face_count++;
            s->faces[*number] = (face){boundary->row[entry], -1};
        }
        hecs_rows_add(&s->rules, *number,
                      hecs_modular_sign(boundary->sign[entry], s->round->prime));
    }
    if (s->rules.work + s->history.work >= s->next_poll) {
        s->next_poll = s->rules.work + s->history.work + POLL_INTERVAL;
        HECS_TRY(hecs_poll(context, "cycles", s->round->number, -1));
    }
    return reduce_member(context, s, s->size++);
}

static hecs_status grow_ball(hecs_context *context, search *s, int32_t root)
{
    s->size = s->face_count = 0;
    s->rules.count = s->history.count = 0;
    s->last_period = 0;
    HECS_TRY(join(context, s, root));
    for (int32_t next = 0; next < s->face_count && s->size < s->most; next++) {
        const int32_t *range = s->cofaces.start + s->faces[next].row;
        for (int32_t entry = range[0]; entry < range[1] && s->size < s->most; entry++) {
            if (!s->joined[s->cofaces.row[entry]]) {
                HECS_TRY(join(context, s, s->cofaces.row[entry]));
            }
        }
    }
    for (int32_t index = 0; index < s->size; index++) {
        s->joined[s->members[index].row] = false;
    }
    for (int32_t index = 0; index < s->face_count; index++) {
        s->face_number[s->faces[index].row] = -1;
    }
    return HECS_OK;
}

static hecs_status run(hecs_context *context, void *state, hecs_round *round)
{
    search *s = state;
    const int32_t rows = s->boundary.columns;
    const int64_t most = (int64_t)FIRST_BALL << round->number;
    s->round = round;
    s->most = most < INT32_MAX ? (int32_t)most : INT32_MAX;
    s->next_poll = 0;
    round->last = most / CYCLE_SHARE >= rows;
    memset(s->inner, 0, (size_t)rows * sizeof *s->inner);
    hecs_status status =
        hecs_rows_create(context, round->prime, s->boundary.rows, s->boundary.rows, &s->rules);
    if (status == HECS_OK) {
        status = hecs_rows_create(context, round->prime, rows, rows, &s->history);
    }
    for (int32_t root = 0; status == HECS_OK && root < rows; root++) {
        if (round->cocycle[root] != 0 && !s->inner[root]) {
            status = grow_ball(context, s, root);
        }
    }
    hecs_rows_clear(&s->rules);
    hecs_rows_clear(&s->history);
    return status;
}

static hecs_status open_search(hecs_scope *scope, int k, const double *lengths, void **state)
{
    (void)lengths;
    const hecs_boundary boundary = hecs_complex_boundary(scope->complex, k);
    const size_t rows = (size_t)boundary.columns, faces = (size_t)boundary.rows;
    search *s = *state = hecs_take_zeroed(scope, 1, sizeof *s);
    HECS_TRY(hecs_scope_status(scope));
    s->boundary = boundary;
    s->members = hecs_take(scope, rows, sizeof *s->members);
    s->faces = hecs_take(scope, faces, sizeof *s->faces);
    s->face_number = hecs_take(scope, faces, sizeof *s->face_number);
    s->joined = hecs_take_zeroed(scope, rows, sizeof *s->joined);
    s->inner = hecs_take(scope, rows, sizeof *s->inner);
    s->cycle = hecs_take(scope, rows, sizeof *s->cycle);
    s->residues = hecs_take(scope, rows, sizeof *s->residues);
    HECS_TRY(hecs_list_cofaces(scope, k, &s->cofaces));
    memset(s->face_number, -1, faces * sizeof *s->face_number);
    return HECS_OK;
}

const hecs_cycle_search hecs_cell_cycles = {open_search, run};
