#include "precond/ldl.h"

#include "hecs_support.h"
#include "operator/pattern.h"

hecs_status hecs_ldl_allocate(hecs_context *context, int32_t size, size_t entries, hecs_ldl *factor)
{
    *factor = (hecs_ldl){
        .order = hecs_allocate(context, (size_t)size, sizeof *factor->order),
        .pivot = hecs_allocate(context, (size_t)size, sizeof *factor->pivot),
    };
    const hecs_status status =
        factor->order == NULL || factor->pivot == NULL
            ? HECS_NO_MEMORY
            : hecs_sparse_allocate(context, size, size, entries, &factor->lower);
    if (status != HECS_OK) {
        hecs_ldl_clear(factor);
    }
    return status;
}

void hecs_ldl_clear(hecs_ldl *factor)
{
    hecs_free(factor->order);
    hecs_sparse_clear(&factor->lower);
    hecs_free(factor->pivot);
    *factor = (hecs_ldl){0};
}

/* Any topological order of L gives the same M. A depth-first search from each row in turn finds one
 * that stays near the operator's own order, and so keeps its locality. */
static hecs_status order_steps(hecs_scope *scope, hecs_ldl *factor, int32_t *steps)
{
    const int32_t rows = factor->lower.n;
    int32_t *stack = hecs_take(scope, (size_t)rows, sizeof *stack);
    int32_t *step_of = hecs_take(scope, (size_t)rows, sizeof *step_of);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t step = 0; step < rows; step++) {
        step_of[factor->order[step]] = step;
    }
    hecs_sparse graph = factor->lower;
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

/* The rows stay in the operator's order, which suits the products with G. */
static hecs_status keep_triangle(hecs_scope *scope, hecs_ldl *factor, hecs_inverse *inverse)
{
    const hecs_sparse *lower = &factor->lower;
    const size_t rows = (size_t)lower->n, entries = (size_t)lower->p[rows];
    int32_t *steps = hecs_take(scope, rows, sizeof *steps);
    hecs_triangle *triangle = inverse->state = hecs_keep(scope, 1, sizeof *triangle);
    HECS_TRY(hecs_scope_status(scope));
    *triangle = (hecs_triangle){.steps = lower->n};
    triangle->pivot = hecs_keep(scope, rows, sizeof *triangle->pivot);
    triangle->start = hecs_keep(scope, rows + 1, sizeof *triangle->start);
    triangle->row = hecs_keep(scope, entries, sizeof *triangle->row);
    triangle->value.doubles = hecs_keep(scope, entries, sizeof(double));
    triangle->inverse_pivot.doubles = hecs_keep(scope, rows, sizeof(double));
    HECS_TRY(order_steps(scope, factor, steps));
    int32_t place = triangle->start[0] = 0;
    for (size_t index = 0; index < rows; index++) {
        const int32_t step = steps[index];
        prefetch_step(factor, steps, index);
        for (int32_t entry = lower->p[step]; entry < lower->p[step + 1]; entry++) {
            triangle->row[place] = factor->order[lower->i[entry]];
            triangle->value.doubles[place++] = lower->x[entry];
        }
        triangle->start[index + 1] = place;
        triangle->inverse_pivot.doubles[index] = 1 / factor->pivot[step];
        triangle->pivot[index] = factor->order[step];
    }
    inverse->single =
        hecs_keep_floats(scope, &triangle->inverse_pivot, lower->n, 1 / HECS_FLOAT_RANGE) &&
        hecs_keep_floats(scope, &triangle->value, place, 0);
    return HECS_OK;
}

hecs_status hecs_ldl_build(hecs_scope *scope, const hecs_linear_operator *matrix,
                           hecs_ldl_maker make, hecs_inverse *inverse)
{
    const int depth = scope->depth;
    hecs_ldl factor = {0};
    hecs_status status = make(scope, matrix, &factor);
    scope->depth = depth;
    status = status == HECS_OK ? keep_triangle(scope, &factor, inverse) : status;
    hecs_ldl_clear(&factor);
    return status;
}

void hecs_ldl_apply(const hecs_pair *pair, const void *r, void *z, double *product)
{
    (void)r;
    pair->applied.passes.kernels->forward(pair->inverse->state, z);
    pair->applied.passes.kernels->backward(pair->inverse->state, z, product);
}
