/* The solver through hecs.h, on paths that need large inputs, threads or a failing budget. Each
 * residual is recomputed here from the boundary matrices. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "shapes.h"
#include "solve/least_squares.h"
#include "support/pages.h"
#include "unit.h"

typedef struct problem {
    shape form;
    hecs_weights weights[3];
    hecs_options options;
    size_t rows, count;
    double *rhs, *x;
    hecs_stats *stats;
} problem;

static double *random_array(size_t count, double offset, uint64_t seed)
{
    double *array = calloc(count + 1, sizeof *array);
    assert_non_null(array);
    for (size_t index = 0; index < count; index++) {
        array[index] = offset + hecs_random_uniform(&seed);
    }
    return array;
}

/* y += factor (L + shift I) x, on level 1. */
static void add_image(const problem *task, double factor, const double *x, double *y)
{
    const hecs_boundary *edges = &task->form.boundaries[0], *faces = &task->form.boundaries[1];
    for (int32_t face = 0; face < faces->columns; face++) {
        double sum = 0;
        for (int32_t entry = faces->start[face]; entry < faces->start[face + 1]; entry++) {
            sum += faces->sign[entry] * x[faces->row[entry]];
        }
        for (int32_t entry = faces->start[face]; entry < faces->start[face + 1]; entry++) {
            y[faces->row[entry]] +=
                factor * faces->sign[entry] * task->weights[2].values[face] * sum;
        }
    }
    double *divergence = calloc((size_t)edges->rows, sizeof *divergence);
    assert_non_null(divergence);
    const int32_t ends = task->options.laplacian == HECS_OPERATOR_HODGE ? 2 * edges->columns : 0;
    for (int32_t entry = 0; entry < ends; entry++) {
        divergence[edges->row[entry]] += edges->sign[entry] * x[entry / 2];
    }
    for (int32_t entry = 0; entry < ends; entry++) {
        y[entry / 2] += factor * edges->sign[entry] * divergence[edges->row[entry]];
    }
    for (size_t row = 0; row < task->rows; row++) {
        y[row] += factor * task->options.shift * x[row];
    }
    free(divergence);
}

static double norm(const double *x, size_t count)
{
    double squares = 0;
    for (size_t index = 0; index < count; index++) {
        squares += x[index] * x[index];
    }
    return sqrt(squares);
}

/* Consistent right-hand sides. */
static problem pose(shape form, hecs_options options, size_t count)
{
    problem task = {.form = form, .options = options, .count = count};
    task.rows = (size_t)form.boundaries[0].columns;
    task.weights[2].values = random_array((size_t)form.boundaries[1].columns, 0.1, 1);
    task.x = random_array(count * task.rows, -0.5, 2);
    task.rhs = calloc(count * task.rows, sizeof *task.rhs);
    task.stats = calloc(count, sizeof *task.stats);
    assert_true(task.rhs != NULL && task.stats != NULL);
    for (size_t first = 0; first < count * task.rows; first += task.rows) {
        add_image(&task, 1, task.x + first, task.rhs + first);
    }
    return task;
}

static void dispose(problem *task)
{
    shape_clear(&task->form);
    free((void *)task->weights[2].values);
    free(task->rhs);
    free(task->x);
    free(task->stats);
}

static double residual(const problem *task, size_t index)
{
    double *left = random_array(task->rows, 0, 0);
    memcpy(left, task->rhs + index * task->rows, task->rows * sizeof *left);
    const double size = norm(left, task->rows);
    add_image(task, -1, task->x + index * task->rows, left);
    const double result = norm(left, task->rows) / size;
    free(left);
    return result;
}

static hecs_status solve(hecs_context *context, problem *task)
{
    hecs_complex *complex = NULL;
    HECS_TRY(hecs_complex_create(context, 2, task->form.boundaries, task->weights, &complex));
    const hecs_status status = hecs_solve(context, complex, &task->options, task->count, task->rhs,
                                          NULL, task->x, task->stats);
    hecs_complex_release(complex);
    return status;
}

static hecs_status solve_and_check(hecs_context *context, void *argument)
{
    problem *task = argument;
    HECS_TRY(solve(context, task));
    for (size_t index = 0; index < task->count; index++) {
        assert_int_equal(task->stats[index].outcome, HECS_CONVERGED);
        assert_true(residual(task, index) <= 1.01 * task->options.tol);
        hecs_free(task->stats[index].history);
    }
    return HECS_OK;
}

static hecs_options up(hecs_method method, hecs_preconditioner preconditioner)
{
    return (hecs_options){.k = 1,
                          .laplacian = HECS_OPERATOR_UP,
                          .method = method,
                          .preconditioner = preconditioner,
                          .tol = 1e-8};
}

static void survives_every_failed_allocation(void **state)
{
    (void)state;
    hecs_options cases[] = {hecs_default_options(), up(HECS_METHOD_CGLS, HECS_PRECONDITIONER_HECS),
                            up(HECS_METHOD_CG, HECS_PRECONDITIONER_AUTO),
                            up(HECS_METHOD_DIRECT, HECS_PRECONDITIONER_AUTO),
                            up(HECS_METHOD_CG, HECS_PRECONDITIONER_MULTILEVEL)};
    cases[1].history = true;
    cases[2].shift = cases[4].shift = 0.01;
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++) {
        problem task = pose(shape_grid(4, SHAPE_TORUS, 1), cases[index], 2);
        fail_every_allocation(solve_and_check, &task);
        dispose(&task);
    }
}

static void threads_share_one_vector_or_many(void **state)
{
    (void)state;
    hecs_context context = {0};
    assert_int_equal(hecs_threads_create(&context, 3, &context.threads), HECS_OK);
    const struct {
        hecs_options options;
        size_t count;
    } cases[] = {{up(HECS_METHOD_CG, HECS_PRECONDITIONER_JACOBI), 1},
                 {up(HECS_METHOD_CGLS, HECS_PRECONDITIONER_JACOBI), 1},
                 {up(HECS_METHOD_CG, HECS_PRECONDITIONER_MULTILEVEL), 1},
                 {hecs_default_options(), 1},
                 {hecs_default_options(), 25}};
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++) {
        problem task =
            pose(shape_random(90, 2, 70000, 3), cases[index].options, cases[index].count);
        assert_int_equal(solve_and_check(&context, &task), HECS_OK);
        assert_true(task.stats[0].iterations > 0);
        dispose(&task);
    }
    hecs_threads_destroy(context.threads);
}

/* Single precision alone would stop near 1e-7. */
static void single_iterations_reach_double_precision(void **state)
{
    (void)state;
    problem task = pose(shape_random(60, 2, 2500, 4), up(HECS_METHOD_CG, 0), 16);
    task.options.tol = 1e-13;
    assert_int_equal(solve_and_check(&(hecs_context){0}, &task), HECS_OK);
    assert_int_equal(task.stats[0].method, HECS_METHOD_CG);
    dispose(&task);
}

static void an_impossible_tolerance_ends_with_its_best(void **state)
{
    (void)state;
    for (hecs_method method = HECS_METHOD_AUTO; method <= HECS_METHOD_DIRECT; method++) {
        problem task = pose(shape_grid(14, SHAPE_TORUS, 1), up(method, 0), 8);
        task.options.tol = 1e-19;
        assert_int_equal(solve(&(hecs_context){0}, &task), HECS_OK);
        assert_int_equal(task.stats[0].outcome, HECS_NOT_CONVERGED);
        assert_true(task.stats[0].residual > 1e-19 && residual(&task, 0) < 1e-12);
        dispose(&task);
    }
}

static bool stop_at_an_iteration(void *user, const hecs_progress *progress)
{
    *(hecs_progress *)user = *progress;
    return strcmp(progress->stage, "up") != 0 || progress->iteration == 0;
}

static void progress_is_reported_and_can_cancel(void **state)
{
    (void)state;
    problem task =
        pose(shape_grid(60, SHAPE_SQUARE, 1), up(HECS_METHOD_CGLS, HECS_PRECONDITIONER_NONE), 1);
    hecs_progress last = {0};
    hecs_context context = {.progress = stop_at_an_iteration, .user = &last};
    assert_int_equal(solve(&context, &task), HECS_CANCELLED);
    assert_true(last.iteration > 0 && last.residual > 1e-8 && last.residual < 1);
    dispose(&task);
}

static bool grant(void *user, size_t bytes)
{
    (void)user;
    (void)bytes;
    return true;
}

static void take_back(void *user, size_t bytes)
{
    (void)user;
    (void)bytes;
}

static void a_factor_that_cannot_fit_is_refused_with_its_size(void **state)
{
    (void)state;
    problem task = pose(shape_random(70, 2, 9000, 5), up(HECS_METHOD_DIRECT, 0), 1);
    hecs_context context = {.budget = &(hecs_budget){grant, take_back, NULL, 2000000}};
    assert_int_equal(solve(&context, &task), HECS_NO_MEMORY);
    assert_true(context.needed_bytes > 2000000);
    assert_non_null(strstr(context.message, "entries"));
    task.options.method = HECS_METHOD_AUTO;
    assert_int_equal(solve_and_check(&context, &task), HECS_OK);
    dispose(&task);
}

/* A curl plus a gradient: both families must give the curl back. */
static hecs_status project_both_ways(hecs_work *work, void *argument)
{
    const problem *task = argument;
    const hecs_boundary *edges = &task->form.boundaries[0];
    double *potential = random_array((size_t)edges->rows, 0, 6);
    double *flow = hecs_take_block(work, (int32_t)task->rows);
    for (hecs_family family = HECS_FAMILY_NULL_SPACE; family <= HECS_FAMILY_RANGE; family++) {
        hecs_projection projection = {
            .demand.system = {1, family, 0}, .target = (double[]){1e-9}, .verify = true};
        memcpy(flow, task->rhs, task->rows * sizeof *flow);
        for (int32_t entry = 0; entry < 2 * edges->columns; entry++) {
            flow[entry / 2] += edges->sign[entry] * potential[edges->row[entry]];
        }
        memcpy(task->x, flow, task->rows * sizeof *flow);
        hecs_record record = {0};
        assert_int_equal(hecs_project(work, &projection, flow, NULL, &record), HECS_OK);
        for (size_t row = 0; row < task->rows; row++) {
            flow[row] = (family == HECS_FAMILY_RANGE ? task->x[row] - flow[row] : flow[row]) -
                        task->rhs[row];
        }
        assert_true(record.error[0] <= 2e-9 && norm(flow, task->rows) <= 2e-9);
    }
    free(potential);
    return HECS_OK;
}

static void null_space_and_range_give_one_projection(void **state)
{
    (void)state;
    problem task = pose(shape_random(60, 2, 1400, 7), up(HECS_METHOD_AUTO, 0), 1);
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    assert_int_equal(hecs_complex_create(&context, 2, task.form.boundaries, task.weights, &complex),
                     HECS_OK);
    assert_int_equal(hecs_for_each_block(&context, complex, (hecs_batch){1, 1, 1, .as_given = true},
                                         project_both_ways, &task),
                     HECS_OK);
    hecs_complex_release(complex);
    dispose(&task);
}

/* Two steps are too few, and the handle says so; with no limit it gives what hecs_solve gives. */
static void a_solver_takes_options_and_gives_results_by_name(void **state)
{
    (void)state;
    problem task =
        pose(shape_grid(12, SHAPE_TORUS, 1), up(HECS_METHOD_CG, HECS_PRECONDITIONER_JACOBI), 1);
    hecs_context context = {0};
    hecs_complex *complex = NULL;
    hecs_solver *solver = NULL;
    assert_int_equal(hecs_complex_create(&context, 2, task.form.boundaries, task.weights, &complex),
                     HECS_OK);
    assert_int_equal(hecs_solver_create(&context, complex, NULL, &solver), HECS_OK);
    hecs_complex_release(complex);
    assert_int_equal(hecs_solver_set_choice(&context, solver, "operator", "up"), HECS_OK);
    assert_int_equal(hecs_solver_set_choice(&context, solver, "preconditioner", "jacobi"), HECS_OK);
    assert_int_equal(hecs_solver_set_number(&context, solver, "min_norm", 0), HECS_OK);
    assert_int_equal(hecs_solver_set_choice(&context, solver, "method", "lu"), HECS_INVALID);
    assert_int_equal(hecs_solver_set_choice(&context, solver, "tol", "1"), HECS_INVALID);
    assert_int_equal(hecs_solver_set_number(&context, solver, "k", 0.5), HECS_INVALID);
    assert_int_equal(hecs_solver_set_number(&context, solver, "tolerance", 1), HECS_INVALID);
    const char *obstacle = NULL;
    double met = 0;
    assert_int_equal(hecs_solver_result(&context, solver, 0, "tol_met", &met, NULL), HECS_INVALID);
    for (int steps = 2; steps >= 0; steps -= 2) {
        assert_int_equal(hecs_solver_set_number(&context, solver, "max_iterations", steps),
                         HECS_OK);
        assert_int_equal(hecs_solver_solve(&context, solver, 1, task.rhs, NULL, task.x, task.stats),
                         HECS_OK);
        assert_int_equal(hecs_solver_result(&context, solver, 0, "obstacle", NULL, &obstacle),
                         HECS_OK);
        assert_int_equal(hecs_solver_result(&context, solver, 0, "tol_met", &met, NULL), HECS_OK);
        assert_string_equal(obstacle, steps > 0 ? "steps" : "none");
        assert_int_equal(task.stats[0].preconditioner, HECS_PRECONDITIONER_JACOBI);
        assert_true(fabs(met - residual(&task, 0)) < 1e-12 && (met <= 1e-8) == (steps == 0));
    }
    hecs_solver_destroy(solver);
    dispose(&task);
}

static void spare_pages_are_reused_bounded_and_expire(void **state)
{
    (void)state;
    const size_t bytes = (size_t)1 << 21;
    char *first = hecs_pages_fresh(bytes), *second = hecs_pages_fresh(bytes);
    hecs_pages_keep_spares();
    hecs_pages_free(first, bytes);
    hecs_pages_free(second, bytes);
    hecs_pages_trim(bytes);
    assert_null(hecs_pages_spare(2 * bytes));
    assert_ptr_equal(hecs_pages_spare(bytes), second);
    assert_null(hecs_pages_spare(bytes));
    hecs_pages_free(second, bytes);
    hecs_pages_expire(60);
    assert_int_equal(hecs_pages_spare_bytes(), bytes);
    hecs_pages_expire(-1);
    assert_int_equal(hecs_pages_spare_bytes(), 0);

    char *dirty = hecs_allocate(&(hecs_context){0}, bytes, 1);
    assert_non_null(dirty);
    hecs_free(memset(dirty, 1, bytes));
    char *clean = hecs_allocate_zeroed(&(hecs_context){0}, bytes, 1);
    assert_null(memchr(clean, 1, bytes));
    hecs_free(clean);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(survives_every_failed_allocation),
        cmocka_unit_test(threads_share_one_vector_or_many),
        cmocka_unit_test(single_iterations_reach_double_precision),
        cmocka_unit_test(an_impossible_tolerance_ends_with_its_best),
        cmocka_unit_test(progress_is_reported_and_can_cancel),
        cmocka_unit_test(a_factor_that_cannot_fit_is_refused_with_its_size),
        cmocka_unit_test(null_space_and_range_give_one_projection),
        cmocka_unit_test(a_solver_takes_options_and_gives_results_by_name),
        cmocka_unit_test(spare_pages_are_reused_bounded_and_expire)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
