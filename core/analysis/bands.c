/* A series in L converges slowly if g has a singularity near 0: it takes 9 sqrt(|L| / distance)
 * terms for 8 digits. One in (L + s I)^-1 is quick for the singularities whose modulus is within a
 * factor of 50 of s. So the far ones get a series in L, and each ring of near ones a shift. The
 * rings grow in number only as the logarithm of the condition number. */
#include "analysis/bands.h"

#include <float.h>
#include <math.h>

#include "hecs_support.h"
#include "support/complex_numbers.h"

enum { FEWEST_POINTS = 256, MOST_POINTS = 1 << 20, POINTS_PER_POLL = 1 << 12 };

/* Shares of |L|. No shift is worth its factor for singularities beyond the first. Where there are
 * shifts, they end at the second. */
static const double far_enough = 1.25e-4, last_radius = 2.5e-4;
/* The outer radius over the inner one, for a shift; and over the gap, for the pseudo-inverse. */
static const double widest_ring = 2500, widest_first_ring = 30;

static double lambda_at(const hecs_band *band, double angle)
{
    const double root = band->kind == HECS_BAND_PRODUCTS ? sin(angle / 2) : tan(angle / 2);
    return band->scale * (root * root + (band->kind == HECS_BAND_INVERSE));
}

/* A singularity at z makes the coefficients fall as exp(-decay j). */
static double decay_for(const hecs_band *band, double _Complex z)
{
    const double _Complex relative = z / band->scale;
    const double _Complex denominator = relative + (band->kind == HECS_BAND_RESOLVENT);
    if (band->kind != HECS_BAND_PRODUCTS && denominator == 0) {
        return INFINITY;
    }
    return creal(cacosh(band->kind == HECS_BAND_PRODUCTS ? 1 - 2 * relative : 2 / denominator - 1));
}

/* In place, for a size that is a power of 2 (Gentleman and Sande). Entry k ends up at the place
 * whose bits are those of k reversed. */
static void fourier_transform(size_t size, double _Complex *values)
{
    for (size_t half = size / 2; half > 0; half /= 2) {
        for (size_t j = 0; j < half; j++) {
            const double _Complex turn = cexp(-I * M_PI * (double)j / (double)half);
            for (size_t first = j; first < size; first += 2 * half) {
                const double _Complex difference = values[first] - values[first + half];
                values[first] += values[first + half];
                values[first + half] = turn * difference;
            }
        }
    }
}

/* Replaces the values at the angles pi (i + 1/2) / points by the coefficients of their
 * interpolant. */
static hecs_status transform(hecs_context *context, size_t points, double *values)
{
    double _Complex *padded = hecs_allocate_zeroed(context, 2 * points, sizeof *padded);
    if (padded == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < points; i++) {
        padded[i] = values[i];
    }
    fourier_transform(2 * points, padded);
    for (size_t k = 0; k < points; k++) {
        size_t place = 0;
        for (size_t bit = 1; bit <= points; bit *= 2) {
            place = 2 * place + ((k & bit) != 0);
        }
        const double _Complex turn = cexp(-I * M_PI * (double)k / (double)(2 * points));
        values[k] = creal(turn * padded[place]) * (k == 0 ? 1 : 2) / (double)points;
    }
    hecs_free(padded);
    return HECS_OK;
}

static hecs_status interpolate(hecs_context *context, const hecs_function *g, hecs_ring ring,
                               size_t points, hecs_band *band)
{
    hecs_free(band->series.coefficient);
    double *values = hecs_allocate(context, points, sizeof *values);
    band->series = (hecs_series){.terms = points, .coefficient = values};
    if (values == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < points; i++) {
        values[i] = lambda_at(band, M_PI * ((double)i + 0.5) / (double)points);
    }
    for (size_t first = 0; first < points; first += POINTS_PER_POLL) {
        HECS_TRY(hecs_poll(context, "filter", 0, -1));
        hecs_function_part(g, ring, points < POINTS_PER_POLL ? points : POINTS_PER_POLL,
                           values + first);
    }
    return transform(context, points, values);
}

static double sum_from(const hecs_series *series, size_t first)
{
    double sum = 0;
    for (size_t j = first; j < series->terms; j++) {
        sum += fabs(series->coefficient[j]);
    }
    return sum;
}

/* Doubles the points until the last quarter of the coefficients is negligible or is only noise.
 * That quarter also stands for the coefficients beyond. */
static hecs_status expand(hecs_context *context, const hecs_function *g, hecs_ring ring,
                          double decay, double error, hecs_band *band)
{
    hecs_series *series = &band->series;
    size_t points = FEWEST_POINTS;
    if (!(decay * MOST_POINTS >= 32)) {
        return hecs_fail(context, HECS_TOO_LARGE,
                         "the denominator has a root so close to the spectrum that the filter "
                         "would take more than %d terms",
                         MOST_POINTS / 2);
    }
    while (decay * (double)points < 16) {
        points *= 2;
    }
    double tail = INFINITY, whole = 0;
    for (bool gains = true; gains && tail > error / 8 && points <= MOST_POINTS; points *= 2) {
        const double before = tail;
        HECS_TRY(interpolate(context, g, ring, points, band));
        tail = sum_from(series, points / 4 * 3);
        whole = sum_from(series, 0);
        gains = tail < before / 2 || tail > sqrt(DBL_EPSILON) * whole;
    }
    series->error = tail + 4 * DBL_EPSILON * whole;
    const double allowed = fmax(error, 8 * series->error);
    while (series->terms > 1 &&
           series->error + fabs(series->coefficient[series->terms - 1]) <= allowed) {
        series->error += fabs(series->coefficient[--series->terms]);
    }
    return HECS_OK;
}

/* The ring's poles, or the ends of its share of the cut. Returns how many there are. */
static size_t find_singularities(const hecs_function *g, hecs_ring ring, double _Complex *found)
{
    size_t count = 0;
    if (g->has_cut) {
        found[count++] = g->poles[0] - ring.inner;
        found[count] = g->poles[0] - ring.outer;
        return count + (isfinite(ring.outer) != 0);
    }
    for (size_t i = 0; i < g->pole_count; i++) {
        found[count] = g->poles[i];
        count += cabs(g->poles[i]) >= ring.inner && cabs(g->poles[i]) < ring.outer;
    }
    return count;
}

static double digits_at(const hecs_function *g, double lambda, double error)
{
    return fmin(fmax(log10(hecs_function_at(g, lambda) / error) - 1, 2), DBL_DIG);
}

/* A ring without singularities has no part of g, and joins the next. */
static hecs_status add_band(hecs_context *context, const hecs_function *g, hecs_ring *ring,
                            hecs_band band, double error, hecs_bands *bands)
{
    double _Complex singularities[HECS_HIGHEST_DEGREE];
    const size_t count = find_singularities(g, *ring, singularities);
    double nearest = INFINITY, farthest = 0, decay = INFINITY;
    for (size_t i = 0; i < count; i++) {
        nearest = fmin(nearest, cabs(singularities[i]));
        farthest = fmax(farthest, cabs(singularities[i]));
    }
    if (band.kind == HECS_BAND_RESOLVENT) {
        if (count == 0) {
            return HECS_OK;
        }
        band.scale = nearest * sqrt(farthest / nearest);
        if (g->has_cut) { /* the end where the power is larger has more digits to gain */
            band.scale *= digits_at(g, farthest, error) / digits_at(g, nearest, error);
        }
    }
    for (size_t i = 0; i < count; i++) {
        decay = fmin(decay, decay_for(&band, singularities[i]));
    }
    bands->list[bands->count] = band;
    HECS_TRY(expand(context, g, *ring, decay, error, &bands->list[bands->count++]));
    ring->inner = ring->outer;
    return HECS_OK;
}

hecs_status hecs_bands_plan(hecs_context *context, const hecs_function *g, double gap, double norm,
                            double error, hecs_bands *bands)
{
    const double nearest = hecs_least_modulus(g), last = last_radius * norm;
    const bool inverts = nearest < gap && nearest < far_enough * norm;
    const double first = inverts ? fmin(widest_first_ring * gap, norm / 16) : nearest;
    const double rings = first < far_enough * norm ? ceil(log(last / first) / log(widest_ring)) : 0;
    const int shifts = (int)fmin(rings, HECS_MOST_BANDS - 2);
    hecs_ring ring = {.least = inverts ? gap : fmin(nearest, norm), .most = norm + g->gain.shift};
    error /= inverts + shifts + 1;
    if (inverts) {
        ring.outer = hecs_clear_radius(g, first);
        HECS_TRY(add_band(context, g, &ring, (hecs_band){HECS_BAND_INVERSE, .scale = gap}, error,
                          bands));
    }
    for (int shift = 1; shift <= shifts; shift++) {
        const double radius = first * pow(last / first, (double)shift / shifts);
        ring.outer = fmax(hecs_clear_radius(g, radius), ring.inner);
        HECS_TRY(
            add_band(context, g, &ring, (hecs_band){.kind = HECS_BAND_RESOLVENT}, error, bands));
    }
    ring.outer = INFINITY;
    return add_band(context, g, &ring, (hecs_band){HECS_BAND_PRODUCTS, .scale = norm}, error,
                    bands);
}

void hecs_bands_clear(hecs_bands *bands)
{
    while (bands->count > 0) {
        hecs_free(bands->list[--bands->count].series.coefficient);
    }
}
