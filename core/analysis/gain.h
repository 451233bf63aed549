/* The function g of a filter, and its parts by how far their singularities lie from 0. */
#ifndef HECS_ANALYSIS_GAIN_H
#define HECS_ANALYSIS_GAIN_H

#include "hecs.h"

enum { HECS_HIGHEST_DEGREE = 64 };

typedef struct hecs_function {
    hecs_gain gain; /* without leading coefficients that are 0 */
    /* A fractional power has its branch point here, and is singular all along from there to -inf.
     */
    size_t pole_count;
    double _Complex poles[HECS_HIGHEST_DEGREE];
    bool has_cut;
} hecs_function;

/* Checks the gain, whose arrays must outlive the function, and finds its poles. */
hecs_status hecs_function_of(hecs_context *context, const hecs_gain *gain, hecs_function *g);

double hecs_function_at(const hecs_function *g, double lambda);

/* About the greatest |g| from `low` to `high`. */
double hecs_function_peak(const hecs_function *g, double low, double high);

/* Of the nearest singularity; infinite for a polynomial. */
double hecs_least_modulus(const hecs_function *g);

/* A root of the denominator from 0 to `norm`, as far as rounding can tell; or NAN. */
double hecs_root_within(const hecs_function *g, double norm);

/* The singularities whose modulus is from `inner` to before `outer`. The parts of rings that cover
 * the plane, from 0 to infinity, add up to g. */
typedef struct hecs_ring {
    double inner, outer;
    double least, most; /* of the eigenvalues, or with a shift its sum with them; above 0 */
} hecs_ring;

/* A radius from a quarter of this one to twice it that keeps clear of the poles. */
double hecs_clear_radius(const hecs_function *g, double radius);

/* Replaces each lambda >= 0 by the value there of the ring's part of g. */
void hecs_function_part(const hecs_function *g, hecs_ring ring, size_t count, double *lambda);

#endif
