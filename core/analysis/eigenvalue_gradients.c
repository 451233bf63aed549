/* For a simple eigenvalue with the unit vector v, d lambda = v^T dL v. The copies of a repeated one
 * have no gradients of their own, but their mean has one, whichever basis their vectors are. */
#include <string.h>

#include "analysis/search.h"
#include "analysis/sensitivity.h"
#include "hecs_support.h"

/* Values that the tolerance does not tell apart are copies. */
static size_t end_of_copies(const hecs_eigenpairs *pairs, size_t first, double tol)
{
    size_t end = first + 1;
    while (end < pairs->count &&
           pairs->values[end] <= pairs->values[first] * (1 + hecs_value_tol(tol))) {
        end++;
    }
    return end;
}

static hecs_status differentiate(hecs_scope *scope, const hecs_options *options,
                                 const hecs_eigenpairs *pairs, double *const *gradients)
{
    const hecs_complex *complex = scope->complex;
    const int dimension = hecs_complex_dimension(complex);
    const size_t rows = (size_t)hecs_complex_size(complex, options->k);
    double *vector = hecs_take(scope, rows, sizeof *vector);
    hecs_products products = hecs_take_products(scope, options->k);
    HECS_TRY(hecs_scope_status(scope));
    for (size_t first = 0, end = 0; first < pairs->count; first = end) {
        end = end_of_copies(pairs, first, options->tol);
        double *mean[HECS_MAX_DIMENSION + 1];
        for (int k = 0; k <= dimension; k++) {
            const size_t size = (size_t)hecs_complex_size(complex, k);
            mean[k] = memset(gradients[k] + first * size, 0, size * sizeof(double));
        }
        for (size_t j = first; j < end && pairs->values[j] > 0; j++) {
            HECS_TRY(hecs_poll(scope->context, "gradients", (int64_t)j, -1));
            memcpy(vector, pairs->vectors + j * rows, rows * sizeof *vector);
            hecs_scale_in(complex, options, 1, vector);
            hecs_find_products(complex, options, vector, &products);
            hecs_add_sensitivity(complex, options->k, 1 / (double)(end - first), &products,
                                 &products, mean);
        }
        hecs_finish_gradients(complex, mean);
        for (int k = 0; k <= dimension; k++) {
            const size_t size = (size_t)hecs_complex_size(complex, k);
            for (size_t copy = 1; copy < end - first; copy++) {
                memcpy(mean[k] + copy * size, mean[k], size * sizeof(double));
            }
        }
    }
    return HECS_OK;
}

/* The gradients are for partial answers too, so the deadline does not stop them. */
hecs_status hecs_eigenvalue_gradients(hecs_context *context, hecs_complex *complex,
                                      const hecs_options *options, const hecs_eigenpairs *pairs,
                                      double *const *gradients)
{
    HECS_TRY(hecs_check_options(context, complex, options));
    const double deadline = context->deadline;
    hecs_scope scope = {.context = context, .complex = complex};
    context->deadline = 0;
    const hecs_status status = differentiate(&scope, options, pairs, gradients);
    context->deadline = deadline;
    hecs_scope_close(&scope);
    return status;
}
