/* One end of a spectrum, with or without its zeros. The exact ranks say how many of those there
 * are.
 */
#include <string.h>

#include "analysis/harmonic.h"
#include "analysis/level.h"
#include "analysis/spectrum.h"
#include "complex/complex.h"
#include "hecs_support.h"
#include "solve/inner.h"

static hecs_status count_zeros(hecs_context *context, hecs_complex *complex,
                               const hecs_options *options, const hecs_eigen_options *ask,
                               size_t *zeros)
{
    const int k = options->k;
    const size_t rows = (size_t)(hecs_complex_size(complex, k) - complex->level[k].removed);
    const size_t count = ask->count < rows ? ask->count : rows;
    size_t nullity = 0;
    HECS_TRY(hecs_nullity(context, complex, options, &nullity));
    const size_t rank = rows - nullity;
    *zeros = ask->which == HECS_SMALLEST ? (count < nullity ? count : nullity)
                                         : (count > rank ? count - rank : 0);
    return HECS_OK;
}

static hecs_status find_zeros(hecs_context *context, hecs_complex *complex,
                              const hecs_options *options, const hecs_eigen_options *ask,
                              hecs_eigenpairs *zeros)
{
    size_t count = 0;
    HECS_TRY(count_zeros(context, complex, options, ask, &count));
    if (count > 0 && !ask->values_only) {
        return hecs_null_space(context, complex, options, count, zeros);
    }
    zeros->count = count;
    zeros->values = hecs_allocate_zeroed(context, count, sizeof *zeros->values);
    return zeros->values == NULL ? HECS_NO_MEMORY : HECS_OK;
}

static hecs_status append(hecs_context *context, double **array, size_t size, const double *more,
                          size_t added)
{
    double *longer = hecs_reallocate(context, *array, size + added, sizeof *longer);
    if (longer == NULL) {
        return HECS_NO_MEMORY;
    }
    memcpy(longer + size, more, added * sizeof *more);
    *array = longer;
    return HECS_OK;
}

static hecs_status find_both(hecs_context *context, hecs_complex *complex,
                             const hecs_options *options, const hecs_eigen_options *ask,
                             hecs_eigenpairs *pairs, hecs_eigenpairs *rest)
{
    const size_t rows = (size_t)hecs_complex_size(complex, options->k);
    HECS_TRY(find_zeros(context, complex, options, ask, pairs));
    hecs_report *report = &pairs->report;
    if (report->outcome == HECS_TIMED_OUT) { /* zeros may be missing, so no value can follow them */
        return HECS_OK;
    }
    hecs_eigen_options others = *ask;
    others.count -= pairs->count;
    HECS_TRY(hecs_nonzero_eigen(context, complex, options, &others, rest));
    HECS_TRY(append(context, &pairs->values, pairs->count, rest->values, rest->count));
    if (!ask->values_only) {
        HECS_TRY(append(context, &pairs->vectors, pairs->count * rows, rest->vectors,
                        rest->count * rows));
    }
    pairs->count += rest->count;
    report->iterations += rest->report.iterations;
    report->residual = hecs_worse_error(report->residual, rest->report.residual);
    report->outcome =
        rest->report.outcome == HECS_CONVERGED ? report->outcome : rest->report.outcome;
    return HECS_OK;
}

hecs_status hecs_eigen(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       const hecs_eigen_options *ask, hecs_eigenpairs *pairs)
{
    const double start = hecs_now();
    *pairs = (hecs_eigenpairs){0};
    HECS_TRY(hecs_check_options(context, complex, options));
    if (ask->which != HECS_SMALLEST && ask->which != HECS_LARGEST) {
        return hecs_fail(context, HECS_INVALID, "which is neither the smallest nor the largest");
    }
    hecs_eigenpairs rest = {0};
    const hecs_status status = ask->kernel
                                   ? find_both(context, complex, options, ask, pairs, &rest)
                                   : hecs_nonzero_eigen(context, complex, options, ask, pairs);
    hecs_eigenpairs_clear(&rest);
    if (status != HECS_OK) {
        hecs_eigenpairs_clear(pairs);
    }
    if (ask->values_only) {
        hecs_free(pairs->vectors);
        pairs->vectors = NULL;
    }
    pairs->report.seconds = hecs_now() - start;
    return status;
}

hecs_status hecs_spectrum(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                          hecs_end which, size_t count, hecs_eigenpairs *pairs)
{
    return hecs_eigen(context, complex, options,
                      &(hecs_eigen_options){.which = which, .count = count}, pairs);
}
