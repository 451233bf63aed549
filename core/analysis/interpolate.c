/* x_U = (L_UU + shift I)^+ (rhs - L x_F)_U for the known rows F and the others U.
 *
 * The submatrix of down_k is the down_k of the complex without F, and that of up_k is the up_k of
 * the complex relative to F. The solver takes those as they are. Their sum belongs to no complex,
 * and is left to solve/submatrix.h. */
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "api/solver.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/submatrix.h"
#include "support/dense.h"
#include "topology/cocycles.h"

enum { FEW_HOLES = 32 };

/* Of a harmonic vector of norm 1: its residual, and the squared norm on F that shows that it does
 * not vanish there. */
static const double harmonic_tol = 1e-10, least_known_share = 1e-10;

typedef struct interpolation {
    hecs_scope scope;
    hecs_solver *solver;
    const hecs_known *known;
    size_t count, length;
    bool *is_known;
    hecs_complex *restricted;
    hecs_submatrix_solve system;
} interpolation;

static hecs_status mark_rows(interpolation *job)
{
    hecs_context *context = job->scope.context;
    const hecs_known *known = job->known;
    for (size_t i = 0; i < known->count; i++) {
        const int32_t row = known->rows[i];
        if (row < 0 || (size_t)row >= job->length) {
            return hecs_fail(context, HECS_INVALID,
                             "rows[%zu] is %d, but level %d has %zu rows, counted from 0", i, row,
                             job->solver->options.k, job->length);
        }
        if (job->is_known[row]) {
            return hecs_fail(context, HECS_INVALID,
                             "rows[%zu] names row %d a second time; expected each row once", i,
                             row);
        }
        job->is_known[row] = true;
    }
    for (size_t i = 0; i < job->count * known->count; i++) {
        if (!isfinite(known->values[i])) {
            return hecs_fail(context, HECS_INVALID,
                             "values: vector %zu, entry %zu is %g; expected a finite number",
                             i / known->count, i % known->count, known->values[i]);
        }
    }
    return HECS_OK;
}

/* A removed row is 0 whatever is known of it. */
static void put_known(const interpolation *job, double *vectors)
{
    const double *weights = hecs_complex_weights(job->scope.complex, job->solver->options.k).values;
    const double *value = job->known->values;
    for (size_t j = 0; j < job->count; j++) {
        for (size_t i = 0; i < job->known->count; i++, value++) {
            const size_t row = (size_t)job->known->rows[i];
            vectors[j * job->length + row] = weights[row] > 0 ? *value : 0;
        }
    }
}

/* b = rhs - L x_F on U, and 0 on F. Overwrites x. */
static hecs_status find_rhs(interpolation *job, const double *rhs, double *x, double *b)
{
    memset(x, 0, job->count * job->length * sizeof *x);
    put_known(job, x);
    HECS_TRY(hecs_apply(job->scope.context, job->scope.complex, &job->solver->options, job->count,
                        x, b));
    for (size_t j = 0, i = 0; j < job->count; j++) {
        for (size_t row = 0; row < job->length; row++, i++) {
            b[i] = job->is_known[row] ? 0 : (rhs == NULL ? 0 : rhs[i]) - b[i];
        }
    }
    return HECS_OK;
}

static hecs_status remove_known(interpolation *job)
{
    hecs_complex *complex = job->scope.complex;
    const int k = job->solver->options.k;
    const double *given = hecs_complex_whole_weights(complex, k).values;
    double *weights = hecs_take(&job->scope, job->length, sizeof *weights);
    HECS_TRY(hecs_scope_status(&job->scope));
    for (size_t row = 0; row < job->length; row++) {
        weights[row] = job->is_known[row] ? 0 : given[row];
    }
    hecs_weights levels[HECS_MAX_DIMENSION + 1] = {0};
    levels[k].values = weights;
    for (int above = k + 1; above <= hecs_complex_dimension(complex); above++) {
        levels[above].rule = HECS_WEIGHTS_MIN;
    }
    return hecs_complex_reweight(job->scope.context, complex, levels, &job->restricted);
}

static hecs_status fix_known(interpolation *job)
{
    hecs_complex *complex = job->scope.complex;
    const int k = job->solver->options.k;
    const bool *fixed[HECS_MAX_DIMENSION + 1] = {0};
    bool *flags = hecs_take(&job->scope, job->length, sizeof *flags);
    HECS_TRY(hecs_scope_status(&job->scope));
    for (int level = 0; level <= hecs_complex_dimension(complex); level++) {
        fixed[level] = hecs_complex_fixed(complex, level);
    }
    for (size_t row = 0; row < job->length; row++) {
        flags[row] = job->is_known[row] || (fixed[k] != NULL && fixed[k][row]);
    }
    fixed[k] = flags;
    return hecs_complex_fix(job->scope.context, complex, fixed, &job->restricted);
}

/* The null space of L_UU is the harmonic vectors that vanish on F. With few holes it is quick to
 * show that there are none. */
static hecs_status may_be_singular(interpolation *job, bool *singular)
{
    hecs_options options = hecs_inner_options(&job->solver->options);
    const hecs_cocycles *cocycles = NULL;
    HECS_TRY(hecs_hold(&job->scope, (hecs_factor_key){.type = &hecs_cocycles_type, .k = options.k},
                       &cocycles));
    const size_t holes = (size_t)cocycles->basis.n;
    *singular = !cocycles->found || holes > 0;
    if (holes == 0 || holes > FEW_HOLES || holes > job->known->count) {
        return HECS_OK;
    }
    hecs_eigenpairs basis;
    double gram[FEW_HOLES * FEW_HOLES] = {0}, values[FEW_HOLES];
    options.tol = harmonic_tol;
    HECS_TRY(hecs_harmonic(job->scope.context, job->scope.complex, &options, holes, &basis));
    const bool found = basis.report.outcome == HECS_CONVERGED;
    for (size_t entry = 0; found && entry < holes * holes; entry++) {
        const double *first = basis.vectors + entry / holes * job->length;
        const double *second = basis.vectors + entry % holes * job->length;
        for (size_t i = 0; i < job->known->count; i++) {
            gram[entry] += first[job->known->rows[i]] * second[job->known->rows[i]];
        }
    }
    hecs_eigenpairs_clear(&basis);
    HECS_TRY(hecs_symmetric_eigen(job->scope.context, holes, gram, values));
    *singular = !(values[0] > least_known_share);
    return HECS_OK;
}

/* The submatrix's solver cannot tell a tiny eigenvalue from 0. But what it has set aside as
 * unsolvable must be harmonic, and any gradient or curl in it counts as residual. */
static hecs_status check_unsolvable(interpolation *job, size_t index)
{
    const double tol = job->solver->options.tol;
    hecs_stats *stats = &job->system.stats[index], own;
    hecs_diagnosis *diagnosis = &job->system.diagnoses[index];
    hecs_shares shares;
    double *parts = hecs_take(&job->scope, 3 * job->length, sizeof *parts);
    HECS_TRY(hecs_scope_status(&job->scope));
    hecs_options options = hecs_inner_options(&job->solver->options);
    options.tol = tol / 16;
    options.scaling = job->solver->options.scaling;
    const hecs_decomposition into = {parts, parts + job->length, parts + 2 * job->length,
                                     .shares = &shares, .stats = &own};
    HECS_TRY(hecs_decompose(job->scope.context, job->scope.complex, &options, 1,
                            job->system.unsolvable + index * job->length, &into));
    const double error = stats->unsolvable * (sqrt(shares.gradient + shares.curl) + own.residual);
    stats->residual += error;
    stats->projection_iterations += own.iterations;
    diagnosis->tol_met += error;
    if (stats->outcome == HECS_CONVERGED && !(diagnosis->tol_met <= tol)) {
        stats->outcome = own.outcome == HECS_TIMED_OUT ? HECS_TIMED_OUT : HECS_NOT_CONVERGED;
        diagnosis->obstacle = HECS_OBSTACLE_PROJECTION;
    }
    job->scope.depth--;
    return HECS_OK;
}

static hecs_status solve_submatrix(interpolation *job, bool has_rhs)
{
    hecs_solver *solver = job->solver;
    hecs_submatrix_solve *system = &job->system;
    hecs_free(solver->diagnoses);
    system->diagnoses = solver->diagnoses =
        hecs_allocate(job->scope.context, job->count, sizeof *solver->diagnoses);
    HECS_TRY(solver->diagnoses == NULL ? HECS_NO_MEMORY : fix_known(job));
    HECS_TRY(solver->options.shift == 0 ? may_be_singular(job, &system->singular) : HECS_OK);
    if (system->singular && has_rhs) { /* L_UF x_F alone is in the range */
        system->unsolvable = hecs_take(&job->scope, job->count * job->length, sizeof(double));
        HECS_TRY(hecs_scope_status(&job->scope));
    }
    HECS_TRY(hecs_solve_submatrix(&job->scope, job->restricted, job->count, system));
    for (size_t index = 0; system->unsolvable != NULL && index < job->count; index++) {
        HECS_TRY(check_unsolvable(job, index));
    }
    solver->count = job->count;
    return HECS_OK;
}

static hecs_status solve_restricted(interpolation *job)
{
    hecs_solver *solver = job->solver;
    const hecs_submatrix_solve *system = &job->system;
    solver->complex = job->restricted;
    const hecs_status status = hecs_solver_solve(job->scope.context, solver, job->count,
                                                 system->rhs, system->x0, system->x, system->stats);
    solver->complex = job->scope.complex;
    return status;
}

static hecs_status interpolate(interpolation *job, const double *rhs)
{
    const hecs_options *options = &job->solver->options;
    const bool up = options->laplacian != HECS_OPERATOR_DOWN &&
                    hecs_level_is_present(job->scope.complex, options->k + 1);
    const bool down = options->laplacian != HECS_OPERATOR_UP && options->k > 0;
    double *b = hecs_take(&job->scope, job->count * job->length, sizeof *b);
    job->is_known = hecs_take_zeroed(&job->scope, job->length, sizeof *job->is_known);
    job->system.rhs = b;
    HECS_TRY(hecs_scope_status(&job->scope));
    HECS_TRY(mark_rows(job));
    HECS_TRY(find_rhs(job, rhs, job->system.x, b));
    if (up && down && job->known->count > 0) {
        HECS_TRY(solve_submatrix(job, rhs != NULL));
    } else {
        HECS_TRY(up ? fix_known(job) : remove_known(job));
        HECS_TRY(solve_restricted(job));
    }
    put_known(job, job->system.x);
    return HECS_OK;
}

hecs_status hecs_solver_interpolate(hecs_context *context, hecs_solver *solver, size_t count,
                                    const hecs_known *known, const double *rhs, const double *x0,
                                    double *x, hecs_stats *stats)
{
    for (size_t index = 0; index < count; index++) {
        stats[index] = (hecs_stats){0};
    }
    solver->count = 0;
    HECS_TRY(hecs_check_options(context, solver->complex, &solver->options));
    interpolation job = {.scope = {.context = context, .complex = solver->complex},
                         .solver = solver,
                         .known = known,
                         .count = count,
                         .length = (size_t)hecs_complex_size(solver->complex, solver->options.k),
                         .system = {&solver->options, .x0 = x0, .stats = stats}};
    job.system.x = x;
    const hecs_status status = count > 0 ? interpolate(&job, rhs) : HECS_OK;
    hecs_scope_close(&job.scope);
    hecs_complex_release(job.restricted);
    for (size_t index = 0; status != HECS_OK && index < count; index++) {
        hecs_free(stats[index].history);
        stats[index] = (hecs_stats){0};
    }
    return status;
}
