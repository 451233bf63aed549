#include "analysis/transform.h"

#include <math.h>
#include <string.h>

#include "analysis/chebyshev.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"
#include "support/tall.h"

static const size_t most_spare = 16;
static const double most_flops = 3e10; /* of a factor: about 20 s */
static const double restart_flops = 1e7, restart_flops_a_row = 3e4;
static const double most_restarts = 2000;
static const double usual_solves = 25;
static const double roughest_solve = 1e-6, finest_solve = 1e-14;
static const double finest_value = 1e-13, roughest_value = 1e-2; /* relative errors, in A */
static const double finest_residual = 1e-16;
static const double regularised_residual = 1e-10;
/* An eigenvector that holds 1 / sqrt(rows) of a Ritz vector must still show in its residual. */
static const double careful_share = 1e-4;

static hecs_options gram_options(const hecs_transform *t)
{
    hecs_options options = hecs_default_options();
    options.k = t->level;
    options.laplacian = t->level < t->search->k ? HECS_OPERATOR_UP : HECS_OPERATOR_DOWN;
    options.tol = t->solve_tol;
    return options;
}

void hecs_transform_open(hecs_context *context, hecs_search *search, int level, bool careful,
                         hecs_transform *transform)
{
    const double tol = search->tol / (careful ? 100 : 4);
    *transform = (hecs_transform){.context = context,
                                  .search = search,
                                  .level = level,
                                  .careful = careful,
                                  .ignores_rival = careful,
                                  .count = search->count,
                                  .solve_tol = fmax(fmin(tol, roughest_solve), finest_solve)};
    transform->finest_tol = transform->solve_tol;
    hecs_sequence_open(context, search->complex, &transform->sequence);
    transform->sequence.solves_ahead = usual_solves;
}

void hecs_transform_close(hecs_transform *transform)
{
    hecs_sequence_close(&transform->sequence);
    hecs_free(transform->work);
    hecs_free(transform->start);
}

static hecs_status take_work(hecs_transform *t, size_t blocks)
{
    if (t->work == NULL) {
        t->work = hecs_allocate(t->context, hecs_search_rows(t->search, t->level),
                                blocks * HECS_LANCZOS_WIDEST * sizeof *t->work);
    }
    return t->work == NULL ? HECS_NO_MEMORY : HECS_OK;
}

static hecs_status apply_filter(hecs_transform *t, size_t count, const double *x, double *y)
{
    const hecs_options options = gram_options(t);
    const size_t size = count * hecs_search_rows(t->search, t->level);
    HECS_TRY(take_work(t, 2));
    double *previous = memset(t->work, 0, size * sizeof *y);
    double *current = memcpy(t->work + size, x, size * sizeof *y);
    for (int j = 0; j < t->degree; j++) {
        HECS_TRY(hecs_sequence_apply(&t->sequence, &options, count, current, y));
        hecs_chebyshev_step(size, j == 0, -1, 2 / t->shift, y, &previous, &current);
    }
    for (size_t i = 0; i < size; i++) {
        y[i] = x[i] + current[i];
    }
    return HECS_OK;
}

static hecs_status apply_shifted(hecs_transform *t, size_t count, const double *x, double *y)
{
    const size_t rows = hecs_search_rows(t->search, t->level);
    HECS_TRY(hecs_inertia_solve(t->context, t->search->inertia, count, x, y));
    for (size_t j = 0; t->search->which == HECS_LARGEST && j < count; j++) {
        cblas_dscal((int)rows, -1, y + j * rows, 1);
    }
    return HECS_OK;
}

/* On level k - 1, where the range of G is the curls. The solve's error will
 * show in the pairs' residuals, but the projection's would not. */
static hecs_status apply_regularised(hecs_transform *t, size_t count, const double *x, double *y)
{
    const size_t size = count * hecs_search_rows(t->search, t->level);
    HECS_TRY(take_work(t, 3));
    hecs_options options = gram_options(t);
    double residual = 0;
    options.shift = -t->shift;
    options.tol = regularised_residual;
    HECS_TRY(hecs_sequence_solve(&t->sequence, &options, count, x, t->work, &residual));
    hecs_shares shares[HECS_LANCZOS_WIDEST];
    hecs_stats stats[HECS_LANCZOS_WIDEST];
    const hecs_decomposition parts = {.curl = y,
                                      .gradient = t->work + size,
                                      .harmonic = t->work + 2 * size,
                                      .shares = shares,
                                      .stats = stats};
    options.shift = 0;
    HECS_TRY(hecs_decompose(t->context, t->search->complex, &options, count, t->work, &parts));
    for (size_t j = 0; j < count; j++) {
        t->worst_solve = stats[j].outcome == HECS_CONVERGED ? t->worst_solve : 1;
    }
    return hecs_check_timeouts(t->context, count, stats);
}

static hecs_status apply_plain(hecs_transform *t, size_t count, const double *x, double *y)
{
    const hecs_options options = gram_options(t);
    if (t->search->which == HECS_LARGEST) {
        return hecs_sequence_apply(&t->sequence, &options, count, x, y);
    }
    double residual = 0;
    HECS_TRY(hecs_sequence_solve(&t->sequence, &options, count, x, y, &residual));
    t->worst_solve = hecs_worse_error(t->worst_solve, residual);
    /* A solve's residual r adds at most r sqrt(lambda |L|) to that of a pair, so the solves for
     * small values may be rougher. This block's images tell how small they are. */
    const size_t rows = hecs_search_rows(t->search, t->level);
    double least_image = INFINITY;
    for (size_t j = 0; j < count; j++) {
        least_image = fmin(least_image, hecs_norm(rows, y + j * rows));
    }
    const double rough = t->search->tol * sqrt(t->search->norm.low * least_image) / 16;
    t->solve_tol = t->careful ? t->solve_tol : fmax(t->finest_tol, fmin(rough, roughest_solve));
    return HECS_OK;
}

hecs_status hecs_transform_apply(void *transform, size_t count, const double *x, double *y)
{
    hecs_transform *t = transform;
    HECS_TRY(hecs_poll(t->context, "spectrum", t->search->products, -1));
    t->search->products += (int64_t)count * (t->kind == HECS_FILTERED ? t->degree : 1);
    switch (t->kind) {
    case HECS_FILTERED:
        return apply_filter(t, count, x, y);
    case HECS_SHIFTED:
        return apply_shifted(t, count, x, y);
    case HECS_REGULARISED:
        return apply_regularised(t, count, x, y);
    default:
        return apply_plain(t, count, x, y);
    }
}

/* The eigenvalue of G that gives A this positive one. */
static double lambda_of(const hecs_transform *t, double value)
{
    const bool smallest = t->search->which == HECS_SMALLEST;
    if (t->kind == HECS_SHIFTED || t->kind == HECS_REGULARISED) {
        return fmax(t->shift + (smallest ? 1 : -1) / value, 0);
    }
    if (t->kind == HECS_FILTERED) {
        return value > 2 ? t->shift * (1 + cosh(acosh(value - 1) / t->degree)) / 2 : 0;
    }
    return smallest ? 1 / value : value;
}

static double theta_of(const hecs_transform *t, double value)
{
    return hecs_search_convert(t->search, lambda_of(t, value));
}

/* A relative residual r in A leaves |G v - lambda v| <= r |lambda - shift|. */
static hecs_accuracy accuracy(const void *argument, double value)
{
    const hecs_transform *t = argument;
    const hecs_search *s = t->search;
    if (t->kind == HECS_REGULARISED) { /* A does not show how small lambda is */
        return (hecs_accuracy){regularised_residual, regularised_residual, false};
    }
    const double lambda = t->kind == HECS_FILTERED ? s->norm.low : lambda_of(t, value);
    const double distance = t->kind == HECS_SHIFTED ? 1 / value : lambda;
    const double tol = fmin(s->tol, hecs_search_value_tol(s));
    const double share = t->level == s->answer_level ? 0.5 : 0.125; /* D magnifies errors */
    const double relative = fmin(tol * lambda / distance, roughest_value);
    const double residual = share * tol * s->norm.low / distance;
    return (hecs_accuracy){
        .value = fmax(relative, finest_value),
        .residual =
            fmax(t->careful ? careful_share * fmin(residual, relative) : residual, finest_residual),
        .trust_gap = !t->careful};
}

static void announce(void *argument, size_t index, double value)
{
    const hecs_transform *t = argument;
    if (index < HECS_ANNOUNCED) {
        t->search->announced[index] = theta_of(t, value);
    }
}

static size_t rivals(const void *argument, double value)
{
    const hecs_transform *t = argument;
    const hecs_search *s = t->search;
    if (s->rival == NULL || t->ignores_rival) {
        return 0;
    }
    const double theta =
        t->kind == HECS_FILTERED ? fmax(theta_of(t, value), t->shift) : theta_of(t, value);
    size_t count = 0;
    while (count < HECS_ANNOUNCED && s->rival->announced[count] > theta) {
        count++;
    }
    const size_t unfilled = s->joint_count - s->count; /* places that this search cannot fill */
    return count > unfilled ? count - unfilled : 0;
}

hecs_status hecs_factor_cost(hecs_context *context, const hecs_search *search, double *cost)
{
    double flops = 0;
    HECS_TRY(hecs_gram_flops(context, search->complex, search->k, &flops));
    const double rows = (double)hecs_search_rows(search, search->gram.level);
    *cost = flops <= most_flops ? flops / (restart_flops + restart_flops_a_row * rows) : INFINITY;
    return HECS_OK;
}

static hecs_status give_up(void *argument, int slow_restarts, bool *stalled)
{
    const hecs_transform *t = argument;
    double cost = 0;
    if (slow_restarts >= t->patience.restarts && t->patience.factors > 0) {
        HECS_TRY(hecs_factor_cost(t->context, t->search, &cost));
    }
    *stalled = slow_restarts >=
               t->patience.restarts + floor(fmin(t->patience.factors * cost, most_restarts));
    return HECS_OK;
}

/* Measures the pairs from `first` on against G. Far below |G|, rounding swamps |G v - lambda v|.
 * The residual in a plain A holds there too, as far as A's value agrees with the Rayleigh quotient:
 * any part of v in the kernel or at the other end of the spectrum would part the two. */
static hecs_status measure(const hecs_transform *t, size_t first, hecs_ritz_pairs *pairs)
{
    const hecs_options options = gram_options(t);
    const size_t count = pairs->count - first, rows = hecs_search_rows(t->search, t->level);
    double *lambdas = hecs_allocate(t->context, 2 * count, sizeof *lambdas);
    if (lambdas == NULL) {
        return HECS_NO_MEMORY;
    }
    const hecs_status status =
        hecs_measure_pairs(t->context, t->search->complex, &options, count,
                           pairs->vectors + first * rows, lambdas, lambdas + count);
    const double tol = hecs_search_value_tol(t->search);
    for (size_t j = 0; status == HECS_OK && j < count; j++) {
        const double theta = hecs_search_convert(t->search, lambdas[j]);
        const double discrepancy = fabs(pairs->values[first + j] / theta - 1);
        double residual = hecs_worse_error(0, lambdas[count + j] / lambdas[j]);
        /* For the largest, both would hide a part at the top, which only the residual shows. */
        const double shared = t->search->which == HECS_LARGEST
                                  ? residual * residual * theta / t->search->norm.low
                                  : 0;
        if (t->kind == HECS_PLAIN && t->worst_solve <= hecs_search_worst_solve(t->search) &&
            shared <= tol / 16 && discrepancy <= tol / 4 + t->worst_solve) {
            residual = fmin(residual,
                            fmax(pairs->residuals[first + j], fmax(discrepancy, t->worst_solve)));
        }
        pairs->values[first + j] = theta;
        pairs->residuals[first + j] = residual;
    }
    hecs_free(lambdas);
    return status;
}

/* Parts `count` vectors that A has blended, the least value first. The singular vectors of their
 * images under D or D^T keep twice the digits that the eigenvectors of V^T G V would. */
static hecs_status rayleigh_ritz(const hecs_transform *t, size_t count, double *vectors)
{
    const hecs_search *s = t->search;
    const size_t rows = hecs_search_rows(s, t->level);
    const size_t across = hecs_search_rows(s, 2 * s->k - 1 - t->level);
    double *images = hecs_allocate_zeroed(t->context, across + count + 1, count * sizeof *images);
    if (images == NULL) {
        return HECS_NO_MEMORY;
    }
    double *rotation = images + count * across, *singular = rotation + count * count;
    for (size_t j = 0; j < count; j++) {
        (t->level < s->k ? hecs_coboundary : hecs_add_boundary)(
            s->complex, s->k, vectors + j * rows, images + j * across);
    }
    hecs_status status = hecs_jacobi_svd(t->context, across, count, images, singular, rotation);
    for (size_t j = 0; j < count / 2; j++) {
        cblas_dswap((int)count, rotation + j * count, 1, rotation + (count - 1 - j) * count, 1);
    }
    if (status == HECS_OK) {
        status = hecs_combine(t->context, rows, count, vectors, count, rotation);
    }
    hecs_free(images);
    return status;
}

/* Solves with the error e blend neighbours at the gap g, and move their values by e^2 / g. */
static hecs_status part_neighbours(const hecs_transform *t, size_t first, hecs_ritz_pairs *pairs)
{
    const double tol = hecs_search_value_tol(t->search);
    const double gap = 16 * t->worst_solve * t->worst_solve / tol;
    const size_t rows = hecs_search_rows(t->search, t->level);
    for (size_t end = first + 1; gap > tol && first < pairs->converged; first = end++) {
        while (end < pairs->converged && pairs->values[end] * (1 + gap) >= pairs->values[end - 1]) {
            end++;
        }
        if (end - first > 1) {
            HECS_TRY(rayleigh_ritz(t, end - first, pairs->vectors + first * rows));
        }
    }
    return HECS_OK;
}

hecs_status hecs_transform_search(hecs_transform *transform, size_t count, hecs_patience patience,
                                  hecs_ritz_pairs *pairs)
{
    const hecs_eigenproblem problem = {
        .length = hecs_search_rows(transform->search, transform->level),
        .apply = hecs_transform_apply,
        .accuracy = accuracy,
        .rivals = rivals,
        .announce = announce,
        .argument = transform,
        .give_up = give_up,
        .start = transform->start,
        .start_count = transform->start_count,
        .most_spare = transform->kind == HECS_PLAIN ? most_spare : 0};
    const size_t first = pairs->converged;
    pairs->next = INFINITY;
    transform->patience = patience;
    const hecs_status status = hecs_lanczos(transform->context, &problem, count, pairs);
    if (status != HECS_OK && status != HECS_DEADLINE) {
        return status;
    }
    pairs->next = isinf(pairs->next) ? INFINITY : theta_of(transform, pairs->next);
    if (transform->kind == HECS_REGULARISED && pairs->converged > 0) {
        pairs->count = pairs->converged;
        HECS_TRY(rayleigh_ritz(transform, pairs->count, pairs->vectors));
    } else if (transform->kind == HECS_PLAIN &&
               transform->worst_solve <= hecs_search_worst_solve(transform->search)) {
        HECS_TRY(part_neighbours(transform, first, pairs));
    }
    HECS_TRY(measure(transform, first, pairs));
    return status;
}
