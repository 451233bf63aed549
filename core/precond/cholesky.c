/* CHOLMOD's supernodal factor of G + E, where the diagonal E makes a singular G definite.
 *
 * On a graph, E grounds one vertex of each component, and a consistent system is solved exactly.
 * Otherwise E is a tiny share of G's diagonal, and refinement takes out its effect. */
#include "precond/cholesky.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "precond/ordering.h"
#include "precond/preconditioner.h"
#include "support/sets.h"

static const double first_share = 1e-13, last_share = 1e-4, share_growth = 100;
static const double harmless_spread = 1e10; /* see hecs_inverse.error_margin */
static const double pinning = 1e200;        /* a diagonal that makes its unknown 0 */
static const double accuracy_margin = 10;
/* With so many entries to a row, a solve meets each row so often that it pays to bring the block
 * into the order of elimination. */
static const double long_rows = 50;

/* Adds the heaviest vertex's diagonal to it, in each component. */
static hecs_status ground(hecs_scope *scope, const hecs_boundary *graph, const double *diagonal,
                          double *added)
{
    int32_t *heaviest = hecs_take(scope, (size_t)graph->rows, sizeof *heaviest);
    int32_t *sets =
        hecs_sets_reset(hecs_take(scope, (size_t)graph->rows, sizeof *sets), graph->rows);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t row = 0; row < graph->rows; row++) {
        heaviest[row] = row;
    }
    for (int32_t entry = 0; entry < graph->start[graph->columns]; entry += 2) {
        hecs_sets_join(sets, graph->row[entry], graph->row[entry + 1]);
    }
    for (int32_t row = 0; row < graph->rows; row++) {
        int32_t *best = &heaviest[hecs_sets_find(sets, row)];
        *best = diagonal[row] > diagonal[*best] ? row : *best;
    }
    for (int32_t row = 0; row < graph->rows; row++) {
        if (sets[row] < 0) {
            added[heaviest[row]] += diagonal[heaviest[row]];
        }
    }
    return HECS_OK;
}

/* CHOLMOD writes into the supernodes' arrays, which the budget knows of. */
static hecs_status factorise(hecs_context *context, const hecs_ordering *ordering,
                             const hecs_sparse *lower, const hecs_supernodes *nodes, bool *definite)
{
    const size_t rows = (size_t)lower->n;
    cholmod_factor factor = {.n = rows,
                             .minor = rows,
                             .nsuper = (size_t)nodes->count,
                             .ssize = (size_t)nodes->row_start[nodes->count],
                             .xsize = (size_t)nodes->value_start[nodes->count],
                             .maxcsize = ordering->largest_update,
                             .maxesize = ordering->largest_overhang,
                             .super = nodes->column,
                             .pi = nodes->row_start,
                             .px = nodes->value_start,
                             .s = nodes->row,
                             .x = nodes->value,
                             .is_ll = 1,
                             .is_super = 1,
                             .itype = CHOLMOD_INT,
                             .xtype = CHOLMOD_REAL,
                             .dtype = CHOLMOD_DOUBLE};
    const size_t workspace = ordering->largest_update * sizeof(double) + 9 * rows * sizeof(int);
    HECS_TRY(hecs_poll(context, "factorisation", 0, -1));
    HECS_TRY(hecs_reserve(context, workspace));
    cholmod_common common;
    cholmod_sparse view = hecs_cholmod_view(lower);
    double no_shift[2] = {0};
    hecs_cholmod_start(&common);
    (void)cholmod_super_numeric(&view, NULL, no_shift, &factor, &common);
    const hecs_status status = hecs_cholmod_status(context, &common);
    *definite = factor.minor == rows;
    cholmod_finish(&common);
    hecs_unreserve(context->budget, workspace);
    return status;
}

static hecs_status factorise_until_definite(hecs_scope *scope, const hecs_linear_operator *matrix,
                                            const hecs_ordering *ordering, hecs_sparse *lower,
                                            const hecs_supernodes *nodes)
{
    const hecs_pattern *pattern = &matrix->gram.pattern;
    const double *shift = matrix->gram.diagonal.doubles;
    const size_t rows = (size_t)matrix->rows;
    int32_t *position = hecs_take(scope, rows, sizeof *position);
    double *diagonal = hecs_take(scope, rows, sizeof *diagonal);
    double *added = hecs_take(scope, rows, sizeof *added);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t step = 0; step < matrix->rows; step++) {
        position[ordering->sequence[step]] = ordering->pinned[ordering->sequence[step]] ? -1 : step;
    }
    HECS_TRY(hecs_operator_assemble(scope, matrix, position, lower));
    hecs_operator_diagonal(matrix, diagonal);
    /* Cells of two edges look like a graph, but their null space is pinned or filled already. */
    const bool grounded = pattern->width == 2 && pattern->alternating && shift == NULL &&
                          !(matrix->system.family == HECS_FAMILY_UP && matrix->system.k == 1) &&
                          !hecs_system_has_down(matrix->system);
    double share = grounded || shift != NULL ? 0 : first_share;
    while (share < last_share) {
        for (size_t row = 0; row < rows; row++) {
            const double sum = (1 + share) * diagonal[row] + (shift == NULL ? 0 : shift[row]);
            added[row] = ordering->pinned[row] ? pinning : sum > 0 ? sum : 1;
        }
        if (grounded) {
            HECS_TRY(ground(scope, &pattern->matrix, diagonal, added));
        }
        for (size_t step = 0; step < rows; step++) {
            lower->x[lower->p[step]] = added[ordering->sequence[step]];
        }
        bool definite = false;
        HECS_TRY(factorise(scope->context, ordering, lower, nodes, &definite));
        if (definite) {
            return HECS_OK;
        }
        share = share > 0 ? share * share_growth : first_share;
    }
    return hecs_fail(scope->context, HECS_FAILED, "the Cholesky factorisation broke down");
}

static void apply(const hecs_pair *pair, const void *r, void *z, double *product)
{
    const hecs_kernels *kernels = pair->applied.passes.kernels;
    const hecs_cholesky_factor *factor = pair->inverse->state;
    if (factor->sequence == NULL) {
        kernels->cholesky(&factor->nodes, z, product);
    } else {
        kernels->gather(pair->applied.matrix->rows, factor->sequence, r, pair->scratch);
        kernels->cholesky(&factor->nodes, pair->scratch, product);
        kernels->scatter(pair->applied.matrix->rows, factor->sequence, pair->scratch, z);
    }
}

/* Solves for the divergence of a random flow, and measures the residual and the correction that
 * would follow. */
static hecs_status measure_accuracy(hecs_scope *scope, const hecs_linear_operator *matrix,
                                    hecs_inverse *inverse)
{
    const hecs_kernels *kernels = hecs_kernels_for(1, false);
    const hecs_pair pair = hecs_pair_ready(scope, matrix, inverse, kernels);
    const hecs_boundary *a = &matrix->gram.pattern.matrix;
    double *b = hecs_take_zeroed(scope, (size_t)a->rows, sizeof *b);
    double *x = hecs_take(scope, (size_t)a->rows, sizeof *x);
    double *defect = hecs_take(scope, (size_t)a->rows, sizeof *defect);
    HECS_TRY(hecs_scope_status(scope));
    uint64_t seed = 1;
    for (int32_t column = 0; column < a->columns; column++) {
        const double flow =
            sqrt(matrix->gram.weight.doubles[column]) * (hecs_random_uniform(&seed) - 0.5);
        for (int32_t entry = a->start[column]; entry < a->start[column + 1]; entry++) {
            b[a->row[entry]] += a->sign[entry] * flow;
        }
    }
    double size = 0, squares = 0, product[HECS_MAX_LANES];
    hecs_pair_precondition(&pair, b, x, product);
    hecs_operator_defect(&pair.applied, x, b, defect);
    kernels->dot(a->rows, NULL, x, x, &size);
    kernels->dot(a->rows, matrix->norm.doubles, defect, defect, &squares);
    hecs_pair_precondition(&pair, defect, x, product);
    const double energy = hecs_operator_apply(&pair.applied, x, b).product[0];
    if (size > 0) {
        inverse->residual_ratio = accuracy_margin * sqrt(squares / size);
        inverse->error_ratio = accuracy_margin * sqrt(energy / size);
    }
    return HECS_OK;
}

static double numeric_seconds(double pairs, double entries, double flops)
{
    return hecs_cost.factor_per_pair * pairs + hecs_cost.factor_per_entry * entries +
           hecs_cost.per_flop * flops;
}

/* A factorisation cannot be stopped, so one that would not fit or not end in time is not begun. */
static hecs_status check_affordable(hecs_context *context, const hecs_ordering *ordering)
{
    const double bytes = ordering->entries * sizeof(double);
    const double limit = (double)hecs_memory_limit(context);
    if (!ordering->fits || bytes > limit) {
        context->needed_bytes = bytes < (double)(SIZE_MAX / 2) ? (size_t)bytes : SIZE_MAX / 2;
        return hecs_fail(
            context, bytes > limit ? HECS_NO_MEMORY : HECS_TOO_LARGE,
            "the Cholesky factor would have %.3g entries and take %.0f MB, but the limits "
            "are 1e9 entries and %.0f MB; the method \"auto\" iterates instead",
            ordering->entries, ceil(bytes / 1e6), floor(limit / 1e6));
    }
    const double seconds = numeric_seconds(0, ordering->entries, ordering->flops);
    if (context->deadline > 0 && hecs_now() + seconds > context->deadline) {
        return hecs_fail(context, HECS_DEADLINE,
                         "the Cholesky factor would take about %.2g s, which is past the timeout",
                         seconds);
    }
    return HECS_OK;
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    const hecs_ordering *ordering = NULL;
    const hecs_profile *profile = NULL;
    HECS_TRY(hecs_profile_of(scope, matrix->system, &profile));
    HECS_TRY(hecs_best_ordering_of(scope, matrix->system, &ordering));
    HECS_TRY(check_affordable(scope->context, ordering));
    const hecs_supernodes *shape = &ordering->supernodes;
    const size_t offsets = (size_t)shape->count + 1,
                 indices = (size_t)shape->row_start[shape->count];
    hecs_cholesky_factor *factor = inverse->state =
        hecs_keep_copy(scope, &(hecs_cholesky_factor){.nodes = *shape}, 1, sizeof *factor);
    HECS_TRY(hecs_scope_status(scope));
    hecs_supernodes *nodes = &factor->nodes;
    nodes->value = hecs_keep(scope, (size_t)shape->value_start[shape->count], sizeof(double));
    nodes->column = hecs_keep_copy(scope, shape->column, offsets, sizeof(int32_t));
    nodes->row_start = hecs_keep_copy(scope, shape->row_start, offsets, sizeof(int32_t));
    nodes->value_start = hecs_keep_copy(scope, shape->value_start, offsets, sizeof(int32_t));
    nodes->row = hecs_keep_copy(scope, shape->row, indices, sizeof(int32_t));
    const int depth = scope->depth;
    hecs_sparse lower = {0};
    const hecs_status status = factorise_until_definite(scope, matrix, ordering, &lower, nodes);
    hecs_sparse_clear(&lower);
    HECS_TRY(status);
    scope->depth = depth;
    if (ordering->entries > long_rows * matrix->rows) {
        inverse->scratch_rows = (size_t)matrix->rows;
        factor->sequence =
            hecs_keep_copy(scope, ordering->sequence, inverse->scratch_rows, sizeof(int32_t));
        HECS_TRY(hecs_scope_status(scope));
    }
    for (size_t index = 0; factor->sequence == NULL && index < indices; index++) {
        nodes->row[index] = ordering->sequence[nodes->row[index]];
    }
    /* An eigenvalue far below E gets only that share of its correction. */
    inverse->error_margin =
        fmax(sqrt(fmax(1, profile->spread / harmless_spread)), 10 * first_share * profile->spread);
    /* Under even weights, one solve tells the accuracy of all. */
    return hecs_has_wide_weights(profile) ? HECS_OK : measure_accuracy(scope, matrix, inverse);
}

/* Until there is an ordering, the fill is guessed from a separator: one layer of the breadth-first
 * search, whose block of the factor is dense. That can be far too much where cofaces are few, so
 * the guess is bounded, and an ordering is made once iterating would cost a few times as much. */
static hecs_estimate estimate(hecs_scope *scope, const hecs_shape *shape)
{
    const hecs_ordering *ordering =
        hecs_hold_if_ready(scope, hecs_ordering_key(shape->system, false));
    const bool on_vertices = shape->graph || shape->system.family == HECS_FAMILY_NULL_SPACE;
    const double separator = (on_vertices ? 1.7 : 0.5) * shape->rows / fmax(1, shape->depth);
    double to_order = hecs_cost.ordering_per_pair * shape->pairs;
    double entries = fmin((on_vertices ? 4 : 1.2) * shape->pairs + separator * separator,
                          fmin(0.5 * shape->rows * shape->rows, 8 * shape->pairs));
    double flops = fmin(separator * separator * separator,
                        hecs_cost.orderings_at_risk * to_order / hecs_cost.per_flop);
    if (ordering != NULL) {
        const bool pays = hecs_dissection_pays(ordering);
        const hecs_ordering *dissected =
            pays ? hecs_hold_if_ready(scope, hecs_ordering_key(shape->system, true)) : NULL;
        const bool pending = pays && dissected == NULL;
        ordering = dissected != NULL && dissected->flops < ordering->flops ? dissected : ordering;
        entries = ordering->entries / (pending ? 1.8 : 1); /* as on a solid mesh */
        flops = ordering->flops / (pending ? 4 : 1);
        to_order = pending ? hecs_cost.dissection_per_pair * shape->pairs : 0;
    }
    const double substitution =
        hecs_cost.substitution_per_entry * entries *
        (1 + hecs_cost.substitution_share_per_lane * (shape->block.lanes - 1));
    return (hecs_estimate){.suitable = ordering == NULL || ordering->fits,
                           .guess = to_order > 0,
                           .build_seconds =
                               to_order + numeric_seconds(shape->pairs, entries, flops),
                           .bytes = fmax(sizeof(double) * entries, 40 * shape->pairs),
                           .step_seconds = substitution + hecs_serial_step_seconds(shape)};
}

static hecs_status analyse(hecs_scope *scope, hecs_system system)
{
    const hecs_ordering *ordering = NULL;
    const bool dissected = hecs_hold_if_ready(scope, hecs_ordering_key(system, false)) != NULL;
    return hecs_hold(scope, hecs_ordering_key(system, dissected), &ordering);
}

const hecs_preconditioner_type hecs_cholesky = {.name = "cholesky",
                                                .exact = true,
                                                .estimate = estimate,
                                                .analyse = analyse,
                                                .build = build,
                                                .apply = apply};
