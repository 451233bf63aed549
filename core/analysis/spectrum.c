/* Non-zero eigenvalues, checked against the operator. The exact rank bounds their count.
 *
 * Those of down_k = D^T D are those of up_{k-1} = D D^T, with the vectors D^T u, and those of
 * hodge_k are those of down_k and of up_k. So the smallest come from one or two searches on
 * up-Laplacians, which are the cheapest to solve with, and two run side by side.
 */
#include <math.h>
#include <string.h>

#include "analysis/dense.h"
#include "analysis/extreme.h"
#include "analysis/lanczos.h"
#include "analysis/level.h"
#include "hecs_support.h"
#include "solve/inner.h"

enum { MOST_PAIRS = 1000, ATTEMPTS = 2 };

/* A solve that leaves more of its right-hand side than this may have missed an eigenvector. */
static const double worst_usable_solve = 1e-3;
/* The most by which v^T L v and the search's own value may differ, relatively. */
static const double greatest_discrepancy = 1e-3;

typedef struct spectrum {
    hecs_complex *complex;
    hecs_options options;
    hecs_end which;
    size_t count, length;
    double norm; /* at most |L| */
    size_t search_count;
    hecs_extreme searches[2];
} spectrum;

static hecs_status plan_search(hecs_context *context, spectrum *s, int k, hecs_operator laplacian)
{
    hecs_options options = s->options;
    options.k = k;
    options.laplacian = laplacian;
    size_t count = s->count;
    HECS_TRY(hecs_limit_to_rank(context, s->complex, &options, &count));
    if (count > 0) {
        hecs_extreme *search = &s->searches[s->search_count++];
        search->options = options;
        search->count = count;
    }
    const size_t room = hecs_lanczos_room((size_t)hecs_complex_size(s->complex, k), count);
    return hecs_check_room(context, s->complex, k, count > 0 ? room : 0, "the eigensolver's basis");
}

static hecs_status plan(hecs_context *context, spectrum *s)
{
    const int k = s->options.k;
    if (s->which == HECS_LARGEST) {
        return plan_search(context, s, k, s->options.laplacian);
    }
    if (s->options.laplacian != HECS_OPERATOR_UP && k > 0) {
        HECS_TRY(plan_search(context, s, k - 1, HECS_OPERATOR_UP));
    }
    return s->options.laplacian == HECS_OPERATOR_DOWN
               ? HECS_OK
               : plan_search(context, s, k, HECS_OPERATOR_UP);
}

static hecs_status search_task(hecs_context *context, void *argument, size_t index)
{
    return hecs_find_extreme(context, &((spectrum *)argument)->searches[index]);
}

/* Takes the most extreme pairs of the searches, as vectors on level k. */
static hecs_status merge(hecs_context *context, const spectrum *s, hecs_eigenpairs *pairs)
{
    const hecs_eigenpairs *found[2] = {&s->searches[0].pairs, &s->searches[1].pairs};
    size_t taken[2] = {0, 0};
    for (pairs->count = 0; pairs->count < s->count; pairs->count++) {
        const bool left[2] = {taken[0] < found[0]->count, taken[1] < found[1]->count};
        if (!left[0] && !left[1]) {
            break;
        }
        const size_t i =
            !left[0] || (left[1] && found[1]->values[taken[1]] < found[0]->values[taken[0]]);
        const int k = s->searches[i].options.k;
        const double *source =
            found[i]->vectors + taken[i] * (size_t)hecs_complex_size(s->complex, k);
        double *vector = pairs->vectors + pairs->count * s->length;
        if (k < s->options.k) {
            hecs_coboundary(s->complex, s->options.k, source, vector);
        } else {
            memcpy(vector, source, s->length * sizeof *vector);
        }
        pairs->values[pairs->count] = found[i]->values[taken[i]++];
    }
    return hecs_orthonormalise(context, s->length, 0, pairs->count, pairs->vectors, NULL);
}

/* Replaces the searches' values by v^T L v, and judges the pairs against L itself. */
static hecs_status verify(hecs_context *context, const spectrum *s, hecs_eigenpairs *pairs,
                          bool *consistent)
{
    double *values = hecs_allocate(context, 2 * pairs->count, sizeof *values);
    if (values == NULL) {
        return HECS_NO_MEMORY;
    }
    double *residuals = values + pairs->count;
    const hecs_status status = hecs_measure_pairs(context, s->complex, &s->options, pairs->count,
                                                  pairs->vectors, values, residuals);
    *consistent = pairs->count == s->count;
    pairs->report.residual = pairs->count > 0 ? 0 : 1;
    for (size_t j = 0; status == HECS_OK && j < pairs->count; j++) {
        *consistent &= fabs(values[j] - pairs->values[j]) <= greatest_discrepancy * values[j];
        /* The part of v in the kernel is at most residual / value. L^+ leaves none. */
        *consistent &=
            s->which == HECS_SMALLEST || residuals[j] <= 10 * greatest_discrepancy * values[j];
        pairs->values[j] = values[j];
        pairs->report.residual = hecs_worse_error(pairs->report.residual, residuals[j] / s->norm);
    }
    hecs_free(values);
    return status;
}

/* Sets the report's outcome, and says whether a higher aim could do better. */
static hecs_status attempt(hecs_context *context, spectrum *s, double aim, hecs_eigenpairs *pairs,
                           bool *improvable)
{
    for (size_t i = 0; i < s->search_count; i++) {
        hecs_extreme *search = &s->searches[i];
        search->complex = s->complex;
        search->which = s->which;
        search->aim = search->options.k < s->options.k ? aim / 4 : aim; /* D^T magnifies errors */
        search->norm = s->norm;
        search->rival = s->search_count > 1 ? &s->searches[1 - i] : NULL;
        search->joint_count = s->count;
        search->cautious = search->finished; /* an attempt before this one fell short */
        search->finished = false;
    }
    HECS_TRY(hecs_parallel_for(context, s->search_count, search_task, s));
    HECS_TRY(merge(context, s, pairs));
    bool sound = false;
    HECS_TRY(verify(context, s, pairs, &sound));

    bool timed_out = false;
    *improvable = true;
    pairs->report.iterations = 0;
    for (const hecs_extreme *search = s->searches; search < s->searches + s->search_count;
         search++) {
        pairs->report.iterations += search->pairs.report.iterations;
        timed_out |= search->pairs.report.outcome == HECS_TIMED_OUT;
        sound &= search->finished && search->worst_solve <= worst_usable_solve;
        *improvable &= search->finished && search->worst_solve <= worst_usable_solve;
    }
    sound &= pairs->report.residual <= s->options.tol;
    pairs->report.outcome = sound ? HECS_CONVERGED : HECS_NOT_CONVERGED;
    *improvable &= !sound;
    return timed_out ? HECS_DEADLINE : HECS_OK;
}

static void swap(size_t count, double *first, double *second)
{
    for (size_t i = 0; i < count; i++) {
        const double held = first[i];
        first[i] = second[i];
        second[i] = held;
    }
}

static void sort_pairs(size_t length, hecs_eigenpairs *pairs)
{
    for (size_t i = 0; i < pairs->count; i++) {
        size_t lowest = i;
        for (size_t j = i + 1; j < pairs->count; j++) {
            lowest = pairs->values[j] < pairs->values[lowest] ? j : lowest;
        }
        if (lowest != i) {
            swap(1, pairs->values + i, pairs->values + lowest);
            swap(length, pairs->vectors + i * length, pairs->vectors + lowest * length);
        }
    }
}

static hecs_status run(hecs_context *context, spectrum *s, hecs_eigenpairs *pairs)
{
    HECS_TRY(hecs_limit_to_rank(context, s->complex, &s->options, &s->count));
    if (s->count > MOST_PAIRS) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "count comes to %zu eigenvalues; at most %d are found in one call",
                         s->count, MOST_PAIRS);
    }
    if (s->count == 0) {
        pairs->report = (hecs_report){.outcome = HECS_CONVERGED};
        return HECS_OK;
    }
    HECS_TRY(plan(context, s));
    hecs_norm_bounds norm;
    HECS_TRY(hecs_bound_norm(context, s->complex, &s->options, &norm));
    s->norm = norm.low;
    pairs->values = hecs_allocate(context, s->count, sizeof(double));
    pairs->vectors = hecs_allocate(context, s->count * s->length, sizeof(double));
    if (pairs->values == NULL || pairs->vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_status status = HECS_OK;
    bool improvable = true;
    double aim = fmax(fmin(s->options.tol, 1e-4) / 2, 1e-16);
    for (int i = 0; i < ATTEMPTS && improvable && status == HECS_OK; i++, aim /= 100) {
        status = attempt(context, s, aim, pairs, &improvable);
    }
    sort_pairs(s->length, pairs);
    return status;
}

hecs_status hecs_spectrum(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          hecs_end which, size_t count, hecs_eigenpairs *pairs)
{
    const double start = hecs_now();
    *pairs = (hecs_eigenpairs){.report.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    if (which != HECS_SMALLEST && which != HECS_LARGEST) {
        return hecs_fail(context, HECS_INVALID, "which is neither the smallest nor the largest");
    }
    spectrum s = {.complex = complex,
                  .options = hecs_inner_options(options),
                  .which = which,
                  .count = count,
                  .length = (size_t)hecs_complex_size(complex, options->k)};
    hecs_threads_enter(context);
    hecs_status status = run(context, &s, pairs);
    hecs_threads_leave(context);
    hecs_eigenpairs_clear(&s.searches[0].pairs);
    hecs_eigenpairs_clear(&s.searches[1].pairs);
    status = hecs_conclude(status, pairs->report.outcome == HECS_CONVERGED, start, &pairs->report);
    return hecs_deliver_pairs(context, complex, options, status, pairs);
}
