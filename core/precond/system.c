#include "precond/system.h"

#include <math.h>
#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "topology/cocycles.h"

hecs_incidence hecs_incidence_of(const hecs_complex *complex, int k)
{
    const hecs_level *columns = &complex->level[k];
    return (hecs_incidence){.matrix = complex->topology->boundary[k],
                            .column_weight = columns->weights,
                            .column_root = columns->root,
                            .row_root = k > 0 ? columns[-1].root : NULL,
                            .row_inverse_root = k > 0 ? columns[-1].inverse_root : NULL};
}

/* A matrix that is filled in any order: count each column at start[column + 2], sum, then put. */
typedef struct filling {
    int32_t *start, *row;
    int8_t *sign;
} filling;

static hecs_status begin_filling(hecs_scope *scope, int32_t columns, size_t entries,
                                 filling *matrix)
{
    if (entries > INT32_MAX) {
        return hecs_fail(scope->context, HECS_TOO_LARGE,
                         "a projection would need %zu entries; the limit is %d", entries,
                         INT32_MAX);
    }
    matrix->start = hecs_keep(scope, (size_t)columns + 2, sizeof *matrix->start);
    matrix->row = hecs_keep(scope, entries, sizeof *matrix->row);
    matrix->sign = hecs_keep(scope, entries, sizeof *matrix->sign);
    HECS_TRY(hecs_scope_status(scope));
    for (size_t column = 0; column < (size_t)columns + 2; column++) {
        matrix->start[column] = 0;
    }
    return HECS_OK;
}

static void sum_counts(filling matrix, int32_t columns)
{
    for (int32_t column = 0; column < columns; column++) {
        matrix.start[column + 2] += matrix.start[column + 1];
    }
}

static void put(filling matrix, int32_t row, int32_t column, int8_t sign)
{
    const int32_t place = matrix.start[column + 1]++;
    matrix.row[place] = row;
    matrix.sign[place] = sign;
}

static hecs_status fill_kernel(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, (hecs_factor_key){.type = &hecs_cocycles_type, .k = key->k}, &held));
    const hecs_sparse *cocycles = &((const hecs_cocycles *)held)->basis;
    const hecs_boundary faces = hecs_complex_boundary(scope->complex, key->k);
    const int32_t cocycle_entries = cocycles->p[cocycles->n];
    filling matrix;
    HECS_TRY(begin_filling(scope, faces.columns,
                           (size_t)faces.start[faces.columns] + (size_t)cocycle_entries, &matrix));
    for (int32_t simplex = 0; simplex < faces.columns; simplex++) {
        matrix.start[simplex + 2] = faces.start[simplex + 1] - faces.start[simplex];
    }
    for (int32_t entry = 0; entry < cocycle_entries; entry++) {
        matrix.start[cocycles->i[entry] + 2]++;
    }
    sum_counts(matrix, faces.columns);
    for (int32_t simplex = 0; simplex < faces.columns; simplex++) {
        for (int32_t entry = faces.start[simplex]; entry < faces.start[simplex + 1]; entry++) {
            put(matrix, faces.row[entry], simplex, faces.sign[entry]);
        }
    }
    for (int32_t hole = 0; hole < cocycles->n; hole++) {
        for (int32_t entry = cocycles->p[hole]; entry < cocycles->p[hole + 1]; entry++) {
            put(matrix, faces.rows + hole, cocycles->i[entry], (int8_t)cocycles->x[entry]);
        }
    }
    ((hecs_incidence *)value)->matrix = (hecs_boundary){faces.rows + cocycles->n, faces.columns,
                                                        matrix.start, matrix.row, matrix.sign};
    return HECS_OK;
}

static hecs_status fill_range(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    const hecs_incidence up = hecs_incidence_of(scope->complex, key->k + 1);
    const hecs_boundary *cofaces = &up.matrix;
    const double *weights = scope->complex->level[key->k].weights;
    double *inverse = hecs_keep(scope, (size_t)cofaces->rows, sizeof *inverse);
    filling matrix;
    HECS_TRY(
        begin_filling(scope, cofaces->rows, (size_t)cofaces->start[cofaces->columns], &matrix));
    for (int pass = 0; pass < 2; pass++) {
        for (int32_t coface = 0; coface < cofaces->columns; coface++) {
            for (int32_t entry = cofaces->start[coface];
                 up.column_weight[coface] > 0 && entry < cofaces->start[coface + 1]; entry++) {
                if (pass == 0) {
                    matrix.start[cofaces->row[entry] + 2]++;
                } else {
                    put(matrix, coface, cofaces->row[entry], cofaces->sign[entry]);
                }
            }
        }
        sum_counts(matrix, pass == 0 ? cofaces->rows : 0);
    }
    for (int32_t simplex = 0; simplex < cofaces->rows; simplex++) {
        inverse[simplex] = weights[simplex] > 0 ? 1 / weights[simplex] : 0;
    }
    *(hecs_incidence *)value = (hecs_incidence){
        .matrix = {cofaces->columns, cofaces->rows, matrix.start, matrix.row, matrix.sign},
        .column_weight = inverse,
        .column_root = up.row_inverse_root};
    return HECS_OK;
}

HECS_FACTOR_TYPE(kernel_type, "kernel-basis", true, hecs_incidence, fill_kernel);
HECS_FACTOR_TYPE(range_type, "range-basis", false, hecs_incidence, fill_range);

static hecs_status find_incidence(hecs_scope *scope, int k, hecs_family family,
                                  hecs_incidence *incidence)
{
    if (family == HECS_FAMILY_UP) {
        *incidence = hecs_incidence_of(scope->complex, k + 1);
        return HECS_OK;
    }
    const bool kernel = family == HECS_FAMILY_KERNEL;
    void *held = NULL;
    HECS_TRY(hecs_hold(
        scope, (hecs_factor_key){.type = kernel ? &kernel_type : &range_type, .k = k}, &held));
    *incidence = *(const hecs_incidence *)held;
    if (kernel) {
        incidence->column_weight = scope->complex->level[k].weights;
        incidence->column_root = scope->complex->level[k].root;
    }
    return HECS_OK;
}

/* By Cauchy-Schwarz, |D|^2 <= max over rows of the sum of (column's length) * entry^2. */
static hecs_status fill_profile(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_incidence incidence;
    HECS_TRY(find_incidence(scope, key->k, (hecs_family)key->variant, &incidence));
    const hecs_boundary *matrix = &incidence.matrix;
    double *sums = hecs_keep(scope, (size_t)matrix->rows, sizeof *sums);
    HECS_TRY(hecs_scope_status(scope));
    memset(sums, 0, (size_t)matrix->rows * sizeof *sums);
    double lightest = INFINITY, heaviest = 0, total = 0, squares = 0, count = 0;
    for (int32_t column = 0; column < matrix->columns; column++) {
        const double weight = incidence.column_weight[column];
        const int32_t first = matrix->start[column], end = matrix->start[column + 1];
        for (int32_t entry = first; entry < end; entry++) {
            sums[matrix->row[entry]] +=
                weight * (end - first) * matrix->sign[entry] * matrix->sign[entry];
        }
        if (weight > 0) {
            lightest = weight < lightest ? weight : lightest;
            heaviest = weight > heaviest ? weight : heaviest;
            total += weight;
            squares += weight * weight;
            count++;
        }
    }
    hecs_profile *profile = value;
    for (int32_t row = 0; row < matrix->rows; row++) {
        const double scale =
            incidence.row_inverse_root == NULL ? 1 : incidence.row_inverse_root[row];
        sums[row] *= scale * scale;
        profile->norm = sums[row] > profile->norm ? sums[row] : profile->norm;
    }
    profile->reach = sums;
    profile->spread = count > 0 ? heaviest / lightest : 1;
    profile->evenness = count > 0 ? total * total / (count * squares) : 1;
    return HECS_OK;
}

HECS_FACTOR_TYPE(profile_type, "profile", false, hecs_profile, fill_profile);

hecs_factor_key hecs_system_key(const hecs_system *system, const hecs_factor_type *type, int detail)
{
    return (hecs_factor_key){.type = type,
                             .k = system->k,
                             .variant = (int)system->family + HECS_FAMILIES * detail,
                             .shift = type->topological ? 0 : system->shift};
}

hecs_status hecs_system_open(hecs_scope *scope, int k, hecs_family family, double shift,
                             hecs_system *system)
{
    *system = (hecs_system){.k = k, .family = family, .shift = shift};
    HECS_TRY(find_incidence(scope, k, family, &system->incidence));
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, hecs_system_key(system, &profile_type, 0), &held));
    system->profile = held;
    return HECS_OK;
}

hecs_status hecs_system_of_key(hecs_scope *scope, const hecs_factor_key *key, hecs_system *system,
                               int *detail)
{
    *detail = key->variant / HECS_FAMILIES;
    return hecs_system_open(scope, key->k, (hecs_family)(key->variant % HECS_FAMILIES), key->shift,
                            system);
}
