/* In long double: a few more digits than the rounding that is looked for are enough. */
#include "solve/potentials.h"

#include <math.h>

#include "complex/scope.h"
#include "hecs_support.h"
#include "solve/inner.h"

/* The part that a potential is compared with is itself off by up to half of the tolerance. */
static const double allowance = 1.5;

typedef struct check {
    const hecs_complex *complex;
    int k;
    bool cochain;
    long double *roots[3]; /* of the weights of levels k - 1, k and k + 1 */
    long double *difference;
} check;

static long double symmetric(const check *c, int level, const double *vector, int32_t row)
{
    return c->cochain ? vector[row] * c->roots[level - c->k + 1][row] : vector[row];
}

/* |part - D_k^T potential| for a potential on level k - 1, or |part - D_{k+1} potential|. */
static long double misfit(const check *c, int level, const double *potential, const double *part)
{
    const bool below = level < c->k;
    const hecs_boundary b = hecs_complex_boundary(c->complex, c->k + !below);
    const long double *faces = c->roots[!below], *cofaces = c->roots[1 + !below];
    const int32_t rows = hecs_complex_size(c->complex, c->k);
    for (int32_t row = 0; row < rows; row++) {
        c->difference[row] = symmetric(c, c->k, part, row);
    }
    for (int32_t j = 0; j < b.columns; j++) {
        for (int32_t e = b.start[j]; e < b.start[j + 1] && cofaces[j] > 0; e++) {
            const long double entry = b.sign[e] * cofaces[j] / faces[b.row[e]];
            c->difference[below ? j : b.row[e]] -=
                entry * symmetric(c, level, potential, below ? b.row[e] : j);
        }
    }
    long double squares = 0;
    for (int32_t row = 0; row < rows; row++) {
        squares += c->difference[row] * c->difference[row];
    }
    return sqrtl(squares);
}

static double relative_misfit(const check *c, size_t index, const double *flows,
                              const hecs_decomposition *parts)
{
    const int32_t rows = hecs_complex_size(c->complex, c->k);
    const size_t first = index * (size_t)rows;
    long double squares = 0, worst = 0;
    for (int32_t row = 0; row < rows; row++) {
        const long double entry = symmetric(c, c->k, flows + first, row);
        squares += entry * entry;
    }
    for (int level = c->k - 1; level <= c->k + 1; level += 2) {
        const double *potentials = level < c->k ? parts->potential : parts->copotential;
        const double *part = (level < c->k ? parts->gradient : parts->curl) + first;
        if (potentials != NULL) {
            const size_t length = (size_t)hecs_complex_size(c->complex, level);
            worst = fmaxl(worst, misfit(c, level, potentials + index * length, part));
        }
    }
    return worst > 0 ? (double)(worst / sqrtl(squares)) : 0;
}

static hecs_status take_arrays(hecs_scope *scope, check *c)
{
    c->difference =
        hecs_take(scope, (size_t)hecs_complex_size(c->complex, c->k), sizeof(long double));
    for (int i = 0; i < 3; i++) {
        const int32_t rows = hecs_complex_size(c->complex, c->k - 1 + i);
        c->roots[i] = hecs_take(scope, (size_t)rows, sizeof(long double));
        HECS_TRY(hecs_scope_status(scope));
        const double *weights =
            rows > 0 ? hecs_complex_weights(c->complex, c->k - 1 + i).values : NULL;
        for (int32_t row = 0; row < rows; row++) {
            c->roots[i][row] = sqrtl(weights[row]);
        }
    }
    return HECS_OK;
}

hecs_status hecs_verify_potentials(hecs_context *context, const hecs_complex *complex,
                                   const hecs_options *options, size_t count, const double *flows,
                                   const hecs_decomposition *parts)
{
    if (parts->potential == NULL && parts->copotential == NULL) {
        return HECS_OK;
    }
    hecs_scope scope = {.context = context};
    check c = {
        .complex = complex, .k = options->k, .cochain = options->scaling == HECS_SCALING_COCHAIN};
    const hecs_status status = take_arrays(&scope, &c);
    for (size_t index = 0; status == HECS_OK && index < count; index++) {
        hecs_stats *stats = &parts->stats[index];
        stats->residual =
            hecs_worse_error(stats->residual, relative_misfit(&c, index, flows, parts) / allowance);
        stats->outcome =
            hecs_outcome_of(stats->residual, options->tol, stats->outcome == HECS_TIMED_OUT);
    }
    hecs_scope_close(&scope);
    return status;
}
