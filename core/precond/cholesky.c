/* CHOLMOD's supernodal factor of G + E, where the diagonal E makes a singular G definite.
 *
 * On a graph, E grounds one vertex of each component, and a consistent system is solved exactly.
 * Otherwise E is a tiny share of G's diagonal, and refinement takes out its effect. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "precond/assemble.h"
#include "precond/ordering.h"
#include "precond/plan.h"
#include "support/sets.h"

static const double first_share = 1e-13, last_share = 1e-4, share_growth = 100;
static const double harmless_spread = 1e10; /* see hecs_plan.caution */
static const double even_spread = 1e6;      /* up to here, one solve tells the accuracy of all */
static const double pinning = 1e200;        /* a diagonal that makes its unknown 0 */
static const double accuracy_margin = 10;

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

/* CHOLMOD writes into the plan's arrays, which the budget knows of. */
static hecs_status factorise(hecs_context *context, const hecs_ordering *ordering,
                             const double *added, hecs_plan *plan, bool *definite)
{
    const hecs_supernodes *nodes = &plan->cholesky;
    const size_t rows = (size_t)plan->gram.matrix.rows;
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
    hecs_sparse gram = {0};
    hecs_status status = hecs_assemble(context, &plan->gram.matrix, ordering->pinned,
                                       plan->gram.weight.wide, added, &gram);
    const size_t workspace = ordering->largest_update * sizeof(double) + 9 * rows * sizeof(int);
    status = status == HECS_OK ? hecs_poll(context, "factorisation", 0, -1) : status;
    status = status == HECS_OK ? hecs_reserve(context, workspace) : status;
    if (status == HECS_OK) {
        cholmod_common common;
        cholmod_sparse view = hecs_cholmod_view(&gram);
        double no_shift[2] = {0};
        hecs_cholmod_start(&common);
        (void)cholmod_super_numeric(&view, NULL, no_shift, &factor, &common);
        status = hecs_cholmod_status(context, &common);
        *definite = factor.minor == rows;
        cholmod_finish(&common);
        hecs_unreserve(context->budget, workspace);
    }
    hecs_sparse_clear(&gram);
    return status;
}

static hecs_status factorise_until_definite(hecs_scope *scope, const hecs_ordering *ordering,
                                            bool graph, hecs_plan *plan)
{
    const hecs_gram *gram = &plan->gram;
    const size_t rows = (size_t)gram->matrix.rows;
    const double *shift = gram->diagonal.wide;
    double *diagonal = hecs_take_zeroed(scope, rows, sizeof *diagonal);
    double *added = hecs_take(scope, rows, sizeof *added);
    HECS_TRY(hecs_scope_status(scope));
    hecs_add_diagonal(&gram->matrix, gram->weight.wide, diagonal);
    double share = graph || shift != NULL ? 0 : first_share;
    while (share < last_share) {
        for (size_t row = 0; row < rows; row++) {
            const double sum = share * diagonal[row] + (shift == NULL ? 0 : shift[row]);
            added[row] = ordering->pinned[row] ? pinning : sum > 0 || diagonal[row] > 0 ? sum : 1;
        }
        if (graph && shift == NULL) {
            HECS_TRY(ground(scope, &gram->matrix, diagonal, added));
        }
        bool definite = false;
        HECS_TRY(factorise(scope->context, ordering, added, plan, &definite));
        if (definite) {
            return HECS_OK;
        }
        share = share > 0 ? share * share_growth : first_share;
    }
    return hecs_fail(scope->context, HECS_FAILED, "the Cholesky factorisation broke down");
}

/* Solves for the divergence of a random flow, and measures the correction that would follow. */
static hecs_status measure_accuracy(hecs_scope *scope, hecs_plan *plan)
{
    const hecs_kernels *kernels = hecs_kernels_for(1, false);
    const hecs_boundary *matrix = &plan->gram.matrix;
    double *x = hecs_take_zeroed(scope, (size_t)matrix->rows, sizeof *x);
    double *error = hecs_take(scope, (size_t)matrix->rows, sizeof *error);
    HECS_TRY(hecs_scope_status(scope));
    uint64_t seed = 1;
    for (int32_t column = 0; column < matrix->columns; column++) {
        const double flow =
            sqrt(plan->gram.weight.wide[column]) * (hecs_random_uniform(&seed) - 0.5);
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            x[matrix->row[entry]] += matrix->sign[entry] * flow;
        }
    }
    const hecs_span columns = {0, matrix->columns};
    const double minus = -1;
    double size = 0, energy = 0;
    kernels->combine(matrix->rows, (hecs_combination){.out = error, .a = &minus, .x = x});
    kernels->cholesky(&plan->cholesky, x, NULL);
    kernels->dot(matrix->rows, NULL, x, x, &size);
    kernels->gram(&plan->gram, columns, x, error, NULL);
    kernels->cholesky(&plan->cholesky, error, NULL);
    kernels->gram(&plan->gram, columns, error, x, &energy);
    plan->accuracy = accuracy_margin * sqrt(energy / size);
    return HECS_OK;
}

static hecs_status refuse(hecs_context *context, const hecs_ordering *ordering)
{
    const double bytes = ordering->entries * sizeof(double);
    const double limit = (double)hecs_memory_limit(context);
    context->needed_bytes = bytes < (double)(SIZE_MAX / 2) ? (size_t)bytes : SIZE_MAX / 2;
    return hecs_fail(context, bytes > limit ? HECS_NO_MEMORY : HECS_TOO_LARGE,
                     "the Cholesky factor would have %.3g entries and take %.0f MB, but the limits "
                     "are 1e9 entries and %.0f MB; the method \"auto\" iterates instead",
                     ordering->entries, ceil(bytes / 1e6), floor(limit / 1e6));
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_plan *plan = value;
    hecs_system system;
    int detail = 0;
    const hecs_reduction *reduction = NULL;
    const hecs_ordering *ordering = NULL;
    HECS_TRY(hecs_system_of_key(scope, key, &system, &detail));
    HECS_TRY(hecs_reduction_of(scope, &system, hecs_extent_for(&system, HECS_PRECONDITIONER_AUTO),
                               &reduction));
    HECS_TRY(hecs_best_ordering_of(scope, &system, &ordering));
    if (!ordering->fits ||
        ordering->entries * sizeof(double) > (double)hecs_memory_limit(scope->context)) {
        return refuse(scope->context, ordering);
    }
    const hecs_supernodes *shape = &ordering->supernodes;
    const size_t offsets = (size_t)shape->count + 1;
    hecs_supernodes *nodes = &plan->cholesky;
    nodes->count = shape->count;
    nodes->value = hecs_keep(scope, (size_t)shape->value_start[shape->count], sizeof(double));
    nodes->column = hecs_keep_copy(scope, shape->column, offsets, sizeof(int32_t));
    nodes->row_start = hecs_keep_copy(scope, shape->row_start, offsets, sizeof(int32_t));
    nodes->value_start = hecs_keep_copy(scope, shape->value_start, offsets, sizeof(int32_t));
    nodes->row =
        hecs_keep_copy(scope, shape->row, (size_t)shape->row_start[shape->count], sizeof(int32_t));
    HECS_TRY(hecs_plan_lay_out(scope, &system, reduction, ordering->sequence, plan));
    /* Cells of two edges look like a graph, but pinning has taken its kernel away. */
    const bool graph = reduction->graph && !(system.family == HECS_FAMILY_UP && system.k == 1);
    HECS_TRY(factorise_until_definite(scope, ordering, graph, plan));
    const double spread = system.profile->spread;
    plan->preconditioner = HECS_PRECONDITIONER_NONE;
    /* An eigenvalue far below E gets only that share of its correction. */
    plan->caution = fmax(sqrt(fmax(1, spread / harmless_spread)), 10 * first_share * spread);
    plan->accuracy = INFINITY;
    /* Most factors of up_k, k > 0, never project. */
    const bool projects = system.shift == 0 && (system.k == 0 || system.family != HECS_FAMILY_UP);
    return projects && spread <= even_spread ? measure_accuracy(scope, plan) : HECS_OK;
}

HECS_FACTOR_TYPE(cholesky_type, "cholesky", false, hecs_plan, fill);

hecs_factor_key hecs_cholesky_key(const hecs_system *system)
{
    return hecs_system_key(system, &cholesky_type, 0);
}
