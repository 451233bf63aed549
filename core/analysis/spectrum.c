/* Non-zero eigenvalues, checked against the operator. The exact rank bounds their count.
 *
 * Those of hodge_k are those of D_k^T D_k and of D_{k+1} D_{k+1}^T, so there is a search for each
 * boundary, and two run side by side. One whose pairs fail a check goes on to its next method.
 */
#include "analysis/spectrum.h"

#include <math.h>

#include "analysis/evidence.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"

enum { MOST_PAIRS = 1000 };

typedef struct spectrum {
    hecs_complex *complex;
    hecs_options options;
    hecs_end which;
    hecs_guesses guesses;
    size_t count, length;
    size_t search_count;
    hecs_search searches[2];
    bool passed[2];              /* its present pairs have failed no check */
    double shown_above[2];       /* it is shown to have skipped no theta above this */
    uint8_t sources[MOST_PAIRS]; /* the search that each pair of the answer comes from */
    double cut;                  /* the least theta in the answer */
    bool shown;                  /* that the answer has skipped nothing */
} spectrum;

static hecs_status plan(hecs_context *context, spectrum *s)
{
    const size_t asked = s->count;
    hecs_norm_bounds norm;
    HECS_TRY(hecs_bound_norm(context, s->complex, &s->options, &norm));
    size_t total = 0;
    for (int k = hecs_first_boundary(&s->options); k <= hecs_last_boundary(&s->options); k++) {
        size_t rank = 0;
        const size_t enough = asked < SIZE_MAX ? asked + 1 : asked;
        HECS_TRY(hecs_boundary_rank(context, s->complex, k, enough, &rank));
        total += rank;
        if (rank > 0 && asked > 0) {
            s->searches[s->search_count++] = (hecs_search){.complex = s->complex,
                                                           .k = k,
                                                           .answer_level = s->options.k,
                                                           .which = s->which,
                                                           .count = rank < asked ? rank : asked,
                                                           .whole = rank <= asked,
                                                           .tol = s->options.tol,
                                                           .norm = norm,
                                                           .guesses = s->guesses};
        }
    }
    s->count = total < asked ? total : asked;
    if (s->count > MOST_PAIRS) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "count comes to %zu eigenvalues; at most %d are found in one call",
                         s->count, MOST_PAIRS);
    }
    for (size_t i = 0; i < s->search_count; i++) {
        hecs_search *search = &s->searches[i];
        search->rival = s->search_count > 1 ? &s->searches[1 - i] : NULL;
        search->joint_count = s->count;
        const int smaller = search->k - (hecs_search_rows(search, search->k - 1) <
                                         hecs_search_rows(search, search->k));
        const size_t room = hecs_lanczos_room(hecs_search_rows(search, smaller), search->count);
        HECS_TRY(hecs_check_room(context, s->complex, smaller, room, "the eigensolver's basis"));
    }
    return HECS_OK;
}

static hecs_status search_task(hecs_context *context, void *argument, size_t index)
{
    spectrum *s = argument;
    if (s->passed[index]) {
        return HECS_OK;
    }
    s->shown_above[index] = INFINITY;
    return hecs_search_again(context, &s->searches[index]);
}

static hecs_status evidence_task(hecs_context *context, void *argument, size_t index)
{
    spectrum *s = argument;
    if (s->passed[index] && s->shown_above[index] > s->cut) {
        HECS_TRY(hecs_nothing_skipped(context, &s->searches[index], s->cut, &s->passed[index]));
        s->shown_above[index] = s->cut;
    }
    return HECS_OK;
}

/* Takes the most extreme pairs of the searches, in that order. */
static hecs_status merge(hecs_context *context, spectrum *s, hecs_eigenpairs *pairs)
{
    const hecs_ritz_pairs *found[2] = {&s->searches[0].pairs, &s->searches[1].pairs};
    size_t taken[2] = {0, 0};
    for (pairs->count = 0; pairs->count < s->count; pairs->count++) {
        const bool left[2] = {taken[0] < found[0]->count, taken[1] < found[1]->count};
        if (!left[0] && !left[1]) {
            s->cut = 0;
            break;
        }
        const uint8_t i =
            !left[0] || (left[1] && found[1]->values[taken[1]] > found[0]->values[taken[0]]);
        HECS_TRY(hecs_search_vector(context, &s->searches[i], taken[i],
                                    pairs->vectors + pairs->count * s->length));
        s->sources[pairs->count] = i;
        s->cut = found[i]->values[taken[i]++];
        pairs->values[pairs->count] = hecs_search_convert(&s->searches[i], s->cut);
    }
    hecs_scale_in(s->complex, &s->options, pairs->count, pairs->vectors); /* clears removed rows */
    return hecs_orthonormalise(context, s->length, 0, pairs->count, pairs->vectors, NULL);
}

/* Judges the pairs against L itself. The values stay: moving a vector to another level magnifies
 * its errors, and would cost a small Rayleigh quotient its digits. */
static hecs_status verify(hecs_context *context, spectrum *s, hecs_eigenpairs *pairs)
{
    double *quotients = hecs_allocate(context, 2 * pairs->count, sizeof *quotients);
    if (quotients == NULL) {
        return HECS_NO_MEMORY;
    }
    double *residuals = quotients + pairs->count;
    const hecs_status status = hecs_measure_pairs(context, s->complex, &s->options, pairs->count,
                                                  pairs->vectors, quotients, residuals);
    pairs->report.residual = pairs->count > 0 ? 0 : 1;
    for (size_t j = 0; status == HECS_OK && j < pairs->count; j++) {
        const double residual =
            hypot(residuals[j], quotients[j] - pairs->values[j]) / s->searches[0].norm.low;
        pairs->report.residual = hecs_worse_error(pairs->report.residual, residual);
        s->passed[s->sources[j]] &= residual <= s->options.tol;
    }
    hecs_free(quotients);
    return status;
}

/* Says whether another attempt could do better. */
static hecs_status attempt(hecs_context *context, spectrum *s, hecs_eigenpairs *pairs, bool *again)
{
    const hecs_status status = hecs_parallel_for(context, s->search_count, search_task, s);
    if (status != HECS_OK && status != HECS_DEADLINE) {
        return status;
    }
    *again = status == HECS_OK;
    for (size_t i = 0; i < s->search_count; i++) {
        *again &= s->searches[i].pairs.complete;
        s->passed[i] = true;
    }
    HECS_TRY(merge(context, s, pairs));
    HECS_TRY(verify(context, s, pairs));
    if (!*again) {
        return status;
    }
    HECS_TRY(hecs_parallel_for(context, s->search_count, evidence_task, s));
    *again = !s->passed[0] || !s->passed[s->search_count - 1];
    s->shown = !*again;
    return HECS_OK;
}

static void reverse(size_t length, hecs_eigenpairs *pairs)
{
    for (size_t i = 0; i < pairs->count / 2; i++) {
        const size_t j = pairs->count - 1 - i;
        cblas_dswap(1, pairs->values + i, 1, pairs->values + j, 1);
        cblas_dswap((int)length, pairs->vectors + i * length, 1, pairs->vectors + j * length, 1);
    }
}

static hecs_status run(hecs_context *context, spectrum *s, hecs_eigenpairs *pairs)
{
    HECS_TRY(plan(context, s));
    if (s->count == 0) {
        pairs->report.residual = 0;
        s->shown = true;
        return HECS_OK;
    }
    pairs->values = hecs_allocate(context, s->count, sizeof(double));
    pairs->vectors = hecs_allocate(context, s->count * s->length, sizeof(double));
    if (pairs->values == NULL || pairs->vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_status status = HECS_OK;
    for (bool again = true; again && status == HECS_OK;) {
        status = attempt(context, s, pairs, &again);
    }
    pairs->report.iterations = s->searches[0].products + s->searches[1].products;
    if (s->which == HECS_LARGEST) {
        reverse(s->length, pairs);
    }
    return status;
}

hecs_status hecs_nonzero_eigen(hecs_context *context, hecs_complex *complex,
                               const hecs_options *options, const hecs_eigen_options *ask,
                               hecs_eigenpairs *pairs)
{
    const double start = hecs_now();
    *pairs = (hecs_eigenpairs){.report.residual = 1};
    spectrum s = {.complex = complex,
                  .options = hecs_inner_options(options),
                  .which = ask->which,
                  .guesses = {ask->x0_count, ask->x0, options->scaling},
                  .count = ask->count,
                  .length = (size_t)hecs_complex_size(complex, options->k)};
    hecs_threads_enter(context);
    hecs_status status = run(context, &s, pairs);
    hecs_threads_leave(context);
    hecs_search_clear(&s.searches[0]);
    hecs_search_clear(&s.searches[1]);
    status = hecs_conclude(status, s.shown ? pairs->report.residual : NAN, options->tol, start,
                           &pairs->report);
    return hecs_deliver_pairs(context, complex, options, status, pairs);
}
