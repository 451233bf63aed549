#include "analysis/multinomial.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"

enum {
    DRAWS_A_BINOMIAL = 64, /* single draws that take about as long as one binomial variate */
    FEW_TRIALS = 16,
    POLL_EVERY = 1 << 12
};

static double log_of_uniform(uint64_t *state)
{
    return log(1 - hecs_random_uniform(state));
}

/* Box and Muller. */
static double normal(uint64_t *state)
{
    const double radius = sqrt(-2 * log_of_uniform(state));
    return radius * cos(2 * M_PI * hecs_random_uniform(state));
}

/* Marsaglia and Tsang's rejection, for a shape of 1 or more. */
static double gamma_variate(double shape, uint64_t *state)
{
    const double d = shape - 1.0 / 3;
    for (;;) {
        const double x = normal(state);
        const double root = 1 + x / sqrt(9 * d);
        const double v = root * root * root;
        if (v > 0 && log_of_uniform(state) < x * x / 2 + d * (1 - v + log(v))) {
            return d * v;
        }
    }
}

/* How many of n uniform numbers lie under p. The i-th least of them is Beta(i, n + 1 - i), and
 * those on either side of it are uniform again, so each step halves n. */
static int64_t binomial(int64_t n, double p, uint64_t *state)
{
    int64_t under = 0;
    while (n > FEW_TRIALS) {
        const int64_t i = (n + 1) / 2;
        const double part = gamma_variate((double)i, state);
        const double median = part / (part + gamma_variate((double)(n + 1 - i), state));
        if (median < p) {
            under += i;
            n -= i;
            p = (p - median) / (1 - median);
        } else {
            n = i - 1;
            p /= median;
        }
    }
    for (; n > 0; n--) {
        under += hecs_random_uniform(state) < p;
    }
    return under;
}

/* From the last item back, each takes a binomial share of the draws that are left. `counts` first
 * holds the running sums of the scores. */
static hecs_status draw_by_item(hecs_context *context, size_t size, const double *scores,
                                int64_t draws, uint64_t *state, double *counts)
{
    for (size_t item = 0; item < size; item++) {
        counts[item] = scores[item] + (item > 0 ? counts[item - 1] : 0);
    }
    for (size_t item = size; item-- > 0;) {
        if (item % POLL_EVERY == 0) {
            HECS_TRY(hecs_poll(context, "sparsify", (int64_t)(size - item), -1));
        }
        const int64_t taken =
            scores[item] > 0 ? binomial(draws, scores[item] / counts[item], state) : 0;
        counts[item] = (double)taken;
        draws -= taken;
    }
    return HECS_OK;
}

/* The draws are made in order, so that one sweep counts them: the greatest of n uniform numbers
 * below u is u U^(1/n). */
static hecs_status draw_singly(hecs_context *context, size_t size, const double *scores,
                               double total, int64_t draws, uint64_t *state, double *counts)
{
    size_t last = size - 1;
    while (scores[last] == 0) {
        last--;
    }
    size_t item = 0;
    double passed = scores[0];
    double logarithm = 0;
    for (int64_t left = draws; left > 0; left--) {
        if (left % POLL_EVERY == 0) {
            HECS_TRY(hecs_poll(context, "sparsify", draws - left, -1));
        }
        logarithm += log_of_uniform(state) / (double)left;
        const double position = -expm1(logarithm) * total;
        while (position >= passed && item < last) {
            passed += scores[++item];
        }
        counts[item]++;
    }
    return HECS_OK;
}

hecs_status hecs_draw_multinomial(hecs_context *context, size_t size, const double *scores,
                                  double total, int64_t draws, uint64_t *state, double *counts)
{
    memset(counts, 0, size * sizeof *counts);
    if (total == 0) {
        return HECS_OK;
    }
    return (size_t)draws / DRAWS_A_BINOMIAL > size
               ? draw_by_item(context, size, scores, draws, state, counts)
               : draw_singly(context, size, scores, total, draws, state, counts);
}
