/* The gradient of c . x for x = A^+ b, where A = L + shift I. With y = A^+ c,
 *
 *     d(c . x) = y . db - y^T dL x + (A^+ y)^T dL b_0 + c_0^T dL (A^+ x)
 *
 * (Golub and Pereyra 1973), where b_0 and c_0 are the parts of b and c in the null space of A. The
 * last two terms are that space's motion, and need no further solve: as L b_0 = 0,
 *
 *     (A^+ y)^T dL b_0 = (the gradient part of y - its curl part)^T E_k b_0.
 *
 * In the cochain scaling b = W rhs and c = W^-1 cotangent, which adds y^T E_k b - c^T E_k x. */
#include <string.h>

#include "analysis/level.h"
#include "analysis/sensitivity.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "solve/projector.h"

enum { MOST_PAIRS = 32, PARTS = 3 };

typedef struct adjoint {
    hecs_scope scope;
    const hecs_options *asked;
    hecs_options options; /* the same in the symmetric scaling */
    size_t rows;
    double *const *sums;
    hecs_report *report;
    bool timed_out, missed;

    /* For the pairs in hand: every b and then every c; every x and then every y. */
    double *given, *solved;
    bool has_null_part; /* one of the given vectors does */
    hecs_products x, y;
} adjoint;

static void record(adjoint *a, size_t count, const hecs_stats *stats)
{
    for (const hecs_stats *one = stats; one < stats + count; one++) {
        a->report->iterations += one->iterations;
        a->report->residual = hecs_worse_error(a->report->residual, one->residual);
        a->timed_out |= one->outcome == HECS_TIMED_OUT;
        a->missed |= one->outcome != HECS_CONVERGED;
        a->has_null_part |= one->unsolvable > a->options.tol;
    }
}

static hecs_status solve(adjoint *a, size_t first, size_t count, const double *guess)
{
    hecs_stats stats[2 * MOST_PAIRS];
    HECS_TRY(hecs_solve(a->scope.context, a->scope.complex, &a->options, count,
                        a->given + first * a->rows, guess, a->solved + first * a->rows, stats));
    record(a, count, stats);
    return HECS_OK;
}

typedef void scaling(const hecs_complex *, const hecs_options *, size_t, double *);

/* In the symmetric scaling a removed row stays, since a shift divides it. */
static void copy_scaled(const adjoint *a, scaling *scale, size_t count, const double *source,
                        double *target)
{
    memcpy(target, source, count * a->rows * sizeof *target);
    if (a->asked->scaling == HECS_SCALING_COCHAIN) {
        scale(a->scope.complex, a->asked, count, target);
    }
}

/* `*signed_parts` takes the gradient part of each solved vector less its curl part, as `*sign`
 * times what it points at. */
static hecs_status split_solved(adjoint *a, size_t count, const double **signed_parts, double *sign)
{
    const int k = a->options.k;
    const bool down = k > 0 && a->options.laplacian != HECS_OPERATOR_UP;
    const bool up = a->options.laplacian != HECS_OPERATOR_DOWN &&
                    hecs_level_is_present(a->scope.complex, k + 1);
    *signed_parts = a->solved;
    *sign = down ? 1 : -1;
    if (!down || !up) {
        return HECS_OK;
    }
    const size_t size = count * a->rows;
    double *room = hecs_take(&a->scope, size, PARTS * sizeof *room);
    HECS_TRY(hecs_scope_status(&a->scope));
    hecs_shares shares[2 * MOST_PAIRS];
    hecs_stats stats[2 * MOST_PAIRS];
    const hecs_decomposition parts = {room, room + size, room + 2 * size, .shares = shares,
                                      .stats = stats};
    const hecs_options options = hecs_inner_options(&a->options);
    HECS_TRY(
        hecs_decompose(a->scope.context, a->scope.complex, &options, count, a->solved, &parts));
    record(a, count, stats);
    for (size_t i = 0; i < size; i++) {
        parts.gradient[i] -= parts.curl[i];
    }
    *signed_parts = parts.gradient;
    return HECS_OK;
}

/* Adds factor * parts^T E_k (given - L solved). */
static void add_motion(const adjoint *a, double factor, const double *parts, const double *given,
                       const hecs_products *solved)
{
    double *sums = a->sums[a->options.k];
    for (size_t i = 0; i < a->rows; i++) {
        sums[i] += factor / 2 * parts[i] * (given[i] - solved->down[i] - solved->up[i]);
    }
}

static hecs_status add_gradients(adjoint *a, size_t count)
{
    const hecs_complex *complex = a->scope.complex;
    const bool moves = a->has_null_part && a->options.shift == 0;
    const double *parts = NULL;
    double sign = 0;
    HECS_TRY(moves ? split_solved(a, 2 * count, &parts, &sign) : HECS_OK);
    for (size_t pair = 0; pair < count; pair++) {
        const size_t first = pair * a->rows, second = (count + pair) * a->rows;
        const double *b = a->given + first, *c = a->given + second;
        const double *x = a->solved + first, *y = a->solved + second;
        hecs_find_products(complex, &a->options, x, &a->x);
        hecs_find_products(complex, &a->options, y, &a->y);
        hecs_add_sensitivity(complex, a->options.k, -1, &a->x, &a->y, a->sums);
        if (moves) {
            add_motion(a, sign, parts + second, b, &a->x);
            add_motion(a, sign, parts + first, c, &a->y);
        }
        for (size_t i = 0; a->asked->scaling == HECS_SCALING_COCHAIN && i < a->rows; i++) {
            a->sums[a->options.k][i] += (y[i] * b[i] - c[i] * x[i]) / 2;
        }
    }
    return HECS_OK;
}

static hecs_status add_pairs(adjoint *a, size_t count, const double *rhs, const double *cotangent,
                             const double *x0, double *rhs_gradient)
{
    const size_t size = count * a->rows;
    copy_scaled(a, hecs_scale_in, count, rhs, a->given);
    copy_scaled(a, hecs_scale_out, count, cotangent, a->given + size);
    a->has_null_part = false;
    if (x0 == NULL) {
        HECS_TRY(solve(a, 0, 2 * count, NULL));
    } else {
        double *guess = rhs_gradient; /* not yet needed */
        copy_scaled(a, hecs_scale_in, count, x0, guess);
        HECS_TRY(solve(a, count, count, NULL));
        HECS_TRY(solve(a, 0, count, guess));
    }
    copy_scaled(a, hecs_scale_in, count, a->solved + size, rhs_gradient);
    return add_gradients(a, count);
}

static hecs_status run(adjoint *a, size_t count, const double *rhs, const double *cotangent,
                       const double *x0, double *rhs_gradient)
{
    const hecs_complex *complex = a->scope.complex;
    const size_t widest = count < MOST_PAIRS ? count : MOST_PAIRS;
    a->given = hecs_take(&a->scope, 2 * widest * a->rows, sizeof(double));
    a->solved = hecs_take(&a->scope, 2 * widest * a->rows, sizeof(double));
    a->x = hecs_take_products(&a->scope, a->options.k);
    a->y = hecs_take_products(&a->scope, a->options.k);
    HECS_TRY(hecs_scope_status(&a->scope));
    for (int k = 0; k <= hecs_complex_dimension(complex); k++) {
        memset(a->sums[k], 0, (size_t)hecs_complex_size(complex, k) * sizeof(double));
    }
    const int depth = a->scope.depth;
    for (size_t done = 0; done < count; done += widest, a->scope.depth = depth) {
        const size_t offset = done * a->rows;
        HECS_TRY(add_pairs(a, count - done < widest ? count - done : widest, rhs + offset,
                           cotangent + offset, x0 == NULL ? NULL : x0 + offset,
                           rhs_gradient + offset));
    }
    hecs_finish_gradients(complex, a->sums);
    return HECS_OK;
}

hecs_status hecs_vjp(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                     size_t count, const double *rhs, const double *cotangent, const double *x0,
                     double *rhs_gradient, double *const *weight_gradients, hecs_report *report)
{
    const double start = hecs_now();
    *report = (hecs_report){0};
    HECS_TRY(hecs_check_options(context, complex, options));
    if (!options->min_norm && options->shift == 0) {
        return hecs_fail(context, HECS_INVALID,
                         "with min_norm=false x is any of many solutions, and has no gradient; "
                         "leave that option out, or give a shift");
    }
    adjoint a = {.scope = {.context = context, .complex = complex},
                 .asked = options,
                 .options = *options,
                 .rows = (size_t)hecs_complex_size(complex, options->k),
                 .sums = weight_gradients,
                 .report = report};
    a.options.scaling = HECS_SCALING_SYMMETRIC;
    a.options.history = false;
    hecs_threads_enter(context);
    const hecs_status status = run(&a, count, rhs, cotangent, x0, rhs_gradient);
    hecs_threads_leave(context);
    hecs_scope_close(&a.scope);
    report->seconds = hecs_now() - start;
    report->outcome = hecs_outcome_of(a.missed ? NAN : report->residual, options->tol, a.timed_out);
    return status;
}
