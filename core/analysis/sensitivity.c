#include "analysis/sensitivity.h"

#include <string.h>

#include "analysis/level.h"
#include "hecs_support.h"

hecs_products hecs_take_products(hecs_scope *scope, int k)
{
    const size_t rows = (size_t)hecs_complex_size(scope->complex, k);
    const size_t below = (size_t)hecs_complex_size(scope->complex, k - 1);
    const size_t above = (size_t)hecs_complex_size(scope->complex, k + 1);
    return (hecs_products){.faces = hecs_take_zeroed(scope, below, sizeof(double)),
                           .cofaces = hecs_take_zeroed(scope, above, sizeof(double)),
                           .down = hecs_take_zeroed(scope, rows, sizeof(double)),
                           .up = hecs_take_zeroed(scope, rows, sizeof(double))};
}

static double *cleared(const hecs_complex *complex, int k, double *vector)
{
    return memset(vector, 0, (size_t)hecs_complex_size(complex, k) * sizeof *vector);
}

void hecs_find_products(const hecs_complex *complex, const hecs_options *options,
                        const double *vector, hecs_products *products)
{
    const int k = options->k;
    products->vector = vector;
    if (hecs_first_boundary(options) == k) {
        hecs_add_boundary(complex, k, vector, cleared(complex, k - 1, products->faces));
        hecs_coboundary(complex, k, products->faces, products->down);
    }
    if (hecs_last_boundary(options) > k) {
        hecs_coboundary(complex, k + 1, vector, products->cofaces);
        hecs_add_boundary(complex, k + 1, products->cofaces, cleared(complex, k, products->up));
    }
}

void hecs_add_sensitivity(const hecs_complex *complex, int k, double factor, const hecs_products *u,
                          const hecs_products *v, double *const *sums)
{
    for (int32_t i = 0, end = hecs_complex_size(complex, k - 1); i < end; i++) {
        sums[k - 1][i] -= factor * u->faces[i] * v->faces[i];
    }
    for (int32_t i = 0, end = hecs_complex_size(complex, k); i < end; i++) {
        sums[k][i] +=
            factor / 2 *
            (u->vector[i] * (v->down[i] - v->up[i]) + v->vector[i] * (u->down[i] - u->up[i]));
    }
    for (int32_t i = 0, end = hecs_complex_size(complex, k + 1); i < end; i++) {
        sums[k + 1][i] += factor * u->cofaces[i] * v->cofaces[i];
    }
}

/* A product has each face's sensitivity, unless it was raised to the lightest weight. A minimum's
 * is shared equally among the faces that attain it. */
static void pass_to_faces(const hecs_complex *complex, int k, double *const *sums)
{
    const hecs_boundary boundary = hecs_complex_whole_boundary(complex, k);
    const hecs_weights level = hecs_complex_whole_weights(complex, k);
    const double *below = hecs_complex_whole_weights(complex, k - 1).values;
    const bool product = level.rule == HECS_WEIGHTS_PRODUCT;
    for (int32_t simplex = 0; simplex < boundary.columns; simplex++) {
        const double weight = level.values[simplex];
        const int32_t first = boundary.start[simplex], end = boundary.start[simplex + 1];
        if (product && weight == HECS_LIGHTEST_WEIGHT) {
            continue;
        }
        int32_t ties = 0;
        for (int32_t entry = first; entry < end; entry++) {
            ties += below[boundary.row[entry]] == weight;
        }
        for (int32_t entry = first; entry < end; entry++) {
            if (product || below[boundary.row[entry]] == weight) {
                sums[k - 1][boundary.row[entry]] += sums[k][simplex] / (product ? 1 : ties);
            }
        }
    }
}

void hecs_finish_gradients(const hecs_complex *complex, double *const *sums)
{
    for (int k = hecs_complex_dimension(complex); k >= 0; k--) {
        const hecs_weights level = hecs_complex_whole_weights(complex, k);
        if (level.rule != HECS_WEIGHTS_GIVEN) {
            pass_to_faces(complex, k, sums);
        }
        for (int32_t i = 0, end = hecs_complex_size(complex, k); i < end; i++) {
            sums[k][i] = level.values[i] > 0 ? sums[k][i] / level.values[i] : 0;
        }
    }
}
