/* With D = D_{k+1}, the leverage of coface t is the diagonal entry of the projector
 * Pi = D^T up^+ D, and so the mean of (Pi g)_t^2 over vectors g of random signs.
 *
 * A light coface adds next to nothing to D g, so a solve that meets its tolerance may know nothing
 * of it. Widely spread weights are therefore taken in bands, from the heaviest down. For each band
 * the much heavier cofaces are capped and the much lighter ones removed. By Rayleigh's monotonicity
 * both only raise a resistance, so no coface is sampled too rarely. Pi does not depend on the
 * weights of level k, which are set to 1.
 */
#include "analysis/leverage.h"

#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "hecs_support.h"
#include "solve/inner.h"

enum { PROBES = 32 };

static const double widest_spread = 1e8; /* of the weights in one solve */
static const double margin = 100;        /* from a band to what is capped or removed */
static const double loosest_tol = 1e-4;  /* for equal weights */

/* The weights in [low, high] are scored, on a complex whose weights lie in [floor, cap]. */
typedef struct band {
    double floor, low, high, cap;
} band;

typedef struct estimation {
    hecs_complex *complex;
    hecs_options options;
    size_t faces, cofaces;
    const double *weights; /* of the cofaces */
    double *rhs, *x;       /* PROBES vectors each */
    double *probe;         /* one number a coface */
    uint64_t *state;
    double *scores;
    hecs_report *report;
} estimation;

/* The band that starts at the heaviest weight under `ceiling`; its `high` is 0 if there is none. */
static band band_under(const estimation *job, double ceiling)
{
    double high = 0;
    double lightest = INFINITY;
    for (size_t t = 0; t < job->cofaces; t++) {
        const double weight = job->weights[t];
        high = weight < ceiling && weight > high ? weight : high;
        lightest = weight > 0 && weight < lightest ? weight : lightest;
    }
    const double cap = isinf(ceiling) ? high : high * margin;
    const double floor = cap / widest_spread;
    return lightest >= floor ? (band){lightest, lightest, high, cap}
                             : (band){floor, floor * margin, high, cap};
}

/* The complex on which a band is scored. `x` and `probe` hold its weights meanwhile. */
static hecs_status reweight(hecs_context *context, const estimation *job, band range,
                            hecs_complex **banded)
{
    const int k = job->options.k;
    const double *face_weights = hecs_complex_weights(job->complex, k).values;
    for (size_t face = 0; face < job->faces; face++) {
        job->x[face] = face_weights[face] > 0;
    }
    for (size_t t = 0; t < job->cofaces; t++) {
        job->probe[t] = job->weights[t] < range.floor ? 0 : fmin(job->weights[t] / range.cap, 1);
    }
    hecs_weights levels[HECS_MAX_DIMENSION + 1] = {0};
    levels[k].values = job->x;
    levels[k + 1].values = job->probe;
    for (int above = k + 2; above <= hecs_complex_dimension(job->complex); above++) {
        levels[above].rule = HECS_WEIGHTS_MIN;
    }
    return hecs_complex_reweight(context, job->complex, levels, banded);
}

static hecs_status solve_probes(hecs_context *context, const estimation *job, hecs_complex *banded,
                                const hecs_options *options, double *worst)
{
    hecs_stats stats[PROBES];
    HECS_TRY(hecs_solve(context, banded, options, PROBES, job->rhs, NULL, job->x, stats));
    *worst = 0;
    for (size_t j = 0; j < PROBES; j++) {
        *worst = hecs_worse_error(*worst, stats[j].residual);
        job->report->iterations += stats[j].iterations;
    }
    return hecs_check_timeouts(context, PROBES, stats);
}

static hecs_status score_band(hecs_context *context, const estimation *job, band range,
                              hecs_complex *banded, double *worst)
{
    const int k = job->options.k;
    memset(job->rhs, 0, PROBES * job->faces * sizeof *job->rhs);
    for (size_t j = 0; j < PROBES; j++) {
        for (size_t t = 0; t < job->cofaces; t++) {
            job->probe[t] = hecs_random_bits(job->state) >> 63 ? 1 : -1;
        }
        hecs_add_boundary(banded, k + 1, job->probe, job->rhs + j * job->faces);
    }
    hecs_options options = job->options;
    options.tol = fmin(options.tol, loosest_tol * sqrt(range.floor / range.cap));
    /* Named, so that what was solved before changes nothing. */
    options.method = HECS_METHOD_CG;
    options.preconditioner =
        k == 0 ? HECS_PRECONDITIONER_APPROX_CHOLESKY : HECS_PRECONDITIONER_COMPENSATED;
    HECS_TRY(solve_probes(context, job, banded, &options, worst));
    if (!(*worst <= options.tol)) {
        options.method = HECS_METHOD_AUTO;
        options.preconditioner = HECS_PRECONDITIONER_AUTO;
        HECS_TRY(solve_probes(context, job, banded, &options, worst));
    }
    for (size_t j = 0; j < PROBES; j++) {
        hecs_coboundary(banded, k + 1, job->x + j * job->faces, job->probe);
        for (size_t t = 0; t < job->cofaces; t++) {
            if (job->weights[t] >= range.low && job->weights[t] <= range.high) {
                job->scores[t] += job->probe[t] * job->probe[t] / PROBES;
            }
        }
    }
    return HECS_OK;
}

static hecs_status score_every_band(hecs_context *context, const estimation *job)
{
    double worst = 0;
    for (band range = band_under(job, INFINITY); range.high > 0;
         range = band_under(job, range.low)) {
        hecs_complex *banded = NULL;
        double residual = 1;
        HECS_TRY(reweight(context, job, range, &banded));
        const hecs_status status = score_band(context, job, range, banded, &residual);
        hecs_complex_release(banded);
        HECS_TRY(status);
        worst = hecs_worse_error(worst, residual);
    }
    job->report->residual = worst;
    return HECS_OK;
}

hecs_status hecs_estimate_leverage(hecs_context *context, hecs_complex *complex,
                                   const hecs_options *options, uint64_t *state, double *scores,
                                   hecs_report *report)
{
    const size_t faces = (size_t)hecs_complex_size(complex, options->k);
    const size_t cofaces = (size_t)hecs_complex_size(complex, options->k + 1);
    double *work = hecs_allocate(context, faces * 2 * PROBES + cofaces, sizeof *work);
    if (work == NULL) {
        return HECS_NO_MEMORY;
    }
    estimation job = {.complex = complex,
                      .options = hecs_inner_options(options),
                      .faces = faces,
                      .cofaces = cofaces,
                      .weights = hecs_complex_weights(complex, options->k + 1).values,
                      .rhs = work,
                      .x = work + PROBES * faces,
                      .probe = work + faces * 2 * PROBES,
                      .state = state,
                      .scores = scores,
                      .report = report};
    job.options.laplacian = HECS_OPERATOR_UP;
    job.options.min_norm = false;
    const hecs_status status = score_every_band(context, &job);
    hecs_free(work);
    /* To the nearest power of 2^(1/4), far above the solver's error, so that a seed repeats. */
    for (size_t t = 0; t < cofaces; t++) {
        scores[t] = scores[t] > 0 ? exp2(fmin(round(4 * log2(scores[t])) / 4, 0)) : 0;
    }
    return status;
}
