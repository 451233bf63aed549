/* The paper's baseline: Cholesky without fill of up + alpha U U^T, where U spans the gradients.
 * With an orthonormal U that is dense, so the down-Laplacian, which has the same range, stands in
 * for U U^T. Holes leave the sum singular, and dropping fill can make a pivot negative: after such
 * a breakdown the diagonal is raised (Manteuffel's shift) and the factorisation starts again. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "precond/ldl.h"

enum { POLL_INTERVAL = 1 << 22, MOST_ATTEMPTS = 32 };

static const double least_pivot = 1e-8; /* relative to its diagonal entry */
static const double first_raise = 1e-3, raise_factor = 4;

/* D_k = W_{k-1}^-1 B_k W_k, without the entries of removed simplices. */
static hecs_status weighted_boundary(hecs_context *context, const hecs_complex *complex, int k,
                                     hecs_sparse *matrix)
{
    const hecs_boundary boundary = hecs_complex_boundary(complex, k);
    const double *below = hecs_complex_weights(complex, k - 1).values;
    const double *weights = hecs_complex_weights(complex, k).values;
    HECS_TRY(hecs_sparse_allocate(context, boundary.rows, boundary.columns,
                                  (size_t)boundary.start[boundary.columns], matrix));
    int32_t filled = 0;
    for (int32_t column = 0; column < boundary.columns; column++) {
        for (int32_t entry = boundary.start[column];
             weights[column] > 0 && entry < boundary.start[column + 1]; entry++) {
            matrix->i[filled] = boundary.row[entry];
            matrix->x[filled++] =
                boundary.sign[entry] * sqrt(weights[column] / below[boundary.row[entry]]);
        }
        matrix->p[column + 1] = filled;
    }
    return HECS_OK;
}

static double squared_norm(const hecs_sparse *matrix)
{
    double sum = 0;
    for (int32_t entry = 0; entry < matrix->p[matrix->n]; entry++) {
        sum += matrix->x[entry] * matrix->x[entry];
    }
    return sum;
}

/* [left, scale * right], or only `left` for the scale 0. */
static hecs_status side_by_side(hecs_context *context, const hecs_sparse *left,
                                const hecs_sparse *right, double scale, hecs_sparse *both)
{
    const int32_t added = scale > 0 ? right->n : 0, first = left->p[left->n];
    if (added > INT32_MAX - 1 - left->n) {
        return hecs_fail(context, HECS_TOO_LARGE, "ichol takes at most %d faces and cofaces",
                         INT32_MAX - 1);
    }
    HECS_TRY(hecs_sparse_allocate(context, left->m, left->n + added,
                                  (size_t)first + (size_t)right->p[added], both));
    memcpy(both->p, left->p, ((size_t)left->n + 1) * sizeof *both->p);
    memcpy(both->i, left->i, (size_t)first * sizeof *both->i);
    memcpy(both->x, left->x, (size_t)first * sizeof *both->x);
    for (int32_t column = 1; column <= added; column++) {
        both->p[left->n + column] = first + right->p[column];
    }
    for (int32_t entry = 0; entry < right->p[added]; entry++) {
        both->i[first + entry] = right->i[entry];
        both->x[first + entry] = scale * right->x[entry];
    }
    return HECS_OK;
}

/* G with G G^T = up + alpha down, where alpha gives both terms the same trace. */
static hecs_status square_root(hecs_context *context, const hecs_complex *complex, int k,
                               bool with_down, hecs_sparse *root)
{
    hecs_sparse up = {0}, below = {0}, down = {0};
    hecs_status status = weighted_boundary(context, complex, k + 1, &up);
    if (status == HECS_OK) {
        status = weighted_boundary(context, complex, k, &below);
    }
    if (status == HECS_OK) {
        status = hecs_sparse_transpose(context, &below, &down);
    }
    if (status == HECS_OK) {
        const double trace = with_down ? squared_norm(&down) : 0;
        status = side_by_side(context, &up, &down, trace > 0 ? sqrt(squared_norm(&up) / trace) : 0,
                              root);
    }
    hecs_sparse_clear(&up);
    hecs_sparse_clear(&below);
    hecs_sparse_clear(&down);
    return status;
}

/* Room for the pairs of rows that share a column of G. This refuses a hopeless pattern at once. */
static hecs_status allocate_pattern(hecs_context *context, const hecs_sparse *root,
                                    hecs_ldl *factor)
{
    size_t pairs = 0;
    for (int32_t column = 0; column < root->n; column++) {
        const size_t length = (size_t)(root->p[column + 1] - root->p[column]);
        pairs += length * (length - 1) / 2;
    }
    const size_t fitting = hecs_memory_limit(context) / (sizeof(int32_t) + sizeof(double));
    const size_t most = fitting < INT32_MAX ? fitting : INT32_MAX;
    if (pairs > most) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "ichol would need %zu entries, and at most %zu fit; choose another "
                         "preconditioner, such as hecs-compensated",
                         pairs, most);
    }
    return hecs_ldl_allocate(context, root->m, pairs, factor);
}

typedef struct workspace {
    hecs_sparse root, transpose;
    double *diagonal;
    double *column; /* all zero between uses */
    int32_t *place; /* of each row's latest entry */
    int64_t work;
} workspace;

static hecs_status spend(hecs_context *context, workspace *space, int32_t column, int32_t work)
{
    if ((space->work += work) < POLL_INTERVAL) {
        return HECS_OK;
    }
    space->work = 0;
    return hecs_poll(context, "incomplete Cholesky", column, -1);
}

/* The diagonal of G G^T and what lies below it. Entries that cancel stay in the pattern. */
static hecs_status assemble(hecs_context *context, workspace *space, hecs_sparse *lower)
{
    const hecs_sparse *root = &space->root, *transpose = &space->transpose;
    int32_t filled = 0;
    memset(space->place, -1, (size_t)root->m * sizeof *space->place);
    for (int32_t column = 0; column < root->m; column++) {
        space->diagonal[column] = 0;
        for (int32_t link = transpose->p[column]; link < transpose->p[column + 1]; link++) {
            const int32_t *range = root->p + transpose->i[link];
            const double value = transpose->x[link];
            space->diagonal[column] += value * value;
            for (int32_t entry = range[0]; entry < range[1]; entry++) {
                const int32_t row = root->i[entry];
                if (row <= column) {
                    continue;
                }
                if (space->place[row] < lower->p[column]) {
                    lower->i[filled] = row;
                    lower->x[filled] = 0;
                    space->place[row] = filled++;
                }
                lower->x[space->place[row]] += value * root->x[entry];
            }
            HECS_TRY(spend(context, space, column, range[1] - range[0]));
        }
        lower->p[column + 1] = filled;
    }
    return HECS_OK;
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

static hecs_status factorise(hecs_context *context, workspace *space, double shift,
                             hecs_ldl *factor)
{
    const int32_t size = space->root.m;
    double raise = 0;
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        HECS_TRY(assemble(context, space, &factor->lower));
        for (int32_t row = 0; row < size; row++) {
            const double diagonal = space->diagonal[row] + shift;
            factor->order[row] = row;
            factor->pivot[row] = diagonal > 0 ? diagonal * (1 + raise) : 1;
        }
        int32_t column = 0;
        while (column < size && factor->pivot[column] > least_pivot * space->diagonal[column]) {
            HECS_TRY(eliminate(context, space, column++, factor));
        }
        if (column == size) {
            return HECS_OK;
        }
        raise = attempt == 0 ? first_raise : raise * raise_factor;
    }
    return hecs_fail(context, HECS_FAILED, "ichol broke down however its diagonal was raised");
}

hecs_status hecs_ichol(hecs_context *context, const hecs_complex *complex, int k, double shift,
                       hecs_ldl *factor)
{
    const size_t size = (size_t)hecs_complex_size(complex, k);
    workspace space = {
        .diagonal = hecs_allocate(context, size, sizeof(double)),
        .column = hecs_allocate_zeroed(context, size, sizeof(double)),
        .place = hecs_allocate(context, size, sizeof(int32_t)),
    };
    *factor = (hecs_ldl){0};
    hecs_status status = HECS_NO_MEMORY;
    if (space.diagonal != NULL && space.column != NULL && space.place != NULL) {
        status = square_root(context, complex, k, shift == 0, &space.root);
    }
    if (status == HECS_OK) {
        status = allocate_pattern(context, &space.root, factor);
    }
    if (status == HECS_OK) {
        status = hecs_sparse_transpose(context, &space.root, &space.transpose);
    }
    if (status == HECS_OK) {
        status = factorise(context, &space, shift, factor);
    }
    if (status != HECS_OK) {
        hecs_ldl_clear(factor);
    }
    hecs_sparse_clear(&space.root);
    hecs_sparse_clear(&space.transpose);
    hecs_free(space.diagonal);
    hecs_free(space.column);
    hecs_free(space.place);
    return status;
}
