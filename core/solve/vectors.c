#include "solve/vectors.h"

#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"

/* Squared norms within this factor of 1 are left as they are. */
static const double ordinary_range = 1e20;
/* An answer this small would lose digits to underflow. */
static const double smallest_answer = 1e-300;

static double *entry(const hecs_work *work, double *block, int32_t row, int lane)
{
    return &block[(size_t)row * (size_t)work->kernels->lanes + (size_t)lane];
}

static hecs_status find_largest(hecs_work *work, int k, const char *name, double *block, int lane,
                                double *largest)
{
    const int32_t *position = work->scope.complex->level[k].position;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    *largest = 0;
    for (int32_t row = 0; row < rows; row++) {
        const double value = *entry(work, block, position == NULL ? row : position[row], lane);
        if (!isfinite(value)) {
            return hecs_fail(work->scope.context, HECS_INVALID,
                             "%s: entry %d of vector %zu is %s; expected a finite number", name,
                             row, work->first + (size_t)lane, isnan(value) ? "NaN" : "infinite");
        }
        *largest = fmax(*largest, fabs(value));
    }
    return HECS_OK;
}

/* Multiplies a lane by 2^exponent, and returns its squared norm. */
static double rescale(const hecs_work *work, int32_t rows, double *block, int lane, int exponent)
{
    double squares = 0;
    for (int32_t row = 0; row < rows; row++) {
        double *value = entry(work, block, row, lane);
        *value = ldexp(*value, exponent);
        squares += *value * *value;
    }
    return squares;
}

static hecs_status normalise(hecs_work *work, int k, const char *name, double *block,
                             double *squares, hecs_units *units)
{
    for (int lane = 0; lane < work->count; lane++) {
        double largest = 0;
        if (!(squares[lane] > 1 / ordinary_range && squares[lane] < ordinary_range)) {
            HECS_TRY(find_largest(work, k, name, block, lane, &largest));
        }
        if (largest > 0) {
            units->exponent[lane] += ilogb(largest);
            squares[lane] = rescale(work, hecs_complex_size(work->scope.complex, k), block, lane,
                                    -ilogb(largest));
        }
        units->norm[lane] = units->present[lane] = sqrt(squares[lane]);
    }
    return HECS_OK;
}

static void clear_removed(const hecs_work *work, int k, double *block, double *norms)
{
    const hecs_level *level = &work->scope.complex->level[k];
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    for (int32_t row = 0; row < rows; row++) {
        for (int lane = 0; level->weights[row] == 0 && lane < work->count; lane++) {
            double *value = entry(work, block, row, lane);
            norms[lane] += *value * *value;
            *value = 0;
        }
    }
    for (int lane = 0; lane < work->count; lane++) {
        norms[lane] = sqrt(norms[lane]);
    }
}

hecs_status hecs_load(hecs_work *work, int k, hecs_scaling scaling, const char *name,
                      const double *vectors, double *block, hecs_units *units)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    const double *root = work->scope.complex->level[k].root;
    double squares[HECS_MAX_LANES] = {0};
    *units = (hecs_units){.scaling = scaling};
    if (rows == 0) {
        return HECS_OK;
    }
    work->kernels->interleave(rows, work->scope.complex->level[k].position, work->count,
                              vectors + work->first * (size_t)rows, block, squares);
    HECS_TRY(normalise(work, k, name, block, squares, units));
    if (scaling == HECS_SCALING_COCHAIN && root != NULL) {
        double scaled[HECS_MAX_LANES] = {0};
        work->kernels->combine(
            rows, (hecs_combination){.out = block, .scale = root, .x = block, .squares = scaled});
        HECS_TRY(normalise(work, k, name, block, scaled, units));
    }
    if (work->scope.complex->level[k].removed > 0) {
        clear_removed(work, k, block, units->removed);
        hecs_block_norms(work, rows, block, units->present);
    }
    return HECS_OK;
}

hecs_status hecs_load_like(hecs_work *work, int k, const hecs_units *units, const char *name,
                           const double *vectors, double *block)
{
    hecs_units own;
    HECS_TRY(hecs_load(work, k, units->scaling, name, vectors, block, &own));
    for (int lane = 0; lane < work->count; lane++) {
        if (own.exponent[lane] != units->exponent[lane]) {
            rescale(work, hecs_complex_size(work->scope.complex, k), block, lane,
                    own.exponent[lane] - units->exponent[lane]);
        }
    }
    return HECS_OK;
}

static hecs_status refuse_answer(const hecs_work *work, int lane, bool large)
{
    return hecs_fail(work->scope.context, HECS_INVALID,
                     "the answer for vector %zu is too %s for a double; change the input's unit",
                     work->first + (size_t)lane, large ? "large" : "small");
}

hecs_status hecs_store(hecs_work *work, int k, const hecs_units *units, double *block,
                       double *vectors)
{
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    if (rows == 0) {
        return HECS_OK;
    }
    const double *inverse_root = work->scope.complex->level[k].inverse_root;
    if (units->scaling == HECS_SCALING_COCHAIN && inverse_root != NULL) {
        work->kernels->combine(rows,
                               (hecs_combination){.out = block, .scale = inverse_root, .x = block});
    }
    for (int lane = 0; lane < work->count; lane++) {
        double largest = 0;
        if (units->exponent[lane] == 0) {
            continue;
        }
        HECS_TRY(find_largest(work, k, "the answer", block, lane, &largest));
        const double size = ldexp(largest, units->exponent[lane]);
        /* What is rounding error beside the input may underflow. */
        const bool matters = largest > 1e-14 * units->norm[lane] ||
                             ldexp(units->norm[lane], units->exponent[lane]) > 1e-280;
        if (isinf(size) || (largest > 0 && size < smallest_answer && matters)) {
            return refuse_answer(work, lane, isinf(size));
        }
        rescale(work, rows, block, lane, units->exponent[lane]);
    }
    work->kernels->deinterleave(rows, work->scope.complex->level[k].position, work->count, block,
                                vectors + work->first * (size_t)rows);
    return HECS_OK;
}

hecs_status hecs_fill_removed(const hecs_work *work, int k, double factor, const double *source,
                              double *x)
{
    const hecs_complex *original = work->scope.complex->original;
    const hecs_complex *given = original != NULL ? original : work->scope.complex;
    const hecs_level *level = &given->level[k];
    const bool *fixed = hecs_complex_fixed(given, k);
    const size_t rows = (size_t)hecs_complex_size(work->scope.complex, k);
    for (int lane = 0; level->removed > 0 && lane < work->count; lane++) {
        const size_t offset = (work->first + (size_t)lane) * rows;
        for (size_t row = 0; row < rows; row++) {
            if (level->weights[row] == 0 && (fixed == NULL || !fixed[row]) &&
                isinf(x[offset + row] = factor * source[offset + row])) {
                return refuse_answer(work, lane, true);
            }
        }
    }
    return HECS_OK;
}
