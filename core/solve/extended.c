/* With W = W_k:  up_k x = W^-1 B_{k+1} w_{k+1} B_{k+1}^T W^-1 x,  down_k x = W B_k^T w_{k-1}^-1 B_k
 * W x. The arithmetic is Dekker's and Knuth's, with a fused multiply-add for the error of a
 * product. */
#include "solve/extended.h"

#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"

/* The number high + low. */
typedef struct extended {
    double high, low;
} extended;

static extended exact_sum(double a, double b)
{
    const double sum = a + b, from_b = sum - a;
    return (extended){sum, (a - (sum - from_b)) + (b - from_b)};
}

/* a + sign b, for a sign of +1 or -1 */
static extended add(extended a, double sign, extended b)
{
    const extended sum = exact_sum(a.high, sign * b.high);
    return (extended){sum.high, sum.low + a.low + sign * b.low};
}

static extended multiply(extended a, extended b)
{
    a = exact_sum(a.high, a.low); /* after cancellation, the low part may be the larger */
    const double product = a.high * b.high;
    return (extended){product, fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high)};
}

/* These two take one step of Newton's method from the rounded value. 1 / 0 counts as 0. */
static extended inverse_of(extended a)
{
    const double high = a.high > 0 ? 1 / a.high : 0;
    return (extended){high, high * (fma(-high, a.high, 1) - high * a.low)};
}

static extended root_of(double weight)
{
    const double high = sqrt(weight);
    return (extended){high, high > 0 ? fma(-high, high, weight) / (2 * high) : 0};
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
               ? multiply((extended){x * level->inverse_root[row], 0}, root_of(level->weights[row]))
               : (extended){x, 0};
}

hecs_status hecs_extended_residual(hecs_work *work, const hecs_options *options, int lane,
                                   const double *b, const double *x, double *r, double *norm)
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
        divergence[face] =
            multiply(divergence[face], inverse_of((extended){level[-1].weights[face], 0}));
    }
    for (int32_t coface = 0; up && coface < cofaces.columns; coface++) {
        const extended weight = {level[1].weights[coface], 0};
        distribute(&cofaces, coface, multiply(collect(&cofaces, coface, scaled), weight), image);
    }
    double squares = 0;
    for (int32_t row = 0; row < faces.columns; row++) {
        const size_t index = row * lanes + lane;
        const extended root = root_of(level->weights[row]), shift = {options->shift, 0};
        extended left = {b[index], 0};
        left = add(left, -1, multiply(given_x(level, options->scaling, row, x[index]), shift));
        left = add(left, -1, multiply(image[row], inverse_of(root)));
        left = add(left, -1, multiply(collect(&faces, row, divergence), root));
        r[index] = left.high + left.low;
        squares += r[index] * r[index];
    }
    *norm = sqrt(squares);
    scope->depth--;
    return HECS_OK;
}

/* out += |D_k| x, or |D_k|^T x, where x has this stride. */
static void add_magnitudes(const hecs_complex *complex, int k, bool transposed, const double *x,
                           size_t stride, double *out)
{
    const hecs_boundary b = hecs_complex_boundary(complex, k);
    const hecs_level *level = &complex->level[k];
    for (int32_t column = 0; column < b.columns; column++) {
        for (int32_t entry = b.start[column]; entry < b.start[column + 1]; entry++) {
            const int32_t row = b.row[entry];
            const double size = (level->root == NULL ? 1 : level->root[column]) *
                                (level[-1].root == NULL ? 1 : level[-1].inverse_root[row]);
            out[transposed ? column : row] +=
                size * fabs(x[(size_t)(transposed ? row : column) * stride]);
        }
    }
}

hecs_status hecs_product_magnitude(hecs_work *work, const hecs_options *options, int lane,
                                   const double *x, double *norm)
{
    const hecs_complex *complex = work->scope.complex;
    const int k = options->k;
    const size_t lanes = (size_t)work->kernels->lanes, rows = (size_t)hecs_complex_size(complex, k);
    const size_t below = (size_t)hecs_complex_size(complex, k - 1);
    const size_t above = (size_t)hecs_complex_size(complex, k + 1);
    double *image = hecs_take_zeroed(&work->scope, rows + below + above, sizeof *image);
    HECS_TRY(hecs_scope_status(&work->scope));
    if (options->laplacian != HECS_OPERATOR_UP) {
        add_magnitudes(complex, k, false, x + lane, lanes, image + rows);
        add_magnitudes(complex, k, true, image + rows, 1, image);
    }
    if (options->laplacian != HECS_OPERATOR_DOWN) {
        add_magnitudes(complex, k + 1, true, x + lane, lanes, image + rows + below);
        add_magnitudes(complex, k + 1, false, image + rows + below, 1, image);
    }
    double squares = 0;
    for (size_t row = 0; row < rows; row++) {
        const double size = image[row] + options->shift * fabs(x[row * lanes + (size_t)lane]);
        squares += size * size;
    }
    *norm = sqrt(squares);
    work->scope.depth--;
    return HECS_OK;
}
