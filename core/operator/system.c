#include "operator/system.h"

#include <math.h>
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "topology/cocycles.h"

/* The contrast is taken from about so many pairs of columns. */
enum { CONTRAST_SAMPLES = 2000 };

hecs_incidence hecs_incidence_of(const hecs_complex *complex, int k)
{
    const hecs_level *columns = &complex->level[k];
    return (hecs_incidence){.matrix = complex->topology->boundary[k],
                            .column_weight = columns->weights,
                            .column_root = columns->root,
                            .row_root = k > 0 ? columns[-1].root : NULL,
                            .row_inverse_root = k > 0 ? columns[-1].inverse_root : NULL};
}

hecs_factor_key hecs_system_key(hecs_system system, const hecs_factor_type *type, int detail)
{
    return (hecs_factor_key){.type = type,
                             .k = system.k,
                             .variant = (int)system.family + HECS_FAMILIES * detail,
                             .shift = type->topological ? 0 : system.shift};
}

hecs_system hecs_system_of_key(const hecs_factor_key *key, int *detail)
{
    if (detail != NULL) {
        *detail = key->variant / HECS_FAMILIES;
    }
    return (hecs_system){key->k, (hecs_family)(key->variant % HECS_FAMILIES), key->shift};
}

static hecs_status keep_integers(hecs_scope *scope, const hecs_sparse *matrix, hecs_boundary *kept)
{
    const size_t entries = (size_t)matrix->p[matrix->n];
    int8_t *sign = hecs_keep(scope, entries, sizeof *sign);
    *kept =
        (hecs_boundary){matrix->m, matrix->n,
                        hecs_keep_copy(scope, matrix->p, (size_t)matrix->n + 1, sizeof(int32_t)),
                        hecs_keep_copy(scope, matrix->i, entries, sizeof(int32_t)), sign};
    HECS_TRY(hecs_scope_status(scope));
    for (size_t entry = 0; entry < entries; entry++) {
        sign[entry] = (int8_t)matrix->x[entry];
    }
    return HECS_OK;
}

/* [B_k; Z^T] */
static hecs_status stack_cocycles(hecs_scope *scope, int k, hecs_sparse *matrix, hecs_sparse *holes)
{
    const hecs_cocycles *cocycles = NULL;
    const hecs_boundary faces = hecs_complex_boundary(scope->complex, k);
    HECS_TRY(hecs_hold(scope, (hecs_factor_key){.type = &hecs_cocycles_type, .k = k}, &cocycles));
    HECS_TRY(hecs_sparse_of_boundary(scope->context, &faces, NULL, NULL, matrix));
    HECS_TRY(hecs_sparse_transpose(scope->context, &cocycles->basis, holes));
    matrix->m = holes->m += faces.rows;
    for (int32_t entry = 0; entry < holes->p[holes->n]; entry++) {
        holes->i[entry] += faces.rows;
    }
    return hecs_sparse_sum(scope->context, matrix, 1, holes, matrix);
}

/* B_{k+1}^T, without the removed cofaces. */
static hecs_status transpose_cofaces(hecs_scope *scope, int k, hecs_sparse *matrix)
{
    const hecs_incidence up = hecs_incidence_of(scope->complex, k + 1);
    HECS_TRY(hecs_sparse_of_boundary(scope->context, &up.matrix, NULL, up.column_root, matrix));
    for (int32_t entry = 0; entry < matrix->p[matrix->n]; entry++) {
        matrix->x[entry] = copysign(1, matrix->x[entry]);
    }
    return hecs_sparse_transpose(scope->context, matrix, matrix);
}

static hecs_status fill_basis(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_sparse matrix = {0}, holes = {0};
    hecs_status status = key->variant == HECS_FAMILY_RANGE
                             ? transpose_cofaces(scope, key->k, &matrix)
                             : stack_cocycles(scope, key->k, &matrix, &holes);
    status = status == HECS_OK ? keep_integers(scope, &matrix, value) : status;
    hecs_sparse_clear(&matrix);
    hecs_sparse_clear(&holes);
    return status;
}

HECS_FACTOR_TYPE(basis_type, "basis", true, hecs_boundary, fill_basis);

static hecs_status fill_inverses(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    const double *weights = scope->complex->level[key->k].weights;
    const int32_t size = hecs_complex_size(scope->complex, key->k);
    double *inverse = *(double **)value = hecs_keep(scope, (size_t)size, sizeof *inverse);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t simplex = 0; simplex < size; simplex++) {
        inverse[simplex] = weights[simplex] > 0 ? 1 / weights[simplex] : 0;
    }
    return HECS_OK;
}

HECS_FACTOR_TYPE(inverses_type, "weights", false, double *, fill_inverses);

hecs_status hecs_system_incidence(hecs_scope *scope, hecs_system system, hecs_incidence *incidence)
{
    if (system.family == HECS_FAMILY_UP || hecs_system_has_down(system)) {
        *incidence = hecs_incidence_of(scope->complex, system.k + 1);
        incidence->matrix.columns *= system.family != HECS_FAMILY_DOWN;
        return HECS_OK;
    }
    const hecs_level *level = &scope->complex->level[system.k];
    const hecs_boundary *matrix = NULL;
    HECS_TRY(hecs_hold(scope, hecs_system_key(system, &basis_type, 0), &matrix));
    *incidence = (hecs_incidence){*matrix, level->weights, level->root, NULL, NULL};
    if (system.family == HECS_FAMILY_RANGE && level->root != NULL) {
        double *const *inverses = NULL;
        HECS_TRY(
            hecs_hold(scope, (hecs_factor_key){.type = &inverses_type, .k = system.k}, &inverses));
        incidence->column_weight = *inverses;
        incidence->column_root = level->inverse_root;
    }
    return HECS_OK;
}

static double contrast_of(const double *weights, int32_t count)
{
    double sum = 0, samples = 0;
    for (int32_t column = 1; column < count; column += 1 + count / CONTRAST_SAMPLES) {
        if (weights[column] > 0 && weights[column - 1] > 0) {
            sum += fabs(log(weights[column] / weights[column - 1]));
            samples++;
        }
    }
    return samples > 0 ? sum / samples : 0;
}

/* By Cauchy-Schwarz, |D|^2 <= max over rows of the sum of (column's length) * entry^2. */
static hecs_status fill_profile(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_incidence incidence;
    HECS_TRY(hecs_system_incidence(scope, hecs_system_of_key(key, NULL), &incidence));
    const hecs_boundary matrix = incidence.matrix;
    double *sums = hecs_keep(scope, (size_t)matrix.rows, sizeof *sums);
    int32_t *lengths = hecs_take_zeroed(scope, (size_t)matrix.rows, sizeof *lengths);
    HECS_TRY(hecs_scope_status(scope));
    memset(sums, 0, (size_t)matrix.rows * sizeof *sums);
    hecs_profile found = {.row_bound = sums};
    double lightest = INFINITY, heaviest = 0;
    for (int32_t column = 0; column < matrix.columns; column++) {
        const double weight = incidence.column_weight[column];
        const int32_t first = matrix.start[column], length = matrix.start[column + 1] - first;
        for (int32_t entry = first; entry < first + length; entry++) {
            sums[matrix.row[entry]] +=
                weight * (length * (double)(matrix.sign[entry] * matrix.sign[entry]));
            lengths[matrix.row[entry]]++;
        }
        lightest = weight > 0 && weight < lightest ? weight : lightest;
        heaviest = weight > heaviest ? weight : heaviest;
        found.longest_column = length > found.longest_column ? length : found.longest_column;
        found.column_pairs += (double)length * length;
    }
    for (int32_t row = 0; row < matrix.rows; row++) {
        const double scale =
            incidence.row_inverse_root == NULL ? 1 : incidence.row_inverse_root[row];
        found.trace += sums[row] *= scale * scale;
        found.norm = sums[row] > found.norm ? sums[row] : found.norm;
        found.longest_row = lengths[row] > found.longest_row ? lengths[row] : found.longest_row;
        found.row_pairs += (double)lengths[row] * lengths[row];
    }
    found.trace *= found.column_pairs > 0 ? matrix.start[matrix.columns] / found.column_pairs : 0;
    found.spread = heaviest > 0 ? heaviest / lightest : 1;
    found.contrast = contrast_of(incidence.column_weight, matrix.columns);
    *(hecs_profile *)value = found;
    return HECS_OK;
}

HECS_FACTOR_TYPE(profile_type, "profile", false, hecs_profile, fill_profile);

hecs_status hecs_profile_of(hecs_scope *scope, hecs_system system, const hecs_profile **profile)
{
    system.shift = 0;
    system.family = system.family == HECS_FAMILY_HODGE ? HECS_FAMILY_UP : system.family;
    return hecs_hold(scope, hecs_system_key(system, &profile_type, 0), profile);
}
