/* Defaults, names and bounds of the options. */

#include <math.h>

#include "hecs_support.h"

static const double largest_shift = 1e60;

hecs_options hecs_default_options(void)
{
    return (hecs_options){.k = 1, .tol = 1e-8, .min_norm = true};
}

const char *hecs_method_name(hecs_method method)
{
    static const char *const names[] = {"auto", "cgls", "cg", "direct"};
    return (size_t)method < sizeof names / sizeof *names ? names[method] : NULL;
}

const char *hecs_preconditioner_name(hecs_preconditioner preconditioner)
{
    static const char *const names[] = {
        "auto", "hecs", "hecs-compensated", "jacobi", "ichol", "approx-cholesky", "none"};
    return (size_t)preconditioner < sizeof names / sizeof *names ? names[preconditioner] : NULL;
}

hecs_status hecs_check_options(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options)
{
    const int dimension = hecs_complex_dimension(complex);
    if (options->k < 0 || options->k > dimension) {
        return hecs_fail(context, HECS_INVALID, "k is %d; this complex has the levels 0 to %d",
                         options->k, dimension);
    }
    if (!(options->tol > 0 && options->tol < 1)) {
        return hecs_fail(context, HECS_INVALID, "tol is %g; expected a number between 0 and 1",
                         options->tol);
    }
    if (options->shift != 0 &&
        !(options->shift >= 1 / largest_shift && options->shift <= largest_shift)) {
        return hecs_fail(context, HECS_INVALID, "shift is %g; expected 0, or %g to %g",
                         options->shift, 1 / largest_shift, largest_shift);
    }
    if (options->max_iterations < 0) {
        return hecs_fail(context, HECS_INVALID, "max_iterations is negative");
    }
    if ((unsigned)options->laplacian > HECS_OPERATOR_DOWN ||
        (unsigned)options->scaling > HECS_SCALING_COCHAIN ||
        hecs_method_name(options->method) == NULL ||
        hecs_preconditioner_name(options->preconditioner) == NULL) {
        return hecs_fail(context, HECS_INVALID,
                         "the operator, scaling, method or preconditioner is none of its values");
    }
    if (options->method == HECS_METHOD_DIRECT &&
        options->preconditioner != HECS_PRECONDITIONER_AUTO) {
        return hecs_fail(context, HECS_INVALID,
                         "the method \"direct\" takes no preconditioner, but \"%s\" is named",
                         hecs_preconditioner_name(options->preconditioner));
    }
    return HECS_OK;
}
