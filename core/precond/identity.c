/* No preconditioner: the identity in the symmetric scaling, which for G is M = R^2. */
#include "precond/preconditioner.h"

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    if (matrix->norm.doubles != NULL) {
        inverse->diagonal.doubles =
            hecs_keep_copy(scope, matrix->norm.doubles, (size_t)matrix->rows, sizeof(double));
    }
    return HECS_OK;
}

const hecs_preconditioner_type hecs_identity = {.name = "none", .build = build};
