/* The paper's baseline: Cholesky without fill of up + alpha U U^T, where U spans the gradients.
 * With an orthonormal U that is dense, so the down-Laplacian, which has the same range, stands in
 * for U U^T. Holes leave the sum singular, and dropping fill can make a pivot negative: after such
 * a breakdown the diagonal is raised (Manteuffel's shift) and the factorisation starts again. */
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "precond/ldl.h"

enum { POLL_INTERVAL = 1 << 22, MOST_ATTEMPTS = 32 };

static const double least_pivot = 1e-8; /* relative to its diagonal entry */
static const double first_raise = 1e-3, raise_factor = 4;

typedef struct workspace {
    hecs_sparse matrix, down; /* lower triangles; a column has its diagonal first */
    double *column;           /* all zero between uses */
    int64_t work;
} workspace;

static double trace_of(const hecs_sparse *lower)
{
    double sum = 0;
    for (int32_t column = 0; column < lower->n; column++) {
        sum += lower->x[lower->p[column]];
    }
    return sum;
}

/* Replaces a matrix F by the lower triangle of F F^T, or refuses at once if that cannot fit. */
static hecs_status multiply_out(hecs_context *context, hecs_sparse *root)
{
    size_t pairs = 0;
    for (int32_t column = 0; column < root->n; column++) {
        const size_t length = (size_t)(root->p[column + 1] - root->p[column]);
        pairs += length * (length - 1) / 2;
    }
    const size_t fitting = hecs_memory_limit(context) / (sizeof(int32_t) + sizeof(double));
    const size_t most = fitting < INT32_MAX / 4 ? fitting : INT32_MAX / 4;
    if (pairs > most) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "ichol would need %zu entries, and at most %zu fit; choose another "
                         "preconditioner, such as hecs-compensated",
                         pairs, most);
    }
    return hecs_sparse_gram(context, root, NULL, root);
}

static hecs_status weighted_boundary(hecs_context *context, const hecs_complex *complex, int k,
                                     hecs_sparse *matrix)
{
    const hecs_incidence d = hecs_incidence_of(complex, k);
    return hecs_sparse_of_boundary(context, &d.matrix, d.row_inverse_root, d.column_root, matrix);
}

/* up + alpha down, where alpha gives both terms the same trace. */
static hecs_status assemble(hecs_context *context, const hecs_complex *complex, int k,
                            bool with_down, workspace *space)
{
    hecs_sparse *matrix = &space->matrix, *down = &space->down;
    if (with_down) {
        HECS_TRY(weighted_boundary(context, complex, k, down));
        HECS_TRY(hecs_sparse_transpose(context, down, down));
        HECS_TRY(multiply_out(context, down));
    }
    HECS_TRY(weighted_boundary(context, complex, k + 1, matrix));
    HECS_TRY(multiply_out(context, matrix));
    const double trace = trace_of(down), alpha = trace > 0 ? trace_of(matrix) / trace : 0;
    return alpha > 0 ? hecs_sparse_sum(context, matrix, alpha, down, matrix) : HECS_OK;
}

static hecs_status spend(hecs_context *context, workspace *space, int32_t column, int32_t work)
{
    if ((space->work += work) < POLL_INTERVAL) {
        return HECS_OK;
    }
    space->work = 0;
    return hecs_poll(context, "incomplete Cholesky", column, -1);
}

/* Subtracts one column's outer product from the entries that the pattern has. */
static hecs_status eliminate(hecs_context *context, workspace *space, int32_t column,
                             hecs_ldl *factor)
{
    const hecs_sparse *lower = &factor->lower;
    const int32_t first = lower->p[column], end = lower->p[column + 1];
    for (int32_t entry = first; entry < end; entry++) {
        space->column[lower->i[entry]] = lower->x[entry];
        lower->x[entry] /= factor->pivot[column];
    }
    for (int32_t entry = first; entry < end; entry++) {
        const int32_t later = lower->i[entry], *range = lower->p + later;
        const double multiplier = lower->x[entry];
        factor->pivot[later] -= multiplier * space->column[later];
        for (int32_t target = range[0]; target < range[1]; target++) {
            lower->x[target] -= multiplier * space->column[lower->i[target]];
        }
        HECS_TRY(spend(context, space, column, range[1] - range[0] + 1));
    }
    for (int32_t entry = first; entry < end; entry++) {
        space->column[lower->i[entry]] = 0;
    }
    return HECS_OK;
}

static void start_factor(const hecs_sparse *matrix, double shift, double raise, hecs_ldl *factor)
{
    for (int32_t column = 0; column < matrix->n; column++) {
        const int32_t first = matrix->p[column], below = matrix->p[column + 1] - first - 1;
        const double diagonal = matrix->x[first] + shift;
        factor->order[column] = column;
        factor->pivot[column] = diagonal > 0 ? diagonal * (1 + raise) : 1;
        factor->lower.p[column + 1] = first - column + below;
        memcpy(factor->lower.i + first - column, matrix->i + first + 1,
               (size_t)below * sizeof(int32_t));
        memcpy(factor->lower.x + first - column, matrix->x + first + 1,
               (size_t)below * sizeof(double));
    }
}

static hecs_status factorise(hecs_context *context, workspace *space, double shift,
                             hecs_ldl *factor)
{
    const hecs_sparse *matrix = &space->matrix;
    HECS_TRY(
        hecs_ldl_allocate(context, matrix->n, (size_t)(matrix->p[matrix->n] - matrix->n), factor));
    double raise = 0;
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        start_factor(matrix, shift, raise, factor);
        int32_t column = 0;
        while (column < matrix->n &&
               factor->pivot[column] > least_pivot * matrix->x[matrix->p[column]]) {
            HECS_TRY(eliminate(context, space, column++, factor));
        }
        if (column == matrix->n) {
            return HECS_OK;
        }
        raise = attempt == 0 ? first_raise : raise * raise_factor;
    }
    return hecs_fail(context, HECS_FAILED, "ichol broke down however its diagonal was raised");
}

hecs_status hecs_ichol_factor(hecs_context *context, const hecs_complex *complex, int k,
                              double shift, hecs_ldl *factor)
{
    const size_t size = (size_t)hecs_complex_size(complex, k);
    workspace space = {.column = hecs_allocate_zeroed(context, size, sizeof(double))};
    *factor = (hecs_ldl){0};
    hecs_status status =
        space.column == NULL ? HECS_NO_MEMORY : assemble(context, complex, k, shift == 0, &space);
    status = status == HECS_OK ? factorise(context, &space, shift, factor) : status;
    if (status != HECS_OK) {
        hecs_ldl_clear(factor);
    }
    hecs_sparse_clear(&space.matrix);
    hecs_sparse_clear(&space.down);
    hecs_free(space.column);
    return status;
}

/* The factor depends on the order of the rows, and the paper's is the client's. It is then scaled
 * to suit G = W (L + shift I) W. */
static hecs_status make(hecs_scope *scope, const hecs_linear_operator *matrix, hecs_ldl *factor)
{
    const hecs_system system = matrix->system;
    const hecs_complex *original = scope->complex->original;
    HECS_TRY(hecs_ichol_factor(scope->context, original, system.k, system.shift, factor));
    const double *root = original->level[system.k].root;
    const hecs_sparse *lower = &factor->lower;
    for (int32_t column = 0; root != NULL && column < lower->n; column++) {
        for (int32_t entry = lower->p[column]; entry < lower->p[column + 1]; entry++) {
            lower->x[entry] *= root[column] > 0 ? root[lower->i[entry]] / root[column] : 0;
        }
        factor->pivot[column] *= root[column] > 0 ? root[column] * root[column] : 1;
    }
    memcpy(factor->order, scope->complex->level[system.k].position,
           (size_t)lower->n * sizeof *factor->order);
    return HECS_OK;
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    return hecs_ldl_build(scope, matrix, make, inverse);
}

const hecs_preconditioner_type hecs_ichol = {
    .name = "ichol", .every_row = true, .build = build, .apply = hecs_ldl_apply};
