/* Block Lanczos with full orthogonalisation and thick restarts, run in rounds.
 *
 * With the basis V, H = V^T A V and the next block Q:  A V = V H + Q R. So an eigenpair (value, y)
 * of H gives the vector V y, whose residual is |R y|.
 *
 * A block of b random vectors sees at most b copies of a value, and rounding hides values far below
 * the largest. A round therefore ends at a cluster of b values, or at a wide gap. Its pairs are
 * locked, and the next round starts afresh in their orthogonal complement.
 */
#include "analysis/lanczos.h"

#include <math.h>
#include <string.h>

#include "analysis/blas.h"
#include "analysis/dense.h"
#include "analysis/tall.h"
#include "hecs_support.h"

enum { WIDEST = HECS_LANCZOS_WIDEST, CHEAP_SIZE = 160 };

static const double widest_range = 1e4; /* of the values that one round accepts */
static const double announced_range = 100;
static const double rough_accuracy = 1e-2; /* enough to see that a value is not wanted */
static const double cluster_spread = 30;   /* in units of the accuracy */

typedef struct search {
    const hecs_eigenproblem *problem;
    hecs_eigenpairs *pairs; /* its vectors are the locked ones, then V, then Q */
    size_t length, count, room;
    size_t block;      /* the width of a full block */
    size_t size, next; /* the widths of V and of Q */
    size_t coupled;    /* A Q is orthogonal to the vectors of V before this one */
    uint64_t random;
    double *image;              /* WIDEST vectors */
    double *projected;          /* H above R; the columns are `room` apart */
    double *ritz_values, *ritz; /* H's eigenpairs, ascending */
    double *scratch;            /* room * max(room, WIDEST) */
} search;

static size_t least(size_t first, size_t second)
{
    return first < second ? first : second;
}

static size_t first_block(size_t count)
{
    return count <= 16 ? 4 : count <= 64 ? 8 : WIDEST;
}

size_t hecs_lanczos_room(size_t length, size_t count)
{
    return least(length, 2 * count + (size_t)4 * WIDEST);
}

static double *basis_vector(const search *s, size_t index)
{
    return s->pairs->vectors + (s->pairs->count + index) * s->length;
}

/* Ritz pair 0 is the largest. */
static double ritz_value(const search *s, size_t index)
{
    return s->ritz_values[s->size - 1 - index];
}

static const double *ritz_vector(const search *s, size_t index)
{
    return s->ritz + (s->size - 1 - index) * s->size;
}

/* Writes rows `first` and up of [H; R] y. */
static void multiply_ritz(const search *s, size_t index, size_t first, double *product)
{
    cblas_dgemv(CblasColMajor, CblasNoTrans, (int)(s->size + s->next - first), (int)s->size, 1,
                s->projected + first, (int)s->room, ritz_vector(s, index), 1, 0, product, 1);
}

static hecs_status apply(search *s, const double *x, size_t count)
{
    s->pairs->report.iterations += (int64_t)count;
    return s->problem->apply(s->problem->argument, count, x, s->image);
}

/* Q = a random block in the range of A; V is empty. */
static hecs_status begin_round(hecs_context *context, search *s)
{
    const size_t locked = s->pairs->count;
    s->size = s->coupled = 0;
    s->next = least(s->block, s->length - locked);
    double *start = basis_vector(s, 0);
    hecs_fill_random(&s->random, s->next * s->length, start);
    HECS_TRY(hecs_orthonormalise(context, s->length, locked, s->next, s->pairs->vectors, NULL));
    HECS_TRY(apply(s, start, s->next));
    memcpy(start, s->image, s->next * s->length * sizeof *start);
    return hecs_orthonormalise(context, s->length, locked, s->next, s->pairs->vectors, NULL);
}

/* Moves Q into V, and finds H's new columns and the next Q and R. */
static hecs_status extend(hecs_context *context, search *s)
{
    HECS_TRY(apply(s, basis_vector(s, s->size), s->next));
    const size_t first = s->size;
    const size_t width = s->next;
    s->size += width;
    const size_t known = s->pairs->count + s->size;
    s->next = least(width, s->length - known);

    /* The recurrence removes nearly everything, so that one pass over the whole basis is enough. */
    const size_t near = s->size - s->coupled;
    HECS_TRY(hecs_project_out(context, s->length, near, basis_vector(s, s->coupled), width,
                              s->image, s->scratch));
    for (size_t j = 0; j < width; j++) {
        double *column = s->projected + (first + j) * s->room;
        memset(column, 0, s->room * sizeof *column);
        memcpy(column + s->coupled, s->scratch + j * near, near * sizeof *column);
    }
    s->coupled = first;

    double *block = basis_vector(s, s->size);
    memcpy(block, s->image, s->next * s->length * sizeof *block);
    HECS_TRY(
        hecs_orthonormalise(context, s->length, known, s->next, s->pairs->vectors, s->scratch));
    for (size_t j = 0; j < s->next; j++) {
        cblas_daxpy((int)s->size, 1, s->scratch + j * known + s->pairs->count, 1,
                    s->projected + (first + j) * s->room, 1);
    }
    return hecs_overlaps(context, s->length, s->next, block, width, s->image,
                         s->projected + first * s->room + s->size, s->room);
}

static hecs_status find_ritz_pairs(hecs_context *context, search *s)
{
    for (size_t j = 0; j < s->size; j++) {
        memcpy(s->ritz + j * s->size, s->projected + j * s->room, (j + 1) * sizeof *s->ritz);
    }
    return hecs_symmetric_eigen(context, s->size, s->ritz, s->ritz_values);
}

/* A Ritz value bounds an eigenvalue from below, but for A's errors, which follow the largest. */
static void announce(const search *s)
{
    for (size_t i = 0; i < s->size && ritz_value(s, i) > ritz_value(s, 0) / announced_range; i++) {
        s->problem->announce(s->problem->argument, s->pairs->count + i, 0.99 * ritz_value(s, i));
    }
}

/* How many Ritz pairs end the round, or 0 if it must go on. Widens the block after a cluster, and
 * lowers the count where rivals make up the rest. */
static size_t count_accepted(search *s, double *error)
{
    const size_t wanted = s->count - s->pairs->count;
    double residual[WIDEST];
    size_t clustered = 0;
    for (size_t i = 0; i < least(wanted, s->size); i++) {
        const double value = ritz_value(s, i);
        if (!(value > ritz_value(s, 0) / widest_range)) {
            return i;
        }
        const double accuracy = s->problem->accuracy(s->problem->argument, value);
        const bool full = i + 1 >= s->block && ritz_value(s, i + 1 - s->block) <=
                                                   value * (1 + cluster_spread * accuracy);
        multiply_ritz(s, i, s->size, residual);
        *error = hecs_norm(s->next, residual) / value;
        if (clustered == 0 && *error <= rough_accuracy &&
            i + s->problem->rivals(s->problem->argument, value * (1 + 4 * *error)) >= wanted) {
            s->count = s->pairs->count + i;
            return i;
        }
        if (*error > accuracy || (clustered > 0 && !full)) {
            break;
        }
        clustered = full ? i + 1 : 0;
        if (i + 1 == wanted) {
            return wanted;
        }
    }
    if (clustered > 0) {
        s->block = least(2 * s->block, WIDEST);
        return clustered;
    }
    return 0;
}

/* Locks A V y = [V Q] [H; R] y, which is a step better than V y. An inexact A leaves H not quite
 * symmetric, so H y is not replaced by value y. */
static hecs_status lock(hecs_context *context, search *s, size_t count)
{
    const size_t locked = s->pairs->count;
    const size_t rows = s->size + s->next;
    for (size_t j = 0; j < count; j++) {
        multiply_ritz(s, j, 0, s->scratch + j * rows);
        s->pairs->values[locked + j] = ritz_value(s, j);
    }
    HECS_TRY(hecs_combine(context, s->length, rows, basis_vector(s, 0), count, s->scratch));
    HECS_TRY(hecs_orthonormalise(context, s->length, locked, count, s->pairs->vectors, NULL));
    s->pairs->count += count;
    s->size = 0;
    return HECS_OK;
}

/* Shrinks V to its best Ritz vectors, and keeps Q. */
static hecs_status restart(hecs_context *context, search *s)
{
    const size_t wanted = s->count - s->pairs->count;
    const size_t kept = wanted + (s->size - wanted) / 3;
    for (size_t j = 0; j < kept; j++) {
        multiply_ritz(s, j, s->size, s->scratch + j * s->next);
    }
    for (size_t j = 0; j < kept; j++) {
        double *column = memset(s->projected + j * s->room, 0, s->room * sizeof *column);
        column[j] = ritz_value(s, j);
        memcpy(column + kept, s->scratch + j * s->next, s->next * sizeof *column);
    }
    for (size_t j = 0; j < kept; j++) {
        memcpy(s->scratch + j * s->size, ritz_vector(s, j), s->size * sizeof *s->scratch);
    }
    HECS_TRY(hecs_combine(context, s->length, s->size, basis_vector(s, 0), kept, s->scratch));
    memmove(basis_vector(s, kept), basis_vector(s, s->size), s->next * s->length * sizeof(double));
    s->size = kept;
    s->coupled = 0;
    return HECS_OK;
}

/* Locks at least one pair, unless the search has stalled. */
static hecs_status run_round(hecs_context *context, search *s)
{
    HECS_TRY(begin_round(context, s));
    double error = 1;
    for (int restarts = 0; restarts < s->problem->most_restarts;) {
        HECS_TRY(hecs_poll(context, "spectrum", s->pairs->report.iterations, error));
        HECS_TRY(extend(context, s));
        const size_t used = s->pairs->count + s->size + s->next;
        const bool full = s->room < s->length && used + s->next > s->room;
        if (s->size > CHEAP_SIZE && !full && s->next > 0) {
            continue;
        }
        HECS_TRY(find_ritz_pairs(context, s));
        announce(s);
        const size_t accepted = count_accepted(s, &error);
        if (accepted > 0 || s->pairs->count == s->count) {
            return lock(context, s, accepted);
        }
        if (s->next == 0 && ritz_value(s, 0) > 0) {
            return lock(context, s, 1);
        }
        if (!(ritz_value(s, 0) > 0)) {
            break;
        }
        if (full) {
            HECS_TRY(restart(context, s));
            restarts++;
        }
    }
    return HECS_OK;
}

/* Locks the Ritz pairs of an unfinished round as they are. */
static hecs_status salvage(hecs_context *context, search *s)
{
    if (s->size == 0) {
        return HECS_OK;
    }
    HECS_TRY(find_ritz_pairs(context, s));
    size_t count = 0;
    while (count < least(s->count - s->pairs->count, s->size) &&
           ritz_value(s, count) > fabs(ritz_value(s, 0)) / widest_range) {
        count++;
    }
    return lock(context, s, count);
}

static hecs_status run(hecs_context *context, search *s)
{
    while (s->pairs->count < s->count) {
        const size_t locked = s->pairs->count;
        const hecs_status status = run_round(context, s);
        if (status != HECS_OK && status != HECS_DEADLINE) {
            return status;
        }
        if (s->pairs->count == locked && locked < s->count) {
            HECS_TRY(salvage(context, s));
            return status;
        }
    }
    s->pairs->report.outcome = HECS_CONVERGED;
    return HECS_OK;
}

hecs_status hecs_lanczos(hecs_context *context, const hecs_eigenproblem *problem, size_t count,
                         hecs_eigenpairs *pairs)
{
    const size_t length = problem->length;
    const size_t room = hecs_lanczos_room(length, count);
    const size_t square = room * (room > WIDEST ? room : WIDEST);
    search s = {.problem = problem,
                .pairs = pairs,
                .length = length,
                .count = count,
                .room = room,
                .block = first_block(count)};
    hecs_free(pairs->values);
    hecs_free(pairs->vectors);
    pairs->count = 0;
    pairs->report.outcome = HECS_NOT_CONVERGED;
    pairs->values = hecs_allocate(context, count, sizeof(double));
    pairs->vectors = hecs_allocate(context, room * length, sizeof(double));
    s.image = hecs_allocate(context, WIDEST * length, sizeof(double));
    s.projected = hecs_allocate(context, 3 * square + room, sizeof(double));

    hecs_status status = HECS_NO_MEMORY;
    if (pairs->values != NULL && pairs->vectors != NULL && s.image != NULL && s.projected != NULL) {
        s.ritz = s.projected + square;
        s.scratch = s.ritz + square;
        s.ritz_values = s.scratch + square;
        status = run(context, &s);
    }
    hecs_free(s.image);
    hecs_free(s.projected);
    return status;
}
