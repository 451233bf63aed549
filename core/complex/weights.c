/* The weights of one level: given, or by a rule from its faces'. */
#include <math.h>

#include "complex/complex.h"
#include "hecs_support.h"

/* Within these bounds no ratio, square or sum that a solve forms leaves the range of a double. */
static const double lightest = HECS_LIGHTEST_WEIGHT;
static const double heaviest = 1e60;

static double by_rule(hecs_weight_rule rule, const hecs_boundary *boundary, int32_t simplex,
                      const double *below)
{
    double least = INFINITY;
    double product = 1;
    for (int32_t entry = boundary->start[simplex]; entry < boundary->start[simplex + 1]; entry++) {
        const double weight = below[boundary->row[entry]];
        least = weight < least ? weight : least;
        product *= weight;
    }
    if (rule == HECS_WEIGHTS_MIN || least == 0) {
        return isinf(least) ? 1 : least; /* a loop has no faces */
    }
    return fmax(product, lightest); /* an underflow must not remove the simplex */
}

static hecs_status check_weight(hecs_context *context, int k, int32_t simplex, double weight)
{
    if (!(weight >= 0) || isinf(weight)) {
        return hecs_fail(context, HECS_INVALID, "w%d[%d] is %g; expected a finite number >= 0", k,
                         simplex, weight);
    }
    if (weight != 0 && (weight < lightest || weight > heaviest)) {
        return hecs_fail(context, HECS_INVALID,
                         "w%d[%d] is %g; expected 0, or a number from %g to %g (change its unit, "
                         "or round it to 0)",
                         k, simplex, weight, lightest, heaviest);
    }
    return HECS_OK;
}

static hecs_status check_faces_remain(hecs_context *context, const hecs_complex *complex, int k)
{
    const hecs_boundary *boundary = &complex->topology->boundary[k];
    const double *weights = complex->level[k].weights;
    for (int32_t simplex = 0; simplex < boundary->columns; simplex++) {
        for (int32_t entry = boundary->start[simplex];
             weights[simplex] > 0 && entry < boundary->start[simplex + 1]; entry++) {
            if (complex->level[k - 1].weights[boundary->row[entry]] == 0) {
                return hecs_fail(context, HECS_INVALID,
                                 "w%d[%d] is 0, which removes that simplex, but its coface has "
                                 "w%d[%d] = %g; expected 0 there too (the rule \"min\" does that)",
                                 k - 1, boundary->row[entry], k, simplex, weights[simplex]);
            }
        }
    }
    return HECS_OK;
}

void hecs_level_set_roots(hecs_level *level, int32_t size, double *roots)
{
    level->root = roots;
    level->inverse_root = roots + size;
    for (int32_t simplex = 0; simplex < size; simplex++) {
        const double root = sqrt(level->weights[simplex]);
        level->root[simplex] = root;
        level->inverse_root[simplex] = root > 0 ? 1 / root : 0;
    }
}

static hecs_status clear_fixed(hecs_context *context, const bool *fixed, int32_t size,
                               hecs_level *level)
{
    level->whole_weights = hecs_duplicate(context, level->weights, (size_t)size, sizeof(double));
    if (level->whole_weights == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t simplex = 0; simplex < size; simplex++) {
        level->removed += fixed[simplex] && level->weights[simplex] > 0;
        level->weights[simplex] = fixed[simplex] ? 0 : level->weights[simplex];
    }
    return HECS_OK;
}

hecs_status hecs_level_set(hecs_context *context, hecs_complex *complex, int k,
                           hecs_weights weights)
{
    const hecs_boundary *boundary = &hecs_whole_topology(complex)->boundary[k];
    const bool *fixed = hecs_complex_fixed(complex, k);
    const double *below = k > 0 ? hecs_whole_weights(&complex->level[k - 1]) : NULL;
    const bool given = weights.rule == HECS_WEIGHTS_GIVEN;
    if (!given && (k == 0 || (unsigned)weights.rule > HECS_WEIGHTS_PRODUCT)) {
        return hecs_fail(context, HECS_INVALID,
                         "w%d: a rule is \"min\" or \"product\", on a level that has faces", k);
    }
    hecs_level *level = &complex->level[k];
    level->rule = weights.rule;
    level->weights = hecs_allocate(context, (size_t)boundary->columns, sizeof(double));
    if (level->weights == NULL) {
        return HECS_NO_MEMORY;
    }
    bool all_one = true;
    for (int32_t simplex = 0; simplex < boundary->columns; simplex++) {
        double weight = 1;
        if (!given) {
            weight = by_rule(weights.rule, boundary, simplex, below);
        } else if (weights.values != NULL) {
            weight = weights.values[simplex];
        }
        HECS_TRY(check_weight(context, k, simplex, weight));
        level->weights[simplex] = fabs(weight);
        level->removed += weight == 0;
        all_one = all_one && weight == 1;
    }
    HECS_TRY(fixed != NULL ? clear_fixed(context, fixed, boundary->columns, level) : HECS_OK);
    if (!all_one || level->removed > 0) {
        double *roots = hecs_allocate(context, (size_t)boundary->columns, 2 * sizeof(double));
        if (roots == NULL) {
            return HECS_NO_MEMORY;
        }
        hecs_level_set_roots(level, boundary->columns, roots);
    }
    return k > 0 && level[-1].removed > 0 ? check_faces_remain(context, complex, k) : HECS_OK;
}
