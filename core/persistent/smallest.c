/* Lanczos finds the greatest eigenvalues theta = 1 / lambda of S^+. Its pairs are then measured by
 * new solves, and judged as those of a spectrum are (analysis/evidence.h). */
#include "persistent/smallest.h"

#include <math.h>

#include "analysis/evidence.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/dense.h"
#include "support/tall.h"

enum { MOST_SLOW_RESTARTS = 200 };

static const double solve_share = 1.0 / 16, careful_solve_share = 1e-3; /* of the tolerance */
static const double roughest_solve = 1e-6, finest_solve = 1e-14, finest_residual = 1e-15;

typedef struct attempt {
    hecs_schur *schur;
    hecs_smallest *search;
    bool careful; /* no gap is trusted */
    double value_tol;
    hecs_ritz_pairs pairs;
    bool apart; /* the pairs are too weakly coupled to move each other's values */
    double cut; /* the least theta in the answer */
} attempt;

/* A solve's error e leaves |L v - lambda v| <= e lambda, so those for small values may be rough. */
static double solve_tol(const attempt *a, double theta)
{
    const double allowed =
        a->careful ? careful_solve_share : solve_share * fmax(a->search->norm * theta, 1);
    return fmax(fmin(allowed * a->search->tol, roughest_solve), finest_solve);
}

/* The images tell how small the values are. */
static hecs_status apply(void *argument, size_t count, const double *x, double *y)
{
    const attempt *a = argument;
    const size_t rows = a->schur->inside;
    HECS_TRY(hecs_schur_apply(a->schur, count, x, y));
    double least_image = INFINITY;
    for (size_t j = 0; j < count; j++) {
        least_image = fmin(least_image, hecs_norm(rows, y + j * rows));
    }
    a->schur->tol = solve_tol(a, least_image);
    return HECS_OK;
}

/* A relative residual r in S^+ leaves |L v - lambda v| <= r lambda. */
static hecs_accuracy accuracy(const void *argument, double theta)
{
    const attempt *a = argument;
    const double residual = a->search->tol * fmax(a->search->norm * theta, 1) / 4;
    return (hecs_accuracy){.value = a->value_tol,
                           .residual = fmax(residual, finest_residual),
                           .trust_gap = !a->careful};
}

static size_t wanted_of(const hecs_smallest *search)
{
    return search->rank < search->count ? search->rank : search->count;
}

static size_t rivals(const void *argument, double theta)
{
    const hecs_smallest *search = ((const attempt *)argument)->search;
    size_t count = 0;
    while (count < search->down->count && search->down->values[count] * theta < 1) {
        count++;
    }
    const size_t unfilled = search->count - wanted_of(search);
    return count > unfilled ? count - unfilled : 0;
}

static hecs_status give_up(void *argument, int slow_restarts, bool *stalled)
{
    (void)argument;
    *stalled = slow_restarts >= MOST_SLOW_RESTARTS;
    return HECS_OK;
}

/* An entry h off the diagonal moves two values by at most h, and by h^2 over their gap. */
static double coupling_of(size_t count, const double *products, size_t j)
{
    const double theta = products[j * count + j];
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        const double h =
            i == j ? 0 : fabs(i < j ? products[j * count + i] : products[i * count + j]);
        sum += h * h / fmax(fabs(products[i * count + i] - theta), h + 1e-300);
    }
    return sum / theta;
}

/* The vectors stay where they are: from here on only their span matters. */
static void insert_descending(hecs_ritz_pairs *pairs, size_t place, double value, double residual)
{
    for (; place > 0 && pairs->values[place - 1] < value; place--) {
        pairs->values[place] = pairs->values[place - 1];
        pairs->residuals[place] = pairs->residuals[place - 1];
    }
    pairs->values[place] = value;
    pairs->residuals[place] = residual;
}

static hecs_status measure(attempt *a, double *images)
{
    hecs_schur *schur = a->schur;
    hecs_ritz_pairs *pairs = &a->pairs;
    const size_t count = pairs->count, rows = schur->inside;
    double *products = images + count * rows, *overlaps = products + count * count;
    schur->tol = fmin(schur->tol, solve_tol(a, pairs->values[count - 1]));
    HECS_TRY(hecs_schur_project(schur, count, pairs->vectors));
    HECS_TRY(hecs_orthonormalise(schur->context, rows, 0, count, pairs->vectors, NULL));
    schur->worst_error = 0;
    HECS_TRY(hecs_schur_measure(schur, count, pairs->vectors, images, products));
    HECS_TRY(
        hecs_project_out(schur->context, rows, count, pairs->vectors, count, images, overlaps));
    pairs->count = 0;
    for (size_t j = 0; j < count; j++) {
        const double theta = products[j * count + j];
        const bool positive = theta > 0 && isnormal(theta);
        a->apart &= positive && coupling_of(count, products, j) <= a->value_tol / 4;
        if (positive) {
            insert_descending(
                pairs, pairs->count++, theta,
                hypot(hecs_norm(rows, images + j * rows) / theta, schur->worst_error));
        }
    }
    return HECS_OK;
}

static void merge(attempt *a)
{
    hecs_smallest *search = a->search;
    const hecs_eigenpairs *down = search->down;
    const hecs_ritz_pairs *up = &a->pairs;
    size_t downs = 0, ups = 0;
    double worst = 0;
    for (search->found = 0; search->found < search->count && downs + ups < down->count + up->count;
         search->found++) {
        double value = 0;
        if (ups < up->count &&
            (downs == down->count || up->values[ups] * down->values[downs] > 1)) {
            value = 1 / up->values[ups];
            worst = hecs_worse_error(worst, value * up->residuals[ups++]);
        } else {
            value = down->values[downs++];
        }
        search->values[search->found] = value;
        search->norm = fmax(search->norm, value);
        a->cut = 1 / value;
    }
    search->residual = fmax(worst / search->norm, down->report.residual);
}

static hecs_status judge(attempt *a)
{
    hecs_schur *schur = a->schur;
    hecs_smallest *search = a->search;
    const double worst_solve = hecs_worst_solve(a->value_tol);
    const hecs_claim claim = {
        a->pairs.count, hecs_threshold(&a->pairs, a->cut, a->value_tol, false), a->pairs.next};
    if (!(a->pairs.complete && a->apart && search->residual <= search->tol &&
          schur->worst_error <= worst_solve && claim.threshold > 0)) {
        return HECS_OK;
    }
    bool shown = a->pairs.count == search->rank; /* only zeros are left */
    if (!shown) {
        const hecs_eigenproblem problem = {
            .length = schur->inside, .apply = hecs_schur_apply, .argument = schur};
        schur->tol = fmax(solve_tol(a, 0), hecs_solve_tol_for(claim));
        HECS_TRY(hecs_try_fresh_block(schur->context, &problem, &a->pairs, claim, schur->solves,
                                      &shown));
    }
    search->shown = shown && schur->worst_error <= worst_solve;
    return HECS_OK;
}

static hecs_status run(attempt *a)
{
    hecs_schur *schur = a->schur;
    const hecs_eigenproblem problem = {.length = schur->inside,
                                       .apply = apply,
                                       .accuracy = accuracy,
                                       .rivals = rivals,
                                       .give_up = give_up,
                                       .argument = a};
    HECS_TRY(a->careful ? hecs_schur_take_care(schur) : HECS_OK);
    schur->tol = solve_tol(a, 0);
    HECS_TRY(hecs_lanczos(schur->context, &problem, wanted_of(a->search), &a->pairs));
    const size_t count = a->pairs.count;
    if (count > 0) {
        double *images =
            hecs_allocate(schur->context, schur->inside + 2 * count, count * sizeof *images);
        const hecs_status status = images == NULL ? HECS_NO_MEMORY : measure(a, images);
        hecs_free(images);
        HECS_TRY(status);
    }
    merge(a);
    return judge(a);
}

hecs_status hecs_find_smallest(hecs_schur *schur, hecs_smallest *search)
{
    attempt a = {.schur = schur, .search = search, .value_tol = hecs_value_tol(search->tol)};
    hecs_status status = HECS_OK;
    for (int tries = 0; tries < 2 && status == HECS_OK && !search->shown; tries++) {
        a.careful = tries > 0;
        a.apart = true;
        schur->worst_error = 0;
        status = run(&a);
        hecs_ritz_pairs_clear(&a.pairs);
    }
    return status;
}
