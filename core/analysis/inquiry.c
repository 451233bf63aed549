/* Each solve is held to an error e in G's energy norm. It changes b^T G^+ c by at most
 * e sqrt(b^T G^+ b), so small resistances are as accurate as large ones. */
#include "analysis/inquiry.h"

#include <float.h>
#include <math.h>

#include "analysis/probes.h"
#include "analysis/selected_inverse.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "solve/stage.h"

static const double margin = 10; /* on an error that is an estimate */
/* Of a projection's solve, relative to the projection: so that a seed repeats, and for rounding. */
static const double loosest = 1e-5, finest = 1e-14;
/* Weights that spread further may hide a light bridge from the estimate of an iteration's error. */
static const double harmless_spread = 100;
/* In standard deviations, beyond which 0.4% of the answers lie. */
static const double quantile = 2.67;

static void record(hecs_inquiry *inquiry, double error, int64_t iterations)
{
    inquiry->error = hecs_worse_error(inquiry->error, error);
    inquiry->iterations += iterations;
}

static hecs_batch batch_of(const hecs_inquiry *inquiry, size_t count)
{
    const size_t cofaces = (size_t)hecs_complex_size(inquiry->complex, inquiry->k + 1);
    return (hecs_batch){count, inquiry->k,
                        .lane_bytes = hecs_lane_bytes(inquiry->complex, inquiry->k) +
                                      cofaces * sizeof(double)};
}

/* ---- From a factor M of G -------------------------------------------------------------------- */

/* G^+ B W g for random signs g has the same energy in every mode. So the error of one solve is
 * about the Frobenius norm of I - M^-1 G, which bounds the relative error of every b^T M^-1 b. */
static hecs_status measure_factor(hecs_scope *scope, const hecs_linear_operator *matrix,
                                  const hecs_inverse *inverse, double *error)
{
    enum { LANES = 4 };
    const hecs_kernels *kernels = hecs_kernels_for(LANES, false);
    const hecs_pair pair = hecs_pair_ready(scope, matrix, inverse, kernels);
    const hecs_boundary *a = &matrix->gram.pattern.matrix;
    double *b = hecs_take_zeroed(scope, (size_t)a->rows, kernels->row_bytes);
    double *x = hecs_take(scope, (size_t)a->rows, kernels->row_bytes);
    double *defect = hecs_take(scope, (size_t)a->rows, kernels->row_bytes);
    HECS_TRY(hecs_scope_status(scope));
    double energies[HECS_MAX_LANES], sum = 0;
    hecs_add_random_flows(a, matrix->gram.weight.doubles,
                          (hecs_probes){.count = LANES, .lanes = LANES}, b);
    hecs_pair_precondition(&pair, b, x, energies);
    hecs_operator_defect(&pair.applied, x, b, defect);
    hecs_pair_precondition(&pair, defect, x, energies);
    for (int lane = 0; lane < LANES; lane++) {
        sum += energies[lane];
    }
    *error = sqrt(sum) * inverse->error_margin;
    return HECS_OK;
}

/* On a graph the inverse is a sum of positive terms. Otherwise an entry may be what is left of far
 * larger ones, such as those that stand for a null space. Returns the size of those. */
static double cancelled_size(const hecs_selected_inverse *z, const hecs_linear_operator *matrix)
{
    double largest = 0;
    for (int32_t row = 0; matrix->system.k > 0 && row < matrix->rows; row++) {
        largest = fmax(largest, fabs(hecs_selected_entry(z, row, row)));
    }
    return largest;
}

/* Also how far rounding may have moved it: its terms can be far larger than their sum. */
static double quadratic_form(const hecs_selected_inverse *z, const hecs_boundary *a, int32_t column,
                             double cancelled, double *rounding)
{
    double sum = 0, size = 0;
    for (int32_t entry = a->start[column]; entry < a->start[column + 1]; entry++) {
        const double diagonal = hecs_selected_entry(z, a->row[entry], a->row[entry]);
        sum += diagonal;
        size += sqrt(fmax(fabs(diagonal), cancelled));
        for (int32_t other = a->start[column]; other < entry; other++) {
            sum += 2 * a->sign[entry] * a->sign[other] *
                   hecs_selected_entry(z, a->row[entry], a->row[other]);
        }
    }
    *rounding = margin * DBL_EPSILON * size * size;
    return sum;
}

hecs_status hecs_answer_by_inversion(hecs_scope *scope, const hecs_linear_operator *matrix,
                                     hecs_inquiry *inquiry)
{
    const hecs_demand demand = {.system = matrix->system, .digits = 1 - log10(inquiry->tol) / 2};
    hecs_work work = {.scope = {.context = scope->context, .complex = scope->complex},
                      .blocks_ahead = (double)inquiry->open_count / HECS_MAX_LANES + 1,
                      .size_ahead = {HECS_MAX_LANES, 1},
                      .side_by_side = 1};
    const hecs_status status = hecs_auto_build(&work, &demand);
    const bool built =
        hecs_inverse_is_cached(&work.scope, matrix->system, matrix->extent, HECS_KIND_CHOLESKY);
    hecs_scope_close(&work.scope);
    if (status != HECS_OK || !built) {
        return status;
    }
    hecs_inverse factor;
    hecs_selected_inverse z;
    double error = 0;
    const int depth = scope->depth;
    HECS_TRY(hecs_inverse_open(scope, matrix, HECS_KIND_CHOLESKY, &factor));
    HECS_TRY(measure_factor(scope, matrix, &factor, &error));
    scope->depth = depth;
    if (!(error < inquiry->tol)) {
        return HECS_OK;
    }
    HECS_TRY(hecs_invert_selected(scope, factor.state, &z));
    const double cancelled = cancelled_size(&z, matrix);
    size_t left = 0;
    for (size_t i = 0; i < inquiry->open_count; i++) {
        double rounding = 0;
        const double answer =
            quadratic_form(&z, &matrix->gram.pattern.matrix, (int32_t)i, cancelled, &rounding);
        if (answer > 0 && error + rounding / answer <= inquiry->tol) {
            inquiry->answers[inquiry->open[i]] = answer;
            record(inquiry, error + rounding / answer, 0);
        } else {
            inquiry->open[left++] = inquiry->open[i];
        }
    }
    inquiry->open_count = left;
    return HECS_OK;
}

/* ---- By solving ------------------------------------------------------------------------------ */

static hecs_stage stage_of(const hecs_inquiry *inquiry)
{
    return (hecs_stage){.demand.system = hecs_up_system(inquiry->k),
                        .goal = {.stage = "resistance", .energy = true, .max_steps = INT64_MAX}};
}

/* The solver's operator is W^-1 G W^-1, so that sources and potentials are both divided by W. */
static void divide_by_roots(const hecs_work *work, int k, double *block)
{
    const double *scale = work->scope.complex->level[k].inverse_root;
    if (scale != NULL) {
        work->kernels->combine(hecs_complex_size(work->scope.complex, k),
                               (hecs_combination){.out = block, .scale = scale, .x = block});
    }
}

/* 2 b^T x - x^T G x is short of the resistance by only the square of the error of x. */
static hecs_status solve_sources(hecs_work *work, void *argument)
{
    hecs_inquiry *inquiry = argument;
    const hecs_boundary *b = &inquiry->sources;
    const hecs_incidence d = hecs_incidence_of(work->scope.complex, inquiry->k + 1);
    const int32_t *open = inquiry->open + work->first;
    const size_t lanes = (size_t)work->kernels->lanes;
    const hecs_profile *profile = NULL;
    double *x = hecs_take_zeroed(&work->scope, (size_t)b->rows, work->kernels->row_bytes);
    double *flow = hecs_take_block(work, d.matrix.columns), norms[HECS_MAX_LANES];
    hecs_stage stage = stage_of(inquiry);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_profile_of(&work->scope, stage.demand.system, &profile));
    for (int lane = 0; lane < work->count; lane++) {
        for (int32_t entry = b->start[open[lane]]; entry < b->start[open[lane] + 1]; entry++) {
            x[(size_t)b->row[entry] * lanes + lane] = b->sign[entry];
        }
    }
    divide_by_roots(work, inquiry->k, x);
    hecs_block_norms(work, b->rows, x, norms);
    HECS_EACH_LANE (work) { /* the resistance is at least |b|^2 / |G| */
        stage.goal.unit[lane] = stage.record.start[lane] = norms[lane] / sqrt(profile->norm);
        stage.goal.target[lane] = sqrt(inquiry->tol / 2) / margin * stage.goal.unit[lane];
    }
    HECS_TRY(hecs_stage_solve(work, &stage, b->rows, x));
    HECS_TRY(work->timed_out ? HECS_DEADLINE : HECS_OK);
    work->kernels->coboundary(&d, 1, x, NULL, flow);
    hecs_block_norms(work, d.matrix.columns, flow, norms);
    divide_by_roots(work, inquiry->k, x);
    pthread_mutex_lock(&inquiry->lock);
    for (int lane = 0; lane < work->count; lane++) {
        double answer = -norms[lane] * norms[lane], rounding = 0;
        for (int32_t entry = b->start[open[lane]]; entry < b->start[open[lane] + 1]; entry++) {
            const double term = 2 * b->sign[entry] * x[(size_t)b->row[entry] * lanes + lane];
            answer += term;
            rounding += 2 * DBL_EPSILON * fabs(term);
        }
        const double error = pow(margin * stage.record.error[lane], 2) + rounding;
        inquiry->answers[open[lane]] = answer;
        record(inquiry, answer > 0 ? error / answer : 1, stage.record.iterations[lane]);
    }
    pthread_mutex_unlock(&inquiry->lock);
    return HECS_OK;
}

hecs_status hecs_answer_by_solves(hecs_context *context, hecs_inquiry *inquiry)
{
    return hecs_for_each_block(context, inquiry->complex, batch_of(inquiry, inquiry->open_count),
                               solve_sources, inquiry);
}

/* ---- By random projection (Spielman and Srivastava) ------------------------------------------ */

/* The mean of n squares is at worst chi-squared, and its cube root is nearly normal, with the
 * variance 2 / (9 n) (Wilson and Hilferty). The upper tail is the longer. */
double hecs_projections_for(double epsilon)
{
    const double count = 2.0 / 9 * pow(quantile / (cbrt(1 + epsilon) - 1), 2);
    return HECS_MAX_LANES * ceil(count / HECS_MAX_LANES);
}

typedef struct projecting {
    hecs_inquiry *inquiry;
    uint64_t seed;
    bool *done; /* by projection, as the blocks are run again when memory is short */
    size_t done_count;
} projecting;

/* For random signs g, the square of b^T G^+ B W g has the resistance as its mean. */
static hecs_status project(hecs_work *work, void *argument)
{
    projecting *job = argument;
    hecs_inquiry *inquiry = job->inquiry;
    if (job->done[work->first]) {
        return HECS_OK;
    }
    const hecs_incidence d = hecs_incidence_of(work->scope.complex, inquiry->k + 1);
    const hecs_probes probes = {job->seed, work->first, work->count, work->kernels->lanes};
    const hecs_profile *profile = NULL;
    double *x = hecs_take_zeroed(&work->scope, (size_t)d.matrix.rows, work->kernels->row_bytes);
    double *squares = hecs_take(&work->scope, inquiry->open_count, sizeof *squares);
    hecs_stage stage = stage_of(inquiry);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_profile_of(&work->scope, stage.demand.system, &profile));
    hecs_add_random_flows(&d.matrix, d.column_weight, probes, x);
    divide_by_roots(work, inquiry->k, x);
    const double size = sqrt(fmin(d.matrix.rows, d.matrix.columns));
    const double target =
        fmin(inquiry->tol / 2, loosest * size) / sqrt(fmax(1, profile->spread / harmless_spread));
    HECS_EACH_LANE (work) {
        stage.goal.unit[lane] = stage.record.start[lane] = size;
        stage.goal.target[lane] = fmax(target, finest * size);
    }
    HECS_TRY(hecs_stage_solve(work, &stage, d.matrix.rows, x));
    HECS_TRY(work->timed_out ? HECS_DEADLINE : HECS_OK);
    /* The potentials may be so much larger than their differences that rounding shows in these. */
    double sizes[HECS_MAX_LANES] = {0};
    work->kernels->dot(d.matrix.rows, profile->row_bound, x, x, sizes);
    divide_by_roots(work, inquiry->k, x);
    hecs_sum_squares(&inquiry->sources, inquiry->open_count, inquiry->open, probes, x, squares);
    pthread_mutex_lock(&inquiry->lock);
    for (size_t i = 0; i < inquiry->open_count; i++) {
        inquiry->answers[inquiry->open[i]] += squares[i];
    }
    for (int lane = 0; lane < work->count; lane++) {
        job->done[work->first + (size_t)lane] = true;
        record(inquiry, stage.record.error[lane] + DBL_EPSILON * sqrt(sizes[lane]),
               stage.record.iterations[lane]);
    }
    job->done_count += (size_t)work->count;
    pthread_mutex_unlock(&inquiry->lock);
    return HECS_OK;
}

hecs_status hecs_answer_by_projections(hecs_context *context, hecs_inquiry *inquiry, size_t count,
                                       uint64_t seed)
{
    projecting job = {inquiry, seed, hecs_allocate_zeroed(context, count, sizeof(bool)), 0};
    if (job.done == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < inquiry->open_count; i++) {
        inquiry->answers[inquiry->open[i]] = 0;
    }
    const hecs_status status =
        hecs_for_each_block(context, inquiry->complex, batch_of(inquiry, count), project, &job);
    for (size_t i = 0; i < inquiry->open_count; i++) {
        inquiry->answers[inquiry->open[i]] /= (double)job.done_count;
    }
    hecs_free(job.done);
    return status;
}
