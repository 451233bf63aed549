/* Column j of the triangle is the sum of w_c A_jc A_(j..)c over the columns c of A that have row j.
 * With their rows ascending, that is a tail of each, which CSparse scatters. */
#include "precond/assemble.h"

#include <string.h>

#define NCOMPLEX
#include <cs.h>

#include "complex/scope.h"
#include "hecs_support.h"

/* The sum of the tails' lengths is taken for the triangle's size up to this many for an entry of A.
 * Longer columns may overlap widely, so their triangle is counted first. */
enum { BOUND_PER_ENTRY = 4, LOOKAHEAD = 8, WORK_PER_POLL = 1 << 20 };
/* The triangle of one longer column is past the limit of a sparse matrix. */
enum { LONGEST_COLUMN = 65535 };

/* Part of a column of A, from one of its rows down. */
typedef struct tail {
    int32_t range[2];
    double factor;
} tail;

typedef struct assembly {
    cs_di sorted;   /* A without its pinned rows */
    int32_t *start; /* of each row's tails */
    tail *tails;
    double bound; /* on the triangle's entries */
    const double *diagonal;
    int32_t *seen_in;
    double *sum;
} assembly;

/* Appends a column at `first`, and returns its end. */
static int32_t sort_column(const hecs_boundary *matrix, const bool *pinned, int32_t column,
                           int32_t first, const cs_di *sorted)
{
    int32_t end = first;
    for (int32_t entry = matrix->start[column];
         entry < matrix->start[column + 1] && end - first <= LONGEST_COLUMN; entry++) {
        if (pinned[matrix->row[entry]]) {
            continue;
        }
        int32_t place = end++;
        for (; place > first && sorted->i[place - 1] > matrix->row[entry]; place--) {
            sorted->i[place] = sorted->i[place - 1];
            sorted->x[place] = sorted->x[place - 1];
        }
        sorted->i[place] = matrix->row[entry];
        sorted->x[place] = matrix->sign[entry];
    }
    return end;
}

static hecs_status list_tails(hecs_context *context, const hecs_boundary *matrix,
                              const bool *pinned, const double *weights, assembly *parts)
{
    int32_t *start = parts->start, *next = parts->seen_in;
    memset(next, 0, (size_t)matrix->rows * sizeof *next);
    for (int32_t entry = 0; entry < matrix->start[matrix->columns]; entry++) {
        next[matrix->row[entry]] += !pinned[matrix->row[entry]];
    }
    cs_di_cumsum(start, next, matrix->rows);
    double next_poll = WORK_PER_POLL;
    for (int32_t column = 0, first = 0; column < matrix->columns; column++) {
        const int32_t end = sort_column(matrix, pinned, column, first, &parts->sorted);
        if (end - first > LONGEST_COLUMN) {
            return hecs_fail(context, HECS_TOO_LARGE,
                             "a cell of over %d faces is too large for a Cholesky factor",
                             LONGEST_COLUMN);
        }
        parts->bound += 0.5 * (end - first) * (end - first - 1);
        for (; first < end; first++) {
            parts->tails[next[parts->sorted.i[first]]++] = (tail){
                {first, end}, weights == NULL ? 0 : weights[column] * parts->sorted.x[first]};
        }
        if (parts->bound > next_poll) {
            next_poll = parts->bound + WORK_PER_POLL;
            HECS_TRY(hecs_poll(context, "assembling", column, -1));
        }
    }
    return HECS_OK;
}

/* Lists a column's rows from result->i[filled] on, and returns their end. */
static int32_t scatter_column(const assembly *parts, int32_t column, cs_di *result, int32_t filled)
{
    cs_di piece = parts->sorted;
    double *sum = result->x == NULL ? NULL : parts->sum;
    const int32_t total = parts->start[piece.m];
    result->i[filled++] = column;
    parts->seen_in[column] = column + 1;
    parts->sum[column] = result->x == NULL ? 0 : parts->diagonal[column];
    for (int32_t index = parts->start[column]; index < parts->start[column + 1]; index++) {
        const int32_t later =
            parts->tails[total - index > LOOKAHEAD ? index + LOOKAHEAD : index].range[0];
        __builtin_prefetch(&piece.i[later]);
        __builtin_prefetch(&piece.x[later]);
        piece.p = parts->tails[index].range;
        filled = cs_di_scatter(&piece, 0, parts->tails[index].factor, parts->seen_in, sum,
                               column + 1, result, filled);
    }
    return filled;
}

/* Stops once the triangle is past the limit of a sparse matrix. */
static hecs_status count_entries(hecs_scope *scope, const assembly *parts, size_t *entries)
{
    const size_t rows = (size_t)parts->sorted.m;
    cs_di scratch = {.i = hecs_take(scope, rows, sizeof(int32_t)), .nz = -1};
    HECS_TRY(hecs_scope_status(scope));
    memset(parts->seen_in, 0, rows * sizeof *parts->seen_in);
    *entries = 0;
    for (int32_t column = 0; column < parts->sorted.m && *entries <= INT32_MAX; column++) {
        const size_t before = *entries;
        *entries += (size_t)scatter_column(parts, column, &scratch, 0);
        if (*entries / WORK_PER_POLL > before / WORK_PER_POLL) {
            HECS_TRY(hecs_poll(scope->context, "assembling", column, -1));
        }
    }
    return HECS_OK;
}

static hecs_status fill_triangle(hecs_context *context, const assembly *parts, hecs_sparse *gram)
{
    cs_di result = {.i = gram->i, .x = parts->diagonal == NULL ? NULL : gram->x, .nz = -1};
    memset(parts->seen_in, 0, (size_t)gram->m * sizeof *parts->seen_in);
    for (int32_t column = 0; column < gram->n; column++) {
        const int32_t first = gram->p[column];
        const int32_t end = gram->p[column + 1] = scatter_column(parts, column, &result, first);
        for (int32_t entry = first; result.x != NULL && entry < end; entry++) {
            gram->x[entry] = parts->sum[gram->i[entry]];
        }
        if (end / WORK_PER_POLL > first / WORK_PER_POLL) {
            HECS_TRY(hecs_poll(context, "assembling", column, -1));
        }
    }
    return HECS_OK;
}

static hecs_status assemble(hecs_scope *scope, const hecs_boundary *matrix, const bool *pinned,
                            const double *weights, const double *diagonal, hecs_sparse *gram)
{
    const size_t rows = (size_t)matrix->rows, given = (size_t)matrix->start[matrix->columns];
    assembly parts = {.sorted = {.m = matrix->rows, .n = 1, .nz = -1},
                      .bound = matrix->rows,
                      .diagonal = diagonal};
    parts.sorted.i = hecs_take(scope, given, sizeof *parts.sorted.i);
    parts.sorted.x = hecs_take(scope, given, sizeof *parts.sorted.x);
    parts.start = hecs_take(scope, rows + 1, sizeof *parts.start);
    parts.tails = hecs_take(scope, given, sizeof *parts.tails);
    parts.seen_in = hecs_take(scope, rows, sizeof *parts.seen_in);
    parts.sum = hecs_take(scope, rows, sizeof *parts.sum);
    HECS_TRY(hecs_scope_status(scope));
    HECS_TRY(list_tails(scope->context, matrix, pinned, weights, &parts));
    size_t entries = (size_t)parts.bound;
    if (entries > rows + BOUND_PER_ENTRY * given || entries > INT32_MAX) {
        HECS_TRY(count_entries(scope, &parts, &entries));
    }
    HECS_TRY(hecs_sparse_allocate(scope->context, matrix->rows, matrix->rows, entries, gram));
    return fill_triangle(scope->context, &parts, gram);
}

hecs_status hecs_assemble(hecs_context *context, const hecs_boundary *matrix, const bool *pinned,
                          const double *weights, const double *diagonal, hecs_sparse *gram)
{
    hecs_scope scope = {.context = context};
    *gram = (hecs_sparse){0};
    const hecs_status status = assemble(&scope, matrix, pinned, weights, diagonal, gram);
    hecs_scope_close(&scope);
    return status;
}
