/* Each search is block Lanczos on G, or for the smallest values on G^+. Where that is not enough:
 *
 *   a cluster stalls it           shift and invert, with the shift placed by inertia
 *   and a factor costs too much   a Chebyshev filter for the largest; the smallest just take longer
 *   the evidence fails            the search runs again, to far smaller residuals
 *   values lie below 1e-12 |L|    solves with a small shift find them together, if there are fewer
 *                                 than count + MORE_VALUES, and an SVD of D^T V parts them
 */
#include "analysis/methods.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "analysis/shift.h"
#include "analysis/start.h"
#include "analysis/svd.h"
#include "collapse/collapse.h"
#include "hecs_support.h"
#include "support/blas.h"

enum { CAREFUL_RESTARTS = 20, FACTORS_PER_SHIFT = 8, HIGHEST_DEGREE = 24, MORE_VALUES = 16 };

static const double smoothing_tol = 1e-6;
static const double regularisation = 1e-6; /* of |L| */
static const double rounding_margin = 100;
static const double filter_margin = 0.98;
static const double greatest_gain = 1e6; /* of the filter, so that its rounding hides nothing */

/* Lanczos goes on until its slow restarts have cost as much as shifting would. */
static hecs_patience patience_of(const hecs_transform *t)
{
    return (hecs_patience){t->careful ? CAREFUL_RESTARTS : 1, FACTORS_PER_SHIFT};
}

/* Where the top of the spectrum is crowded, orthogonalising would take most of the time. A short
 * first search bounds the wanted values from below, and a filter then damps all beneath them. */
static hecs_status search_largest(hecs_transform *t, hecs_ritz_pairs *pairs)
{
    double cost = 0;
    HECS_TRY(hecs_transform_search(t, t->count, (hecs_patience){1, 0}, pairs));
    if (!pairs->complete) {
        HECS_TRY(hecs_factor_cost(t->context, t->search, &cost));
    }
    if (pairs->complete || (!t->careful && FACTORS_PER_SHIFT * cost < 1)) {
        return HECS_OK;
    }
    if (pairs->count == t->count && pairs->converged < pairs->count) {
        t->shift = filter_margin * pairs->values[pairs->count - 1];
        const double growth = acosh(fmax(2 * pairs->values[0] / t->shift - 1, 1));
        t->degree = (int)fmin(HIGHEST_DEGREE, acosh(greatest_gain) / growth);
        t->kind = t->degree > 1 ? HECS_FILTERED : HECS_PLAIN;
    }
    return hecs_transform_search(t, t->count, patience_of(t), pairs);
}

/* An up-Laplacian is the cheaper to solve with, but for a surface with a boundary and the like.
 * There D^T D is the smaller, and has no kernel, as columns that a collapse takes away are
 * independent. */
static hecs_status choose_level_to_solve(hecs_transform *t)
{
    const hecs_search *s = t->search;
    t->level = s->k - 1;
    if (s->gram.level == s->k && s->k > 1) {
        const hecs_boundary boundary = hecs_complex_boundary(s->complex, s->k);
        const double *weights = hecs_complex_weights(s->complex, s->k).values;
        hecs_collapse collapse;
        HECS_TRY(hecs_collapse_peel(t->context, &boundary, weights, &collapse));
        t->level += collapse.count == boundary.columns;
        hecs_collapse_clear(&collapse);
    }
    return HECS_OK;
}

static hecs_status search_unshifted(hecs_transform *t, hecs_ritz_pairs *pairs)
{
    const bool largest = t->search->which == HECS_LARGEST;
    HECS_TRY(largest ? HECS_OK : choose_level_to_solve(t));
    HECS_TRY(t->search->method == HECS_SEARCH_GUESSED ? hecs_start_from_guesses(t) : HECS_OK);
    return largest ? search_largest(t, pairs)
                   : hecs_transform_search(t, t->count, patience_of(t), pairs);
}

static hecs_status search_quickly(hecs_transform *t, hecs_ritz_pairs *pairs)
{
    HECS_TRY(search_unshifted(t, pairs));
    return pairs->complete
               ? HECS_OK
               : hecs_shift_and_invert(t, hecs_estimate_of(pairs, pairs->converged), pairs);
}

/* The tiny values can be parted only if all of them are found, so it looks for more than it needs.
 */
static hecs_status search_regularised(hecs_transform *t, hecs_ritz_pairs *pairs)
{
    const hecs_search *s = t->search;
    size_t count = s->count + MORE_VALUES, rank = 0;
    HECS_TRY(hecs_boundary_rank(t->context, s->complex, s->k, count, &rank));
    t->kind = HECS_REGULARISED;
    t->level = s->k - 1;
    t->shift = -regularisation * s->norm.low;
    HECS_TRY(hecs_transform_search(t, rank < count ? rank : count,
                                   (hecs_patience){CAREFUL_RESTARTS, 0}, pairs));
    /* Rounding a vector adds about epsilon^2 |L| to its Rayleigh quotient. */
    const double noise = rounding_margin * DBL_EPSILON * DBL_EPSILON * s->norm.high;
    pairs->complete = pairs->converged >= s->count && t->worst_solve == 0;
    for (size_t j = 0; j < pairs->count; j++) {
        pairs->complete &= noise * pairs->values[j] <= hecs_search_value_tol(s);
    }
    return HECS_OK;
}

static hecs_status search_densely(hecs_scope *scope, const hecs_search *s, hecs_ritz_pairs *pairs)
{
    const size_t rows = hecs_search_rows(s, s->answer_level);
    const hecs_svd *svd = NULL;
    HECS_TRY(hecs_svd_of(scope, s->k, s->answer_level, &svd));
    if (!svd->found) {
        return HECS_OK;
    }
    HECS_TRY(hecs_ritz_pairs_allocate(scope->context, s->count, s->count * rows, pairs));
    for (size_t j = 0; j < s->count; j++) {
        const size_t source = s->which == HECS_LARGEST ? j : svd->rank - 1 - j;
        pairs->values[j] = hecs_search_convert(s, svd->values[source] * svd->values[source]);
        memcpy(pairs->vectors + j * rows, svd->vectors + source * rows, rows * sizeof(double));
    }
    pairs->count = pairs->converged = s->count;
    pairs->complete = true;
    return HECS_OK;
}

static hecs_status run_method(hecs_transform *t, hecs_search_method method, hecs_ritz_pairs *pairs)
{
    hecs_search *s = t->search;
    if (method == HECS_SEARCH_GUESSED) {
        return hecs_guesses_help(s) ? search_unshifted(t, pairs) : HECS_OK;
    }
    if (method == HECS_SEARCH_QUICK) {
        return search_quickly(t, pairs);
    }
    if (method == HECS_SEARCH_SHIFTED) {
        return hecs_shift_and_invert(t, hecs_estimate_of(&s->pairs, 0), pairs);
    }
    if (method == HECS_SEARCH_UNSHIFTED) {
        return search_unshifted(t, pairs);
    }
    if (method == HECS_SEARCH_REGULARISED) {
        return s->which == HECS_SMALLEST ? search_regularised(t, pairs) : HECS_OK;
    }
    hecs_scope scope = {.context = t->context, .complex = s->complex};
    t->level = s->answer_level;
    const hecs_status status = search_densely(&scope, s, pairs);
    hecs_scope_close(&scope);
    return status;
}

static void sort_descending(size_t rows, hecs_ritz_pairs *pairs)
{
    for (size_t i = 0; i < pairs->count; i++) {
        size_t greatest = i;
        for (size_t j = i + 1; j < pairs->count; j++) {
            greatest = pairs->values[j] > pairs->values[greatest] ? j : greatest;
        }
        if (greatest != i) {
            cblas_dswap(1, pairs->values + i, 1, pairs->values + greatest, 1);
            cblas_dswap(1, pairs->residuals + i, 1, pairs->residuals + greatest, 1);
            cblas_dswap((int)rows, pairs->vectors + i * rows, 1, pairs->vectors + greatest * rows,
                        1);
        }
    }
}

/* Takes over the pairs if they are better than the search's. The rest of the basis is freed. */
static hecs_status keep_better(const hecs_transform *t, hecs_ritz_pairs *pairs)
{
    hecs_search *s = t->search;
    const size_t rows = hecs_search_rows(s, t->level);
    s->pairs.random = pairs->random;
    for (size_t j = 0; j < pairs->count; j++) {
        if (!isnormal(pairs->values[j])) { /* a vector of the kernel */
            return HECS_OK;
        }
    }
    if (!pairs->complete && pairs->count <= s->pairs.count) {
        return HECS_OK;
    }
    double *vectors = hecs_reallocate(t->context, pairs->vectors,
                                      (pairs->count + pairs->spare) * rows, sizeof *vectors);
    if (vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    pairs->vectors = vectors;
    sort_descending(rows, pairs);
    hecs_ritz_pairs_clear(&s->pairs);
    s->pairs = *pairs;
    s->level = t->level;
    *pairs = (hecs_ritz_pairs){0};
    return HECS_OK;
}

static hecs_status try_method(hecs_context *context, hecs_search *s, hecs_search_method method)
{
    hecs_ritz_pairs pairs = {.random = s->pairs.random};
    hecs_transform t;
    hecs_transform_open(context, s, s->gram.level, method > HECS_SEARCH_QUICK, &t);
    hecs_status status = run_method(&t, method, &pairs);
    hecs_transform_close(&t);
    if (status == HECS_OK || status == HECS_DEADLINE) {
        const hecs_status kept = keep_better(&t, &pairs);
        status = kept == HECS_OK ? status : kept;
    }
    hecs_ritz_pairs_clear(&pairs);
    return status;
}

hecs_status hecs_search_again(hecs_context *context, hecs_search *search)
{
    search->pairs.complete = false;
    HECS_TRY(hecs_gram_choose(context, search->complex, search->k, &search->gram));
    while (!search->pairs.complete && search->method < HECS_SEARCH_DENSE) {
        HECS_TRY(try_method(context, search, ++search->method));
    }
    return HECS_OK;
}

/* D^T leaves little of a tiny value's vector but its errors. A shifted solve damps them again. */
static hecs_status smooth(hecs_context *context, const hecs_search *s, double *vector)
{
    const size_t rows = hecs_search_rows(s, s->k);
    double *x = hecs_allocate(context, rows, sizeof *x);
    if (x == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_options options = hecs_default_options();
    options.k = s->k;
    options.laplacian = HECS_OPERATOR_DOWN;
    options.shift = regularisation * s->norm.low;
    options.tol = smoothing_tol;
    hecs_sequence sequence;
    double residual = 0;
    hecs_sequence_open(context, s->complex, &sequence);
    const hecs_status status = hecs_sequence_solve(&sequence, &options, 1, vector, x, &residual);
    hecs_sequence_close(&sequence);
    if (status == HECS_OK && residual <= smoothing_tol) {
        memcpy(vector, x, rows * sizeof *x);
    }
    hecs_free(x);
    return status == HECS_DEADLINE ? HECS_OK : status;
}

hecs_status hecs_search_vector(hecs_context *context, const hecs_search *search, size_t index,
                               double *vector)
{
    const double *source = search->pairs.vectors + index * hecs_search_rows(search, search->level);
    hecs_search_move(search, search->level, source, search->answer_level, vector);
    const bool tiny = search->method == HECS_SEARCH_REGULARISED &&
                      regularisation * search->norm.low * search->pairs.values[index] > 1;
    return tiny && search->level < search->answer_level ? smooth(context, search, vector) : HECS_OK;
}

void hecs_search_clear(hecs_search *search)
{
    hecs_ritz_pairs_clear(&search->pairs);
    hecs_inertia_destroy(search->inertia);
}
