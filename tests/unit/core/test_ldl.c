/* Approximate and incomplete Cholesky factors, multiplied out and compared with dense matrices. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "precond/ldl.h"
#include "shapes.h"
#include "unit.h"

enum { MOST = 128, MOST_COLUMNS = 4096 };

typedef struct dense {
    double at[MOST][MOST];
} dense;

static dense product, expected, other;

/* Checks the factor's form, and adds `scale` times the matrix that it stands for to `product`. */
static void multiply_out(hecs_ldl *factor, double scale)
{
    const hecs_sparse *lower = &factor->lower;
    bool seen[MOST] = {false};
    for (int32_t j = 0; j < lower->n; j++) {
        double column[MOST] = {0};
        assert_true(factor->pivot[j] > 0 && isfinite(factor->pivot[j]));
        assert_false(seen[factor->order[j]]);
        seen[factor->order[j]] = true;
        column[factor->order[j]] = 1;
        for (int32_t entry = lower->p[j]; entry < lower->p[j + 1]; entry++) {
            assert_in_range(lower->i[entry], j + 1, lower->m - 1);
            column[factor->order[lower->i[entry]]] += lower->x[entry];
        }
        for (int32_t row = 0; row < lower->m; row++) {
            for (int32_t i = 0; column[row] != 0 && i < lower->m; i++) {
                product.at[row][i] += scale * factor->pivot[j] * column[row] * column[i];
            }
        }
    }
    hecs_ldl_clear(factor);
}

typedef struct graph {
    shape made;
    double weights[MOST_COLUMNS], diagonal[MOST];
} graph;

/* Also makes `expected` its matrix, and `product` zero. */
static graph random_graph(int32_t vertices, int32_t edges, double diagonal, uint64_t seed)
{
    graph given = {.made = shape_random(vertices, 1, edges, seed)};
    const hecs_boundary *boundary = &given.made.boundaries[0];
    memset(&product, 0, sizeof product);
    memset(&expected, 0, sizeof expected);
    for (int32_t i = 0; i < vertices; i++) {
        expected.at[i][i] = given.diagonal[i] = diagonal * (1 + i % 3);
    }
    for (int32_t edge = 0; edge < boundary->columns; edge++) {
        const int32_t *ends = boundary->row + boundary->start[edge];
        given.weights[edge] = edge % 7 == 0 ? 0 : exp(3 * hecs_random_uniform(&seed));
        for (int i = 0; i < 4; i++) {
            expected.at[ends[i / 2]][ends[i % 2]] += (i % 3 == 0 ? 1 : -1) * given.weights[edge];
        }
    }
    return given;
}

static void sample(const graph *given, const double *diagonal, uint64_t seed, double scale)
{
    hecs_context context = {0};
    hecs_ldl factor;
    assert_int_equal(hecs_approx_cholesky_factor(&context, &given->made.boundaries[0],
                                                 given->weights, diagonal, seed, &factor),
                     HECS_OK);
    multiply_out(&factor, scale);
}

static double distance(void)
{
    double error = 0, size = 0;
    for (int i = 0; i < MOST; i++) {
        for (int j = 0; j < MOST; j++) {
            error += pow(product.at[i][j] - expected.at[i][j], 2);
            size += pow(expected.at[i][j], 2);
        }
    }
    return sqrt(error / size);
}

static void sparse_graphs_are_factorised_exactly(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 10; seed++) {
        graph given = random_graph(100, 60, 0.5, seed);
        sample(&given, given.diagonal, seed, 1);
        assert_true(distance() < 1e-14);
        shape_clear(&given.made);
    }
}

static void the_samples_average_to_the_matrix(void **state)
{
    (void)state;
    static const int32_t sizes[][2] = {{20, 120}, {90, 9000}};
    for (int size = 0; size < 2; size++) {
        graph given = random_graph(sizes[size][0], sizes[size][1], 0.5, 1);
        sample(&given, given.diagonal, 0, 1);
        const double single = distance();
        memset(&product, 0, sizeof product);
        for (uint64_t seed = 0; seed < 200; seed++) {
            sample(&given, given.diagonal, seed, 1.0 / 200);
        }
        assert_true(single > 1e-3 && distance() < single / 8);
        shape_clear(&given.made);
    }
}

/* So M is a Laplacian again, plus something on the diagonal at the last vertex of a component. */
static void a_singular_graph_is_grounded_once_and_repeatably(void **state)
{
    (void)state;
    graph given = random_graph(40, 400, 0, 2);
    sample(&given, NULL, 5, 1);
    int grounded = 0;
    for (int i = 0; i < MOST; i++) {
        double sum = 0;
        for (int j = 0; j < MOST; j++) {
            sum += product.at[i][j];
        }
        grounded += fabs(sum) > 1e-10;
    }
    assert_int_equal(grounded, 1);
    other = product;
    memset(&product, 0, sizeof product);
    sample(&given, NULL, 5, 1);
    assert_memory_equal(&product, &other, sizeof product);
    shape_clear(&given.made);
}

/* `expected` becomes up_k and `other` down_k, each from its definition. */
static void laplacians(const hecs_complex *complex, int k)
{
    memset(&expected, 0, sizeof expected);
    memset(&other, 0, sizeof other);
    for (int level = k; level <= k + 1; level++) {
        const hecs_boundary boundary = hecs_complex_boundary(complex, level);
        const double *below = hecs_complex_weights(complex, level - 1).values;
        const double *weights = hecs_complex_weights(complex, level).values;
        assert_true(boundary.rows <= MOST && boundary.columns <= MOST);
        memset(&product, 0, sizeof product);
        for (int32_t j = 0; j < boundary.columns; j++) {
            for (int32_t entry = boundary.start[j]; entry < boundary.start[j + 1]; entry++) {
                const int32_t i = boundary.row[entry];
                *(level == k ? &product.at[j][i] : &product.at[i][j]) =
                    weights[j] > 0 ? boundary.sign[entry] * sqrt(weights[j] / below[i]) : 0;
            }
        }
        for (int i = 0; i < MOST * MOST; i++) {
            for (int inner = 0; inner < MOST; inner++) {
                (level == k ? &other : &expected)->at[i / MOST][i % MOST] +=
                    product.at[i / MOST][inner] * product.at[i % MOST][inner];
            }
        }
    }
    memset(&product, 0, sizeof product);
}

static hecs_complex *weighted_complex(shape made, uint64_t seed)
{
    double values[3][MOST];
    for (int i = 0; i < 3 * MOST; i++) {
        values[i / MOST][i % MOST] = exp(2 * hecs_random_uniform(&seed));
    }
    values[1][3] = 0;
    const hecs_weights weights[] = {
        {.values = values[0]}, {.values = values[1]}, {.rule = HECS_WEIGHTS_PRODUCT}};
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    assert_int_equal(hecs_complex_create(&context, 2, made.boundaries, weights, &complex), HECS_OK);
    shape_clear(&made);
    return complex;
}

/* M has the matrix's entries on its pattern, but for one factor on the diagonal, which it returns.
 */
static double check_ichol(const hecs_complex *complex, int k, double shift)
{
    hecs_context context = {0};
    hecs_ldl factor;
    laplacians(complex, k);
    assert_int_equal(hecs_ichol_factor(&context, complex, k, shift, &factor), HECS_OK);
    multiply_out(&factor, 1);
    double up = 0, down = 0, raised = 0;
    for (int i = 0; i < MOST; i++) {
        up += expected.at[i][i];
        down += other.at[i][i];
    }
    const double alpha = shift == 0 && down > 0 ? up / down : 0;
    for (int i = 0; i < hecs_complex_size(complex, k); i++) {
        for (int j = 0; j <= i; j++) {
            const double entry = expected.at[i][j] + alpha * other.at[i][j] + (i == j) * shift;
            if (entry != 0) {
                raised = raised == 0 ? product.at[i][i] / entry : raised;
                assert_true(fabs(product.at[i][j] - entry * (i == j ? raised : 1)) < 1e-11 * up);
            }
        }
    }
    assert_true(raised >= 1 - 1e-14);
    return raised;
}

static void ichol_matches_the_matrix_on_its_pattern(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        hecs_complex *complex =
            weighted_complex(shape_random(12, 2, 40 + 30 * (int)seed, seed), seed);
        for (int k = 0; k < 2; k++) {
            check_ichol(complex, k, 0);
            assert_true(check_ichol(complex, k, 1e4) < 1 + 1e-14);
        }
        hecs_complex_release(complex);
    }
}

static void ichol_raises_the_diagonal_after_a_breakdown(void **state)
{
    (void)state;
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    shape triangle = shape_of_facets(3, 2, 1, (int32_t[]){0, 1, 2});
    assert_int_equal(hecs_complex_create(&context, 2, triangle.boundaries, NULL, &complex),
                     HECS_OK);
    assert_true(check_ichol(complex, 0, 0) > 1.0001); /* nothing is dropped, and L is singular */
    assert_true(check_ichol(complex, 1, 0) < 1 + 1e-14);
    hecs_complex_release(complex);
    shape_clear(&triangle);
}

static bool grant(void *user, size_t bytes)
{
    (void)user;
    return bytes < 100000;
}

static void forget(void *user, size_t bytes)
{
    (void)user;
    (void)bytes;
}

static void ichol_refuses_a_pattern_that_cannot_fit(void **state)
{
    (void)state;
    const hecs_budget budget = {.reserve = grant, .release = forget, .limit = 200000};
    hecs_context context = {.budget = &budget};
    hecs_complex *complex = NULL;
    hecs_ldl factor;
    shape made = shape_random(50, 2, 600, 1);
    assert_int_equal(hecs_complex_create(&context, 2, made.boundaries, NULL, &complex), HECS_OK);
    assert_int_equal(hecs_ichol_factor(&context, complex, 1, 0, &factor), HECS_TOO_LARGE);
    assert_non_null(strstr(context.message, "another preconditioner"));
    hecs_complex_release(complex);
    shape_clear(&made);
}

static hecs_status build_both(hecs_context *context, void *argument)
{
    const hecs_boundary edges = hecs_complex_boundary(argument, 1);
    hecs_ldl factor;
    hecs_status status = hecs_approx_cholesky_factor(
        context, &edges, hecs_complex_weights(argument, 1).values, NULL, 0, &factor);
    if (status == HECS_OK) {
        hecs_ldl_clear(&factor);
        status = hecs_ichol_factor(context, argument, 1, 0, &factor);
    }
    if (status == HECS_OK) {
        hecs_ldl_clear(&factor);
    }
    return status;
}

static void any_allocation_may_fail(void **state)
{
    (void)state;
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    shape made = shape_random(400, 2, 800, 1);
    assert_int_equal(hecs_complex_create(&context, 2, made.boundaries, NULL, &complex), HECS_OK);
    fail_every_allocation(build_both, complex);
    hecs_complex_release(complex);
    shape_clear(&made);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sparse_graphs_are_factorised_exactly),
        cmocka_unit_test(the_samples_average_to_the_matrix),
        cmocka_unit_test(a_singular_graph_is_grounded_once_and_repeatably),
        cmocka_unit_test(ichol_matches_the_matrix_on_its_pattern),
        cmocka_unit_test(ichol_raises_the_diagonal_after_a_breakdown),
        cmocka_unit_test(ichol_refuses_a_pattern_that_cannot_fit),
        cmocka_unit_test(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
