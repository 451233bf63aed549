/* HeCS with the diagonal of the cofaces that it drops carried through the elimination. */
#include <math.h>

#include "hecs_support.h"
#include "precond/collapse_factor.h"

/* Up to this size the paper's Algorithm 2 is tried, within this work. Beyond, the subcomplex is
 * grown, which takes linear time. */
static const int32_t most_searched = 20000;
static const int64_t search_work = 2000000;

/* The factor is nearly exact if few cofaces are dropped, as on a closed surface, or if the kept
 * ones are much the heavier. */
static hecs_estimate estimate(hecs_scope *scope, const hecs_shape *shape)
{
    (void)scope;
    const bool nearly_exact = shape->manifold && shape->system.shift == 0;
    const double share = hecs_cost.compensated_share *
                         exp(hecs_cost.compensated_per_contrast * fmin(shape->contrast, 6));
    return (hecs_estimate){.suitable =
                               shape->system.family <= HECS_FAMILY_NULL_SPACE && !shape->graph,
                           .build_seconds = hecs_cost.compensated_per_entry * shape->entries,
                           .step_seconds = hecs_triangle_step_seconds(shape),
                           .steps_per_digit = nearly_exact ? 0.5 : share * hecs_plain_steps(shape)};
}

/* A closed manifold loses one coface, whose diagonal would spread through the whole factor and
 * spoil it. The factor is nearly exact without, but its long substitutions need double precision.
 */
static bool is_closed_manifold(const hecs_linear_operator *matrix)
{
    return matrix->extent == HECS_EXTENT_PEELED && matrix->reduction->manifold;
}

static hecs_status make(hecs_scope *scope, const hecs_linear_operator *matrix, hecs_ldl *factor)
{
    const hecs_boundary *a = &matrix->gram.pattern.matrix;
    const double *weights = matrix->gram.weight.doubles;
    hecs_collapse collapse = {0};
    if (a->columns <= most_searched || is_closed_manifold(matrix)) { /* which needs no search */
        HECS_TRY(hecs_collapse_heavy(scope->context, a, weights, search_work, &collapse));
    }
    if (!collapse.complete) {
        hecs_collapse_clear(&collapse);
        HECS_TRY(hecs_collapse_grow(scope->context, a, weights, &collapse));
    }
    const hecs_status status =
        hecs_factor_collapse(scope, matrix, &collapse, !is_closed_manifold(matrix), factor);
    hecs_collapse_clear(&collapse);
    return status;
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    HECS_TRY(hecs_ldl_build(scope, matrix, make, inverse));
    inverse->single = inverse->single && !is_closed_manifold(matrix);
    return HECS_OK;
}

const hecs_preconditioner_type hecs_compensated = {
    .name = "hecs-compensated", .estimate = estimate, .build = build, .apply = hecs_ldl_apply};
