/* Block Lanczos with full orthogonalisation and thick restarts, run in rounds.
 *
 * With the basis V, H = V^T A V and the next block Q:  A V = V H + Q R. So an eigenpair (value, y)
 * of H gives the vector V y, whose residual is |R y|.
 *
 * A block of b random vectors sees at most b copies of a value, and rounding hides values far below
 * the largest. A round therefore ends at a cluster of b values, or at a wide gap. Its pairs are
 * locked, and the next round starts afresh in their orthogonal complement.
 *
 * The packaged eigensolvers do not fit: ARPACK is not reentrant, Spectra's Lanczos has a single
 * vector, and SLEPc needs MPI.
 */
#include "analysis/lanczos.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "support/blas.h"
#include "support/dense.h"
#include "support/tall.h"

enum { WIDEST = HECS_LANCZOS_WIDEST, CHEAP_SIZE = 160 };

static const double widest_range = 1e4; /* of the values that one round accepts */
static const double announced_range = 100;
static const double rough_residual = 1e-2; /* enough to see that a value is not wanted */
static const double cluster_width = 1e-4;  /* relative */
static const double good_gain = 10;        /* of the residual, from one restart to the next */

typedef struct search {
    const hecs_eigenproblem *problem;
    hecs_ritz_pairs *pairs; /* its vectors are the locked ones, then V, then Q */
    size_t length, count, room;
    size_t block;               /* the width of a full block */
    size_t size, next;          /* the widths of V and of Q */
    size_t coupled;             /* A Q is orthogonal to the vectors of V before this one */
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
    return count <= 32 ? 4 : count <= 64 ? 8 : WIDEST;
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
    return s->problem->apply(s->problem->argument, count, x, s->image);
}

/* Q = the start vectors that are left, or else a random block in the range of A; V is empty. */
static hecs_status begin_round(hecs_context *context, search *s)
{
    const size_t locked = s->pairs->count;
    s->size = s->coupled = 0;
    double *start = basis_vector(s, 0);
    if (locked < s->problem->start_count) {
        s->next = s->problem->start_count - locked;
        memcpy(start, s->problem->start + locked * s->length, s->next * s->length * sizeof *start);
        return hecs_orthonormalise(context, s->length, locked, s->next, s->pairs->vectors, NULL);
    }
    s->next = least(s->block, s->length - locked);
    hecs_fill_random(&s->pairs->random, s->next * s->length, start);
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

/* |A v - value v| / value, for a positive value. */
static double ritz_residual(const search *s, size_t index)
{
    double residual[WIDEST];
    multiply_ritz(s, index, s->size, residual);
    return hecs_norm(s->next, residual) / ritz_value(s, index);
}

static bool is_in_range(const search *s, size_t index, double range)
{
    return index < s->size && ritz_value(s, index) > fabs(ritz_value(s, 0)) / range;
}

/* A Ritz value bounds an eigenvalue from below, but for A's errors, which follow the largest. */
static void announce(const search *s)
{
    for (size_t i = 0; s->problem->announce != NULL && is_in_range(s, i, announced_range); i++) {
        s->problem->announce(s->problem->argument, s->pairs->count + i, 0.99 * ritz_value(s, i));
    }
}

/* The residual over the greatest that is accepted, if no unwanted value lies above `next`. The
 * value's error is at most the residual, and at most its square over the gap (Kato and Temple). */
static double shortfall(const search *s, size_t index, double next)
{
    const double value = ritz_value(s, index);
    const hecs_accuracy aim = s->problem->accuracy(s->problem->argument, value);
    const double gap = aim.trust_gap ? fmax(1 - next / value, 0) : 0;
    return ritz_residual(s, index) / fmin(aim.residual, sqrt(aim.value * (aim.value + gap)) / 4);
}

/* Where a round would end. */
typedef struct ending {
    size_t count; /* of Ritz pairs */
    bool last;    /* no more are wanted */
    bool cluster; /* the block may be too narrow for all copies of the last value */
    double next;  /* an estimate of the first value that is not wanted, or infinity */
} ending;

static double value_tolerance(const search *s, size_t index)
{
    return s->problem->accuracy(s->problem->argument, ritz_value(s, index)).value;
}

static bool are_close(const search *s, size_t greater, size_t lesser)
{
    const double width = cluster_width + 4 * value_tolerance(s, lesser);
    return ritz_value(s, greater) <= ritz_value(s, lesser) * (1 + width);
}

/* The cluster takes in the further copies that an invariant subspace has let in. */
static ending end_at_cluster(const search *s, size_t index, size_t wanted)
{
    const double lowest = ritz_value(s, index) * (1 - value_tolerance(s, index) / 4);
    size_t count = least(index + 1, wanted);
    while (count < least(wanted, s->size) && ritz_value(s, count) >= lowest &&
           shortfall(s, count, INFINITY) <= 1) {
        count++;
    }
    return (ending){.count = count, .last = count == wanted, .cluster = true, .next = INFINITY};
}

/* Values close to the last wanted one are taken with it, so that a gap follows them. */
static ending find_ending(const search *s)
{
    const size_t wanted = s->count - s->pairs->count;
    size_t i = 0;
    for (; is_in_range(s, i, widest_range); i++) {
        const double value = ritz_value(s, i), residual = ritz_residual(s, i);
        const size_t rivals =
            residual <= rough_residual
                ? s->problem->rivals(s->problem->argument, value * (1 + 4 * residual))
                : 0;
        if (i + rivals >= wanted && (i == 0 || !are_close(s, i - 1, i))) {
            return (ending){.count = i, .last = true, .next = value * (1 + residual)};
        }
        if (i + 1 >= s->block && are_close(s, i + 1 - s->block, i)) {
            return end_at_cluster(s, i, wanted);
        }
    }
    return (ending){.count = i, .last = i >= wanted, .next = INFINITY};
}

/* Locks A V y = [V Q] [H; R] y, which is a step better than V y. An inexact A leaves H not quite
 * symmetric, so H y is not replaced by value y. The spare pairs that follow are V y itself. */
static hecs_status lock(hecs_context *context, search *s, size_t count, size_t spare)
{
    hecs_ritz_pairs *pairs = s->pairs;
    const size_t rows = s->size + s->next;
    for (size_t j = 0; j < count + spare; j++) {
        double *mixture = memset(s->scratch + j * rows, 0, rows * sizeof *mixture);
        if (j < count) {
            multiply_ritz(s, j, 0, mixture);
        } else {
            memcpy(mixture, ritz_vector(s, j), s->size * sizeof *mixture);
        }
        pairs->values[pairs->count + j] = ritz_value(s, j);
        pairs->residuals[pairs->count + j] = ritz_residual(s, j);
    }
    HECS_TRY(hecs_combine(context, s->length, rows, basis_vector(s, 0), count + spare, s->scratch));
    HECS_TRY(
        hecs_orthonormalise(context, s->length, pairs->count, count + spare, pairs->vectors, NULL));
    pairs->count += count;
    pairs->spare = spare;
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

static hecs_status end_round(hecs_context *context, search *s, ending end)
{
    size_t spare = 0;
    while (end.last && spare < s->problem->most_spare &&
           is_in_range(s, end.count + spare, widest_range)) {
        spare++;
    }
    HECS_TRY(lock(context, s, end.count, spare));
    s->pairs->converged = s->pairs->count;
    s->pairs->next = end.next;
    s->pairs->complete = end.last;
    s->block = end.cluster ? least(2 * s->block, WIDEST) : s->block;
    return HECS_OK;
}

/* Locks at least one pair or completes the search, unless it has stalled. */
static hecs_status run_round(hecs_context *context, search *s)
{
    HECS_TRY(begin_round(context, s));
    double before_restart = INFINITY;
    for (int slow_restarts = 0;;) {
        HECS_TRY(extend(context, s));
        const size_t used = s->pairs->count + s->size + s->next;
        const bool full = s->room < s->length && used + s->next > s->room;
        if (s->size > CHEAP_SIZE && !full && s->next > 0) {
            continue;
        }
        HECS_TRY(find_ritz_pairs(context, s));
        announce(s);
        const ending end = find_ending(s);
        double worst = end.count > 0 || end.last ? 0 : INFINITY;
        for (size_t i = 0; i < end.count; i++) {
            worst = fmax(worst, shortfall(s, i, end.next));
        }
        if (worst <= 1) {
            return end_round(context, s, end);
        }
        bool stalled = s->next == 0;
        if (full && !(worst < before_restart / good_gain)) {
            HECS_TRY(s->problem->give_up(s->problem->argument, ++slow_restarts, &stalled));
        }
        if (stalled) {
            return HECS_OK;
        }
        if (full) {
            before_restart = worst;
            HECS_TRY(restart(context, s));
        }
    }
}

/* Locks the Ritz pairs of an unfinished round as they are. */
static hecs_status salvage(hecs_context *context, search *s)
{
    if (s->size == 0) {
        return HECS_OK;
    }
    HECS_TRY(find_ritz_pairs(context, s));
    size_t count = 0, converged = 0;
    for (; count < s->count - s->pairs->count && is_in_range(s, count, widest_range); count++) {
        converged += converged == count && shortfall(s, count, INFINITY) <= 1;
    }
    s->pairs->converged += converged;
    return lock(context, s, count, 0);
}

static hecs_status run(hecs_context *context, search *s)
{
    while (!s->pairs->complete) {
        const size_t locked = s->pairs->count;
        const hecs_status status = run_round(context, s);
        if (status != HECS_OK && status != HECS_DEADLINE) {
            return status;
        }
        if (s->pairs->count == locked && !s->pairs->complete) {
            HECS_TRY(salvage(context, s));
            return status;
        }
    }
    return HECS_OK;
}

hecs_status hecs_ritz_pairs_allocate(hecs_context *context, size_t count, size_t numbers,
                                     hecs_ritz_pairs *pairs)
{
    pairs->next = INFINITY;
    pairs->values = hecs_allocate(context, count, sizeof(double));
    pairs->residuals = hecs_allocate_zeroed(context, count, sizeof(double));
    pairs->vectors = hecs_allocate(context, numbers, sizeof(double));
    return pairs->values && pairs->residuals && pairs->vectors ? HECS_OK : HECS_NO_MEMORY;
}

void hecs_ritz_pairs_clear(hecs_ritz_pairs *pairs)
{
    hecs_free(pairs->values);
    hecs_free(pairs->residuals);
    hecs_free(pairs->vectors);
    *pairs = (hecs_ritz_pairs){.random = pairs->random};
}

hecs_status hecs_lanczos(hecs_context *context, const hecs_eigenproblem *problem, size_t count,
                         hecs_ritz_pairs *pairs)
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
    if (pairs->vectors == NULL) {
        HECS_TRY(hecs_ritz_pairs_allocate(context, room, room * length, pairs));
    }
    pairs->count = pairs->converged;
    pairs->complete = pairs->count == count;
    s.image = hecs_allocate(context, WIDEST * length, sizeof(double));
    s.projected = hecs_allocate(context, 3 * square + room, sizeof(double));

    hecs_status status = HECS_NO_MEMORY;
    if (s.image != NULL && s.projected != NULL) {
        s.ritz = s.projected + square;
        s.scratch = s.ritz + square;
        s.ritz_values = s.scratch + square;
        status = run(context, &s);
    }
    hecs_free(s.image);
    hecs_free(s.projected);
    return status;
}
