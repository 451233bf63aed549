/* M = the diagonal of G. */
#include "hecs_support.h"
#include "operator/pattern.h"
#include "precond/preconditioner.h"

static hecs_estimate estimate(hecs_scope *scope, const hecs_shape *shape)
{
    (void)scope;
    return (hecs_estimate){.suitable = true,
                           .build_seconds = hecs_cost.diagonal_per_entry * shape->entries,
                           .step_seconds = hecs_plain_step_seconds(shape),
                           .steps_per_digit = hecs_plain_steps(shape)};
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    const double *shift = matrix->gram.diagonal.doubles;
    double *diagonal = hecs_keep(scope, (size_t)matrix->rows, sizeof *diagonal);
    HECS_TRY(hecs_scope_status(scope));
    hecs_operator_diagonal(matrix, diagonal);
    for (int32_t row = 0; row < matrix->rows; row++) {
        const double entry = diagonal[row] + (shift == NULL ? 0 : shift[row]);
        diagonal[row] = entry > 0 ? 1 / entry : 0;
    }
    inverse->diagonal.doubles = diagonal;
    inverse->single =
        hecs_keep_floats(scope, &inverse->diagonal, matrix->rows, 1 / HECS_FLOAT_RANGE);
    return HECS_OK;
}

const hecs_preconditioner_type hecs_jacobi = {
    .name = "jacobi", .estimate = estimate, .build = build};
