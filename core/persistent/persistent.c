/* For each pair [a, b], the kernel and the smallest other eigenvalues of the persistent Laplacian:
 * down_k of K_a, plus the Schur complement S of K_b's up_k onto the rows of K_a (Memoli, Wan and
 * Wang). The range of S is the cycles of K_a that bound in K_b, so the barcode has both ranks. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/level.h"
#include "persistent/barcode.h"
#include "persistent/smallest.h"
#include "persistent/sublevel.h"
#include "solve/inner.h"

enum { MOST_VALUES = 1000 };

typedef struct progress {
    size_t rank; /* of S */
    bool done;
    hecs_report report;
} progress;

typedef struct job {
    const hecs_filtered *filtered;
    hecs_options options;
    const hecs_persistent_request *request;
    hecs_persistence *answer;
    progress *pairs;
} job;

/* What one pair holds while it is worked on. */
typedef struct stage {
    hecs_complex *earlier, *later;
    int32_t inside;
    hecs_eigenpairs down;
    hecs_schur schur;
    hecs_smallest search;
} stage;

static bool has_later_rows(const stage *s, int k)
{
    const double *weights = hecs_complex_weights(s->later, k).values;
    for (int32_t row = s->inside; row < hecs_complex_size(s->later, k); row++) {
        if (weights[row] > 0) {
            return true;
        }
    }
    return false;
}

static hecs_status plain_spectrum(hecs_context *context, hecs_complex *complex,
                                  hecs_options options, hecs_operator laplacian, stage *s)
{
    options.laplacian = laplacian;
    HECS_TRY(hecs_spectrum(context, complex, &options, HECS_SMALLEST, s->search.count, &s->down));
    hecs_free(s->down.vectors);
    s->down.vectors = NULL;
    return s->down.report.outcome == HECS_TIMED_OUT ? HECS_DEADLINE : HECS_OK;
}

static void take_plain_spectrum(stage *s)
{
    memcpy(s->search.values, s->down.values, s->down.count * sizeof(double));
    s->search.found = s->down.count;
    s->search.residual = s->down.report.residual;
    s->search.shown = true;
}

static hecs_status search_pair(hecs_context *context, const job *j, hecs_interval pair, stage *s)
{
    const int k = j->options.k;
    if (!has_later_rows(s, k)) { /* S is up_k itself */
        HECS_TRY(plain_spectrum(context, s->later, j->options, HECS_OPERATOR_HODGE, s));
        take_plain_spectrum(s);
        return HECS_OK;
    }
    pair.to = pair.from;
    HECS_TRY(hecs_sublevel_complex(context, j->filtered, k, pair, &s->earlier, &s->inside));
    HECS_TRY(plain_spectrum(context, s->earlier, j->options, HECS_OPERATOR_DOWN, s));
    if (s->search.rank == 0) {
        take_plain_spectrum(s);
        return HECS_OK;
    }
    hecs_norm_bounds norm; /* S is at least the up_k of K_a */
    HECS_TRY(hecs_bound_norm(context, s->earlier, &j->options, &norm));
    s->search.norm = norm.low;
    hecs_complex_release(s->earlier);
    s->earlier = NULL;
    HECS_TRY(hecs_schur_open(context, s->later, k, s->inside, &s->schur));
    return hecs_find_smallest(&s->schur, &s->search);
}

static hecs_status solve_pair(hecs_context *context, const job *j, size_t index, stage *s)
{
    const hecs_interval pair = j->request->pairs[index];
    HECS_TRY(hecs_poll(context, "spectrum", 0, -1));
    HECS_TRY(
        hecs_sublevel_complex(context, j->filtered, j->options.k, pair, &s->later, &s->inside));
    const size_t rank = (size_t)(s->inside - j->answer->betti[index]);
    s->search.count = rank < j->request->count ? rank : j->request->count;
    if (s->search.count > MOST_VALUES) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "count comes to %zu eigenvalues; at most %d are found for one pair",
                         s->search.count, MOST_VALUES);
    }
    s->search.shown = rank == 0;
    return rank == 0 ? HECS_OK : search_pair(context, j, pair, s);
}

/* Scales are mostly given ascending, and the longest tasks should start first. */
static hecs_status pair_task(hecs_context *context, void *argument, size_t task)
{
    const job *j = argument;
    const size_t index = j->request->pair_count - 1 - task;
    progress *pair = &j->pairs[index];
    if (pair->done) {
        return HECS_OK;
    }
    stage s = {.search = {.rank = pair->rank,
                          .down = &s.down,
                          .tol = j->options.tol,
                          .values = j->answer->values + index * j->answer->stride}};
    const double start = hecs_now();
    hecs_status status = solve_pair(context, j, index, &s);
    const bool shown = s.search.shown && s.search.found == s.search.count &&
                       s.down.report.outcome == HECS_CONVERGED;
    j->answer->found[index] = status == HECS_OK ? s.search.found : 0;
    pair->report = (hecs_report){.iterations = s.down.report.iterations + s.schur.solves,
                                 .residual = status == HECS_OK ? s.search.residual : 1};
    status = hecs_conclude(status, shown ? s.search.residual : NAN, j->options.tol, start,
                           &pair->report);
    pair->done = status == HECS_OK;
    hecs_schur_close(&s.schur);
    hecs_eigenpairs_clear(&s.down);
    hecs_complex_release(s.earlier);
    hecs_complex_release(s.later);
    return status;
}

static hecs_status find_spectra(hecs_context *context, job *j)
{
    const size_t count = j->request->pair_count;
    hecs_status status = hecs_parallel_for(context, count, pair_task, j);
    if (status == HECS_NO_MEMORY && count > 1 && context->threads != NULL) {
        status = HECS_OK; /* one at a time they may fit */
        for (size_t task = 0; status == HECS_OK && task < count; task++) {
            status = pair_task(context, j, task);
        }
    }
    hecs_report *all = &j->answer->report;
    for (size_t index = 0; index < count; index++) {
        const hecs_report *one = &j->pairs[index].report;
        j->answer->worst = one->outcome > all->outcome ? index : j->answer->worst;
        all->outcome = one->outcome > all->outcome ? one->outcome : all->outcome;
        all->iterations += one->iterations;
        all->residual = hecs_worse_error(all->residual, one->residual);
    }
    return status;
}

static hecs_status count_intervals(hecs_context *context, const hecs_barcode *barcode, job *j)
{
    for (size_t index = 0; index < j->request->pair_count; index++) {
        const hecs_interval pair = j->request->pairs[index];
        size_t born = 0, ended = 0;
        for (size_t i = 0; i < barcode->count; i++) {
            const bool is_born = barcode->intervals[i].from <= pair.from;
            born += is_born;
            ended += is_born & (barcode->intervals[i].to <= pair.to);
        }
        j->answer->betti[index] = (int64_t)(born - ended);
        j->pairs[index].rank = ended;
        HECS_TRY(hecs_poll(context, "persistence", (int64_t)index, -1));
    }
    return HECS_OK;
}

static int compare_longest_first(const void *left, const void *right)
{
    const hecs_interval *one = left, *other = right;
    const double first = one->to - one->from, second = other->to - other->from;
    return first != second ? (first < second) - (first > second)
                           : (one->from > other->from) - (one->from < other->from);
}

/* Takes over the barcode, less its intervals of length 0. */
static void keep_intervals(hecs_barcode *barcode, hecs_persistence *answer)
{
    answer->intervals = barcode->intervals;
    barcode->intervals = NULL;
    for (size_t i = 0; i < barcode->count; i++) {
        if (answer->intervals[i].from < answer->intervals[i].to) {
            answer->intervals[answer->interval_count++] = answer->intervals[i];
        }
    }
    qsort(answer->intervals, answer->interval_count, sizeof(hecs_interval), compare_longest_first);
}

static hecs_status find_ranks(hecs_context *context, job *j)
{
    double last = j->request->intervals ? INFINITY : -INFINITY;
    for (size_t index = 0; index < j->request->pair_count; index++) {
        last = fmax(last, j->request->pairs[index].to);
    }
    hecs_barcode barcode;
    hecs_status status = hecs_barcode_of(context, j->filtered, j->options.k, last, &barcode);
    if (status == HECS_OK) {
        status = count_intervals(context, &barcode, j);
    }
    if (status == HECS_OK && j->request->intervals) {
        keep_intervals(&barcode, j->answer);
    }
    hecs_free(barcode.intervals);
    return status;
}

static hecs_status run(hecs_context *context, job *j)
{
    hecs_persistence *answer = j->answer;
    const size_t pairs = j->request->pair_count;
    const size_t rows = (size_t)hecs_complex_size(j->filtered->complex, j->options.k);
    answer->stride = j->request->count < rows ? j->request->count : rows;
    answer->stride = answer->stride < MOST_VALUES ? answer->stride : MOST_VALUES;
    answer->betti = hecs_allocate(context, pairs, sizeof *answer->betti);
    answer->found = hecs_allocate_zeroed(context, pairs, sizeof *answer->found);
    answer->values = hecs_allocate(context, pairs * answer->stride, sizeof *answer->values);
    j->pairs = hecs_allocate_zeroed(context, pairs, sizeof *j->pairs);
    if (answer->betti == NULL || answer->found == NULL || answer->values == NULL ||
        j->pairs == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(find_ranks(context, j));
    return answer->stride == 0 ? HECS_OK : find_spectra(context, j);
}

hecs_status hecs_persistent(hecs_context *context, const hecs_filtered *filtered,
                            const hecs_options *options, const hecs_persistent_request *request,
                            hecs_persistence *answer)
{
    const double start = hecs_now();
    *answer = (hecs_persistence){0};
    HECS_TRY(hecs_check_options(context, filtered->complex, options));
    job j = {filtered, hecs_inner_options(options), request, answer, NULL};
    j.options.laplacian = HECS_OPERATOR_HODGE;
    hecs_threads_enter(context);
    const hecs_status status = run(context, &j);
    hecs_threads_leave(context);
    hecs_free(j.pairs);
    answer->report.seconds = hecs_now() - start;
    return status;
}

void hecs_persistence_clear(hecs_persistence *answer)
{
    hecs_free(answer->betti);
    hecs_free(answer->found);
    hecs_free(answer->values);
    hecs_free(answer->intervals);
    *answer = (hecs_persistence){0};
}
