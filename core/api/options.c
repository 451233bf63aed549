/* Defaults, names and bounds of the options. */
#include <math.h>
#include <string.h>

#include "api/solver.h"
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

/* Without a complex, any level passes. */
hecs_status hecs_check_options(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options)
{
    const int dimension = complex != NULL ? hecs_complex_dimension(complex) : HECS_MAX_DIMENSION;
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

/* ---- Setting one by name --------------------------------------------------------------------- */

static const char *operator_name(int value)
{
    static const char *const names[] = {"hodge", "up", "down", NULL};
    return names[value];
}

static const char *scaling_name(int value)
{
    static const char *const names[] = {"symmetric", "cochain", NULL};
    return names[value];
}

static const char *method_name(int value)
{
    return hecs_method_name((hecs_method)value);
}

static const char *preconditioner_name(int value)
{
    return hecs_preconditioner_name((hecs_preconditioner)value);
}

typedef struct option {
    const char *name;
    enum { CHOICE, FLAG, LEVEL, COUNT, REAL } kind;
    size_t offset;                  /* in hecs_solver */
    const char *(*value_name)(int); /* of a choice; NULL past the last */
} option;

#define AT(member) offsetof(hecs_solver, options.member)
static const option table[] = {
    {"k", LEVEL, AT(k), NULL},
    {"operator", CHOICE, AT(laplacian), operator_name},
    {"method", CHOICE, AT(method), method_name},
    {"preconditioner", CHOICE, AT(preconditioner), preconditioner_name},
    {"scaling", CHOICE, AT(scaling), scaling_name},
    {"min_norm", FLAG, AT(min_norm), NULL},
    {"history", FLAG, AT(history), NULL},
    {"tol", REAL, AT(tol), NULL},
    {"shift", REAL, AT(shift), NULL},
    {"max_iterations", COUNT, AT(max_iterations), NULL},
};

static hecs_status find_option(hecs_context *context, const char *name, bool choice,
                               const option **found)
{
    for (*found = table; *found < table + sizeof table / sizeof *table; ++*found) {
        if (strcmp((*found)->name, name) == 0) {
            return ((*found)->kind == CHOICE) == choice
                       ? HECS_OK
                       : hecs_fail(context, HECS_INVALID, "%s takes a %s", name,
                                   choice ? "number" : "name");
        }
    }
    return hecs_fail(context, HECS_INVALID, "there is no option \"%s\"", name);
}

hecs_status hecs_solver_set_choice(hecs_context *context, hecs_solver *solver, const char *name,
                                   const char *value)
{
    const option *row = NULL;
    HECS_TRY(find_option(context, name, true, &row));
    for (int index = 0; row->value_name(index) != NULL; index++) {
        if (strcmp(row->value_name(index), value) == 0) {
            memcpy((char *)solver + row->offset, &index, sizeof index);
            return HECS_OK;
        }
    }
    return hecs_fail(context, HECS_INVALID, "%s has no value \"%s\"", name, value);
}

hecs_status hecs_solver_set_number(hecs_context *context, hecs_solver *solver, const char *name,
                                   double value)
{
    static const double largest[] = {[FLAG] = 1, [LEVEL] = HECS_MAX_DIMENSION, [COUNT] = 0x1p53};
    const option *row = NULL;
    HECS_TRY(find_option(context, name, false, &row));
    void *place = (char *)solver + row->offset;
    if (row->kind == REAL) {
        *(double *)place = value;
    } else if (!(value >= 0 && value <= largest[row->kind] && value == floor(value))) {
        return hecs_fail(context, HECS_INVALID, "%s is %g; expected a whole number from 0 to %g",
                         name, value, largest[row->kind]);
    } else if (row->kind == FLAG) {
        *(bool *)place = value != 0;
    } else if (row->kind == LEVEL) {
        *(int *)place = (int)value;
    } else {
        *(int64_t *)place = (int64_t)value;
    }
    return HECS_OK;
}
