/* A cycle round each hole, and a harmonic vector for each: the exact cocycle that is dual to the
 * cycles, less its gradient, which changes no sum round a cycle. */
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "solve/least_squares.h"
#include "solve/vectors.h"
#include "support/dense.h"
#include "support/tall.h"
#include "topology/cycles.h"

void dgesv_(const int *size, const int *count, double *matrix, const int *stride, int *pivots,
            double *solutions, const int *solution_stride, int *info);

enum { MOST_PASSES = 6 };

static void clear_basis(hecs_cycle_basis *basis)
{
    hecs_free(basis->start);
    hecs_free(basis->row);
    hecs_free(basis->coefficient);
    hecs_free(basis->length);
    *basis = (hecs_cycle_basis){0};
}

static hecs_status copy_cycles(hecs_context *context, const hecs_homology *homology, size_t count,
                               hecs_cycle_basis *basis)
{
    const hecs_chains *cycles = &homology->cycles;
    size_t total = 0;
    basis->count = count < cycles->count ? count : cycles->count;
    for (size_t index = 0; index < basis->count; index++) {
        total += (size_t)cycles->list[index].size;
    }
    basis->start = hecs_allocate_zeroed(context, basis->count + 1, sizeof *basis->start);
    basis->row = hecs_allocate(context, total, sizeof *basis->row);
    basis->coefficient = hecs_allocate(context, total, sizeof *basis->coefficient);
    basis->length = hecs_allocate(context, basis->count, sizeof *basis->length);
    if (basis->start == NULL || basis->row == NULL || basis->coefficient == NULL ||
        basis->length == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t index = 0, filled = 0; index < basis->count; basis->start[++index] = filled) {
        const hecs_summand *summands = hecs_summands_of(cycles, index);
        for (int32_t i = 0; i < cycles->list[index].size; i++) {
            basis->row[filled] = summands[i].row;
            basis->coefficient[filled++] = summands[i].coefficient;
        }
        basis->length[index] = homology->unit * cycles->list[index].length;
    }
    return HECS_OK;
}

hecs_status hecs_cycles(hecs_context *context, hecs_complex *complex, int k, const double *lengths,
                        size_t count, hecs_cycle_basis *basis)
{
    hecs_options options = hecs_default_options();
    options.k = k;
    *basis = (hecs_cycle_basis){0};
    HECS_TRY(hecs_check_options(context, complex, &options));
    hecs_homology homology;
    hecs_status status = hecs_homology_find(context, complex, k, lengths, count, &homology);
    if (status == HECS_OK) {
        status = copy_cycles(context, &homology, count, basis);
    }
    if (status != HECS_OK) {
        clear_basis(basis);
    }
    hecs_homology_clear(&homology);
    return status;
}

typedef struct duality {
    hecs_complex *complex;
    hecs_options options;
    size_t rows;
    hecs_homology homology;
    hecs_eigenpairs *basis; /* until the end, its values are the vectors' relative errors */
    _Atomic int64_t iterations;
} duality;

/* What is left may be far shorter than the cocycle, so it is projected until that no longer shows.
 */
static hecs_status remove_gradients(hecs_work *work, void *argument)
{
    duality *job = argument;
    const int k = job->options.k;
    double *flow = hecs_take_block(work, (int32_t)job->rows);
    double target[HECS_MAX_LANES] = {0}, norms[HECS_MAX_LANES] = {0};
    hecs_units units;
    hecs_record record = {0};
    HECS_TRY(work->timed_out ? HECS_DEADLINE : hecs_scope_status(&work->scope));
    HECS_TRY(
        hecs_load(work, k, HECS_SCALING_SYMMETRIC, "cocycle", job->basis->vectors, flow, &units));
    memcpy(norms, units.norm, sizeof norms);
    bool again = true;
    for (int pass = 0; again && pass < MOST_PASSES && !work->timed_out; pass++) {
        hecs_projection projection = {
            .demand.system = hecs_up_system(k - 1), .target = target, .verify = true};
        HECS_EACH_LANE (work) {
            target[lane] = fmin(job->options.tol, 1e-6) / 32 * norms[lane];
        }
        HECS_TRY(hecs_project(work, &projection, flow, NULL, &record));
        hecs_block_norms(work, (int32_t)job->rows, flow, norms);
        again = false;
        HECS_EACH_LANE (work) {
            again = again || record.error[lane] > job->options.tol / 4 * norms[lane];
        }
    }
    for (int lane = 0; lane < work->count; lane++) {
        job->basis->values[work->first + (size_t)lane] = record.error[lane] / norms[lane];
        job->iterations += record.iterations[lane];
    }
    return work->timed_out ? HECS_DEADLINE : hecs_store(work, k, &units, flow, job->basis->vectors);
}

/* The sum round a cycle of a vector in the symmetric scaling, as a cochain. */
static double period_of(const duality *job, size_t cycle, const double *vector)
{
    const double *inverse_root = job->complex->level[job->options.k].inverse_root;
    const hecs_summand *summands = hecs_summands_of(&job->homology.cycles, cycle);
    double sum = 0;
    for (int32_t i = 0; i < job->homology.cycles.list[cycle].size; i++) {
        const int32_t row = summands[i].row;
        sum +=
            summands[i].coefficient * vector[row] * (inverse_root == NULL ? 1 : inverse_root[row]);
    }
    return sum;
}

/* vectors = H P^-1 for the periods P of an orthonormal basis H. */
static hecs_status mix_basis(hecs_scope *scope, duality *job, hecs_eigenpairs *orthonormal)
{
    const size_t holes = job->homology.cycles.count, count = job->basis->count;
    HECS_TRY(hecs_harmonic(scope->context, job->complex, &job->options, holes, orthonormal));
    if (orthonormal->report.outcome == HECS_TIMED_OUT) {
        return hecs_fail(scope->context, HECS_DEADLINE, "the time ran out in a projection");
    }
    double *periods = hecs_take(scope, holes * holes, sizeof *periods);
    double *mixture = hecs_take_zeroed(scope, holes * count, sizeof *mixture);
    int *pivots = hecs_take(scope, holes, sizeof *pivots), info = 0;
    HECS_TRY(hecs_scope_status(scope));
    for (size_t entry = 0; entry < holes * holes; entry++) {
        periods[entry] =
            period_of(job, entry % holes, orthonormal->vectors + entry / holes * job->rows);
    }
    for (size_t j = 0; j < count; j++) {
        mixture[j * holes + j] = 1;
        job->basis->values[j] = orthonormal->report.outcome == HECS_CONVERGED ? 0 : 1;
    }
    const int size = (int)holes, columns = (int)count;
    dgesv_(&size, &columns, periods, &size, pivots, mixture, &size, &info);
    HECS_TRY(hecs_lapack_status(scope->context, "dgesv", info));
    HECS_TRY(hecs_combine(scope->context, job->rows, holes, orthonormal->vectors, count, mixture));
    memcpy(job->basis->vectors, orthonormal->vectors, count * job->rows * sizeof(double));
    job->iterations = orthonormal->report.iterations;
    return HECS_OK;
}

static hecs_status find_vectors(hecs_scope *scope, duality *job)
{
    hecs_eigenpairs *basis = job->basis;
    const int k = job->options.k;
    bool exact = false;
    HECS_TRY(hecs_dual_cocycles(scope->context, &job->homology, (int32_t)job->rows, basis->count,
                                basis->vectors, &exact));
    if (!exact) {
        hecs_eigenpairs orthonormal = {0};
        const hecs_status status = mix_basis(scope, job, &orthonormal);
        hecs_eigenpairs_clear(&orthonormal);
        return status;
    }
    const hecs_options cochain = {.k = k, .scaling = HECS_SCALING_COCHAIN};
    const hecs_batch batch = {k > 0 ? basis->count : 0, k,
                              .lane_bytes = hecs_lane_bytes(job->complex, k)};
    hecs_scale_in(job->complex, &cochain, basis->count, basis->vectors);
    return hecs_for_each_block(scope->context, job->complex, batch, remove_gradients, job);
}

/* The residual is the greatest |L v| / (|L| |v|) or error in a period. `settled` is as in
 * harmonic.c. */
static hecs_status verify(hecs_scope *scope, duality *job, bool *settled)
{
    hecs_eigenpairs *basis = job->basis;
    hecs_norm_bounds norm;
    double *unit = hecs_take(scope, job->rows, sizeof *unit), worst = 0;
    HECS_TRY(hecs_scope_status(scope));
    HECS_TRY(hecs_bound_norm(scope->context, job->complex, &job->options, &norm));
    for (size_t j = 0; j < basis->count; j++) {
        const double *vector = basis->vectors + j * job->rows;
        double value = 0, residual = 0;
        HECS_TRY(hecs_poll(scope->context, "harmonic", (int64_t)j, -1));
        hecs_normalise(job->rows, memcpy(unit, vector, job->rows * sizeof *unit));
        HECS_TRY(hecs_measure_pairs(scope->context, job->complex, &job->options, 1, unit, &value,
                                    &residual));
        const double image = hypot(value, residual);
        worst = hecs_worse_error(worst, image == 0 ? 0 : image / norm.low);
        for (size_t cycle = 0; cycle < job->homology.cycles.count; cycle++) {
            worst = hecs_worse_error(worst, fabs(period_of(job, cycle, vector) - (cycle == j)));
        }
        *settled &= basis->values[j] <= sqrt(job->options.tol);
        basis->values[j] = 0;
    }
    basis->report.residual = worst;
    return HECS_OK;
}

static hecs_status run(hecs_scope *scope, duality *job, const double *lengths, size_t count,
                       bool *settled)
{
    hecs_context *context = scope->context;
    hecs_eigenpairs *basis = job->basis;
    HECS_TRY(hecs_homology_find(context, job->complex, job->options.k, lengths, SIZE_MAX,
                                &job->homology));
    count = count < job->homology.cycles.count ? count : job->homology.cycles.count;
    HECS_TRY(hecs_check_room(context, job->complex, job->options.k, count, "the harmonic basis"));
    basis->count = count;
    basis->values = hecs_allocate_zeroed(context, count, sizeof(double));
    basis->vectors = hecs_allocate(context, count * job->rows, sizeof(double));
    if (basis->values == NULL || basis->vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(count > 0 ? find_vectors(scope, job) : HECS_OK);
    return verify(scope, job, settled);
}

hecs_status hecs_harmonic_of_cycles(hecs_context *context, hecs_complex *complex,
                                    const hecs_options *options, const double *lengths,
                                    size_t count, hecs_eigenpairs *basis)
{
    const double start = hecs_now();
    *basis = (hecs_eigenpairs){.report.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    hecs_scope scope = {.context = context, .complex = complex};
    duality job = {complex, hecs_inner_options(options),
                   (size_t)hecs_complex_size(complex, options->k), .basis = basis};
    job.options.laplacian = HECS_OPERATOR_HODGE;
    bool settled = true;
    hecs_threads_enter(context);
    hecs_status status = run(&scope, &job, lengths, count, &settled);
    hecs_threads_leave(context);
    hecs_homology_clear(&job.homology);
    hecs_scope_close(&scope);
    basis->count = status == HECS_OK ? basis->count : 0;
    basis->report.iterations = job.iterations;
    status = hecs_conclude(status, settled ? basis->report.residual : NAN, options->tol, start,
                           &basis->report);
    /* The signs are those of the cycles, so delivery must not choose them. */
    const size_t found = basis->count;
    basis->count = 0;
    HECS_TRY(hecs_deliver_pairs(context, complex, options, status, basis));
    basis->count = found;
    hecs_scale_out(complex, options, found, basis->vectors);
    return HECS_OK;
}
