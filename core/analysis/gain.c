/* A power is a sum of simple poles, by the trapezoidal rule in log t for
 *
 *     z^q = -(sin(pi q) / pi) integral from 0 to infinity of t^q / (z + t) dt.
 *
 * That converges only for -1 < q < 0. For other q it fails at one end, and the ring at that end
 * takes what the others leave of g.
 *
 * For a rational g, Cauchy's formula on the n points z_j with z_j^n = -r^n gives the principal
 * parts of the poles within the radius r, however close together they lie:
 *
 *     g(lambda) / (1 + (lambda / r)^n) - (1 / n) sum of g(z_j) z_j / (z_j - lambda).
 */
#include "analysis/gain.h"

#include <math.h>

#include "hecs_support.h"
#include "support/complex_numbers.h"
#include "support/dense.h"

void dgeev_(const char *left, const char *right, const int *size, double *matrix, const int *stride,
            double *real, double *imaginary, double *left_vectors, const int *left_stride,
            double *right_vectors, const int *right_stride, double *work, const int *work_size,
            int *info, size_t left_length, size_t right_length);

enum { CIRCLE_POINTS = 256, PEAK_SAMPLES = 400 };

static const double log_step = 0.5;        /* the rule's error is exp(-2 pi^2 / step) */
static const double far_beyond = 1e24;     /* the eigenvalues, where the rule stops */
static const double root_rounding = 1e-13; /* of a polynomial's value, relative to its terms */

static long double _Complex polynomial(size_t count, const double *coefficients,
                                       long double _Complex z)
{
    long double _Complex sum = 0;
    while (count > 0) {
        sum = sum * z + coefficients[--count];
    }
    return sum;
}

static long double _Complex ratio(const hecs_gain *gain, long double _Complex z)
{
    return polynomial(gain->numerator_count, gain->numerator, z) /
           polynomial(gain->denominator_count, gain->denominator, z);
}

static long double value_at(const hecs_gain *gain, long double lambda)
{
    if (gain->denominator != NULL) {
        return creall(ratio(gain, lambda));
    }
    return lambda + gain->shift == 0 && gain->power < 0 ? 0
                                                        : powl(lambda + gain->shift, gain->power);
}

double hecs_function_at(const hecs_function *g, double lambda)
{
    return (double)value_at(&g->gain, lambda);
}

/* Also drops the leading zeros. */
static hecs_status check_polynomial(hecs_context *context, const char *name,
                                    const double *coefficients, size_t *count)
{
    for (size_t i = 0; i < *count; i++) {
        if (!isfinite(coefficients[i])) {
            return hecs_fail(context, HECS_INVALID, "%s[%zu] is %g; expected a finite number", name,
                             i, coefficients[i]);
        }
    }
    while (*count > 0 && coefficients[*count - 1] == 0) {
        --*count;
    }
    return *count <= HECS_HIGHEST_DEGREE + 1
               ? HECS_OK
               : hecs_fail(context, HECS_TOO_LARGE, "the %s has the degree %zu; the limit is %d",
                           name, *count - 1, HECS_HIGHEST_DEGREE);
}

/* As the eigenvalues of the companion matrix. They only guide the choice of rings and shifts. */
static hecs_status find_poles(hecs_context *context, hecs_function *g)
{
    enum { MOST = HECS_HIGHEST_DEGREE };
    const double *d = g->gain.denominator;
    const int size = (int)g->gain.denominator_count - 1, one = 1, work_size = 4 * MOST;
    double companion[MOST * MOST] = {0}, real[MOST], imaginary[MOST], work[4 * MOST];
    int info = 0;
    for (int row = 0; row < size; row++) {
        companion[(size - 1) * size + row] = -d[row] / d[size];
        if (!isfinite(d[row] / d[size])) {
            return hecs_fail(context, HECS_INVALID,
                             "the ratio of denominator[%d] to denominator[%d] overflows a double",
                             row, size);
        }
        if (row > 0) {
            companion[(row - 1) * size + row] = 1;
        }
    }
    if (size > 0) {
        dgeev_("N", "N", &size, companion, &size, real, imaginary, NULL, &one, NULL, &one, work,
               &work_size, &info, 1, 1);
    }
    HECS_TRY(hecs_lapack_status(context, "dgeev", info));
    for (int i = 0; i < size; i++) {
        g->poles[g->pole_count++] = real[i] + I * imaginary[i];
    }
    return HECS_OK;
}

hecs_status hecs_function_of(hecs_context *context, const hecs_gain *gain, hecs_function *g)
{
    *g = (hecs_function){.gain = *gain};
    if (gain->denominator != NULL) {
        HECS_TRY(check_polynomial(context, "numerator", gain->numerator, &g->gain.numerator_count));
        HECS_TRY(check_polynomial(context, "denominator", gain->denominator,
                                  &g->gain.denominator_count));
        return g->gain.denominator_count > 0
                   ? find_poles(context, g)
                   : hecs_fail(context, HECS_INVALID, "the denominator is 0 everywhere");
    }
    if (!(fabs(gain->power) <= HECS_HIGHEST_DEGREE && gain->shift >= 0 && isfinite(gain->shift))) {
        return hecs_fail(context, HECS_INVALID,
                         "power is %g and shift is %g; expected a power from -%d to %d and a "
                         "finite shift of 0 or more",
                         gain->power, gain->shift, HECS_HIGHEST_DEGREE, HECS_HIGHEST_DEGREE);
    }
    g->has_cut = gain->power != floor(gain->power);
    g->pole_count = g->has_cut || gain->power < 0;
    g->poles[0] = -gain->shift;
    return HECS_OK;
}

double hecs_function_peak(const hecs_function *g, double low, double high)
{
    double peak = fabs(hecs_function_at(g, low));
    for (int i = 0; i < PEAK_SAMPLES; i++) {
        peak = fmax(peak, fabs(hecs_function_at(g, low + (high - low) * exp2(-i / 8.0))));
    }
    for (size_t i = 0; i < g->pole_count; i++) {
        peak = fmax(peak, fabs(hecs_function_at(g, fmin(fmax(creal(g->poles[i]), low), high))));
    }
    return peak;
}

double hecs_least_modulus(const hecs_function *g)
{
    double least = INFINITY;
    for (size_t i = 0; i < g->pole_count; i++) {
        least = fmin(least, cabs(g->poles[i]));
    }
    return least;
}

/* Rounding scatters a repeated root into the plane, but the polynomial still vanishes below it. */
double hecs_root_within(const hecs_function *g, double norm)
{
    const hecs_gain *gain = &g->gain;
    for (size_t i = 0; gain->denominator != NULL && i < g->pole_count; i++) {
        const double lambda = fmin(fmax(creal(g->poles[i]), 0), norm);
        long double terms = 0;
        for (size_t j = gain->denominator_count; j > 0; j--) {
            terms = terms * lambda + fabs(gain->denominator[j - 1]);
        }
        const long double value =
            creall(polynomial(gain->denominator_count, gain->denominator, lambda));
        const bool simple = lambda > 0 && g->poles[i] == lambda;
        if (simple || fabsl(value) <= root_rounding * terms || value * gain->denominator[0] < 0) {
            return lambda;
        }
    }
    return NAN;
}

double hecs_clear_radius(const hecs_function *g, double radius)
{
    double best = radius, widest = 0;
    for (int step = 0; step <= 24 && !g->has_cut; step++) {
        const double trial = radius * exp2((step <= 16 ? -step : step - 16) / 8.0);
        double room = 1; /* in octaves, and no more is needed */
        for (size_t i = 0; i < g->pole_count; i++) {
            room = fmin(room, fabs(log2(cabs(g->poles[i]) / trial)));
        }
        best = room > widest ? trial : best;
        widest = fmax(widest, room);
    }
    return best;
}

static long double sum_of_poles(const hecs_gain *gain, double inner, double outer,
                                long double lambda)
{
    const int first = (int)ceil(log(inner) / log_step), end = (int)ceil(log(outer) / log_step);
    const long double step = expl(log_step), rise = expl(log_step * (gain->power + 1.0L));
    long double t = expl(first * log_step), weight = expl(first * log_step * (gain->power + 1.0L));
    long double sum = 0;
    for (int node = first; node < end; node++) {
        sum += weight / (lambda + gain->shift + t);
        t *= step;
        weight *= rise;
    }
    return -sin(M_PI * remainder(gain->power, 2)) / M_PI * log_step * sum;
}

static long double part_of_power(const hecs_function *g, hecs_ring ring, long double lambda)
{
    const hecs_gain *gain = &g->gain;
    const double first = ring.least / far_beyond, last = ring.most * far_beyond;
    const double inner = fmax(ring.inner, first), outer = fmin(ring.outer, last);
    if (gain->power < 0 ? ring.inner == 0 : isinf(ring.outer)) {
        const long double others = !g->has_cut       ? 0
                                   : gain->power < 0 ? sum_of_poles(gain, outer, last, lambda)
                                                     : sum_of_poles(gain, first, inner, lambda);
        return value_at(gain, lambda) - others;
    }
    return g->has_cut ? sum_of_poles(gain, inner, outer, lambda) : 0;
}

/* The upper half of a circle; the lower is its mirror image. */
typedef struct circle {
    double radius;
    double _Complex points[CIRCLE_POINTS / 2], weights[CIRCLE_POINTS / 2];
} circle;

static void draw_circle(const hecs_gain *gain, double radius, circle *c)
{
    c->radius = radius;
    for (int j = 0; radius > 0 && isfinite(radius) && j < CIRCLE_POINTS / 2; j++) {
        c->points[j] = radius * cexp(I * M_PI * (2 * j + 1) / CIRCLE_POINTS);
        c->weights[j] = (double _Complex)ratio(gain, c->points[j]) * 2 / CIRCLE_POINTS;
    }
}

static long double window_of(const circle *c, double lambda)
{
    return c->radius == 0 ? 0 : 1 / (1 + powl(lambda / c->radius, CIRCLE_POINTS));
}

static double cauchy_sum(const circle *c, double lambda)
{
    double sum = 0;
    for (int j = 0; c->radius > 0 && isfinite(c->radius) && j < CIRCLE_POINTS / 2; j++) {
        sum += creal(c->weights[j] * c->points[j] / (c->points[j] - lambda));
    }
    return sum;
}

void hecs_function_part(const hecs_function *g, hecs_ring ring, size_t count, double *lambda)
{
    if (g->gain.denominator == NULL) {
        for (size_t i = 0; i < count; i++) {
            lambda[i] = (double)part_of_power(g, ring, lambda[i]);
        }
        return;
    }
    circle inner, outer;
    draw_circle(&g->gain, ring.inner, &inner);
    draw_circle(&g->gain, ring.outer, &outer);
    for (size_t i = 0; i < count; i++) {
        const long double window = window_of(&outer, lambda[i]) - window_of(&inner, lambda[i]);
        lambda[i] = (double)(window * value_at(&g->gain, lambda[i])) -
                    cauchy_sum(&outer, lambda[i]) + cauchy_sum(&inner, lambda[i]);
    }
}
