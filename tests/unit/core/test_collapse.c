/* The collapses, against the paper's algorithms written naively. */
#include <string.h>

#include "collapse/collapse.h"
#include "collapse/sort.h"
#include "hecs_support.h"
#include "shapes.h"
#include "unit.h"

enum { MOST = 1024 };

typedef struct problem {
    hecs_boundary boundary;
    double weights[MOST];
} problem;

/* By the seed: distinct weights, many ties, or some zeros. */
static problem weighted(hecs_boundary boundary, uint64_t seed)
{
    problem made = {.boundary = boundary};
    assert_true(boundary.rows <= MOST && boundary.columns <= MOST);
    const uint64_t kind = seed % 3;
    for (int32_t i = 0; i < boundary.columns; i++) {
        const double draw = hecs_random_uniform(&seed);
        made.weights[i] = kind == 1 ? 1 + (int)(3 * draw) : kind == 2 && draw < 0.1 ? 0 : draw;
    }
    return made;
}

/* How many faces of `coface` have this degree. */
static int32_t faces_with(const hecs_boundary *boundary, int32_t coface, const int32_t *degrees,
                          int32_t degree)
{
    int32_t count = 0;
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        count += degrees[boundary->row[entry]] == degree;
    }
    return count;
}

static void add_faces(const hecs_boundary *boundary, int32_t coface, int32_t *degrees, int change)
{
    for (int32_t entry = boundary->start[coface]; entry < boundary->start[coface + 1]; entry++) {
        degrees[boundary->row[entry]] += change;
    }
}

/* Reduces a set to its 2-core, and returns the size of that. */
static int32_t naive_core(const hecs_boundary *boundary, bool *set)
{
    int32_t degrees[MOST] = {0}, left = 0;
    for (int32_t i = 0; i < boundary->columns; i++) {
        add_faces(boundary, i, degrees, set[i]);
        left += set[i];
    }
    for (int32_t before = -1; before != left;) {
        before = left;
        for (int32_t i = 0; i < boundary->columns; i++) {
            if (set[i] && faces_with(boundary, i, degrees, 1) > 0) {
                add_faces(boundary, i, degrees, -1);
                set[i] = false;
                left--;
            }
        }
    }
    return left;
}

static int32_t whole_core(const problem *given, bool *core)
{
    for (int32_t i = 0; i < given->boundary.columns; i++) {
        core[i] = given->weights[i] > 0;
    }
    return naive_core(&given->boundary, core);
}

static void naive_heavy(const problem *given, bool *kept)
{
    bool tried[MOST] = {false}, trial[MOST];
    for (;;) {
        int32_t next = -1;
        for (int32_t i = 0; i < given->boundary.columns; i++) {
            if (!tried[i] && given->weights[i] > (next < 0 ? 0 : given->weights[next])) {
                next = i;
            }
        }
        if (next < 0) {
            return;
        }
        memcpy(trial, kept, sizeof trial);
        trial[next] = tried[next] = true;
        kept[next] = naive_core(&given->boundary, trial) == 0;
    }
}

/* Each pivot is a face of its coface and of no later one; `kept` gets the cofaces. */
static void check_collapse(const problem *given, const hecs_collapse *collapse, bool *kept)
{
    int32_t degrees[MOST] = {0};
    bool core[MOST];
    assert_int_equal(collapse->core, whole_core(given, core));
    for (int32_t step = collapse->count - 1; step >= 0; step--) {
        const int32_t coface = collapse->cofaces[step];
        assert_true(given->weights[coface] > 0 && core[coface] == (step >= collapse->peeled));
        assert_int_equal(degrees[collapse->pivots[step]], 0);
        add_faces(&given->boundary, coface, degrees, 1);
        assert_int_equal(degrees[collapse->pivots[step]], 1);
        kept[coface] = true;
    }
    for (int32_t i = 0; i < given->boundary.columns; i++) {
        assert_true(kept[i] || core[i] || given->weights[i] == 0);
    }
}

static void check_heavy(const problem *given)
{
    hecs_context context = {0};
    hecs_collapse collapse;
    bool kept[MOST] = {false}, expected[MOST] = {false};
    assert_int_equal(
        hecs_collapse_heavy(&context, &given->boundary, given->weights, INT64_MAX, &collapse),
        HECS_OK);
    check_collapse(given, &collapse, kept);
    naive_heavy(given, expected);
    assert_true(collapse.complete);
    assert_memory_equal(kept, expected, sizeof kept);
    hecs_collapse_clear(&collapse);
}

static void check_growth(const problem *given)
{
    hecs_context context = {0};
    hecs_collapse collapse;
    bool kept[MOST] = {false}, core[MOST];
    int32_t degrees[MOST] = {0};
    assert_int_equal(hecs_collapse_grow(&context, &given->boundary, given->weights, &collapse),
                     HECS_OK);
    check_collapse(given, &collapse, kept);
    whole_core(given, core);
    for (int32_t step = collapse.count - 1; step >= collapse.peeled - 1; step--) {
        int32_t best = -1, fewest = MOST;
        for (int32_t i = 0; i < given->boundary.columns; i++) {
            int32_t unseen = core[i] ? faces_with(&given->boundary, i, degrees, 0) : 0;
            unseen = unseen > 4 ? 4 : unseen;
            if (unseen > 0 && (unseen < fewest ||
                               (unseen == fewest && given->weights[i] > given->weights[best]))) {
                best = i;
                fewest = unseen;
            }
        }
        assert_int_equal(best, step >= collapse.peeled ? collapse.cofaces[step] : -1);
        if (best >= 0) {
            add_faces(&given->boundary, best, degrees, 1);
        }
    }
    hecs_collapse_clear(&collapse);
}

static void check_all(hecs_boundary boundary, uint64_t seed)
{
    const problem given = weighted(boundary, seed);
    hecs_context context = {0};
    hecs_collapse collapse;
    bool kept[MOST] = {false};
    assert_int_equal(hecs_collapse_peel(&context, &boundary, given.weights, &collapse), HECS_OK);
    assert_int_equal(collapse.count, collapse.peeled);
    check_collapse(&given, &collapse, kept);
    hecs_collapse_clear(&collapse);
    check_heavy(&given);
    check_growth(&given);
}

static void check_shape(shape complex, uint64_t seed)
{
    check_all(complex.boundaries[complex.dimension - 1], seed);
    shape_clear(&complex);
}

static void random_complexes_of_each_dimension(void **state)
{
    (void)state;
    static const int32_t vertices[] = {60, 16, 11, 10};
    for (uint64_t seed = 0; seed < 100; seed++) {
        const int dimension = 1 + (int)(seed % 4);
        check_shape(shape_random(vertices[dimension - 1], dimension, 3 * (int32_t)seed, seed),
                    seed);
    }
}

static void surfaces_and_the_dunce_hat(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 3; seed++) {
        check_shape(shape_grid(7, SHAPE_SQUARE, 1), seed);
        check_shape(shape_grid(5, SHAPE_TORUS, 3), seed);
        check_shape(shape_grid(7, SHAPE_KLEIN_BOTTLE, 1), seed);
        check_shape(shape_wound_disc("++"), seed);
        check_shape(shape_wound_disc("++-"), seed);
    }
}

static void columns_of_any_length(void **state)
{
    (void)state;
    enum { ROWS = 60, COLUMNS = 120 };
    for (uint64_t seed = 0, random = 1; seed < 30; seed++) {
        int32_t start[COLUMNS + 1] = {0}, row[ROWS * COLUMNS], entries = 0;
        for (int32_t column = 0; column < COLUMNS; column++) {
            for (int32_t face = 0; face < ROWS; face++) {
                row[entries] = face;
                entries += hecs_random_uniform(&random) < 0.03 + 0.003 * (double)seed;
            }
            start[column + 1] = entries;
        }
        check_all((hecs_boundary){ROWS, COLUMNS, start, row, NULL}, seed);
    }
}

static void a_spent_budget_still_gives_a_collapse(void **state)
{
    (void)state;
    shape complex = shape_random(40, 2, 1000, 1);
    const problem given = weighted(complex.boundaries[1], 0);
    hecs_context context = {0};
    hecs_collapse collapse;
    bool kept[MOST] = {false};
    assert_int_equal(hecs_collapse_heavy(&context, &given.boundary, given.weights, 10, &collapse),
                     HECS_OK);
    assert_false(collapse.complete);
    check_collapse(&given, &collapse, kept);
    hecs_collapse_clear(&collapse);
    shape_clear(&complex);
}

static void sorting_sees_every_bit_and_keeps_ties_in_order(void **state)
{
    (void)state;
    static const double scales[] = {5e-324, 1, 1.5, 1e300};
    double weights[MOST];
    int32_t indices[MOST];
    uint64_t random = 2;
    for (int32_t i = 0; i < MOST; i++) {
        weights[i] = scales[i % 4] * (1 + 0x1p-52 * (double)(hecs_random_bits(&random) % 5000));
        indices[i] = i;
    }
    hecs_context context = {0};
    assert_int_equal(hecs_sort_heaviest_first(&context, weights, MOST, indices), HECS_OK);
    for (int32_t i = 1; i < MOST; i++) {
        const double before = weights[indices[i - 1]], after = weights[indices[i]];
        assert_true(before > after || (before == after && indices[i - 1] < indices[i]));
    }
}

static hecs_status build_both(hecs_context *context, void *argument)
{
    const problem *given = argument;
    hecs_collapse collapse;
    hecs_status status =
        hecs_collapse_heavy(context, &given->boundary, given->weights, INT64_MAX, &collapse);
    if (status == HECS_OK) {
        hecs_collapse_clear(&collapse);
        status = hecs_collapse_grow(context, &given->boundary, given->weights, &collapse);
    }
    if (status == HECS_OK) {
        hecs_collapse_clear(&collapse);
    }
    return status;
}

static void any_allocation_may_fail(void **state)
{
    (void)state;
    shape complex = shape_random(10, 2, 80, 3);
    for (int k = 0; k < 2; k++) {
        problem given = weighted(complex.boundaries[k], 0);
        fail_every_allocation(build_both, &given);
    }
    shape_clear(&complex);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_complexes_of_each_dimension),
        cmocka_unit_test(surfaces_and_the_dunce_hat),
        cmocka_unit_test(columns_of_any_length),
        cmocka_unit_test(a_spent_budget_still_gives_a_collapse),
        cmocka_unit_test(sorting_sees_every_bit_and_keeps_ties_in_order),
        cmocka_unit_test(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
