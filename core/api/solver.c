/* The solver handle, and the calls of release 1.0 that wrap it. */
#include "api/solver.h"

#include <string.h>

#include "hecs_support.h"
#include "solve/verify.h"

/* hecs_prepare solves one block, as if so many were to follow. */
static const double many_blocks = 1000;

typedef struct call {
    const hecs_options *options;
    const double *rhs, *x0;
    double *x;
    hecs_stats *stats;
    hecs_diagnosis *diagnoses;
} call;

static void free_histories(hecs_stats *stats, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        hecs_free(stats[index].history);
        stats[index] = (hecs_stats){0};
    }
}

static hecs_status solve_block(hecs_work *work, void *argument)
{
    const call *ask = argument;
    const hecs_options *options = ask->options;
    const int32_t rows = hecs_complex_size(work->scope.complex, options->k);
    hecs_stats *stats = ask->stats + work->first;
    double *rhs = hecs_take_block(work, rows);
    double *guess = ask->x0 != NULL ? hecs_take_block(work, rows) : NULL;
    double *x = NULL;
    hecs_units units;
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, options->k, options->scaling, "rhs", ask->rhs, rhs, &units));
    if (ask->x0 != NULL) {
        HECS_TRY(hecs_load_like(work, options->k, &units, "x0", ask->x0, guess));
    }
    free_histories(stats, (size_t)work->count); /* of a pass that ran out of memory */
    const hecs_block_solve block = {options, &units, rhs,
                                    guess,   stats,  ask->diagnoses + work->first};
    HECS_TRY(hecs_solve_block(work, &block, &x));
    HECS_TRY(hecs_store(work, options->k, &units, x, ask->x));
    if (options->shift > 0 && options->scaling == HECS_SCALING_SYMMETRIC) {
        HECS_TRY(hecs_fill_removed(work, options->k, 1 / options->shift, ask->rhs, ask->x));
    }
    for (int lane = 0; lane < work->count; lane++) {
        hecs_work_seconds(work, &stats[lane]);
    }
    return HECS_OK;
}

hecs_status hecs_solver_solve(hecs_context *context, hecs_solver *solver, size_t count,
                              const double *rhs, const double *x0, double *x, hecs_stats *stats)
{
    const hecs_options *options = &solver->options;
    hecs_complex *complex = solver->complex;
    for (size_t index = 0; index < count; index++) {
        stats[index] = (hecs_stats){0};
    }
    solver->count = 0;
    HECS_TRY(hecs_check_options(context, complex, options));
    hecs_free(solver->diagnoses);
    solver->diagnoses = hecs_allocate(context, count, sizeof *solver->diagnoses);
    call ask = {options, rhs, x0, x, stats, solver->diagnoses};
    const hecs_batch batch = {
        .count = count, .k = options->k, .lane_bytes = hecs_lane_bytes(complex, options->k)};
    const hecs_status status =
        solver->diagnoses == NULL ? HECS_NO_MEMORY
                                  : hecs_for_each_block(context, complex, batch, solve_block, &ask);
    if (status != HECS_OK) {
        free_histories(stats, count);
    }
    solver->count = status == HECS_OK ? count : 0;
    return status;
}

hecs_status hecs_solver_result(hecs_context *context, const hecs_solver *solver, size_t index,
                               const char *name, double *number, const char **text)
{
    static const char *const obstacles[] = {[HECS_OBSTACLE_NONE] = "none",
                                            [HECS_OBSTACLE_STEPS] = "steps",
                                            [HECS_OBSTACLE_STAGNATION] = "stagnation",
                                            [HECS_OBSTACLE_ROUNDING] = "rounding",
                                            [HECS_OBSTACLE_PROJECTION] = "projection",
                                            [HECS_OBSTACLE_LEAST_NORM] = "least-norm"};
    if (index >= solver->count) {
        return hecs_fail(context, HECS_INVALID,
                         "the last solve had %zu vectors, so there is no vector %zu", solver->count,
                         index);
    }
    if (strcmp(name, "tol_met") == 0 && number != NULL) {
        *number = solver->diagnoses[index].tol_met;
    } else if (strcmp(name, "obstacle") == 0 && text != NULL) {
        *text = obstacles[solver->diagnoses[index].obstacle];
    } else {
        return hecs_fail(context, HECS_INVALID, "there is no result \"%s\" of that type", name);
    }
    return HECS_OK;
}

/* Where any solution will do, the right-hand sides to come are taken to be consistent. */
static hecs_status prepare_block(hecs_work *work, void *argument)
{
    const hecs_options *options = argument;
    const hecs_complex *complex = work->scope.complex;
    const int k = options->k;
    const int32_t rows = hecs_complex_size(complex, k);
    const double *weights = hecs_complex_weights(complex, k).values;
    double *random = hecs_take_block(work, rows);
    double *rhs = random;
    HECS_TRY(hecs_scope_status(&work->scope));
    uint64_t seed = 1;
    for (int32_t row = 0; row < rows; row++) {
        HECS_EACH_LANE (work) {
            *random++ =
                lane < work->count && weights[row] > 0 ? hecs_random_uniform(&seed) - 0.5 : 0;
        }
    }
    if (options->laplacian == HECS_OPERATOR_UP && !options->min_norm && options->shift == 0) {
        random = rhs;
        rhs = hecs_take_zeroed(&work->scope, (size_t)rows, work->kernels->row_bytes);
        HECS_TRY(hecs_scope_status(&work->scope));
        hecs_add_laplacian(work, k, true, false, 1, random, NULL, rhs);
    }
    hecs_units units = {0};
    hecs_stats stats[HECS_MAX_LANES];
    double *x = NULL;
    hecs_block_norms(work, rows, rhs, units.norm);
    memcpy(units.present, units.norm, sizeof units.norm);
    work->blocks_ahead = many_blocks;
    work->size_ahead = (hecs_block_size){hecs_most_lanes(complex, k), 1};
    HECS_TRY(hecs_solve_block(work, &(hecs_block_solve){options, &units, rhs, .stats = stats}, &x));
    return work->timed_out ? HECS_DEADLINE : HECS_OK;
}

hecs_status hecs_solver_prepare(hecs_context *context, hecs_solver *solver)
{
    const hecs_options *options = &solver->options;
    HECS_TRY(hecs_check_options(context, solver->complex, options));
    hecs_options trial = *options;
    trial.history = false;
    /* A named iteration has nothing to learn from its steps. */
    if (options->method == HECS_METHOD_CGLS ||
        options->preconditioner != HECS_PRECONDITIONER_AUTO) {
        trial.max_iterations = 1;
    }
    const hecs_batch batch = {
        .count = 1, .k = options->k, .lane_bytes = hecs_lane_bytes(solver->complex, options->k)};
    return hecs_for_each_block(context, solver->complex, batch, prepare_block, &trial);
}

hecs_status hecs_solver_create(hecs_context *context, hecs_complex *complex,
                               const hecs_options *options, hecs_solver **solver)
{
    *solver = hecs_allocate(context, 1, sizeof **solver);
    if (*solver == NULL) {
        return HECS_NO_MEMORY;
    }
    **solver = (hecs_solver){.complex = hecs_complex_retain(complex),
                             .options = options != NULL ? *options : hecs_default_options()};
    return HECS_OK;
}

void hecs_solver_destroy(hecs_solver *solver)
{
    if (solver != NULL) {
        hecs_complex_release(solver->complex);
        hecs_free(solver->diagnoses);
        hecs_free(solver);
    }
}

hecs_status hecs_solve(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       size_t count, const double *rhs, const double *x0, double *x,
                       hecs_stats *stats)
{
    hecs_solver solver = {.complex = complex, .options = *options};
    const hecs_status status = hecs_solver_solve(context, &solver, count, rhs, x0, x, stats);
    hecs_free(solver.diagnoses);
    return status;
}

hecs_status hecs_prepare(hecs_context *context, hecs_complex *complex, const hecs_options *options)
{
    return hecs_solver_prepare(context, &(hecs_solver){.complex = complex, .options = *options});
}
