/* If every theta that was not found is at most t, a pair with the relative residual r has a
 * relative error of at most e wherever e (1 + e - t / theta) >= r^2 (Kato and Temple). So the pairs
 * give a threshold t, and it remains to show that nothing else lies above it:
 *
 *   by inertia        a proof, where a factor is affordable and its rounding is small enough
 *   by a fresh block  of random vectors, on which Lanczos finds nothing above t
 */
#include "analysis/evidence.h"

#include <math.h>
#include <string.h>

#include "analysis/shift.h"
#include "hecs_support.h"
#include "support/blas.h"
#include "support/dense.h"
#include "support/tall.h"

enum { BLOCK = 4, LEAST_STEPS = 200 };

/* A random unit vector holds less than 1 / (rarity sqrt(rows)) of a given one with a chance under
 * 1 / rarity. For all of the block the chance is under one in a million. */
static const double rarity = 32;
static const double few_products = 1e5, few_flops = 1e8; /* to order and to factor in under 0.1 s */
static const double gap_share = 0.125;
static const double solve_share = 1e-4; /* of the gap */
static const double roughest_solve = 1e-6;

/* A value safely below the threshold of those before it does not matter. A regularised search has
 * projected the kernel out, so its bound can be that of G instead of G^+. */
double hecs_threshold(const hecs_ritz_pairs *pairs, double cut, double value_tol, bool regularised)
{
    const double error = value_tol / 2;
    double threshold = cut * (1 + error);
    for (size_t j = 0; j < pairs->count; j++) {
        const double theta = pairs->values[j], residual = pairs->residuals[j];
        const double gap = residual * residual / error - error;
        if (theta >= cut || theta * (1 + residual + 2 * error) >= threshold) {
            threshold = fmin(threshold, regularised ? theta / (1 + gap) : theta * (1 - gap));
        }
    }
    return threshold;
}

/* An interval without a value that was found, and how many of those lie above it. */
typedef struct gap {
    double top, width; /* the width is relative */
    size_t above;
} gap;

static gap widest_gap(const hecs_ritz_pairs *pairs, double low, double high)
{
    gap widest = {0};
    for (size_t j = 0; j <= pairs->count; j++) {
        const double top = j > 0 ? fmin(high, pairs->values[j - 1]) : high;
        const double width = 1 - fmax(low, j < pairs->count ? pairs->values[j] : 0) / top;
        widest = width > widest.width ? (gap){top, width, j} : widest;
    }
    return widest;
}

static hecs_status count_in(hecs_context *context, hecs_search *s, gap g, bool *shown)
{
    size_t zeros = 0, count = 0;
    HECS_TRY(hecs_shift_prepare(context, s, &zeros));
    const double slack = gap_share * g.width;
    const double shift = hecs_search_convert(s, g.top * (1 - slack));
    HECS_TRY(hecs_inertia_bound(context, s->inertia, shift, slack * shift, s->which, &count));
    *shown = count <= zeros + g.above;
    return HECS_OK;
}

/* A wide gap leaves the most room for rounding, but may hold values that do not matter. If the cut
 * goes through a cluster, there is only the room between it and the threshold. */
static hecs_status by_inertia(hecs_context *context, hecs_search *s, double cut, double threshold,
                              bool *shown)
{
    const double next =
        fmin(s->pairs.next, s->pairs.count > 0 ? s->pairs.values[s->pairs.count - 1] : cut);
    const gap wide = widest_gap(&s->pairs, next, threshold);
    const gap safe = widest_gap(&s->pairs, cut, threshold);
    if (wide.width > safe.width) {
        HECS_TRY(count_in(context, s, wide, shown));
    }
    return !*shown && safe.width > 0 ? count_in(context, s, safe, shown) : HECS_OK;
}

/* One run of the three-term recurrence, with the vectors q_j = p_j(A) q_0. While every p_j(t) is
 * positive, an eigenvector u with a theta above t has
 *
 *     1 >= |u . q_j| = p_j(theta) |u . q_0| >= p_j(t) |u . q_0|
 */
typedef struct recurrence {
    double beta, previous, current; /* the last norm, p_{j-1}(t) and p_j(t) */
} recurrence;

/* Turns `image`, A q_j, into q_{j+1}. */
static void advance(recurrence *r, size_t rows, double t, const double *previous,
                    const double *current, double *image)
{
    cblas_daxpy((int)rows, -r->beta, previous, 1, image, 1);
    const double alpha = cblas_ddot((int)rows, current, 1, image, 1);
    cblas_daxpy((int)rows, -alpha, current, 1, image, 1);
    const double beta = hecs_normalise(rows, image);
    *r = (recurrence){beta, r->current, ((t - alpha) * r->current - r->beta * r->previous) / beta};
}

/* The nearer the next theta is to the threshold, the more steps it takes. A spare pair can be set
 * aside as well, at a price of (r theta)^2 / (t - theta) off the threshold: a Schur complement. */
static hecs_claim easiest_claim(const hecs_ritz_pairs *pairs, double threshold)
{
    hecs_claim best = {pairs->count, threshold, pairs->next};
    double lowered = threshold;
    for (size_t j = pairs->count;
         j + 1 < pairs->count + pairs->spare && pairs->values[j] < threshold; j++) {
        lowered -= pow(pairs->residuals[j] * pairs->values[j], 2) / (threshold - pairs->values[j]);
        const double next = pairs->values[j + 1] * (1 + pairs->residuals[j + 1]);
        if (lowered / next > fmax(best.threshold / best.next, 1)) {
            best = (hecs_claim){j + 1, lowered, next};
        }
    }
    return best;
}

typedef struct trial {
    hecs_context *context;
    const hecs_eigenproblem *problem;
    hecs_ritz_pairs *pairs;
    hecs_claim claim;
} trial;

/* Twice, as what is removed may be far the greater part. */
static hecs_status deflate(const trial *t, double *block, double *overlaps)
{
    const size_t rows = t->problem->length, known = t->claim.known;
    const double *vectors = t->pairs->vectors;
    HECS_TRY(hecs_project_out(t->context, rows, known, vectors, BLOCK, block, overlaps));
    return hecs_project_out(t->context, rows, known, vectors, BLOCK, block, overlaps);
}

static hecs_status run_block(const trial *t, int64_t steps, double *work, bool *shown)
{
    const size_t rows = t->problem->length, size = BLOCK * rows;
    double *previous = memset(work, 0, size * sizeof *work), *current = work + size;
    double *image = current + size, *overlaps = image + size;
    recurrence runs[BLOCK];
    hecs_fill_random(&t->pairs->random, size, current);
    HECS_TRY(deflate(t, current, overlaps));
    for (size_t j = 0; j < BLOCK; j++) {
        hecs_normalise(rows, current + j * rows);
        runs[j] = (recurrence){.current = 1};
    }
    const double enough = rarity * sqrt((double)rows);
    for (int64_t left = steps; left > 0 && !*shown; left--) {
        HECS_TRY(t->problem->apply(t->problem->argument, BLOCK, current, image));
        HECS_TRY(deflate(t, image, overlaps));
        size_t done = 0;
        for (size_t j = 0; j < BLOCK; j++) {
            if (runs[j].current < enough) {
                advance(&runs[j], rows, t->claim.threshold, previous + j * rows, current + j * rows,
                        image + j * rows);
            } else {
                memset(image + j * rows, 0, rows * sizeof *image);
            }
            if (!(runs[j].current > 0)) { /* a Ritz value has passed the threshold */
                return HECS_OK;
            }
            done += runs[j].current >= enough;
        }
        *shown = done == BLOCK;
        double *oldest = previous;
        previous = current;
        current = image;
        image = oldest;
    }
    return HECS_OK;
}

hecs_status hecs_try_fresh_block(hecs_context *context, const hecs_eigenproblem *problem,
                                 hecs_ritz_pairs *pairs, hecs_claim claim, int64_t products,
                                 bool *shown)
{
    double *work = hecs_allocate(context, 3 * problem->length + claim.known, BLOCK * sizeof *work);
    const trial t = {context, problem, pairs, claim};
    const hecs_status status =
        work == NULL ? HECS_NO_MEMORY : run_block(&t, LEAST_STEPS + products, work, shown);
    hecs_free(work);
    return status;
}

double hecs_solve_tol_for(hecs_claim claim)
{
    return fmin(solve_share * (1 - claim.next / claim.threshold), roughest_solve);
}

static hecs_status try_claim(hecs_context *context, hecs_search *s, hecs_claim c, bool *shown)
{
    hecs_transform t;
    hecs_transform_open(context, s, s->level, false, &t);
    t.finest_tol = t.solve_tol = fmax(t.solve_tol, hecs_solve_tol_for(c));
    const hecs_eigenproblem problem = {
        .length = hecs_search_rows(s, s->level), .apply = hecs_transform_apply, .argument = &t};
    const hecs_status status =
        hecs_try_fresh_block(context, &problem, &s->pairs, c, s->products, shown);
    *shown &= t.worst_solve <= hecs_search_worst_solve(s);
    hecs_transform_close(&t);
    return status;
}

static hecs_status by_fresh_block(hecs_context *context, hecs_search *s, double threshold,
                                  bool *shown)
{
    const hecs_claim easiest = easiest_claim(&s->pairs, threshold);
    if (easiest.known > s->pairs.count) {
        HECS_TRY(try_claim(context, s, easiest, shown));
    }
    const hecs_claim plain = {s->pairs.count, threshold, s->pairs.next};
    return *shown ? HECS_OK : try_claim(context, s, plain, shown);
}

hecs_status hecs_nothing_skipped(hecs_context *context, hecs_search *search, double cut,
                                 bool *shown)
{
    const double threshold = hecs_threshold(&search->pairs, cut, hecs_search_value_tol(search),
                                            search->method == HECS_SEARCH_REGULARISED);
    *shown = search->method == HECS_SEARCH_DENSE;
    if (*shown || !(threshold > 0)) {
        return HECS_OK;
    }
    if (search->whole && search->pairs.count == search->count) { /* only zeros are left */
        *shown = true;
        return HECS_OK;
    }
    /* A search that fails here shifts next, so it has a factor the next time if it can afford one.
     */
    bool cheap = search->inertia != NULL;
    if (!cheap && search->gram.products <= few_products) {
        double flops = 0;
        HECS_TRY(hecs_gram_flops(context, search->complex, search->k, &flops));
        cheap = flops <= few_flops;
    }
    if (cheap) {
        HECS_TRY(by_inertia(context, search, cut, threshold, shown));
    }
    return *shown ? HECS_OK : by_fresh_block(context, search, threshold, shown);
}
