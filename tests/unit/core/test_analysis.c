/* Each analysis under refused memory, cancellation and a deadline, at every point of its work. */
#include <math.h>

#include "shapes.h"
#include "unit.h"

enum { SIDE = 4, EDGES = 3 * SIDE * SIDE, TRIANGLES = 2 * SIDE * SIDE, TIMES = 4 };

/* Runs on a torus. After HECS_OK, all that it returned must be finite. */
typedef hecs_status (*analysis)(hecs_context *context, hecs_complex *torus, hecs_options options,
                                hecs_report *report);

static void assert_finite(size_t count, const double *values)
{
    for (size_t i = 0; i < count; i++) {
        assert_true(isfinite(values[i]));
    }
}

static hecs_status take_pairs(hecs_status status, hecs_eigenpairs *pairs, size_t expected,
                              hecs_report *report)
{
    *report = pairs->report;
    if (status == HECS_OK) {
        assert_true(pairs->count == expected ||
                    (pairs->count < expected && report->outcome != HECS_CONVERGED));
        assert_finite(pairs->count, pairs->values);
        assert_finite(pairs->count * EDGES, pairs->vectors);
        hecs_free(pairs->values);
        hecs_free(pairs->vectors);
    }
    return status;
}

static hecs_status harmonic(hecs_context *context, hecs_complex *torus, hecs_options options,
                            hecs_report *report)
{
    hecs_eigenpairs basis;
    return take_pairs(hecs_harmonic(context, torus, &options, SIZE_MAX, &basis), &basis, 2, report);
}

static hecs_status smallest(hecs_context *context, hecs_complex *torus, hecs_options options,
                            hecs_report *report)
{
    hecs_eigenpairs pairs;
    options.laplacian = HECS_OPERATOR_UP;
    return take_pairs(hecs_spectrum(context, torus, &options, HECS_SMALLEST, 3, &pairs), &pairs, 3,
                      report);
}

static hecs_status largest(hecs_context *context, hecs_complex *torus, hecs_options options,
                           hecs_report *report)
{
    hecs_eigenpairs pairs;
    return take_pairs(hecs_spectrum(context, torus, &options, HECS_LARGEST, 99, &pairs), &pairs,
                      EDGES - 2, report);
}

/* A triangle this light sends the search through every method. */
static hecs_status beyond_doubles(hecs_context *context, hecs_complex *torus, hecs_options options,
                                  hecs_report *report)
{
    double weights[TRIANGLES];
    for (int t = 0; t < TRIANGLES; t++) {
        weights[t] = t < 2 ? 1e-50 : 1;
    }
    const hecs_weights levels[3] = {[2] = {.values = weights}};
    hecs_complex *light = NULL;
    hecs_status status = hecs_complex_reweight(context, torus, levels, &light);
    if (status == HECS_OK) {
        status = smallest(context, light, options, report);
    }
    hecs_complex_release(light);
    return status;
}

/* One time for each way of diffusing; the light triangle keeps the third from settling. */
static hecs_status diffuse(hecs_context *context, hecs_complex *torus, hecs_options options,
                           hecs_report *report)
{
    static const double times[TIMES] = {0, 0.1, 1e5, 1e20};
    const double signal[EDGES] = {1, -2, 3};
    double x[TIMES * EDGES];
    options.tol = 1e-2;
    const hecs_status status =
        hecs_diffuse(context, torus, &options, 1, signal, TIMES, times, x, report);
    assert_finite(status == HECS_OK ? TIMES * EDGES : 0, x);
    return status;
}

static hecs_status condition(hecs_context *context, hecs_complex *torus, hecs_options options,
                             hecs_report *report)
{
    double ratio = NAN;
    options.preconditioner = HECS_PRECONDITIONER_HECS;
    const hecs_status status = hecs_condition(context, torus, &options, &ratio, report);
    assert_true(status != HECS_OK || ratio >= 1);
    return status;
}

static hecs_status sparsify(hecs_context *context, hecs_complex *torus, hecs_options options,
                            hecs_report *report)
{
    double weights[TRIANGLES];
    const hecs_status status = hecs_sparsify(context, torus, &options, 50, 1, weights, report);
    assert_finite(status == HECS_OK ? TRIANGLES : 0, weights);
    return status;
}

static analysis analyses[] = {harmonic, smallest,  largest, beyond_doubles,
                              diffuse,  condition, sparsify};

static hecs_status run_on_a_torus(hecs_context *context, analysis work, hecs_report *report)
{
    double weights[TRIANGLES];
    for (int t = 0; t < TRIANGLES; t++) {
        weights[t] = t < 2 ? 1e-5 : 1 + t / 10.0;
    }
    const hecs_weights levels[3] = {[2] = {.values = weights}};
    shape grid = shape_grid(SIDE, SHAPE_TORUS, 1);
    hecs_context plain = {0};
    hecs_complex *torus = NULL;
    assert_int_equal(hecs_complex_create(&plain, 2, grid.boundaries, levels, &torus), HECS_OK);
    shape_clear(&grid);
    const hecs_status status = work(context, torus, hecs_default_options(), report);
    hecs_complex_release(torus);
    return status;
}

static hecs_status converge(hecs_context *context, void *argument)
{
    hecs_report report;
    const hecs_status status = run_on_a_torus(context, *(analysis *)argument, &report);
    assert_true(status != HECS_OK || report.outcome == HECS_CONVERGED);
    return status;
}

static void test_every_allocation_may_fail(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof analyses / sizeof *analyses; i++) {
        fail_every_allocation(converge, &analyses[i]);
    }
}

typedef struct interruption {
    long polls_left;
    hecs_context *expire; /* whose deadline then passes, or NULL to cancel */
} interruption;

static bool count_down(void *user, const hecs_progress *progress)
{
    (void)progress;
    interruption *plan = user;
    if (plan->polls_left-- > 0) {
        return true;
    }
    if (plan->expire != NULL) {
        plan->expire->deadline = 1e-9;
    }
    return plan->expire != NULL;
}

static void test_a_call_can_be_cancelled_at_every_poll(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof analyses / sizeof *analyses; i++) {
        hecs_status status = HECS_CANCELLED;
        for (long polls = 0; status != HECS_OK; polls++) {
            interruption plan = {.polls_left = polls};
            hecs_context context = {.progress = count_down, .user = &plan};
            hecs_report report;
            status = run_on_a_torus(&context, analyses[i], &report);
            assert_int_equal(status, plan.polls_left < 0 ? HECS_CANCELLED : HECS_OK);
            assert_true(status != HECS_OK || polls > 0);
        }
    }
}

static void test_a_deadline_leaves_a_partial_answer(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof analyses / sizeof *analyses; i++) {
        hecs_context late = {.deadline = 1e-9};
        hecs_report report;
        assert_int_equal(run_on_a_torus(&late, analyses[i], &report), HECS_OK);
        assert_int_equal(report.outcome, HECS_TIMED_OUT);
        interruption plan = {.polls_left = -1};
        for (long polls = 0; plan.polls_left < 0; polls++) {
            hecs_context context = {.progress = count_down, .user = &plan};
            plan = (interruption){polls, &context};
            assert_int_equal(run_on_a_torus(&context, analyses[i], &report), HECS_OK);
            assert_int_not_equal(report.outcome, HECS_NOT_CONVERGED);
            assert_true(isfinite(report.residual));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_allocation_may_fail),
        cmocka_unit_test(test_a_call_can_be_cancelled_at_every_poll),
        cmocka_unit_test(test_a_deadline_leaves_a_partial_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
