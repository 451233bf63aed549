/* Sampling by effective resistance (Spielman and Srivastava; Osting, Palande and Wang).
 *
 * With D = D_{k+1}, the weight times the resistance of coface t is the diagonal entry of the
 * projector Pi = D^T up^+ D, and so the mean of (Pi g)_t^2 over vectors g of random signs. Each
 * draw takes t with a probability p_t in proportion to that, and adds w_t / (samples p_t) to it.
 */
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "hecs_support.h"
#include "solve/inner.h"

enum { PROBES = 32, POLL_EVERY = 1 << 18 };

static const int64_t most_samples = 1000000000;

static hecs_status add_probes(hecs_context *context, hecs_complex *complex,
                              const hecs_options *options, uint64_t *state, double *work,
                              double *scores, hecs_report *report)
{
    const int k = options->k;
    const size_t faces = (size_t)hecs_complex_size(complex, k);
    const size_t cofaces = (size_t)hecs_complex_size(complex, k + 1);
    double *rhs = work;
    double *x = rhs + PROBES * faces;
    double *probe = x + PROBES * faces;
    for (size_t j = 0; j < PROBES; j++) {
        for (size_t t = 0; t < cofaces; t++) {
            probe[t] = hecs_random_bits(state) >> 63 ? 1 : -1;
        }
        hecs_add_boundary(complex, k + 1, probe, rhs + j * faces);
    }
    hecs_stats stats[PROBES];
    HECS_TRY(hecs_solve(context, complex, options, PROBES, rhs, NULL, x, stats));
    report->residual = 0;
    for (size_t j = 0; j < PROBES; j++) {
        report->residual = hecs_worse_error(report->residual, stats[j].residual);
        report->iterations += stats[j].iterations;
        hecs_coboundary(complex, k + 1, x + j * faces, probe);
        for (size_t t = 0; t < cofaces; t++) {
            scores[t] += probe[t] * probe[t] / PROBES;
        }
    }
    return hecs_check_timeouts(context, PROBES, stats);
}

/* The same seed must give the same complex whatever was solved before. So the method is named, and
 * the estimates are rounded to the nearest power of 2^(1/4), far above the solver's error. */
static hecs_status estimate_scores(hecs_context *context, hecs_complex *complex,
                                   const hecs_options *options, uint64_t *state, double *scores,
                                   hecs_report *report)
{
    hecs_options inner = hecs_inner_options(options);
    inner.laplacian = HECS_OPERATOR_UP;
    inner.min_norm = false;
    inner.method = HECS_METHOD_CG;
    inner.preconditioner =
        options->k == 0 ? HECS_PRECONDITIONER_APPROX_CHOLESKY : HECS_PRECONDITIONER_COMPENSATED;

    const size_t faces = (size_t)hecs_complex_size(complex, options->k);
    const size_t cofaces = (size_t)hecs_complex_size(complex, options->k + 1);
    double *work = hecs_allocate_zeroed(context, faces * 2 * PROBES + cofaces, sizeof *work);
    if (work == NULL) {
        return HECS_NO_MEMORY;
    }
    const hecs_status status = add_probes(context, complex, &inner, state, work, scores, report);
    hecs_free(work);
    for (size_t t = 0; t < cofaces; t++) {
        scores[t] = scores[t] > 0 ? exp2(fmin(round(4 * log2(scores[t])) / 4, 0)) : 0;
    }
    return status;
}

/* Independent draws, made in descending order so that one sweep counts them: the greatest of n
 * uniform numbers below u is u U^(1/n). */
static hecs_status draw(hecs_context *context, size_t cofaces, const double *old_weights,
                        const double *scores, int64_t samples, uint64_t *state, double *weights)
{
    double total = 0;
    size_t last = 0;
    for (size_t t = 0; t < cofaces; t++) {
        total += scores[t];
        last = scores[t] > 0 ? t : last;
    }
    memset(weights, 0, cofaces * sizeof *weights);
    size_t t = 0;
    double passed = scores[0];
    double logarithm = 0;
    for (int64_t left = samples; left > 0 && total > 0; left--) {
        if (left % POLL_EVERY == 0) {
            HECS_TRY(hecs_poll(context, "sparsify", samples - left, -1));
        }
        logarithm += log(1 - hecs_random_uniform(state)) / (double)left;
        const double position = -expm1(logarithm) * total;
        while (position >= passed && t < last) {
            passed += scores[++t];
        }
        weights[t]++;
    }
    for (t = 0; t < cofaces; t++) {
        if (weights[t] > 0) {
            weights[t] *= old_weights[t] * (total / ((double)samples * scores[t]));
        }
    }
    return HECS_OK;
}

hecs_status hecs_sparsify(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          int64_t samples, uint64_t seed, double *weights, hecs_report *report)
{
    const double start = hecs_now();
    *report = (hecs_report){.residual = 1};
    HECS_TRY(hecs_check_options(context, complex, options));
    if (samples < 1 || samples > most_samples) {
        return hecs_fail(context, samples < 1 ? HECS_INVALID : HECS_TOO_LARGE,
                         "samples is %lld; expected 1 to %lld", (long long)samples,
                         (long long)most_samples);
    }
    const size_t cofaces = (size_t)hecs_complex_size(complex, options->k + 1);
    if (cofaces == 0) {
        return hecs_fail(context, HECS_INVALID,
                         "k is %d, and this complex has no simplices of dimension %d to sample",
                         options->k, options->k + 1);
    }
    double *scores = hecs_allocate_zeroed(context, cofaces, sizeof *scores);
    if (scores == NULL) {
        return HECS_NO_MEMORY;
    }
    const double *old_weights = hecs_complex_weights(complex, options->k + 1).values;
    hecs_threads_enter(context);
    hecs_status status = estimate_scores(context, complex, options, &seed, scores, report);
    if (status == HECS_OK) {
        status = draw(context, cofaces, old_weights, scores, samples, &seed, weights);
    }
    hecs_threads_leave(context);
    if (status == HECS_DEADLINE) { /* half a sample is biased; the whole level is not */
        memcpy(weights, old_weights, cofaces * sizeof *weights);
    }
    hecs_free(scores);
    return hecs_conclude(status, report->residual <= options->tol, start, report);
}
