/* The smallest non-zero eigenvalues of L are the largest of L^+, and the largest are those of L or
 * of a polynomial in it. Each way, the kernel lies at the far end from what is sought. */
#include "analysis/extreme.h"

#include <math.h>
#include <string.h>

#include "analysis/chebyshev.h"
#include "analysis/dense.h"
#include "analysis/dual.h"
#include "analysis/lanczos.h"
#include "analysis/level.h"
#include "analysis/sequence.h"
#include "hecs_support.h"

enum { MOST_RESTARTS = 2000, RESTARTS_BEFORE_FILTER = 2, HIGHEST_DEGREE = 24, CHECKED_EVERY = 5 };

static const double usual_solves = 15;
static const double roughest_solve = 1e-6;
static const double cut_margin = 0.98;
static const double greatest_gain = 1e6; /* of the filter, so that its rounding hides nothing */

typedef struct transform {
    hecs_extreme *search;
    hecs_options options; /* for the solver */
    hecs_sequence sequence;
    size_t length;
    bool dual;       /* the search is on the cofaces */
    unsigned solves; /* since they were found to be exact */
    int degree;      /* of the filter I + T_degree(2 L / cut - I), or 0 for none */
    double cut;
    double *work;
} transform;

/* Never so rough that an eigenvector's share of a random vector could be left unsolved. */
static double solver_tolerance(double wanted)
{
    return fmax(fmin(wanted, roughest_solve), 1e-14);
}

static hecs_status apply_inverse(void *argument, size_t count, const double *x, double *y)
{
    transform *t = argument;
    double residual = 0;
    bool solved = false;
    if (t->dual) {
        HECS_TRY(hecs_dual_solve(&t->sequence, &t->options, count, x, y, &residual));
        if (!(residual <= roughest_solve)) { /* before any value is announced on its strength */
            return HECS_FAILED;
        }
        solved = true;
    } else if (t->sequence.exact && !t->search->cautious && t->solves++ % CHECKED_EVERY != 0) {
        /* Exact factors are checked against L only now and then; the pairs always are. */
        HECS_TRY(hecs_sequence_substitute(&t->sequence, &t->options, count, x, y, &solved));
    }
    if (!solved) {
        HECS_TRY(hecs_sequence_solve(&t->sequence, &t->options, count, x, y, &residual));
    }
    if (residual > t->options.tol) {
        t->search->worst_solve = fmax(t->search->worst_solve, residual);
    }
    /* A solve's residual r adds at most r sqrt(lambda |L|) to that of a pair, so the solves for
     * small values may be rougher. This block's images tell how small they are. */
    double least_image = INFINITY;
    for (size_t j = 0; j < count; j++) {
        least_image = fmin(least_image, hecs_norm(t->length, y + j * t->length));
    }
    const double slack = t->search->cautious ? 1 : fmax(sqrt(t->search->norm * least_image) / 4, 1);
    t->options.tol = solver_tolerance(t->search->aim * slack);
    return HECS_OK;
}

static hecs_status apply_filter(void *argument, size_t count, const double *x, double *y)
{
    transform *t = argument;
    if (t->degree == 0) {
        return hecs_sequence_apply(&t->sequence, &t->options, count, x, y);
    }
    const size_t size = count * t->length;
    double *previous = memset(t->work, 0, size * sizeof *y);
    double *current = memcpy(t->work + size, x, size * sizeof *y);
    for (int j = 0; j < t->degree; j++) {
        HECS_TRY(hecs_sequence_apply(&t->sequence, &t->options, count, current, y));
        hecs_chebyshev_step(size, j == 0, -1, 2 / t->cut, y, &previous, &current);
    }
    for (size_t i = 0; i < size; i++) {
        y[i] = x[i] + current[i];
    }
    return HECS_OK;
}

/* A relative residual e in the search leaves |L v - lambda v| <= e lambda, and an error of about
 * e^2 in lambda. So even a value far below aim |L| is right to about aim. */
static double accuracy(const void *argument, double value)
{
    const transform *t = argument;
    const hecs_extreme *s = t->search;
    const double lambda = s->which == HECS_SMALLEST ? 1 / value : t->degree > 0 ? s->norm : value;
    const double aim = t->dual ? s->aim / 4 : s->aim; /* D magnifies errors */
    return fmin(sqrt(aim), aim * s->norm / lambda);
}

static void announce(void *argument, size_t index, double value)
{
    if (index < HECS_ANNOUNCED) {
        ((transform *)argument)->search->announced[index] = value;
    }
}

static size_t rivals(const void *argument, double value)
{
    const hecs_extreme *s = ((const transform *)argument)->search;
    size_t count = 0;
    if (s->rival != NULL && s->rival->finished) {
        while (count < s->rival->pairs.count && s->rival->pairs.values[count] * value < 1) {
            count++;
        }
    } else if (s->rival != NULL) {
        while (count < HECS_ANNOUNCED && s->rival->announced[count] > value) {
            count++;
        }
    }
    const size_t spare = s->joint_count - s->count; /* places that this search could not fill */
    return count > spare ? count - spare : 0;
}

static hecs_status search_inverse(hecs_context *context, transform *t, hecs_eigenproblem *problem)
{
    hecs_eigenpairs *pairs = &t->search->pairs;
    t->length = (size_t)hecs_complex_size(t->search->complex, t->options.k + t->dual);
    problem->length = t->length;
    problem->apply = apply_inverse;
    t->sequence.solves_ahead = usual_solves;
    t->options.tol = solver_tolerance(t->search->aim);
    const hecs_status status = hecs_lanczos(context, problem, t->search->count, pairs);
    for (size_t j = 0; j < pairs->count; j++) {
        pairs->values[j] = 1 / pairs->values[j];
    }
    return status;
}

static hecs_status search_dual(hecs_context *context, transform *t, hecs_eigenproblem *problem,
                               bool *found)
{
    hecs_extreme *s = t->search;
    HECS_TRY(hecs_dual_suits(&t->sequence.work.scope, t->options.k, &t->dual));
    if (!t->dual) {
        return HECS_OK;
    }
    const hecs_status status = search_inverse(context, t, problem);
    if (status == HECS_OK || status == HECS_DEADLINE) {
        HECS_TRY(hecs_dual_lift(context, s->complex, t->options.k, &s->pairs));
        *found = s->pairs.report.outcome == HECS_CONVERGED;
    }
    return status;
}

/* The dual is only a short cut: where it falls short, the search starts again without it. */
static hecs_status find_smallest(hecs_context *context, transform *t, hecs_eigenproblem *problem)
{
    bool found = false;
    const hecs_status status =
        t->search->cautious ? HECS_OK : search_dual(context, t, problem, &found);
    const bool failed =
        status == HECS_NO_MEMORY || status == HECS_TOO_LARGE || status == HECS_FAILED;
    if (found || (status != HECS_OK && !failed)) {
        return status;
    }
    if (t->dual || failed) { /* lets go of the dual's factor */
        hecs_sequence_close(&t->sequence);
        hecs_sequence_open(context, t->search->complex, &t->sequence);
        t->dual = false;
    }
    return search_inverse(context, t, problem);
}

/* Where the top of the spectrum is crowded, orthogonalising would take most of the time. A short
 * first search bounds the wanted values from below, and a filter then damps all beneath them. */
static hecs_status find_largest(hecs_context *context, transform *t, hecs_eigenproblem *problem)
{
    const size_t count = t->search->count;
    hecs_eigenpairs *pairs = &t->search->pairs;
    problem->apply = apply_filter;
    problem->most_restarts = RESTARTS_BEFORE_FILTER;
    HECS_TRY(hecs_lanczos(context, problem, count, pairs));
    if (pairs->report.outcome == HECS_CONVERGED) {
        return HECS_OK;
    }
    if (pairs->count == count) {
        t->cut = cut_margin * pairs->values[count - 1];
        const double growth = acosh(2 * pairs->values[0] / t->cut - 1);
        t->degree = (int)fmin(HIGHEST_DEGREE, acosh(greatest_gain) / growth);
    }
    t->work = hecs_allocate(context, t->length, sizeof(double[2 * HECS_LANCZOS_WIDEST]));
    if (t->work == NULL) {
        return HECS_NO_MEMORY;
    }
    problem->most_restarts = MOST_RESTARTS;
    const hecs_status status = hecs_lanczos(context, problem, count, pairs);
    hecs_free(t->work);
    for (size_t j = 0; t->degree > 0 && j < pairs->count; j++) {
        pairs->values[j] =
            t->cut * (1 + cosh(acosh(fmax(pairs->values[j] - 1, 1)) / t->degree)) / 2;
    }
    return status;
}

hecs_status hecs_find_extreme(hecs_context *context, hecs_extreme *search)
{
    const double start = hecs_now();
    const size_t length = (size_t)hecs_complex_size(search->complex, search->options.k);
    transform t = {.search = search, .options = search->options, .length = length};
    hecs_eigenproblem problem = {.length = length,
                                 .accuracy = accuracy,
                                 .rivals = rivals,
                                 .announce = announce,
                                 .argument = &t,
                                 .most_restarts = MOST_RESTARTS};
    hecs_report *report = &search->pairs.report;
    hecs_sequence_open(context, search->complex, &t.sequence);
    const hecs_status status = search->which == HECS_SMALLEST ? find_smallest(context, &t, &problem)
                                                              : find_largest(context, &t, &problem);
    hecs_sequence_close(&t.sequence);
    search->finished = status == HECS_OK && report->outcome == HECS_CONVERGED;
    return hecs_conclude(status, search->finished, start, report);
}
