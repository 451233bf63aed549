/* Chooses a level's projector. With few holes, it builds their harmonic basis: each weighted
 * cocycle W z, less its gradient, is harmonic. */
#include <float.h>
#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/project.h"
#include "support/dense.h"
#include "topology/cocycles.h"

enum { FEW_HOLES = 32 };
static const double basis_target = 1e-13, worst_basis_error = 1e-11;
/* Where a vector is a smaller share of its cocycle, rounding takes it too far out of ker up_k. */
static const double least_share = 1e-3;

typedef struct basis_build {
    int k;
    int32_t rows;
    double *vectors; /* one after the other, of length 1 before each projection */
    double errors[FEW_HOLES];
} basis_build;

static hecs_status remove_gradients(hecs_work *work, void *argument)
{
    basis_build *build = argument;
    double *vectors = build->vectors + work->first * (size_t)build->rows;
    hecs_system system;
    HECS_TRY(hecs_system_open(&work->scope, build->k - 1, HECS_FAMILY_UP, 0, &system));
    double *block = hecs_take_block(work, build->rows);
    double *potential = hecs_take_block(work, system.incidence.matrix.rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    double target[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        target[lane] = basis_target;
    }
    hecs_tally tally = {0};
    work->blocks_ahead += 2; /* whoever wants the basis will project on the gradients too */
    work->kernels->interleave(build->rows, work->count, vectors, block, NULL);
    HECS_TRY(hecs_project(work, &system, target, true, block, potential, &tally));
    work->kernels->deinterleave(build->rows, work->count, block, vectors);
    for (int lane = 0; lane < work->count; lane++) {
        build->errors[work->first + (size_t)lane] = tally.error[lane];
    }
    return work->timed_out ? HECS_DEADLINE : HECS_OK;
}

static void weigh_cocycles(const hecs_sparse *cocycles, const double *root, double *vectors)
{
    for (int32_t hole = 0; hole < cocycles->n; hole++) {
        double *vector = vectors + (size_t)hole * (size_t)cocycles->m;
        double squares = 0;
        for (int32_t entry = cocycles->p[hole]; entry < cocycles->p[hole + 1]; entry++) {
            const int32_t row = cocycles->i[entry];
            vector[row] = cocycles->x[entry] * (root == NULL ? 1 : root[row]);
            squares += vector[row] * vector[row];
        }
        for (int32_t entry = cocycles->p[hole]; entry < cocycles->p[hole + 1]; entry++) {
            vector[cocycles->i[entry]] /= sqrt(squares);
        }
    }
}

/* Leaves the projector's way as it is if the basis would not be accurate. */
static hecs_status build_basis(hecs_scope *scope, int k, const hecs_sparse *cocycles,
                               hecs_projector *projector)
{
    const size_t holes = (size_t)cocycles->n, rows = (size_t)cocycles->m;
    basis_build build = {.k = k, .rows = cocycles->m};
    build.vectors = hecs_take_zeroed(scope, holes * rows, sizeof(double));
    HECS_TRY(hecs_scope_status(scope));
    weigh_cocycles(cocycles, scope->complex->level[k].root, build.vectors);
    double kept = 1, error = INFINITY;
    for (int pass = 0; pass < 2 && !(error <= worst_basis_error); pass++) {
        HECS_TRY(hecs_for_each_block(scope->context, scope->complex, k > 0 ? holes : 0,
                                     hecs_lane_bytes(scope->complex, k), remove_gradients, &build));
        double share = 1;
        HECS_TRY(hecs_orthonormal_basis(scope->context, rows, holes, build.vectors, &share));
        error = 0;
        for (size_t hole = 0; hole < holes; hole++) {
            error = hypot(error, (build.errors[hole] + DBL_EPSILON) / share);
        }
        kept *= share;
    }
    if (!(error <= worst_basis_error && kept >= least_share)) {
        return HECS_OK;
    }
    double *basis = hecs_keep(scope, holes * rows, sizeof *basis);
    HECS_TRY(hecs_scope_status(scope));
    for (size_t row = 0; row < rows; row++) {
        for (size_t hole = 0; hole < holes; hole++) {
            basis[row * holes + hole] = build.vectors[hole * rows + row];
        }
    }
    *projector = (hecs_projector){HECS_BY_HARMONICS, (int)holes, basis, error};
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_projector *projector = value;
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, (hecs_factor_key){.type = &hecs_cocycles_type, .k = key->k}, &held));
    const hecs_cocycles *cocycles = held;
    const hecs_sparse *basis = &cocycles->basis;
    projector->way = HECS_BY_RANGE;
    if (!cocycles->found) {
        return HECS_OK;
    }
    bool small = true;
    for (int32_t entry = 0; entry < basis->p[basis->n]; entry++) {
        small = small && fabs(basis->x[entry]) <= INT8_MAX;
    }
    projector->way = small ? HECS_BY_KERNEL : HECS_BY_RANGE;
    return basis->n <= FEW_HOLES ? build_basis(scope, key->k, basis, projector) : HECS_OK;
}

HECS_FACTOR_TYPE(projector_type, "projector", false, hecs_projector, fill);

hecs_status hecs_projector_of(hecs_scope *scope, int k, const hecs_projector **projector)
{
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, (hecs_factor_key){.type = &projector_type, .k = k}, &held));
    *projector = held;
    return HECS_OK;
}
