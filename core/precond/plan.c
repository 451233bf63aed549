/* The table of preconditioners, and the plans that are made from them. */
#include "precond/plan.h"

#include <math.h>

#define NCOMPLEX
#include <cs.h>

#include "hecs_support.h"
#include "precond/compensated.h"

static const uint64_t elimination_seed = 1;
/* Up to this size Algorithm 2 is tried, within this work, for a compensated factor. */
static const int32_t most_searched = 20000;
static const int64_t search_work = 2000000;
/* Single precision has room for products of numbers within this factor of 1. */
static const double narrow_range = 1e14;
/* Weights within this ratio hide no eigenvalue from a solve; see hecs_plan.caution. */
static const double harmless_spread = 1e6;

/* What a preconditioner is made from. */
typedef struct source {
    hecs_scope *scope;
    hecs_system system;
    const hecs_reduction *reduction;
    hecs_core_weights weights;
    bool automatic;
} source;

/* Replaces `count` of the system's `total` rows or columns by their places in a core's list. */
static hecs_status rename_for_core(hecs_scope *scope, int32_t total, int32_t listed,
                                   const int32_t *list, int32_t count, const int32_t *names,
                                   int32_t *renamed)
{
    int32_t *position = hecs_take(scope, (size_t)total, sizeof *position);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t index = 0; index < listed; index++) {
        position[list[index]] = index;
    }
    for (int32_t index = 0; index < count; index++) {
        renamed[index] = position[names[index]];
    }
    scope->depth--;
    return HECS_OK;
}

static hecs_status make_hecs(const source *from, hecs_ldl *factor)
{
    hecs_scope *scope = from->scope;
    const hecs_boundary *whole = &from->system.incidence.matrix, *core = &from->reduction->core;
    const hecs_collapse *heavy = NULL;
    HECS_TRY(hecs_heavy_collapse_of(scope, from->system.k, &heavy));
    hecs_collapse collapse = *heavy;
    collapse.pivots = hecs_take(scope, (size_t)heavy->count, sizeof *collapse.pivots);
    collapse.cofaces = hecs_take(scope, (size_t)heavy->count, sizeof *collapse.cofaces);
    HECS_TRY(rename_for_core(scope, whole->rows, core->rows, from->reduction->rows, heavy->count,
                             heavy->pivots, collapse.pivots));
    HECS_TRY(rename_for_core(scope, whole->columns, core->columns, from->reduction->columns,
                             heavy->count, heavy->cofaces, collapse.cofaces));
    return hecs_compensated(scope, core, from->weights.column, from->weights.row,
                            from->system.shift, &collapse, false, factor);
}

/* Algorithm 2 where its searches stay short, else growth. */
static hecs_status make_compensated(const source *from, hecs_ldl *factor)
{
    hecs_context *context = from->scope->context;
    const hecs_boundary *core = &from->reduction->core;
    hecs_collapse collapse = {0};
    if (core->columns <= most_searched) {
        HECS_TRY(hecs_collapse_heavy(context, core, from->weights.column, search_work, &collapse));
    }
    if (!collapse.complete) {
        hecs_collapse_clear(&collapse);
        HECS_TRY(hecs_collapse_grow(context, core, from->weights.column, &collapse));
    }
    const hecs_status status =
        hecs_compensated(from->scope, core, from->weights.column, from->weights.row,
                         from->system.shift, &collapse, true, factor);
    hecs_collapse_clear(&collapse);
    return status;
}

static hecs_status make_ichol(const source *from, hecs_ldl *factor)
{
    const hecs_system *system = &from->system;
    HECS_TRY(
        hecs_ichol(from->scope->context, from->scope->complex, system->k, system->shift, factor));
    /* It is in the symmetric scaling, and the plan's matrix is W (L + shift I) W. */
    const double *root = system->incidence.row_root;
    const hecs_sparse *lower = &factor->lower;
    for (int32_t column = 0; root != NULL && column < lower->n; column++) {
        const double scale = root[factor->order[column]];
        for (int32_t entry = lower->p[column]; entry < lower->p[column + 1]; entry++) {
            lower->x[entry] *= scale > 0 ? root[factor->order[lower->i[entry]]] / scale : 0;
        }
        factor->pivot[column] *= scale > 0 ? scale * scale : 1;
    }
    return rename_for_core(from->scope, lower->m, lower->m, from->reduction->rows, lower->m,
                           factor->order, factor->order);
}

static hecs_status make_approx_cholesky(const source *from, hecs_ldl *factor)
{
    const hecs_boundary *core = &from->reduction->core;
    if (!from->reduction->graph) {
        return hecs_fail(from->scope->context, HECS_INVALID,
                         "\"approx-cholesky\" is for graph Laplacians (k = 0, or the operator "
                         "\"down\" with k = 1), but this stage is up_%d; try \"hecs-compensated\"",
                         from->system.k);
    }
    double *diagonal = hecs_take(from->scope, (size_t)core->rows, sizeof *diagonal);
    HECS_TRY(hecs_scope_status(from->scope));
    for (int32_t row = 0; row < core->rows; row++) {
        diagonal[row] = from->system.shift * from->weights.row[row];
    }
    return hecs_approx_cholesky(from->scope->context, core, from->weights.column,
                                from->system.shift > 0 ? diagonal : NULL, elimination_seed, factor);
}

/* Each gives a factor of the core. The two without a maker are diagonal. */
static hecs_status (*const makers[])(const source *, hecs_ldl *) = {
    [HECS_PRECONDITIONER_HECS] = make_hecs,
    [HECS_PRECONDITIONER_COMPENSATED] = make_compensated,
    [HECS_PRECONDITIONER_ICHOL] = make_ichol,
    [HECS_PRECONDITIONER_APPROX_CHOLESKY] = make_approx_cholesky,
    [HECS_PRECONDITIONER_JACOBI] = NULL,
    [HECS_PRECONDITIONER_NONE] = NULL,
};

/* "none" is the identity in the symmetric scaling, and so the rows' weights here. */
static hecs_status keep_diagonal(const source *from, bool jacobi, hecs_plan *plan)
{
    const hecs_boundary *core = &from->reduction->core;
    double *diagonal = hecs_keep(from->scope, (size_t)core->rows, sizeof *diagonal);
    HECS_TRY(hecs_scope_status(from->scope));
    for (int32_t row = 0; row < core->rows; row++) {
        diagonal[row] = (jacobi ? from->system.shift : 1) * from->weights.row[row];
    }
    if (jacobi) {
        hecs_add_diagonal(core, from->weights.column, diagonal);
    }
    for (int32_t row = 0; row < core->rows; row++) {
        diagonal[row] = diagonal[row] > 0 ? 1 / diagonal[row] : 0;
    }
    plan->inverse_diagonal.wide = diagonal;
    return hecs_plan_lay_out(from->scope, &from->system, from->reduction, NULL, plan);
}

/* Any topological order of L gives the same M. A depth-first search from each row in turn finds one
 * that stays near the core's own order, and so keeps its locality. */
static hecs_status order_steps(hecs_scope *scope, hecs_ldl *factor, int32_t *steps)
{
    const int32_t rows = factor->lower.n;
    int32_t *stack = hecs_take(scope, (size_t)rows, sizeof *stack);
    int32_t *step_of = hecs_take(scope, (size_t)rows, sizeof *step_of);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t step = 0; step < rows; step++) {
        step_of[factor->order[step]] = step;
    }
    cs_di graph = {.m = rows, .n = rows, .p = factor->lower.p, .i = factor->lower.i, .nz = -1};
    int top = rows;
    for (int32_t row = rows - 1; row >= 0; row--) {
        if (!CS_MARKED(graph.p, step_of[row])) {
            top = cs_di_dfs(step_of[row], &graph, top, steps, stack, NULL);
        }
    }
    for (int32_t step = 0; step < rows; step++) {
        CS_MARK(graph.p, step);
    }
    return hecs_poll(scope->context, "preconditioner", 0, -1);
}

static void prefetch_step(const hecs_ldl *factor, const int32_t *steps, size_t index)
{
    if (index + 16 < (size_t)factor->lower.n) {
        const int32_t entry = factor->lower.p[steps[index + 8]];
        __builtin_prefetch(&factor->lower.p[steps[index + 16]]);
        __builtin_prefetch(&factor->lower.i[entry]);
        __builtin_prefetch(&factor->lower.x[entry]);
    }
}

/* The rows stay in the core's order, which suits the products with G. */
static hecs_status keep_triangle(const source *from, hecs_ldl *factor, hecs_plan *plan)
{
    hecs_scope *scope = from->scope;
    const hecs_sparse *lower = &factor->lower;
    const size_t rows = (size_t)lower->n, entries = (size_t)lower->p[rows];
    int32_t *steps = hecs_take(scope, rows, sizeof *steps);
    hecs_triangle *triangle = &plan->triangle;
    triangle->steps = lower->n;
    triangle->pivot = hecs_keep(scope, rows, sizeof *triangle->pivot);
    triangle->start = hecs_keep(scope, rows + 1, sizeof *triangle->start);
    triangle->row = hecs_keep(scope, entries, sizeof *triangle->row);
    triangle->value.wide = hecs_keep(scope, entries, sizeof(double));
    triangle->inverse_pivot.wide = hecs_keep(scope, rows, sizeof(double));
    HECS_TRY(order_steps(scope, factor, steps));
    int32_t place = triangle->start[0] = 0;
    for (size_t index = 0; index < rows; index++) {
        const int32_t step = steps[index];
        prefetch_step(factor, steps, index);
        for (int32_t entry = lower->p[step]; entry < lower->p[step + 1]; entry++) {
            triangle->row[place] = factor->order[lower->i[entry]];
            triangle->value.wide[place++] = lower->x[entry];
        }
        triangle->start[index + 1] = place;
        triangle->inverse_pivot.wide[index] = 1 / factor->pivot[step];
        triangle->pivot[index] = factor->order[step];
    }
    return hecs_plan_lay_out(scope, &from->system, from->reduction, NULL, plan);
}

/* False if the array does not suit single precision. */
static bool keep_narrow(hecs_scope *scope, hecs_reals *array, int32_t count, double least)
{
    if (array->wide == NULL) {
        return true;
    }
    for (int32_t index = 0; index < count; index++) {
        const double size = fabs(array->wide[index]);
        if (size > narrow_range || (size < least && size > 0)) {
            return false;
        }
    }
    array->narrow = hecs_keep(scope, (size_t)count, sizeof *array->narrow);
    for (int32_t index = 0; array->narrow != NULL && index < count; index++) {
        array->narrow[index] = (float)array->wide[index];
    }
    return true;
}

static bool keep_all_narrow(hecs_scope *scope, hecs_plan *plan)
{
    const int32_t rows = plan->gram.matrix.rows;
    const int32_t entries = plan->triangle.start == NULL ? 0 : plan->triangle.start[rows];
    const double least = 1 / narrow_range;
    return keep_narrow(scope, &plan->gram.weight, plan->gram.matrix.columns, 0) &&
           keep_narrow(scope, &plan->gram.diagonal, rows, 0) &&
           keep_narrow(scope, &plan->gram.norm, rows, least) &&
           keep_narrow(scope, &plan->inverse_diagonal, rows, least) &&
           keep_narrow(scope, &plan->triangle.inverse_pivot, rows, least) &&
           keep_narrow(scope, &plan->triangle.value, entries, 0);
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_plan *plan = value;
    source from = {.scope = scope};
    int detail = 0;
    HECS_TRY(hecs_system_of_key(scope, key, &from.system, &detail));
    from.automatic = detail % 2;
    plan->preconditioner = (hecs_preconditioner)(detail / 2);
    HECS_TRY(
        hecs_reduction_of(scope, &from.system,
                          hecs_extent_for(&from.system, from.automatic ? HECS_PRECONDITIONER_AUTO
                                                                       : plan->preconditioner),
                          &from.reduction));
    HECS_TRY(hecs_take_core_weights(scope, &from.system, from.reduction, &from.weights));
    if (makers[plan->preconditioner] == NULL) {
        HECS_TRY(keep_diagonal(&from, plan->preconditioner == HECS_PRECONDITIONER_JACOBI, plan));
    } else {
        const int depth = scope->depth;
        hecs_ldl factor = {0};
        hecs_status status = makers[plan->preconditioner](&from, &factor);
        scope->depth = depth;
        status = status == HECS_OK ? keep_triangle(&from, &factor, plan) : status;
        hecs_ldl_clear(&factor);
        HECS_TRY(status);
    }
    plan->narrow = from.automatic && keep_all_narrow(scope, plan);
    plan->caution = plan->preconditioner == HECS_PRECONDITIONER_APPROX_CHOLESKY
                        ? 1
                        : sqrt(fmax(1, from.system.profile->spread / harmless_spread));
    return HECS_OK;
}

HECS_FACTOR_TYPE(plan_type, "preconditioner", false, hecs_plan, fill);

hecs_factor_key hecs_plan_key(const hecs_system *system, hecs_preconditioner preconditioner,
                              bool automatic)
{
    hecs_factor_key key = hecs_system_key(system, &plan_type, 2 * (int)preconditioner + automatic);
    key.kind = hecs_preconditioner_name(preconditioner);
    return key;
}

void hecs_plan_precondition(const hecs_plan *plan, const hecs_kernels *kernels, double *x,
                            double *product)
{
    const double *inverse = plan->inverse_diagonal.wide;
    if (inverse == NULL) {
        kernels->forward(&plan->triangle, x);
        kernels->backward(&plan->triangle, x, product);
    } else {
        const int32_t rows = plan->gram.matrix.rows;
        kernels->dot(rows, inverse, x, x, product);
        kernels->combine(rows, (hecs_combination){.out = x, .scale = inverse, .x = x});
    }
}
