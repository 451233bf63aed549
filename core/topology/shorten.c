/* The shortest cycle c + B y for real y is a linear programme. It is solved on the cofaces near c
 * by Chambolle and Pock's primal-dual iteration, and y is rounded at a few thresholds. On an
 * orientable manifold that is a minimum cut, which rounding does not spoil. The cofaces are then
 * chosen again, round the new cycle. */
#include "topology/shorten.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "sparse/sparse.h"
#include "topology/cofaces.h"

enum { COFACES_PER_SIMPLEX = 16, FEWEST_COFACES = 64, STEPS = 160, THRESHOLDS = 4 };

static const double least_gain = 1e-9, worth_repeating = 1e-3; /* shares of a cycle's length */

typedef struct shortening {
    hecs_context *context;
    hecs_chains *cycles;
    hecs_boundary boundary;
    hecs_cofaces cofaces;

    /* The simplices in play, of which the cycle's come first, and the cofaces. */
    hecs_summand *faces, *trial;
    int32_t *near, face_count, near_count;
    int32_t *place; /* by row: in `faces`, from 1; or 0 */
    bool *is_near;  /* by coface */
    double *dual, *image, *inverse_degree, *primal, *step;
} shortening;

static int32_t place_of(shortening *s, int32_t row)
{
    if (s->place[row] == 0) {
        s->faces[s->face_count] = (hecs_summand){row, 0};
        s->place[row] = ++s->face_count;
    }
    return s->place[row] - 1;
}

static void load(shortening *s, size_t index)
{
    while (s->face_count > 0) {
        s->place[s->faces[--s->face_count].row] = 0;
    }
    const hecs_summand *summands = hecs_summands_of(s->cycles, index);
    for (int32_t i = 0; i < s->cycles->list[index].size; i++) {
        s->faces[place_of(s, summands[i].row)] = summands[i];
    }
}

/* Makes `image` the cycle, if it is shorter. */
static hecs_status keep_if_shorter(shortening *s, size_t index)
{
    int32_t size = 0;
    for (int32_t i = 0; i < s->face_count; i++) {
        if (!(fabs(s->image[i]) <= HECS_LARGEST_COEFFICIENT)) {
            return HECS_OK;
        }
        s->trial[size] = (hecs_summand){s->faces[i].row, (int32_t)s->image[i]};
        size += s->image[i] != 0;
    }
    const double length = hecs_chain_length(s->cycles->lengths, s->trial, size);
    return length < (1 - least_gain) * s->cycles->list[index].length
               ? hecs_chains_set(s->context, s->cycles, index, s->trial, size)
               : HECS_OK;
}

static void reset_image(shortening *s)
{
    for (int32_t i = 0; i < s->face_count; i++) {
        s->image[i] = s->faces[i].coefficient;
    }
}

static void add_boundary(shortening *s, int32_t coface, double factor)
{
    const hecs_boundary *b = &s->boundary;
    for (int32_t entry = b->start[coface]; entry < b->start[coface + 1]; entry++) {
        s->image[s->place[b->row[entry]] - 1] += factor * b->sign[entry];
    }
}

/* Breadth first from the cycle. */
static void choose_cofaces(shortening *s)
{
    const hecs_boundary *b = &s->boundary;
    const int64_t most = FEWEST_COFACES + (int64_t)COFACES_PER_SIMPLEX * s->face_count;
    while (s->near_count > 0) {
        s->is_near[s->near[--s->near_count]] = false;
    }
    for (int32_t next = 0; next < s->face_count && s->near_count < most; next++) {
        const int32_t *range = s->cofaces.start + s->faces[next].row;
        for (int32_t link = range[0]; link < range[1] && s->near_count < most; link++) {
            const int32_t coface = s->cofaces.row[link];
            if (s->is_near[coface]) {
                continue;
            }
            s->is_near[coface] = true;
            s->near[s->near_count++] = coface;
            for (int32_t entry = b->start[coface]; entry < b->start[coface + 1]; entry++) {
                place_of(s, b->row[entry]);
            }
        }
    }
}

/* The steps are those of Pock and Chambolle's diagonal preconditioner. */
static void begin_iteration(shortening *s)
{
    const hecs_boundary *b = &s->boundary;
    for (int32_t i = 0; i < s->face_count; i++) {
        const int32_t *range = s->cofaces.start + s->faces[i].row;
        int32_t degree = 0;
        for (int32_t link = range[0]; link < range[1]; link++) {
            degree += s->is_near[s->cofaces.row[link]];
        }
        s->inverse_degree[i] = degree > 0 ? 1.0 / degree : 0;
        s->dual[i] = 0;
    }
    for (int32_t j = 0; j < s->near_count; j++) {
        double sum = 0;
        for (int32_t entry = b->start[s->near[j]]; entry < b->start[s->near[j] + 1]; entry++) {
            sum += s->cycles->lengths[b->row[entry]];
        }
        s->step[j] = 1 / sum;
        s->primal[j] = 0;
    }
    reset_image(s);
}

static void iterate(shortening *s)
{
    const hecs_boundary *b = &s->boundary;
    for (int32_t i = 0; i < s->face_count; i++) {
        const double length = s->cycles->lengths[s->faces[i].row];
        const double dual = s->dual[i] + length * s->inverse_degree[i] * s->image[i];
        s->dual[i] = dual > length ? length : dual < -length ? -length : dual;
    }
    reset_image(s);
    for (int32_t j = 0; j < s->near_count; j++) {
        double slope = 0;
        for (int32_t entry = b->start[s->near[j]]; entry < b->start[s->near[j] + 1]; entry++) {
            slope += b->sign[entry] * s->dual[s->place[b->row[entry]] - 1];
        }
        s->primal[j] -= s->step[j] * slope;
        add_boundary(s, s->near[j], s->primal[j] - s->step[j] * slope);
    }
}

static hecs_status add_boundaries(shortening *s, size_t index)
{
    const double *length = &s->cycles->list[index].length;
    for (double before = INFINITY; *length < (1 - worth_repeating) * before;) {
        before = *length;
        load(s, index);
        choose_cofaces(s);
        begin_iteration(s);
        for (int step = 0; step < STEPS && s->near_count > 0; step++) {
            HECS_TRY(step % 16 == 0 ? hecs_poll(s->context, "shortening", (int64_t)index, -1)
                                    : HECS_OK);
            iterate(s);
        }
        for (int threshold = 1; threshold <= THRESHOLDS; threshold++) {
            reset_image(s);
            for (int32_t j = 0; j < s->near_count; j++) {
                const double size = floor(fabs(s->primal[j]) + threshold / (THRESHOLDS + 1.0));
                add_boundary(s, s->near[j], copysign(size, s->primal[j]));
            }
            HECS_TRY(keep_if_shorter(s, index));
        }
    }
    return HECS_OK;
}

/* Adds cycle `other` to the loaded one, or subtracts it, if that makes it shorter. */
static hecs_status add_cycle(shortening *s, size_t index, size_t other)
{
    const hecs_summand *summands = hecs_summands_of(s->cycles, other);
    const int32_t size = s->cycles->list[other].size;
    double plus = 0, minus = 0; /* the changes in length */
    for (int32_t i = 0; i < size; i++) {
        const int32_t place = s->place[summands[i].row];
        const int32_t own = place > 0 ? s->faces[place - 1].coefficient : 0;
        const double length = s->cycles->lengths[summands[i].row];
        plus += length * (abs(own + summands[i].coefficient) - abs(own));
        minus += length * (abs(own - summands[i].coefficient) - abs(own));
    }
    if (fmin(plus, minus) >= 0) {
        return HECS_OK;
    }
    for (int32_t i = 0; i < size; i++) {
        place_of(s, summands[i].row);
    }
    reset_image(s);
    for (int32_t i = 0; i < size; i++) {
        s->image[s->place[summands[i].row] - 1] +=
            (plus < minus ? 1 : -1) * summands[i].coefficient;
    }
    HECS_TRY(keep_if_shorter(s, index));
    load(s, index);
    return HECS_OK;
}

/* A column for each simplex, with the cycles that it is in. */
static hecs_status index_cycles(const shortening *s, hecs_sparse *sharers)
{
    const hecs_chains *cycles = s->cycles;
    HECS_TRY(hecs_sparse_allocate(s->context, s->boundary.rows, (int32_t)cycles->count,
                                  cycles->used, sharers));
    int32_t filled = 0;
    for (size_t index = 0; index < cycles->count; sharers->p[++index] = filled) {
        for (int32_t i = 0; i < cycles->list[index].size; i++) {
            sharers->i[filled] = hecs_summands_of(cycles, index)[i].row;
            sharers->x[filled++] = 1;
        }
    }
    return hecs_sparse_transpose(s->context, sharers, sharers);
}

/* `tried_on` has, for each cycle, the last one that it was tried on, from 1. */
static hecs_status add_other_cycles(shortening *s, const hecs_sparse *sharers, size_t index,
                                    size_t *tried_on)
{
    HECS_TRY(hecs_poll(s->context, "shortening", (int64_t)index, -1));
    const hecs_chain given = s->cycles->list[index];
    load(s, index);
    tried_on[index] = index + 1;
    for (size_t i = given.first; i < given.first + (size_t)given.size; i++) {
        const int32_t row = s->cycles->summands[i].row;
        for (int32_t entry = sharers->p[row]; entry < sharers->p[row + 1]; entry++) {
            const size_t other = (size_t)sharers->i[entry];
            if (tried_on[other] != index + 1) {
                tried_on[other] = index + 1;
                HECS_TRY(add_cycle(s, index, other));
            }
        }
    }
    return s->cycles->list[index].length < given.length ? add_boundaries(s, index) : HECS_OK;
}

static double total_length(const hecs_chains *cycles)
{
    double total = 0;
    for (size_t index = 0; index < cycles->count; index++) {
        total += cycles->list[index].length;
    }
    return total;
}

hecs_status hecs_shorten_cycles(hecs_scope *scope, int k, hecs_chains *cycles)
{
    shortening s = {scope->context, cycles,
                    .boundary = hecs_complex_boundary(scope->complex, k + 1)};
    const size_t rows = (size_t)s.boundary.rows, cofaces = (size_t)s.boundary.columns;
    s.faces = hecs_take(scope, rows, sizeof *s.faces);
    s.trial = hecs_take(scope, rows, sizeof *s.trial);
    s.place = hecs_take_zeroed(scope, rows, sizeof *s.place);
    s.dual = hecs_take(scope, rows, sizeof *s.dual);
    s.image = hecs_take(scope, rows, sizeof *s.image);
    s.inverse_degree = hecs_take(scope, rows, sizeof *s.inverse_degree);
    s.near = hecs_take(scope, cofaces, sizeof *s.near);
    s.is_near = hecs_take_zeroed(scope, cofaces, sizeof *s.is_near);
    s.primal = hecs_take(scope, cofaces, sizeof *s.primal);
    s.step = hecs_take(scope, cofaces, sizeof *s.step);
    size_t *tried_on = hecs_take(scope, cycles->count, sizeof *tried_on);
    HECS_TRY(hecs_list_cofaces(scope, k + 1, &s.cofaces));
    for (size_t index = 0; index < cycles->count; index++) {
        HECS_TRY(add_boundaries(&s, index));
    }
    for (double before = INFINITY; total_length(cycles) < (1 - worth_repeating) * before;) {
        before = total_length(cycles);
        memset(tried_on, 0, cycles->count * sizeof *tried_on);
        hecs_sparse sharers = {0};
        hecs_status status = index_cycles(&s, &sharers);
        for (size_t index = 0; status == HECS_OK && index < cycles->count; index++) {
            status = add_other_cycles(&s, &sharers, index, tried_on);
        }
        hecs_sparse_clear(&sharers);
        HECS_TRY(status);
    }
    return HECS_OK;
}
