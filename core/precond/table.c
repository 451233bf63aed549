/* The table of preconditioners, and their place in the cache. */
#include <math.h>

#include "complex/experience.h"
#include "hecs_support.h"
#include "precond/preconditioner.h"

extern const hecs_preconditioner_type hecs_cholesky, hecs_hecs, hecs_compensated, hecs_jacobi,
    hecs_ichol, hecs_approx_cholesky, hecs_identity, hecs_multilevel;

static const hecs_preconditioner_type *const table[] = {
    [HECS_KIND_CHOLESKY] = &hecs_cholesky,
    [HECS_PRECONDITIONER_HECS] = &hecs_hecs,
    [HECS_PRECONDITIONER_COMPENSATED] = &hecs_compensated,
    [HECS_PRECONDITIONER_JACOBI] = &hecs_jacobi,
    [HECS_PRECONDITIONER_ICHOL] = &hecs_ichol,
    [HECS_PRECONDITIONER_APPROX_CHOLESKY] = &hecs_approx_cholesky,
    [HECS_PRECONDITIONER_NONE] = &hecs_identity,
    [HECS_PRECONDITIONER_MULTILEVEL] = &hecs_multilevel,
};

enum { KINDS = sizeof table / sizeof table[0] };
_Static_assert((int)KINDS <= (int)HECS_MOST_PRECONDITIONERS,
               "each kind needs a place in hecs_experience");

/* Weights within this ratio hide no eigenvalue from an iteration. */
static const double harmless_spread = 1e6;

const hecs_preconditioner_type *hecs_preconditioner_type_of(int kind)
{
    return kind >= 0 && kind < KINDS ? table[kind] : NULL;
}

const char *hecs_preconditioner_name(hecs_preconditioner preconditioner)
{
    const hecs_preconditioner_type *type = hecs_preconditioner_type_of((int)preconditioner);
    return preconditioner == HECS_PRECONDITIONER_AUTO ? "auto" : type == NULL ? NULL : type->name;
}

static hecs_status hold_shared(hecs_scope *scope, const hecs_linear_operator *matrix,
                               hecs_inverse *inverse)
{
    const hecs_system unshifted = {matrix->system.k, matrix->system.family, 0};
    const hecs_factor_type *type = inverse->type->shared;
    return type == NULL ? HECS_OK
                        : hecs_hold(scope, hecs_operator_key(unshifted, matrix->extent, type, 0),
                                    &inverse->shared);
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_inverse *inverse = value;
    hecs_linear_operator matrix;
    const hecs_profile *profile = NULL;
    int kind = 0;
    HECS_TRY(hecs_operator_of_key(scope, key, &matrix, &kind));
    HECS_TRY(hecs_profile_of(scope, matrix.system, &profile));
    *inverse = (hecs_inverse){.type = table[kind],
                              .error_margin = sqrt(fmax(1, profile->spread / harmless_spread)),
                              .residual_ratio = INFINITY,
                              .error_ratio = INFINITY};
    HECS_TRY(hold_shared(scope, &matrix, inverse));
    return table[kind]->build(scope, &matrix, inverse);
}

HECS_FACTOR_TYPE(inverse_type, "preconditioner", false, hecs_inverse, fill);

static hecs_factor_key key_of(hecs_system system, hecs_extent extent, int kind)
{
    hecs_factor_key key = hecs_operator_key(system, extent, &inverse_type, kind);
    key.kind = table[kind]->name;
    return key;
}

hecs_status hecs_inverse_open(hecs_scope *scope, const hecs_linear_operator *matrix, int kind,
                              hecs_inverse *inverse)
{
    const hecs_inverse *cached = NULL;
    HECS_TRY(hecs_hold(scope, key_of(matrix->system, matrix->extent, kind), &cached));
    *inverse = *cached;
    return hold_shared(scope, matrix, inverse);
}

bool hecs_inverse_is_cached(hecs_scope *scope, hecs_system system, hecs_extent extent, int kind)
{
    return hecs_factor_exists(scope->complex, key_of(system, extent, kind));
}
