/* Interpolation at the N points s = cos(theta_i), theta_i = pi (i + 1/2) / N:
 *
 *     c_j = (2 / N) sum_i f(s_i) cos(j theta_i),   with c_0 halved
 *
 * N is large enough for the c_j to fall to rounding, so the dropped ones bound the error.
 */
#include "analysis/chebyshev.h"

#include <math.h>

#include "hecs_support.h"

enum { RESOLVENT_POINTS = 160 };

/* L / scale is sin^2(theta / 2), or tan^2(theta / 2) in the resolvent. */
static double exponential(hecs_variable variable, double time, double angle)
{
    const double root = variable.resolvent ? tan(angle / 2) : sin(angle / 2);
    return exp(-time * variable.scale * root * root);
}

hecs_status hecs_expand_exponential(hecs_context *context, hecs_variable variable, double time,
                                    double tol, hecs_series *series)
{
    const size_t points =
        variable.resolvent ? RESOLVENT_POINTS : 20 + (size_t)sqrt(40 * time * variable.scale);
    double *coefficient = hecs_allocate_zeroed(context, points, sizeof *coefficient);
    double *cosine = hecs_allocate(context, 4 * points, sizeof *cosine);
    if (coefficient == NULL || cosine == NULL) {
        hecs_free(coefficient);
        hecs_free(cosine);
        return HECS_NO_MEMORY;
    }
    const double unit = M_PI / (double)(2 * points);
    for (size_t i = 0; i < 4 * points; i++) {
        cosine[i] = cos(unit * (double)i);
    }
    for (size_t odd = 1; odd < 2 * points; odd += 2) {
        const double value = exponential(variable, time, unit * (double)odd);
        if (value < 1e-20) {
            break; /* it only falls from here */
        }
        for (size_t j = 0, turn = 0; j < points; j++) {
            coefficient[j] += 2 * value / (double)points * cosine[turn];
            turn += odd;
            turn -= turn >= 4 * points ? 4 * points : 0;
        }
    }
    hecs_free(cosine);
    coefficient[0] /= 2;

    *series = (hecs_series){.terms = points, .coefficient = coefficient};
    while (series->terms > 1 && series->error + fabs(coefficient[series->terms - 1]) <= tol) {
        series->error += fabs(coefficient[--series->terms]);
    }
    return HECS_OK;
}

void hecs_chebyshev_step(size_t size, bool first, double identity, double factor,
                         const double *image, double **previous, double **current)
{
    const double twice = first ? 1 : 2;
    double *restrict next = *previous;
    const double *restrict last = *current;
    for (size_t i = 0; i < size; i++) {
        next[i] = twice * (identity * last[i] + factor * image[i]) - next[i];
    }
    *previous = *current;
    *current = next;
}
