/* kappa_+ of M^-1 up, from the Lanczos matrix T of a vector D g in the range, g random.
 *
 * Rounding lets the kernel in once the matching CG solve has converged, as an eigenvalue of T that
 * sinks to 0. The first entries of T's eigenvectors tell it from a true one: a true eigenvalue
 * lambda holds about lambda of the start's squared norm, the intruder only rounding errors.
 */
#include <float.h>
#include <math.h>

#include "analysis/level.h"
#include "analysis/sequence.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"

enum { FIRST_CHECK = 16, MOST_STEPS = 400000, MOST_INTRUDERS = 32 };

static const double settled_change = 1e-3; /* of the ratio, over a fifth of the steps */
static const double solved = 1e-11;        /* CG's residual, once no eigenvalue can be hiding */
static const double least_share = 1e-10;   /* of what a true eigenvalue is expected to hold */
static const double unlikely_share = 1e-5; /* the same, if rounding could explain it */
static const double rounding_margin = 100;
static const double resolution = 1e-12;     /* of T's eigenvalues, relative to the largest */
static const double intruder_share = 1e-19; /* the most that rounding can explain */
static const double visible_weight = 1e-17; /* relative to the heaviest */

typedef struct lanczos {
    hecs_complex *complex;
    hecs_options options;
    hecs_sequence sequence;
    size_t length, steps, capacity;
    double *previous, *current, *image, *preconditioned;
    double *diagonal, *beside;              /* of T */
    double start_norm, start_error;         /* in M^-1; the error is what rounding may have left */
    double pivot, residual, least_residual; /* of the CG solve that T implies */
} lanczos;

/* Makes `image` the current vector, of norm 1 in M^-1, and sets *norm to what it had. */
static hecs_status advance(hecs_context *context, lanczos *l, double *norm)
{
    const int length = (int)l->length;
    double *spare = l->previous;
    l->previous = l->current;
    l->current = l->image;
    l->image = spare;
    HECS_TRY(hecs_precondition(context, l->complex, &l->options, 1, l->current, l->preconditioned));
    *norm = sqrt(fmax(cblas_ddot(length, l->current, 1, l->preconditioned, 1), 0));
    if (*norm > 0) {
        cblas_dscal(length, 1 / *norm, l->current, 1);
        cblas_dscal(length, 1 / *norm, l->preconditioned, 1);
    }
    return HECS_OK;
}

static hecs_status make_room(hecs_context *context, double **array, size_t count)
{
    double *grown = hecs_reallocate(context, *array, count, sizeof *grown);
    *array = grown != NULL ? grown : *array;
    return grown != NULL ? HECS_OK : HECS_NO_MEMORY;
}

static hecs_status step(hecs_context *context, lanczos *l)
{
    if (l->steps == l->capacity) {
        l->capacity = 2 * l->capacity + 256;
        HECS_TRY(make_room(context, &l->diagonal, l->capacity));
        HECS_TRY(make_room(context, &l->beside, l->capacity));
    }
    const int length = (int)l->length;
    const double before = l->steps > 0 ? l->beside[l->steps - 1] : 0;
    HECS_TRY(hecs_sequence_apply(&l->sequence, &l->options, 1, l->preconditioned, l->image));
    cblas_daxpy(length, -before, l->previous, 1, l->image, 1);
    const double diagonal = cblas_ddot(length, l->image, 1, l->preconditioned, 1);
    cblas_daxpy(length, -diagonal, l->current, 1, l->image, 1);
    HECS_TRY(advance(context, l, &l->beside[l->steps]));
    l->diagonal[l->steps] = diagonal;
    l->pivot = diagonal - (l->steps > 0 ? before * before / l->pivot : 0);
    l->residual *= l->beside[l->steps++] / fabs(l->pivot);
    l->least_residual = fmin(l->least_residual, l->residual);
    return HECS_OK;
}

/* The ratio of T's extreme true eigenvalues. It is `complete` if no smaller one can be hidden,
 * and `blurred` if a true one is too small to tell from 0. */
static hecs_status estimate(hecs_context *context, const lanczos *l, double *ratio, bool *complete,
                            bool *blurred)
{
    double largest = 0;
    double entry = 0;
    HECS_TRY(hecs_tridiagonal_eigen(context, l->steps, l->diagonal, l->beside, l->steps - 1,
                                    &largest, &entry));
    bool intruded = false;
    *complete = false;
    for (size_t i = 0; i < l->steps && i < MOST_INTRUDERS; i++) {
        double value = 0;
        HECS_TRY(
            hecs_tridiagonal_eigen(context, l->steps, l->diagonal, l->beside, i, &value, &entry));
        const double held = fabs(entry) * l->start_norm;
        if (held <= rounding_margin * l->start_error && held * held < unlikely_share * value) {
            intruded = true;
        } else if (value <= resolution * largest) {
            intruded = true;
            *blurred |= entry * entry > intruder_share;
        } else if (held * held >= least_share * value) {
            *ratio = largest / value;
            *complete = !*blurred && (intruded || l->least_residual <= solved);
            break;
        }
    }
    return HECS_OK;
}

/* The start is D g. The rounding errors of its entries reach the kernel, and M^-1 may magnify them.
 */
static hecs_status start(hecs_context *context, lanczos *l)
{
    const size_t cofaces = (size_t)hecs_complex_size(l->complex, l->options.k + 1);
    double *random = hecs_allocate(context, cofaces, sizeof *random);
    if (random == NULL) {
        return HECS_NO_MEMORY;
    }
    uint64_t state = 0;
    hecs_fill_random(&state, cofaces, random);
    hecs_add_boundary(l->complex, l->options.k + 1, random, l->image);
    hecs_free(random);
    double *error = l->previous; /* which the first step overwrites */
    for (size_t i = 0; i < l->length; i++) {
        error[i] = DBL_EPSILON * (2 * hecs_random_uniform(&state) - 1) * l->image[i];
    }
    HECS_TRY(hecs_precondition(context, l->complex, &l->options, 1, error, l->preconditioned));
    l->start_error = sqrt(fabs(cblas_ddot((int)l->length, error, 1, l->preconditioned, 1)));
    return advance(context, l, &l->start_norm);
}

static hecs_status iterate(hecs_context *context, lanczos *l, double *condition,
                           hecs_report *report, bool *converged)
{
    HECS_TRY(start(context, l));
    for (size_t check = FIRST_CHECK; check <= MOST_STEPS && !*converged; check += check / 4) {
        bool exhausted = false;
        while (l->steps < check && !exhausted) {
            HECS_TRY(hecs_poll(context, "condition", (int64_t)l->steps, report->residual));
            HECS_TRY(step(context, l));
            report->iterations++;
            exhausted = !(l->beside[l->steps - 1] > solved * fabs(l->pivot));
        }
        const double before = *condition;
        bool complete = false;
        bool blurred = false;
        HECS_TRY(estimate(context, l, condition, &complete, &blurred));
        report->residual = exhausted && complete ? 0 : fabs(*condition - before) / *condition;
        *converged = complete && report->residual <= settled_change;
        if (exhausted || blurred) {
            break;
        }
    }
    return HECS_OK;
}

/* Whether a coface is so light that its share of the start vector is lost in rounding. */
static bool has_invisible_coface(const hecs_complex *complex, int k)
{
    const double *weights = hecs_complex_weights(complex, k + 1).values;
    double lightest = INFINITY;
    double heaviest = 0;
    for (int32_t t = 0; t < hecs_complex_size(complex, k + 1); t++) {
        lightest = weights[t] > 0 ? fmin(lightest, weights[t]) : lightest;
        heaviest = fmax(heaviest, weights[t]);
    }
    return lightest < visible_weight * heaviest;
}

static hecs_status preconditioned_ratio(hecs_context *context, hecs_complex *complex,
                                        const hecs_options *options, double *condition,
                                        hecs_report *report, bool *converged)
{
    const size_t length = (size_t)hecs_complex_size(complex, options->k);
    double *vectors = hecs_allocate_zeroed(context, 4 * length, sizeof *vectors);
    if (vectors == NULL) {
        return HECS_NO_MEMORY;
    }
    lanczos l = {.complex = complex,
                 .options = *options,
                 .length = length,
                 .previous = vectors,
                 .current = vectors + length,
                 .image = vectors + 2 * length,
                 .preconditioned = vectors + 3 * length,
                 .residual = 1,
                 .least_residual = 1};
    hecs_sequence_open(context, complex, &l.sequence);
    const hecs_status status = iterate(context, &l, condition, report, converged);
    hecs_sequence_close(&l.sequence);
    *converged &= !has_invisible_coface(complex, options->k);
    hecs_free(l.diagonal);
    hecs_free(l.beside);
    hecs_free(vectors);
    return status;
}

/* Without a preconditioner T would need sqrt(kappa) steps, but the solver reaches the low end. */
static hecs_status plain_ratio(hecs_context *context, hecs_complex *complex, hecs_options options,
                               double *condition, hecs_report *report, bool *converged)
{
    double ends[2] = {0, 0};
    options.tol = settled_change;
    options.preconditioner = HECS_PRECONDITIONER_AUTO;
    report->residual = 0;
    *converged = true;
    for (hecs_end end = HECS_SMALLEST; end <= HECS_LARGEST; end++) {
        hecs_eigenpairs pair;
        HECS_TRY(hecs_spectrum(context, complex, &options, end, 1, &pair));
        const hecs_report reached = pair.report;
        ends[end] = pair.count > 0 ? pair.values[0] : 0;
        hecs_eigenpairs_clear(&pair);
        report->iterations += reached.iterations;
        report->residual = hecs_worse_error(report->residual, reached.residual);
        *converged &= reached.outcome == HECS_CONVERGED;
        if (ends[HECS_SMALLEST] > 0) {
            *condition = fmax(ends[HECS_LARGEST] / ends[HECS_SMALLEST], 1);
        }
        if (reached.outcome == HECS_TIMED_OUT) {
            return HECS_DEADLINE;
        }
    }
    return HECS_OK;
}

/* Under Jacobi's M, up is the up-Laplacian for other weights: each face's is the sum of its
 * cofaces'. */
static hecs_status jacobi_ratio(hecs_context *context, hecs_complex *complex,
                                const hecs_options *options, double *condition, hecs_report *report,
                                bool *converged)
{
    const int k = options->k;
    hecs_weights weights[HECS_MAX_DIMENSION + 1] = {{0}};
    for (int level = 0; level <= hecs_complex_dimension(complex); level++) {
        weights[level].values = hecs_complex_weights(complex, level).values;
    }
    const hecs_boundary b = hecs_complex_boundary(complex, k + 1);
    const double *faces = hecs_complex_weights(complex, k).values;
    const double *cofaces = hecs_complex_weights(complex, k + 1).values;
    double *sums = hecs_allocate_zeroed(context, (size_t)b.rows, sizeof *sums);
    if (sums == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t j = 0; j < b.columns; j++) {
        for (int32_t e = b.start[j]; e < b.start[j + 1]; e++) {
            sums[b.row[e]] += cofaces[j];
        }
    }
    for (int32_t i = 0; i < b.rows; i++) {
        sums[i] = sums[i] > 0 ? sums[i] : faces[i];
    }
    weights[k].values = sums;
    hecs_complex *scaled = NULL;
    hecs_status status = hecs_complex_reweight(context, complex, weights, &scaled);
    hecs_free(sums);
    if (status == HECS_OK) {
        status = plain_ratio(context, scaled, *options, condition, report, converged);
    }
    hecs_complex_release(scaled);
    return status == HECS_INVALID ? HECS_OK : status; /* a sum is past the range of weights */
}

static hecs_status find_ratio(hecs_context *context, hecs_complex *complex,
                              const hecs_options *options, double *condition, hecs_report *report,
                              bool *converged)
{
    if (options->preconditioner == HECS_PRECONDITIONER_NONE) {
        return plain_ratio(context, complex, *options, condition, report, converged);
    }
    HECS_TRY(preconditioned_ratio(context, complex, options, condition, report, converged));
    return !*converged && options->preconditioner == HECS_PRECONDITIONER_JACOBI
               ? jacobi_ratio(context, complex, options, condition, report, converged)
               : HECS_OK;
}

hecs_status hecs_condition(hecs_context *context, hecs_complex *complex,
                           const hecs_options *options, double *condition, hecs_report *report)
{
    const double started = hecs_now();
    *condition = 1;
    *report = (hecs_report){.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    hecs_options inner = hecs_inner_options(options);
    inner.laplacian = HECS_OPERATOR_UP;
    inner.preconditioner = options->preconditioner;
    size_t rank = 0;
    HECS_TRY(hecs_boundary_rank(context, complex, options->k + 1, 1, &rank));
    if (rank == 0) {
        return hecs_fail(context, HECS_INVALID,
                         "the up-Laplacian of level %d is zero, as there is no simplex of "
                         "dimension %d with a positive weight, so it has no condition number",
                         options->k, options->k + 1);
    }
    bool converged = false;
    hecs_threads_enter(context);
    const hecs_status status = find_ratio(context, complex, &inner, condition, report, &converged);
    hecs_threads_leave(context);
    return hecs_conclude(status, converged ? report->residual : NAN, settled_change, started,
                         report);
}
