/* With W = W_k:  up_k x = W^-1 B_{k+1} w_{k+1} B_{k+1}^T W^-1 x,  down_k x = W B_k^T w_{k-1}^-1 B_k
 * W x. The arithmetic is Dekker's and Knuth's, with a fused multiply-add for the error of a
 * product. */
#include "solve/extended.h"

#include <float.h>
#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"

/* The number high + low, to within `error`. Only operations on low parts round, and each adds its
 * share to the error (Wilkinson's running error analysis). */
typedef struct extended {
    double high, low, error;
} extended;

static extended exact(double value)
{
    return (extended){value, 0, 0};
}

static extended exact_sum(double a, double b)
{
    const double sum = a + b, from_b = sum - a;
    return (extended){sum, (a - (sum - from_b)) + (b - from_b), 0};
}

/* a + sign b, for a sign of +1 or -1 */
static extended add(extended a, double sign, extended b)
{
    const extended sum = exact_sum(a.high, sign * b.high);
    return (extended){sum.high, sum.low + a.low + sign * b.low,
                      a.error + b.error +
                          DBL_EPSILON * (fabs(sum.low) + fabs(a.low) + fabs(b.low))};
}

/* b is exact, or one of the two below, whose error is a few roundings of their low part. */
static extended multiply(extended given, extended b)
{
    const extended a = exact_sum(given.high, given.low); /* the low part may have been the larger */
    const double product = a.high * b.high, left = a.high * b.low, right = a.low * b.high;
    const double low = fma(a.high, b.high, -product) + (left + right);
    return (extended){product, low,
                      given.error * fabs(b.high) +
                          4 * DBL_EPSILON * (fabs(left) + fabs(right) + fabs(low))};
}

/* These two take one step of Newton's method from the rounded value. 1 / 0 counts as 0. */
static extended inverse_of(extended a)
{
    const double high = a.high > 0 ? 1 / a.high : 0;
    return (extended){high, high * (fma(-high, a.high, 1) - high * a.low), 0};
}

static extended root_of(double weight)
{
    const double high = sqrt(weight);
    return (extended){high, high > 0 ? fma(-high, high, weight) / (2 * high) : 0, 0};
}

static extended collect(const hecs_boundary *matrix, int32_t column, const extended *x)
{
    extended sum = {0};
    for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
        sum = add(sum, matrix->sign[entry], x[matrix->row[entry]]);
    }
    return sum;
}

static void distribute(const hecs_boundary *matrix, int32_t column, extended value, extended *out)
{
    for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
        out[matrix->row[entry]] = add(out[matrix->row[entry]], matrix->sign[entry], value);
    }
}

static extended given_x(const hecs_level *level, hecs_scaling scaling, int32_t row, double x)
{
    return scaling == HECS_SCALING_COCHAIN && level->root != NULL
               ? multiply(exact(x * level->inverse_root[row]), root_of(level->weights[row]))
               : exact(x);
}

hecs_status hecs_extended_residual(hecs_work *work, const hecs_options *options, int lane,
                                   const double *b, const double *x, double *r, double *norm,
                                   double *error)
{
    hecs_scope *scope = &work->scope;
    const hecs_level *level = &scope->complex->level[options->k];
    const hecs_boundary faces = hecs_complex_boundary(scope->complex, options->k);
    const hecs_boundary cofaces = hecs_complex_boundary(scope->complex, options->k + 1);
    const bool up = options->laplacian != HECS_OPERATOR_DOWN,
               down = options->laplacian != HECS_OPERATOR_UP;
    const size_t lanes = (size_t)work->kernels->lanes, rows = (size_t)faces.columns;
    extended *scaled = hecs_take_zeroed(scope, 2 * rows + (size_t)faces.rows, sizeof *scaled);
    HECS_TRY(hecs_scope_status(scope));
    extended *image = scaled + rows, *divergence = image + rows;
    for (int32_t row = 0; row < faces.columns; row++) {
        const extended value = given_x(level, options->scaling, row, x[row * lanes + lane]);
        const extended root = root_of(level->weights[row]);
        scaled[row] = multiply(value, inverse_of(root));
        distribute(&faces, row, down ? multiply(value, root) : (extended){0}, divergence);
    }
    for (int32_t face = 0; face < faces.rows; face++) {
        divergence[face] = multiply(divergence[face], inverse_of(exact(level[-1].weights[face])));
    }
    for (int32_t coface = 0; up && coface < cofaces.columns; coface++) {
        const extended weight = exact(level[1].weights[coface]);
        distribute(&cofaces, coface, multiply(collect(&cofaces, coface, scaled), weight), image);
    }
    double squares = 0, error_squares = 0;
    for (int32_t row = 0; row < faces.columns; row++) {
        const size_t index = row * lanes + lane;
        const extended root = root_of(level->weights[row]), shift = exact(options->shift);
        extended left = exact(b[index]);
        left = add(left, -1, multiply(given_x(level, options->scaling, row, x[index]), shift));
        left = add(left, -1, multiply(image[row], inverse_of(root)));
        left = add(left, -1, multiply(collect(&faces, row, divergence), root));
        r[index] = left.high + left.low;
        squares += r[index] * r[index];
        error_squares += left.error * left.error;
    }
    *norm = sqrt(squares);
    *error = sqrt(error_squares) + DBL_EPSILON * *norm;
    scope->depth--;
    return HECS_OK;
}

hecs_status hecs_extended_boundary(hecs_work *work, const hecs_incidence *incidence,
                                   const double *x, double *out)
{
    const hecs_boundary *matrix = &incidence->matrix;
    const double *root = incidence->column_root, *scale = incidence->row_inverse_root;
    const size_t lanes = (size_t)work->kernels->lanes;
    extended *sums = hecs_take(&work->scope, (size_t)matrix->rows, sizeof *sums);
    HECS_TRY(hecs_scope_status(&work->scope));
    for (size_t lane = 0; lane < lanes; lane++) {
        for (int32_t row = 0; row < matrix->rows; row++) {
            sums[row] = exact(0);
        }
        for (int32_t column = 0; column < matrix->columns; column++) {
            const double value = x[(size_t)column * lanes + lane];
            distribute(matrix, column, exact(root == NULL ? value : root[column] * value), sums);
        }
        for (int32_t row = 0; row < matrix->rows; row++) {
            const double sum = sums[row].high + sums[row].low;
            out[(size_t)row * lanes + lane] = scale == NULL ? sum : scale[row] * sum;
        }
    }
    work->scope.depth--;
    return HECS_OK;
}

void hecs_extended_coboundary(const hecs_work *work, const hecs_incidence *incidence, double factor,
                              const double *x, const double *base, double *out)
{
    const hecs_boundary *matrix = &incidence->matrix;
    const double *root = incidence->column_root, *scale = incidence->row_inverse_root;
    const size_t lanes = (size_t)work->kernels->lanes;
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (size_t lane = 0, index = (size_t)column * lanes; lane < lanes; lane++, index++) {
            extended sum = {0};
            for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1];
                 entry++) {
                const int32_t row = matrix->row[entry];
                const double value =
                    x[(size_t)row * lanes + lane] * (scale == NULL ? 1 : scale[row]);
                sum = add(sum, 1, multiply(exact(value), exact(matrix->sign[entry])));
            }
            out[index] = (base == NULL ? 0 : base[index]) +
                         factor * (root == NULL ? 1 : root[column]) * (sum.high + sum.low);
        }
    }
}
