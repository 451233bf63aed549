/* g(L) as a sum of Chebyshev series, one for each ring of g's singularities. */
#ifndef HECS_ANALYSIS_BANDS_H
#define HECS_ANALYSIS_BANDS_H

#include "analysis/chebyshev.h"
#include "analysis/gain.h"

enum { HECS_MOST_BANDS = 48 };

/* The operator S of a series, whose spectrum lies in [-1, 1]. */
typedef enum hecs_band_kind {
    HECS_BAND_PRODUCTS,  /* I - 2 L / scale */
    HECS_BAND_RESOLVENT, /* 2 scale (L + scale I)^-1 - I */
    HECS_BAND_INVERSE    /* 2 scale L^+ - I; the sum is then right only on the range of L */
} hecs_band_kind;

typedef struct hecs_band {
    hecs_band_kind kind;
    double scale;
    hecs_series series;
} hecs_band;

/* From the nearest singularities to the farthest. Start from {0}. */
typedef struct hecs_bands {
    size_t count;
    hecs_band list[HECS_MOST_BANDS];
} hecs_bands;

/* For eigenvalues that are 0, or from `gap` to `norm`. The gap may be 0 only if g is regular there.
 * The series' errors add up to `error`, as far as rounding allows. Clear the bands even if this
 * fails. */
hecs_status hecs_bands_plan(hecs_context *context, const hecs_function *g, double gap, double norm,
                            double error, hecs_bands *bands);
void hecs_bands_clear(hecs_bands *bands);

#endif
