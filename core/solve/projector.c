/* Chooses a level's projector. With few holes, it builds their harmonic basis: each weighted
 * cocycle W z, less its gradient, is harmonic. */
#include "solve/projector.h"

#include <float.h>
#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "support/dense.h"
#include "topology/cocycles.h"

enum { FEW_HOLES = 32 };
/* The cocycles are found before the choice is made if they cost at most this share of the range. */
static const double worth_a_look = 0.15;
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
    double *block = hecs_take_block(work, build->rows);
    HECS_TRY(hecs_scope_status(&work->scope));
    double target[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        target[lane] = basis_target;
    }
    /* Whoever wants the basis will project on the gradients too. */
    hecs_projection projection = {
        {hecs_up_system(build->k - 1), .repeats = 1}, target, .verify = true};
    hecs_record record = {0};
    work->ignores_past = true;
    work->kernels->interleave(build->rows, NULL, work->count, vectors, block, NULL);
    HECS_TRY(hecs_project(work, &projection, block, NULL, &record));
    work->kernels->deinterleave(build->rows, NULL, work->count, block, vectors);
    for (int lane = 0; lane < work->count; lane++) {
        build->errors[work->first + (size_t)lane] = record.error[lane];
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
        const hecs_batch batch = {k > 0 ? holes : 0, k, hecs_lane_bytes(scope->complex, k),
                                  .as_given = true};
        HECS_TRY(
            hecs_for_each_block(scope->context, scope->complex, batch, remove_gradients, &build));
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
    *projector = (hecs_projector){HECS_BY_HARMONICS, cocycles->m, cocycles->n, basis, error};
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_projector *projector = value;
    const hecs_cocycles *cocycles = NULL;
    HECS_TRY(
        hecs_hold(scope, (hecs_factor_key){.type = &hecs_cocycles_type, .k = key->k}, &cocycles));
    const hecs_sparse *basis = &cocycles->basis;
    projector->way = HECS_BY_RANGE;
    if (!cocycles->found) {
        return HECS_OK;
    }
    bool small = true;
    for (int32_t entry = 0; entry < basis->p[basis->n]; entry++) {
        small = small && fabs(basis->x[entry]) <= INT8_MAX;
    }
    projector->way = small ? HECS_BY_NULL_SPACE : HECS_BY_RANGE;
    return basis->n <= FEW_HOLES ? build_basis(scope, key->k, basis, projector) : HECS_OK;
}

HECS_FACTOR_TYPE(projector_type, "projector", false, hecs_projector, fill);

hecs_status hecs_projector_of(hecs_scope *scope, int k, const hecs_projector **projector)
{
    return hecs_hold(scope, (hecs_factor_key){.type = &projector_type, .k = k}, projector);
}

static int64_t present_on(const hecs_complex *complex, int k)
{
    return k < 0 ? 0 : hecs_complex_size(complex, k) - complex->level[k].removed;
}

bool hecs_level_is_present(const hecs_complex *complex, int k)
{
    return present_on(complex, k) > 0;
}

/* holes = m_k - rank B_k - rank B_{k+1}, and no rank exceeds the size of the level beside k. */
static bool surely_many_holes(const hecs_complex *complex, int k)
{
    return present_on(complex, k) - present_on(complex, k - 1) - present_on(complex, k + 1) >
           FEW_HOLES;
}

bool hecs_may_have_basis(hecs_scope *scope, int k)
{
    const hecs_projector *projector =
        hecs_hold_if_ready(scope, (hecs_factor_key){.type = &projector_type, .k = k});
    return projector != NULL ? projector->way == HECS_BY_HARMONICS
                             : !surely_many_holes(scope->complex, k);
}

double hecs_cocycle_seconds(hecs_scope *scope, int k)
{
    double entries = 0;
    for (int level = 1; level <= k + 1; level++) {
        const hecs_boundary matrix = hecs_complex_boundary(scope->complex, level);
        entries += matrix.start[matrix.columns];
    }
    const bool cached =
        hecs_factor_exists(scope->complex, (hecs_factor_key){.type = &hecs_cocycles_type, .k = k});
    return cached ? 0 : hecs_cost.cocycles_per_entry * entries;
}

hecs_status hecs_choose_projector(hecs_work *work, int k, const hecs_projector **projector,
                                  double *patience)
{
    static const hecs_projector by_range = {.way = HECS_BY_RANGE};
    *patience = 0;
    if (k > 0 && surely_many_holes(work->scope.complex, k)) {
        const hecs_demand by_cofaces = {{k, HECS_FAMILY_RANGE, 0}, .digits = 11, .repeats = 1};
        const hecs_demand by_cocycles = {
            {k, HECS_FAMILY_NULL_SPACE, 0}, .digits = 11, .repeats = 1};
        const double search = hecs_cocycle_seconds(&work->scope, k);
        const hecs_profile *faces = NULL;
        double own = 0, range = 0;
        HECS_TRY(hecs_profile_of(&work->scope, hecs_up_system(k - 1), &faces));
        HECS_TRY(hecs_auto_seconds(work, &by_cofaces, &range));
        if (search < worth_a_look * range) { /* what peeling leaves is known only afterwards */
            hecs_linear_operator matrix;
            HECS_TRY(hecs_projector_of(&work->scope, k, projector));
            if ((*projector)->way != HECS_BY_NULL_SPACE) {
                return HECS_OK;
            }
            HECS_TRY(
                hecs_operator_open(&work->scope, by_cocycles.system, HECS_EXTENT_PEELED, &matrix));
        }
        HECS_TRY(hecs_auto_seconds(work, &by_cocycles, &own));
        own += hecs_cocycle_seconds(&work->scope, k);
        /* Under wide weights, the estimates of an error in the range are too cautious. */
        if (range + hecs_cost.negligible < own && !hecs_has_wide_weights(faces)) {
            *projector = &by_range;
            *patience = own / hecs_least_gain; /* so it ends once it is the slower */
            return HECS_OK;
        }
    }
    return hecs_projector_of(&work->scope, k, projector);
}

hecs_status hecs_take_harmonics(hecs_work *work, const hecs_projector *projector, double *x,
                                double *harmonic)
{
    const hecs_kernels *kernels = work->kernels;
    const int32_t rows = projector->rows, holes = projector->holes;
    if (holes == 0) {
        return HECS_OK;
    }
    double *shares = hecs_take_zeroed(&work->scope, (size_t)holes, kernels->row_bytes);
    HECS_TRY(hecs_scope_status(&work->scope));
    kernels->analyse(rows, holes, projector->basis, x, shares);
    kernels->synthesise(rows, holes, projector->basis, -1, shares, x, x);
    if (harmonic != NULL) {
        kernels->synthesise(rows, holes, projector->basis, 1, shares, NULL, harmonic);
    }
    work->scope.depth--;
    return HECS_OK;
}
