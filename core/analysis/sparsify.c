/* Sampling by effective resistance (Spielman and Srivastava; Osting, Palande and Wang).
 *
 * Each draw takes coface t with a probability p_t in proportion to its leverage, and adds
 * w_t / (samples p_t) to its new weight.
 */
#include <string.h>

#include "analysis/level.h"
#include "analysis/leverage.h"
#include "analysis/multinomial.h"
#include "hecs_support.h"
#include "solve/inner.h"

static const int64_t most_samples = 1000000000;

static hecs_status draw(hecs_context *context, size_t cofaces, const double *old_weights,
                        const double *scores, int64_t samples, uint64_t *state, double *weights)
{
    double total = 0;
    for (size_t t = 0; t < cofaces; t++) {
        total += scores[t];
    }
    HECS_TRY(hecs_draw_multinomial(context, cofaces, scores, total, samples, state, weights));
    for (size_t t = 0; t < cofaces; t++) {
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
    hecs_status status = hecs_estimate_leverage(context, complex, options, &seed, scores, report);
    if (status == HECS_OK) {
        status = draw(context, cofaces, old_weights, scores, samples, &seed, weights);
    }
    hecs_threads_leave(context);
    if (status == HECS_DEADLINE) { /* half a sample is biased; the whole level is not */
        memcpy(weights, old_weights, cofaces * sizeof *weights);
    }
    const bool *fixed = hecs_complex_fixed(complex, options->k + 1);
    for (size_t t = 0; fixed != NULL && t < cofaces; t++) { /* they are not sampled, and stay */
        weights[t] =
            fixed[t] ? hecs_complex_whole_weights(complex, options->k + 1).values[t] : weights[t];
    }
    hecs_free(scores);
    return hecs_conclude(status, report->residual, options->tol, start, report);
}
