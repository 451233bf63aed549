#include "operator/operator.h"

#include <string.h>

#include "complex/complex.h"
#include "hecs_support.h"
#include "operator/pattern.h"

/* The arrays that do not depend on the shift. */
typedef struct operator_weights {
    hecs_reals column, mass, norm, down;
    hecs_pattern faces; /* its matrix may have been evicted, so each user sets that anew */
    bool single;
} operator_weights;

hecs_factor_key hecs_operator_key(hecs_system system, hecs_extent extent,
                                  const hecs_factor_type *type, int detail)
{
    return hecs_system_key(system, type, (int)extent + HECS_EXTENTS * detail);
}

static hecs_status open_reduction(hecs_scope *scope, hecs_system system, hecs_extent extent,
                                  hecs_linear_operator *matrix)
{
    *matrix = (hecs_linear_operator){.system = system, .extent = extent};
    HECS_TRY(hecs_system_incidence(scope, system, &matrix->incidence));
    HECS_TRY(hecs_hold(scope, hecs_reduction_key(system, extent), &matrix->reduction));
    matrix->gram.pattern = matrix->reduction->left;
    matrix->rows = matrix->gram.pattern.matrix.rows;
    return HECS_OK;
}

static double *keep_listed(hecs_scope *scope, const double *values, const int32_t *list,
                           int32_t count)
{
    double *kept = hecs_keep(scope, (size_t)count, sizeof *kept);
    for (int32_t index = 0; kept != NULL && index < count; index++) {
        kept[index] = values[list[index]];
    }
    return kept;
}

static double *keep_inverses(hecs_scope *scope, const double *values, int32_t count)
{
    double *kept = hecs_keep(scope, (size_t)count, sizeof *kept);
    for (int32_t index = 0; kept != NULL && index < count; index++) {
        kept[index] = values[index] > 0 ? 1 / values[index] : 0;
    }
    return kept;
}

static hecs_status fill_weights(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    operator_weights *kept = value;
    hecs_linear_operator matrix;
    int extent = 0;
    const hecs_system system = hecs_system_of_key(key, &extent);
    HECS_TRY(open_reduction(scope, system, (hecs_extent)extent, &matrix));
    const hecs_level *level = &scope->complex->level[system.k];
    const int32_t columns = matrix.gram.pattern.matrix.columns;
    const int32_t faces = hecs_complex_size(scope->complex, system.k - 1);
    kept->column.doubles =
        keep_listed(scope, matrix.incidence.column_weight, matrix.reduction->columns, columns);
    if (matrix.incidence.row_root != NULL) {
        kept->mass.doubles =
            keep_listed(scope, level->weights, matrix.reduction->rows, matrix.rows);
        kept->norm.doubles = keep_inverses(scope, kept->mass.doubles, matrix.rows);
    }
    if (hecs_system_has_down(system)) {
        kept->faces = hecs_pattern_of(hecs_complex_boundary(scope->complex, system.k));
        kept->down.doubles =
            level[-1].root == NULL ? NULL : keep_inverses(scope, level[-1].weights, faces);
    }
    HECS_TRY(hecs_scope_status(scope));
    const double least = 1 / HECS_FLOAT_RANGE;
    kept->single = hecs_keep_floats(scope, &kept->column, columns, 0) &&
                   hecs_keep_floats(scope, &kept->norm, matrix.rows, least) &&
                   hecs_keep_floats(scope, &kept->mass, matrix.rows, least) &&
                   hecs_keep_floats(scope, &kept->down, faces, least);
    return HECS_OK;
}

HECS_FACTOR_TYPE(weights_type, "operator", false, operator_weights, fill_weights);

typedef struct shift_term {
    hecs_reals diagonal;
    bool single;
} shift_term;

static hecs_status fill_shift(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    shift_term *term = value;
    hecs_linear_operator matrix;
    hecs_factor_key unshifted = *key;
    unshifted.shift = 0;
    HECS_TRY(hecs_operator_of_key(scope, &unshifted, &matrix, NULL));
    double *diagonal = term->diagonal.doubles =
        hecs_keep(scope, (size_t)matrix.rows, sizeof *diagonal);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t row = 0; row < matrix.rows; row++) {
        diagonal[row] = key->shift * (matrix.mass.doubles == NULL ? 1 : matrix.mass.doubles[row]);
    }
    term->single = hecs_keep_floats(scope, &term->diagonal, matrix.rows, 0);
    return HECS_OK;
}

HECS_FACTOR_TYPE(shift_type, "shift", false, shift_term, fill_shift);

hecs_status hecs_operator_open(hecs_scope *scope, hecs_system system, hecs_extent extent,
                               hecs_linear_operator *matrix)
{
    const hecs_system unshifted = {system.k, system.family, 0};
    const operator_weights *held = NULL;
    const shift_term *shift = &(const shift_term){.single = true};
    HECS_TRY(open_reduction(scope, system, extent, matrix));
    HECS_TRY(hecs_hold(scope, hecs_operator_key(unshifted, extent, &weights_type, 0), &held));
    if (system.shift > 0) {
        HECS_TRY(hecs_hold(scope, hecs_operator_key(system, extent, &shift_type, 0), &shift));
    }
    matrix->gram.weight = held->column;
    matrix->gram.diagonal = shift->diagonal;
    matrix->mass = held->mass;
    matrix->norm = held->norm;
    matrix->single = held->single && shift->single;
    if (hecs_system_has_down(system)) {
        matrix->down = (hecs_faces){held->faces, held->mass};
        matrix->down.pattern.matrix = hecs_complex_boundary(scope->complex, system.k);
        matrix->down_weight = held->down;
    }
    return HECS_OK;
}

bool hecs_operator_is_cached(hecs_scope *scope, hecs_system system)
{
    const hecs_factor_type *type = system.shift > 0 ? &shift_type : &weights_type;
    return hecs_factor_exists(scope->complex,
                              hecs_operator_key(system, hecs_least_extent(system), type, 0));
}

hecs_status hecs_operator_of_key(hecs_scope *scope, const hecs_factor_key *key,
                                 hecs_linear_operator *matrix, int *detail)
{
    int both = 0;
    const hecs_system system = hecs_system_of_key(key, &both);
    if (detail != NULL) {
        *detail = both / HECS_EXTENTS;
    }
    return hecs_operator_open(scope, system, (hecs_extent)(both % HECS_EXTENTS), matrix);
}

hecs_applied_operator hecs_operator_ready(hecs_scope *scope, const hecs_linear_operator *matrix,
                                          const hecs_kernels *kernels)
{
    const hecs_boundary *up = &matrix->gram.pattern.matrix;
    /* A preconditioner may take divergences too. */
    const int32_t faces = hecs_complex_size(scope->complex, matrix->system.k - 1);
    const size_t entries =
        (size_t)up->start[up->columns] + 2 * (size_t)matrix->down.pattern.matrix.columns;
    hecs_applied_operator applied = {.matrix = matrix};
    applied.passes =
        hecs_passes_begin(scope, kernels, faces > matrix->rows ? faces : matrix->rows, entries);
    if (hecs_system_has_down(matrix->system)) {
        applied.divergence = hecs_take(scope, (size_t)faces, kernels->row_bytes);
    }
    return applied;
}

hecs_sums hecs_operator_apply(const hecs_applied_operator *applied, const void *x, void *y)
{
    const hecs_linear_operator *matrix = applied->matrix;
    const hecs_passes *passes = &applied->passes;
    hecs_sums sums = hecs_add_gram_product(passes, &matrix->gram, x, y);
    if (applied->divergence != NULL) {
        hecs_take_divergence(passes, &matrix->down, x, applied->divergence);
        if (matrix->down_weight.doubles != NULL) {
            hecs_scale_rows(passes, matrix->down.pattern.matrix.rows, matrix->down_weight,
                            applied->divergence);
        }
        const hecs_update gradient = {
            .x = y, .factor = 1, .faces = &matrix->down, .source = applied->divergence, .with = x};
        const hecs_sums more =
            hecs_over_rows(passes, passes->kernels->gradient, &gradient, matrix->rows);
        for (int lane = 0; lane < passes->kernels->lanes; lane++) {
            sums.product[lane] += more.product[lane];
        }
    }
    return sums;
}

void hecs_operator_defect(const hecs_applied_operator *applied, const void *x, const void *b,
                          void *defect)
{
    const hecs_passes *passes = &applied->passes;
    const hecs_reals diagonal = applied->matrix->gram.diagonal;
    const int32_t rows = applied->matrix->rows;
    hecs_update term = {.x = defect, .from_zero = true, .factor = -1, .source = b, .with = b};
    if (b != NULL) {
        hecs_over_rows(passes, passes->kernels->relax, &term, rows);
    } else {
        memset(defect, 0, (size_t)rows * passes->kernels->row_bytes);
    }
    if (diagonal.doubles != NULL) {
        term = (hecs_update){.x = defect, .factor = 1, .scale = diagonal, .source = x, .with = x};
        hecs_over_rows(passes, passes->kernels->relax, &term, rows);
    }
    hecs_operator_apply(applied, x, defect);
}

void hecs_add_gram_diagonal(const hecs_boundary *matrix, const double *weights, double *diagonal)
{
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            diagonal[matrix->row[entry]] +=
                weights[column] * (matrix->sign[entry] * matrix->sign[entry]);
        }
    }
}

void hecs_operator_diagonal(const hecs_linear_operator *matrix, double *diagonal)
{
    const hecs_boundary *faces = &matrix->down.pattern.matrix;
    const double *weight = matrix->down_weight.doubles, *mass = matrix->mass.doubles;
    memset(diagonal, 0, (size_t)matrix->rows * sizeof *diagonal);
    for (int32_t row = 0; row < faces->columns; row++) {
        for (int32_t entry = faces->start[row]; entry < faces->start[row + 1]; entry++) {
            diagonal[row] += weight == NULL ? 1 : weight[faces->row[entry]];
        }
        diagonal[row] *= mass == NULL ? 1 : mass[row] * mass[row];
    }
    hecs_add_gram_diagonal(&matrix->gram.pattern.matrix, matrix->gram.weight.doubles, diagonal);
}

/* Replaces F by the lower triangle of F diag(weight) F^T, with its rows in their positions. */
static hecs_status multiply_out(hecs_context *context, hecs_sparse *factor, const double *weight,
                                const int32_t *position)
{
    int32_t kept = 0;
    for (int32_t column = 0, entry = 0; column < factor->n; factor->p[++column] = kept) {
        for (; entry < factor->p[column + 1]; entry++) {
            factor->x[kept] = factor->x[entry];
            factor->i[kept] = position[factor->i[entry]];
            kept += factor->i[kept] >= 0;
        }
    }
    return hecs_sparse_gram(context, factor, weight, factor);
}

static hecs_status assemble(hecs_context *context, const hecs_linear_operator *matrix,
                            const int32_t *position, hecs_sparse *term, hecs_sparse *lower)
{
    HECS_TRY(hecs_sparse_of_boundary(context, &matrix->gram.pattern.matrix, NULL, NULL, lower));
    HECS_TRY(multiply_out(context, lower, matrix->gram.weight.doubles, position));
    if (!hecs_system_has_down(matrix->system)) {
        return HECS_OK;
    }
    HECS_TRY(hecs_sparse_of_boundary(context, &matrix->down.pattern.matrix, NULL,
                                     matrix->mass.doubles, term));
    HECS_TRY(hecs_sparse_transpose(context, term, term));
    HECS_TRY(multiply_out(context, term, matrix->down_weight.doubles, position));
    return hecs_sparse_sum(context, lower, 1, term, lower);
}

hecs_status hecs_operator_assemble(hecs_scope *scope, const hecs_linear_operator *matrix,
                                   const int32_t *position, hecs_sparse *lower)
{
    hecs_sparse term = {0};
    const hecs_status status = assemble(scope->context, matrix, position, &term, lower);
    hecs_sparse_clear(&term);
    return status;
}
