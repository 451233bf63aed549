/* Effective resistances: what the topology settles at once, and the rest as inquiry.h says. */
#include <math.h>

#include "analysis/inquiry.h"
#include "analysis/level.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/renumber.h"
#include "support/sets.h"

static const double solves_share = 0.03; /* of epsilon */

static hecs_status check_query(hecs_context *context, const hecs_complex *complex, int k,
                               const hecs_resistance_query *query)
{
    if (!(query->epsilon >= 0 && query->epsilon < 1)) {
        return hecs_fail(context, HECS_INVALID,
                         "epsilon is %g; expected a number from 0 to below 1", query->epsilon);
    }
    if (query->pairs != NULL && k != 0) {
        return hecs_fail(context, HECS_INVALID, "pairs are of vertices, and need k=0, but k is %d",
                         k);
    }
    if (query->pairs != NULL && query->pair_count > INT32_MAX / 2) {
        return hecs_fail(context, HECS_TOO_LARGE, "there are %zu pairs; the limit is %d",
                         query->pair_count, INT32_MAX / 2);
    }
    for (size_t i = 0; query->pairs != NULL && i < 2 * query->pair_count; i++) {
        if (query->pairs[i] < 0 || query->pairs[i] >= hecs_complex_size(complex, 0)) {
            return hecs_fail(context, HECS_INVALID,
                             "pairs[%zu] has the vertex %d; expected 0 to %d", i / 2,
                             query->pairs[i], hecs_complex_size(complex, 0) - 1);
        }
    }
    return HECS_OK;
}

/* The fixed vertices are one, the ground, which has no row. */
static hecs_status pose_pairs(hecs_scope *scope, const hecs_complex *original,
                              const hecs_resistance_query *query, hecs_inquiry *inquiry)
{
    const hecs_boundary graph = hecs_complex_boundary(inquiry->complex, 1);
    const double *weights = hecs_complex_weights(inquiry->complex, 1).values;
    const int32_t *position = inquiry->complex->level[0].position;
    const bool *fixed = hecs_complex_fixed(original, 0);
    int32_t *start = hecs_take(scope, query->pair_count + 1, sizeof *start);
    int32_t *row = hecs_take(scope, 2 * query->pair_count, sizeof *row);
    int8_t *sign = hecs_take(scope, 2 * query->pair_count, sizeof *sign);
    int32_t *sets =
        hecs_sets_reset(hecs_take(scope, (size_t)graph.rows + 1, sizeof *sets), graph.rows + 1);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t edge = 0; edge < graph.columns; edge++) {
        if (weights[edge] > 0) {
            const hecs_edge ends = hecs_edge_of(&graph, edge);
            hecs_sets_join(sets, ends.tail, ends.head);
        }
    }
    int32_t filled = start[0] = 0;
    for (size_t pair = 0; pair < query->pair_count; start[++pair] = filled) {
        int32_t ends[2];
        for (int end = 0; end < 2; end++) {
            const int32_t vertex = query->pairs[2 * pair + (size_t)end];
            row[filled] = ends[end] =
                fixed != NULL && fixed[vertex] ? graph.rows : position[vertex];
            sign[filled] = (int8_t)(2 * end - 1);
            filled += ends[end] < graph.rows;
        }
        const bool joined = hecs_sets_find(sets, ends[0]) == hecs_sets_find(sets, ends[1]);
        inquiry->answers[pair] = ends[0] == ends[1] ? 0 : joined ? NAN : INFINITY;
        inquiry->open[inquiry->open_count] = (int32_t)pair;
        inquiry->open_count += joined && ends[0] != ends[1];
    }
    inquiry->sources = (hecs_boundary){graph.rows, (int32_t)query->pair_count, start, row, sign};
    return HECS_OK;
}

/* A coface that can be peeled is in no cycle, so all of its flow passes through it. */
static hecs_status pose_cofaces(hecs_scope *scope, hecs_linear_operator *matrix,
                                hecs_inquiry *inquiry)
{
    const hecs_system system = hecs_up_system(inquiry->k);
    HECS_TRY(hecs_operator_open(scope, system, hecs_least_extent(system), matrix));
    const hecs_reduction *reduction = matrix->reduction;
    inquiry->sources = matrix->incidence.matrix;
    for (int32_t coface = 0; coface < inquiry->sources.columns; coface++) {
        inquiry->answers[coface] = 0;
    }
    for (int32_t step = 0; step < reduction->peel.steps; step++) {
        const int32_t coface = reduction->cofaces[step];
        inquiry->answers[coface] = 1 / matrix->incidence.column_weight[coface];
    }
    for (int32_t i = 0; i < reduction->left.matrix.columns; i++) {
        inquiry->answers[reduction->columns[i]] = NAN;
        inquiry->open[inquiry->open_count++] = reduction->columns[i];
    }
    return HECS_OK;
}

/* Projections are of use only while they are fewer than the answers. */
static hecs_status answer(hecs_scope *scope, const hecs_resistance_query *query,
                          const hecs_linear_operator *matrix, hecs_inquiry *inquiry)
{
    HECS_TRY(hecs_poll(scope->context, "resistance", 0, -1));
    if (query->epsilon > 0) {
        const double projections = hecs_projections_for(query->epsilon);
        if (projections < (double)inquiry->open_count) {
            inquiry->tol = solves_share * query->epsilon;
            return hecs_answer_by_projections(scope->context, inquiry, (size_t)projections,
                                              query->seed);
        }
    }
    if (query->pairs == NULL && inquiry->open_count > 0) {
        hecs_scope own = {.context = scope->context, .complex = scope->complex};
        const hecs_status status = hecs_answer_by_inversion(&own, matrix, inquiry);
        hecs_scope_close(&own);
        HECS_TRY(hecs_is_refusal(status) ? HECS_OK : status);
    }
    return hecs_answer_by_solves(scope->context, inquiry);
}

static hecs_status run(hecs_scope *scope, const hecs_resistance_query *query, size_t count,
                       hecs_inquiry *inquiry, double *resistance)
{
    const hecs_complex *original = scope->complex;
    hecs_linear_operator matrix = {0};
    inquiry->open = hecs_take(scope, count + 1, sizeof *inquiry->open);
    inquiry->answers = hecs_take(scope, count, sizeof *inquiry->answers);
    HECS_TRY(hecs_scope_status(scope));
    HECS_TRY(hecs_renumber(scope, inquiry->k, &inquiry->complex));
    scope->complex = inquiry->complex;
    HECS_TRY(query->pairs != NULL ? pose_pairs(scope, original, query, inquiry)
                                  : pose_cofaces(scope, &matrix, inquiry));
    const hecs_status status = answer(scope, query, &matrix, inquiry);
    const int32_t *position = inquiry->complex->level[inquiry->k + 1].position;
    for (size_t i = 0; i < count; i++) {
        resistance[i] = inquiry->answers[query->pairs != NULL ? i : (size_t)position[i]];
    }
    return status;
}

hecs_status hecs_resistance(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, const hecs_resistance_query *query,
                            double *resistance, hecs_report *report)
{
    const double start = hecs_now();
    *report = (hecs_report){.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    HECS_TRY(check_query(context, complex, options->k, query));
    const size_t count = query->pairs != NULL ? query->pair_count
                                              : (size_t)hecs_complex_size(complex, options->k + 1);
    for (size_t i = 0; i < count; i++) {
        resistance[i] = NAN;
    }
    hecs_scope scope = {.context = context, .complex = complex};
    hecs_inquiry inquiry = {
        .k = options->k, .tol = options->tol, .lock = PTHREAD_MUTEX_INITIALIZER};
    hecs_threads_enter(context);
    const hecs_status status =
        count > 0 ? run(&scope, query, count, &inquiry, resistance) : HECS_OK;
    hecs_threads_leave(context);
    hecs_scope_close(&scope);
    report->iterations = inquiry.iterations;
    report->residual = status == HECS_OK ? inquiry.error : 1;
    return hecs_conclude(status, report->residual, inquiry.tol, start, report);
}
