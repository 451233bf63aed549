/* Each build of the kernels against plain loops over one lane. */
#include <math.h>
#include <stdlib.h>

#include "hecs_support.h"
#include "operator/pattern.h"
#include "shapes.h"
#include "unit.h"

static const struct {
    int lanes;
    bool single;
} builds[] = {{1, false}, {4, false}, {8, false}, {16, false},
              {1, true},  {4, true},  {8, true},  {16, true}};

static double *random_array(size_t count, uint64_t seed)
{
    double *array = hecs_allocate(&(hecs_context){0}, count, sizeof *array);
    assert_non_null(array);
    for (size_t index = 0; index < count; index++) {
        array[index] = 0.5 + hecs_random_uniform(&seed);
    }
    return array;
}

static hecs_reals random_reals(size_t count, uint64_t seed)
{
    hecs_reals reals = {random_array(count, seed), (float *)random_array(count, seed)};
    for (size_t index = 0; index < count; index++) {
        reals.floats[index] = (float)reals.doubles[index];
    }
    return reals;
}

static void free_reals(hecs_reals reals)
{
    hecs_free(reals.doubles);
    hecs_free(reals.floats);
}

static void *block_of(const hecs_kernels *kernels, hecs_reals reals)
{
    return kernels->single ? (void *)reals.floats : (void *)reals.doubles;
}

static double value_at(const hecs_kernels *kernels, hecs_reals block, size_t index)
{
    return kernels->single ? block.floats[index] : block.doubles[index];
}

static void assert_close(const hecs_kernels *kernels, double found, double expected)
{
    assert_true(fabs(found - expected) <= (kernels->single ? 1e-4 : 1e-12) * (1 + fabs(expected)));
}

static void check_gram(const hecs_kernels *kernels, hecs_boundary matrix, hecs_pattern pattern)
{
    const size_t lanes = (size_t)kernels->lanes, size = (size_t)matrix.rows * lanes;
    const hecs_gram gram = {pattern, random_reals((size_t)matrix.columns, 1), {0}};
    const hecs_reals p = random_reals(size, 2), q = random_reals(size, 3);
    double *expected = random_array(size, 3);
    hecs_sums sums = {0};
    kernels->gram(&(hecs_gram_product){&gram, block_of(kernels, p)}, (hecs_span){0, matrix.columns},
                  block_of(kernels, q), &sums);
    for (size_t lane = 0; lane < lanes; lane++) {
        double total = 0;
        for (int32_t column = 0; column < matrix.columns; column++) {
            double sum = 0;
            for (int32_t entry = matrix.start[column]; entry < matrix.start[column + 1]; entry++) {
                sum += matrix.sign[entry] * p.doubles[(size_t)matrix.row[entry] * lanes + lane];
            }
            for (int32_t entry = matrix.start[column]; entry < matrix.start[column + 1]; entry++) {
                expected[(size_t)matrix.row[entry] * lanes + lane] +=
                    matrix.sign[entry] * gram.weight.doubles[column] * sum;
            }
            total += gram.weight.doubles[column] * sum * sum;
        }
        assert_close(kernels, sums.product[lane], total);
    }
    for (size_t index = 0; index < size; index++) {
        assert_close(kernels, value_at(kernels, q, index), expected[index]);
    }
    free_reals(gram.weight);
    free_reals(p);
    free_reals(q);
    hecs_free(expected);
}

static void gram_multiplies(void **state)
{
    (void)state;
    shape complex = shape_random(25, 3, 400, 1);
    for (size_t build = 0; build < sizeof builds / sizeof *builds; build++) {
        const hecs_kernels *kernels = hecs_kernels_for(builds[build].lanes, builds[build].single);
        assert_int_equal(kernels->lanes, builds[build].lanes);
        for (int k = 1; k <= 3; k++) {
            const hecs_boundary matrix = complex.boundaries[k - 1];
            const size_t entries = (size_t)matrix.start[matrix.columns];
            const hecs_columns copy = {
                matrix.rows, matrix.columns, (int32_t *)matrix.start,
                hecs_duplicate(&(hecs_context){0}, matrix.row, entries, sizeof(int32_t)),
                hecs_duplicate(&(hecs_context){0}, matrix.sign, entries, 1)};
            const hecs_pattern reordered = hecs_gram_pattern_of(copy);
            assert_true(reordered.width == k + 1 && reordered.alternating == (k < 3));
            check_gram(kernels, matrix, reordered);
            check_gram(kernels, matrix, hecs_pattern_of(matrix));
            check_gram(kernels, matrix, (hecs_pattern){.matrix = matrix});
            hecs_free(copy.row);
            hecs_free(copy.sign);
        }
    }
    shape_clear(&complex);
}

/* L has ones on its diagonal and -1/2 below it, so M x can be written out. */
static void check_substitution(const hecs_kernels *kernels)
{
    enum { ROWS = 1100 };
    int32_t pivot[ROWS], start[ROWS + 1], row[ROWS];
    double doubles[ROWS];
    float floats[ROWS];
    for (int32_t step = 0; step < ROWS; step++) {
        pivot[step] = start[step] = step;
        row[step] = step + 1;
        doubles[step] = floats[step] = -0.5F;
    }
    start[ROWS] = ROWS - 1;
    const size_t lanes = (size_t)kernels->lanes;
    const hecs_triangle triangle = {
        ROWS, pivot, start, row, {doubles, floats}, random_reals(ROWS, 4)};
    const hecs_reals x = random_reals(ROWS * lanes, 5);
    double *b = random_array(ROWS * lanes, 5);
    double product[HECS_MAX_LANES] = {0};
    kernels->forward(&triangle, block_of(kernels, x));
    kernels->backward(&triangle, block_of(kernels, x), product);
    for (size_t lane = 0; lane < lanes; lane++) {
        double above = 0, total = 0;
        for (size_t step = 0, index = lane; step < ROWS; step++, index += lanes) {
            const double next = step + 1 < ROWS ? value_at(kernels, x, index + lanes) : 0;
            const double middle =
                (value_at(kernels, x, index) - next / 2) / triangle.inverse_pivot.doubles[step];
            assert_close(kernels, middle - above / 2, b[index]);
            total += b[index] * value_at(kernels, x, index);
            above = middle;
        }
        assert_close(kernels, product[lane], total);
    }
    free_reals(triangle.inverse_pivot);
    free_reals(x);
    hecs_free(b);
}

static void substitution_inverts(void **state)
{
    (void)state;
    for (size_t build = 0; build < sizeof builds / sizeof *builds; build++) {
        check_substitution(hecs_kernels_for(builds[build].lanes, builds[build].single));
    }
}

/* One dense supernode, whose width takes every size of panel. */
static void panels_invert(void **state)
{
    (void)state;
    enum { ROWS = 23 };
    int32_t row[ROWS];
    double *lower = random_array((size_t)ROWS * ROWS, 6);
    for (size_t index = 0; index < ROWS; index++) {
        row[index] = (int32_t)index;
        lower[index * (ROWS + 1)] += ROWS;
    }
    const hecs_supernodes factor = {
        1, (int32_t[]){0, ROWS}, (int32_t[]){0, ROWS}, (int32_t[]){0, ROWS * ROWS}, row, lower};
    for (size_t build = 0; !builds[build].single; build++) {
        const hecs_kernels *kernels = hecs_kernels_for(builds[build].lanes, false);
        const size_t lanes = (size_t)kernels->lanes;
        double *x = random_array(ROWS * lanes, 7), *b = random_array(ROWS * lanes, 7);
        kernels->cholesky(&factor, x, NULL);
        for (size_t index = 0; index < ROWS * lanes; index++) {
            double sum = 0;
            for (size_t middle = 0; middle <= index / lanes; middle++) {
                for (size_t other = middle; other < ROWS; other++) {
                    sum += lower[middle * ROWS + index / lanes] * lower[middle * ROWS + other] *
                           x[other * lanes + index % lanes];
                }
            }
            assert_close(kernels, sum, b[index]);
        }
        hecs_free(x);
        hecs_free(b);
    }
    hecs_free(lower);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(gram_multiplies),
                                       cmocka_unit_test(substitution_inverts),
                                       cmocka_unit_test(panels_invert)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
