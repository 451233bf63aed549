/* With D the diagonal so far, the step with the coface t and the pivot e has
 *
 *     d = w_t a_e^2 + D_e,     L_fe = w_t a_e a_f / d,     D_f += a_f^2 w_t D_e / d
 *
 * for the other faces f of t. That is exact while D is 0. The rows that are no pivot come last, and
 * complete the trapezoid to a square, which keeps M regular where the subcomplex loses rank. */
#include "precond/collapse_factor.h"

#include <string.h>

#include "hecs_support.h"
#include "support/prefetch.h"

/* In a singular system, a tiny last pivot would blow rounding errors up along the null space. */
static const double least_share_of_diagonal = 1e-3;

static hecs_status allocate(hecs_context *context, const hecs_boundary *matrix,
                            const hecs_collapse *collapse, hecs_ldl *factor)
{
    size_t entries = 0;
    for (int32_t step = 0; step < collapse->count; step++) {
        const int32_t coface = collapse->cofaces[step];
        entries += (size_t)(matrix->start[coface + 1] - matrix->start[coface] - 1);
    }
    return hecs_ldl_allocate(context, matrix->rows, entries, factor);
}

static void order_rows(int32_t rows, const hecs_collapse *collapse, int32_t *position,
                       int32_t *order)
{
    memset(position, -1, (size_t)rows * sizeof *position);
    int32_t count = 0;
    for (; count < collapse->count; count++) {
        position[collapse->pivots[count]] = count;
    }
    for (int32_t row = 0; row < rows; row++) {
        position[row] = position[row] < 0 ? count++ : position[row];
        order[position[row]] = row;
    }
}

static void eliminate(const hecs_boundary *matrix, int32_t coface, double weight, int32_t step,
                      const int32_t *position, double *diagonal, hecs_ldl *factor)
{
    const int32_t pivot = factor->order[step];
    const int32_t first = matrix->start[coface], end = matrix->start[coface + 1];
    double at_pivot = 0;
    for (int32_t entry = first; entry < end; entry++) {
        at_pivot += (matrix->row[entry] == pivot) * matrix->sign[entry];
    }
    factor->pivot[step] = weight * at_pivot * at_pivot + diagonal[pivot];
    const double share = weight / factor->pivot[step];
    int32_t place = factor->lower.p[step];
    for (int32_t entry = first; entry < end; entry++) {
        const int32_t face = matrix->row[entry];
        const double value = matrix->sign[entry];
        if (face != pivot) {
            factor->lower.i[place] = position[face];
            factor->lower.x[place++] = share * at_pivot * value;
            diagonal[face] += value * value * share * diagonal[pivot];
        }
    }
    factor->lower.p[step + 1] = place;
}

hecs_status hecs_factor_collapse(hecs_scope *scope, const hecs_linear_operator *whole,
                                 const hecs_collapse *collapse, bool compensate, hecs_ldl *factor)
{
    const hecs_boundary *matrix = &whole->gram.pattern.matrix;
    const double *weights = whole->gram.weight.doubles, *shift = whole->gram.diagonal.doubles;
    const size_t rows = (size_t)matrix->rows;
    int32_t *position = hecs_take(scope, rows, sizeof *position);
    double *diagonal = hecs_take(scope, rows, sizeof *diagonal);
    double *full = hecs_take_zeroed(scope, rows, sizeof *full);
    double *dropped = hecs_take(scope, (size_t)matrix->columns, sizeof *dropped);
    HECS_TRY(hecs_scope_status(scope));
    HECS_TRY(allocate(scope->context, matrix, collapse, factor));
    order_rows(matrix->rows, collapse, position, factor->order);
    for (size_t row = 0; row < rows; row++) {
        diagonal[row] = shift == NULL ? 0 : shift[row];
    }
    for (int32_t column = 0; column < matrix->columns; column++) {
        dropped[column] = compensate ? weights[column] : 0;
    }
    for (int32_t step = 0; step < collapse->count; step++) {
        dropped[collapse->cofaces[step]] = 0;
    }
    hecs_add_gram_diagonal(matrix, dropped, diagonal);
    hecs_add_gram_diagonal(matrix, weights, full);
    HECS_TRY(hecs_poll(scope->context, "preconditioner", 0, -1));
    for (int32_t step = 0; step < collapse->count; step++) {
        const int32_t coface = collapse->cofaces[step];
        hecs_prefetch_columns(matrix, collapse->cofaces + step, collapse->count - step, 1);
        eliminate(matrix, coface, weights[coface], step, position, diagonal, factor);
    }
    for (int32_t step = collapse->count; step < matrix->rows; step++) {
        const int32_t row = factor->order[step];
        const double least = shift != NULL ? 0 : least_share_of_diagonal * full[row];
        const double pivot = diagonal[row] == 0 ? full[row] : diagonal[row];
        factor->pivot[step] = pivot == 0 ? 1 : pivot < least ? least : pivot;
        factor->lower.p[step + 1] = factor->lower.p[step];
    }
    return HECS_OK;
}
