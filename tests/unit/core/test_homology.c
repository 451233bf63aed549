/* Betti numbers and cocycles, against dense elimination modulo a prime of the test's own. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "complex/cache.h"
#include "hecs_support.h"
#include "shapes.h"
#include "topology/cocycles.h"
#include "topology/equations.h"
#include "unit.h"

enum { MOST_COFACES = 700 };

static const int64_t test_prime = 1000003;

/* Columns of length `rows`, kept in echelon form. */
typedef struct span {
    int32_t rows, rank;
    int64_t *kept, *column;
} span;

static span span_create(int32_t rows)
{
    const size_t length = (size_t)rows;
    int64_t *numbers = test_calloc((length + 1) * length + 1, sizeof *numbers);
    return (span){.rows = rows, .kept = numbers, .column = numbers + length * length};
}

/* Adds what stands in `column`, and leaves that zero. */
static void span_add(span *space)
{
    int64_t *column = space->column;
    for (int32_t row = 0; row < space->rows; row++) {
        int64_t *kept = space->kept + (size_t)row * (size_t)space->rows;
        const int64_t lead = column[row];
        if (lead != 0 && kept[row] == 0) {
            memcpy(kept, column, (size_t)space->rows * sizeof *kept);
            memset(column, 0, (size_t)space->rows * sizeof *kept);
            space->rank++;
            return;
        }
        for (int32_t i = row; lead != 0 && i < space->rows; i++) {
            column[i] = (column[i] * kept[row] - kept[i] * lead) % test_prime;
        }
    }
}

static int32_t span_finish(span *space)
{
    test_free(space->kept);
    return space->rank;
}

/* Of the columns of B_k that are present, or of those that `chosen` flags. */
static int32_t rank_of(const hecs_complex *complex, int k, const bool *chosen)
{
    const hecs_boundary boundary = hecs_complex_boundary(complex, k);
    const double *weights = hecs_complex_weights(complex, k).values;
    span space = span_create(boundary.rows);
    for (int32_t j = 0; j < boundary.columns; j++) {
        if (chosen == NULL ? weights[j] > 0 : chosen[j]) {
            for (int32_t entry = boundary.start[j]; entry < boundary.start[j + 1]; entry++) {
                space.column[boundary.row[entry]] = boundary.sign[entry] > 0 ? 1 : -1;
            }
            span_add(&space);
        }
    }
    return span_finish(&space);
}

static void check_closed(const hecs_complex *complex, int k, const int64_t *cochain)
{
    const hecs_boundary boundary = hecs_complex_boundary(complex, k + 1);
    const double *weights = hecs_complex_weights(complex, k + 1).values;
    for (int32_t j = 0; j < boundary.columns; j++) {
        int64_t sum = 0;
        for (int32_t entry = boundary.start[j]; entry < boundary.start[j + 1]; entry++) {
            sum += boundary.sign[entry] * cochain[boundary.row[entry]];
        }
        assert_true(sum == 0 || weights[j] == 0);
    }
}

/* Cocycles that are independent and 0 on a basis of the columns of B_k complete im B_k^T. */
static void check_cocycles(hecs_complex *complex, int k, int64_t betti, int32_t rank_below)
{
    hecs_context context = {0};
    hecs_factor *factor = NULL;
    const hecs_factor_key key = {.type = &hecs_cocycles_type, .k = k};
    assert_int_equal(hecs_factor_acquire(&context, complex, key, &factor), HECS_OK);
    const hecs_cocycles *cocycles = factor->value;
    const hecs_sparse *basis = &cocycles->basis;
    const double *weights = hecs_complex_weights(complex, k).values;
    assert_true(cocycles->found);
    assert_int_equal(basis->m, hecs_complex_size(complex, k));
    assert_int_equal(basis->n, betti);
    int32_t gauged = 0;
    for (int32_t face = 0; face < basis->m; face++) {
        gauged += cocycles->gauge[face];
        assert_true(weights[face] > 0 || !cocycles->gauge[face]);
    }
    assert_int_equal(gauged, rank_below);
    assert_int_equal(rank_of(complex, k, cocycles->gauge), rank_below);
    span space = span_create(basis->m);
    for (int32_t j = 0; j < basis->n; j++) {
        for (int32_t entry = basis->p[j]; entry < basis->p[j + 1]; entry++) {
            const int32_t face = basis->i[entry];
            assert_true(weights[face] > 0 && !cocycles->gauge[face]);
            assert_true(basis->x[entry] == rint(basis->x[entry]));
            space.column[face] = (int64_t)basis->x[entry];
        }
        check_closed(complex, k, space.column);
        span_add(&space);
    }
    assert_int_equal(span_finish(&space), betti);
    hecs_factor_release(factor);
}

static void check_complex(hecs_complex *complex, int64_t *betti)
{
    hecs_context context = {0};
    assert_int_equal(hecs_betti(&context, complex, betti), HECS_OK);
    for (int k = 0, below = 0; k <= hecs_complex_dimension(complex); k++) {
        const int32_t above = rank_of(complex, k + 1, NULL);
        int32_t present = 0;
        for (int32_t i = 0; i < hecs_complex_size(complex, k); i++) {
            present += hecs_complex_weights(complex, k).values[i] > 0;
        }
        assert_int_equal(betti[k], present - below - above);
        check_cocycles(complex, k, betti[k], below);
        below = above;
    }
    hecs_complex_release(complex);
}

/* Removes a share of the simplices of one level, and their cofaces. */
static hecs_complex *complex_of(shape made, int level, double share, uint64_t seed)
{
    const int32_t count = level == 0 ? made.boundaries[0].rows : made.boundaries[level - 1].columns;
    double *values = test_calloc((size_t)count + 1, sizeof *values);
    for (int32_t i = 0; i < count; i++) {
        values[i] = hecs_random_uniform(&seed) >= share;
    }
    hecs_weights weights[SHAPE_MAX_DIMENSION + 1] = {{0}};
    weights[level].values = values;
    for (int k = level + 1; k <= made.dimension; k++) {
        weights[k].rule = HECS_WEIGHTS_MIN;
    }
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    assert_int_equal(
        hecs_complex_create(&context, made.dimension, made.boundaries, weights, &complex), HECS_OK);
    test_free(values);
    shape_clear(&made);
    return complex;
}

static void random_complexes_with_removed_simplices(void **state)
{
    (void)state;
    static const int32_t vertices[] = {60, 18, 12, 11};
    int64_t betti[SHAPE_MAX_DIMENSION + 1];
    for (int seed = 0; seed < 160; seed++) {
        const int dimension = 1 + seed % 4;
        const shape made = shape_random(vertices[dimension - 1], dimension, 2 * seed, seed);
        check_complex(complex_of(made, seed / 4 % (dimension + 1), seed % 3 * 0.04, seed), betti);
    }
}

/* From where a core first appears to where it has filled the holes, growth needs many parameters.
 */
static void random_complexes_near_the_threshold(void **state)
{
    (void)state;
    int64_t betti[3];
    for (int32_t count = 400; count < 700; count += 20) {
        check_complex(complex_of(shape_random(36, 2, count, count), 0, 0, 0), betti);
    }
}

static hecs_status find_basis(hecs_context *context, void *equations)
{
    bool independent[MOST_COFACES];
    return hecs_equations_basis(context, equations, 2000, independent);
}

/* With the least limit the cycles often finish first, and neither side can afford parity at once.
 */
static void a_basis_is_found_from_any_first_limit(void **state)
{
    (void)state;
    bool unknown[MOST_COFACES], independent[MOST_COFACES];
    int32_t cofaces[MOST_COFACES];
    for (int32_t i = 0; i < MOST_COFACES; i++) {
        unknown[i] = true;
        cofaces[i] = i;
    }
    for (int32_t count = 400; count < MOST_COFACES; count += 30) {
        hecs_complex *complex = complex_of(shape_random(36, 2, count, count), 0, 0, 0);
        const hecs_boundary boundary = hecs_complex_boundary(complex, 2);
        const hecs_equations equations = {&boundary, unknown, cofaces, boundary.columns};
        hecs_context context = {0};
        assert_int_equal(hecs_equations_basis(&context, &equations, 1, independent), HECS_OK);
        int32_t flagged = 0;
        for (int32_t i = 0; i < boundary.columns; i++) {
            flagged += independent[i];
        }
        assert_int_equal(flagged, rank_of(complex, 2, NULL));
        assert_int_equal(flagged, rank_of(complex, 2, independent));
        if (count == 490) {
            fail_every_allocation(find_basis, (void *)&equations);
        }
        hecs_complex_release(complex);
    }
}

static void check_known(shape made, int64_t components, int64_t holes, int64_t cavities)
{
    int64_t betti[3];
    check_complex(complex_of(made, 0, 0, 0), betti);
    assert_memory_equal(betti, ((int64_t[]){components, holes, cavities}), sizeof betti);
}

static void torsion_is_no_hole(void **state)
{
    (void)state;
    check_known(shape_grid(6, SHAPE_SQUARE, 2), 2, 0, 0);
    check_known(shape_grid(4, SHAPE_TORUS, 40), 40, 80, 40);
    check_known(shape_grid(5, SHAPE_KLEIN_BOTTLE, 3), 3, 3, 0);
    check_known(shape_wound_disc("++"), 1, 0, 0);
    check_known(shape_wound_disc("+++"), 1, 0, 0);
    check_known(shape_wound_disc("++-"), 1, 0, 0);
    check_known(shape_wound_disc("+-"), 1, 1, 1);
}

/* Loops of two parallel edges each, all through vertex 0. A cell may have an edge only once, so
 * each loop comes in copies, which further cells make equal. */
enum { MOST_LOOPS = 72, COPIES = 4, MOST_EDGES = 2 * COPIES * MOST_LOOPS };

typedef struct presentation {
    int32_t cells, start[MOST_EDGES + 1], row[8 * MOST_EDGES];
    int8_t sign[8 * MOST_EDGES];
} presentation;

static void add_entry(presentation *made, int32_t edge, int sign)
{
    const int32_t entry = made->start[made->cells]++;
    made->row[entry] = edge;
    made->sign[entry] = (int8_t)sign;
}

static void begin_cell(presentation *made)
{
    made->start[made->cells + 1] = made->start[made->cells];
    made->cells++;
}

static void go_round(presentation *made, int32_t loop, int times)
{
    for (int copy = 0; copy < abs(times); copy++) {
        add_entry(made, 2 * (loop * COPIES + copy), times > 0 ? 1 : -1);
        add_entry(made, 2 * (loop * COPIES + copy) + 1, times > 0 ? -1 : 1);
    }
}

/* The relations left * x_i = right * x_{i+1} round a chain, or a ring, of loops. */
static hecs_complex *chain_of_loops(int32_t loops, int left, int right, bool ring)
{
    presentation made = {0};
    const int32_t edges = 2 * COPIES * loops;
    int32_t start[MOST_EDGES + 1] = {0}, row[2 * MOST_EDGES];
    int8_t sign[2 * MOST_EDGES];
    for (int32_t entry = 0; entry < 2 * edges; entry++) {
        row[entry] = entry % 2 == 0 ? 0 : 1 + entry / 4;
        sign[entry] = entry % 2 == 0 ? -1 : 1;
        start[entry / 2 + 1] = entry + 1;
    }
    for (int32_t loop = 0; loop < loops; loop++) {
        for (int32_t edge = 2 * COPIES * loop; edge < 2 * COPIES * (loop + 1) - 2; edge += 2) {
            begin_cell(&made);
            for (int32_t i = 0; i < 4; i++) {
                add_entry(&made, edge + i, i == 0 || i == 3 ? 1 : -1);
            }
        }
        if (ring || loop + 1 < loops) {
            begin_cell(&made);
            go_round(&made, loop, left);
            go_round(&made, (loop + 1) % loops, -right);
        }
    }
    const hecs_boundary boundaries[] = {{1 + edges / 2, edges, start, row, sign},
                                        {edges, made.cells, made.start, made.row, made.sign}};
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    assert_int_equal(hecs_complex_create(&context, 2, boundaries, NULL, &complex), HECS_OK);
    return complex;
}

static void fractions_are_scaled_to_integers(void **state)
{
    (void)state;
    int64_t betti[3];
    for (int left = 1; left <= COPIES; left++) {
        for (int right = 1; right <= COPIES; right++) {
            check_complex(chain_of_loops(4, left, right, false), betti);
            assert_int_equal(betti[1], 1);
        }
    }
}

static void a_basis_of_huge_integers_is_given_up(void **state)
{
    (void)state;
    hecs_context context = {0};
    hecs_complex *complex = chain_of_loops(MOST_LOOPS, 2, 3, false);
    hecs_factor *factor = NULL;
    const hecs_factor_key key = {.type = &hecs_cocycles_type, .k = 1};
    assert_int_equal(hecs_factor_acquire(&context, complex, key, &factor), HECS_OK);
    const hecs_cocycles *cocycles = factor->value;
    assert_false(cocycles->found);
    assert_int_equal(cocycles->basis.n, 0);
    assert_int_equal(rank_of(complex, 1, cocycles->gauge), hecs_complex_size(complex, 0) - 1);
    hecs_factor_release(factor);
    int64_t betti[3];
    assert_int_equal(hecs_betti(&context, complex, betti), HECS_OK);
    assert_int_equal(betti[1], 1);
    hecs_complex_release(complex);
}

/* A ring of n doublings has torsion of order 2^n - 1. */
static void torsion_of_a_favourite_prime_is_no_hole(void **state)
{
    (void)state;
    int64_t betti[3];
    for (int32_t loops = 31; loops <= 61; loops += 30) {
        check_complex(chain_of_loops(loops, 2, 1, true), betti);
        assert_int_equal(betti[1], 0);
    }
}

static void random_primes_make_a_field(void **state)
{
    (void)state;
    for (uint64_t random = 0, trial = 0; trial < 50; trial++) {
        const uint64_t prime = hecs_random_prime(&random);
        const uint64_t value = 1 + hecs_random_bits(&random) % (prime - 1);
        assert_int_equal(prime >> 61, 1);
        for (uint64_t divisor = 2; divisor < 10000; divisor++) {
            assert_true(prime % divisor != 0);
        }
        assert_int_equal((__uint128_t)value * hecs_modular_inverse(value, prime) % prime, 1);
        const uint64_t fraction =
            hecs_modular_product(prime - 12, hecs_modular_inverse(35, prime), prime);
        assert_int_equal(hecs_modular_denominator(fraction, 100, prime), 35);
    }
}

static hecs_status build_all(hecs_context *context, void *argument)
{
    hecs_complex *complex = argument;
    int64_t betti[SHAPE_MAX_DIMENSION + 1];
    hecs_status status = hecs_betti(context, complex, betti);
    for (int k = 0; status == HECS_OK && k <= hecs_complex_dimension(complex); k++) {
        hecs_factor *factor = NULL;
        const hecs_factor_key key = {.type = &hecs_cocycles_type, .k = k};
        status = hecs_factor_acquire(context, complex, key, &factor);
        hecs_factor_release(factor);
    }
    while (hecs_complex_evict(complex) > 0) {
    }
    return status;
}

static bool count_down(void *user, const hecs_progress *progress)
{
    (void)progress;
    return (*(int *)user)-- > 0;
}

static void any_allocation_may_fail_and_any_poll_may_cancel(void **state)
{
    (void)state;
    const shape shapes[] = {shape_grid(5, SHAPE_KLEIN_BOTTLE, 1), shape_random(11, 3, 130, 1),
                            shape_random(36, 2, 500, 1)};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        hecs_complex *complex = complex_of(shapes[i], 0, 0, 0);
        fail_every_allocation(build_all, complex);
        for (int polls = 0, left = -1; left < 0; polls++) {
            left = polls;
            hecs_context context = {.progress = count_down, .user = &left};
            const hecs_status status = build_all(&context, complex);
            assert_int_equal(status, left < 0 ? HECS_CANCELLED : HECS_OK);
            assert_true(polls > 0 || left < 0);
        }
        hecs_complex_release(complex);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_complexes_with_removed_simplices),
        cmocka_unit_test(random_complexes_near_the_threshold),
        cmocka_unit_test(a_basis_is_found_from_any_first_limit),
        cmocka_unit_test(torsion_is_no_hole),
        cmocka_unit_test(fractions_are_scaled_to_integers),
        cmocka_unit_test(a_basis_of_huge_integers_is_given_up),
        cmocka_unit_test(torsion_of_a_favourite_prime_is_no_hole),
        cmocka_unit_test(random_primes_make_a_field),
        cmocka_unit_test(any_allocation_may_fail_and_any_poll_may_cancel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
