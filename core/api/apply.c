/* Multiplying by an operator, or by a preconditioner's inverse. */
#include "hecs_support.h"
#include "solve/stage.h"
#include "solve/vectors.h"
#include "solve/verify.h"

typedef struct call {
    const hecs_options *options;
    const double *x;
    double *y;
} call;

static hecs_status apply_block(hecs_work *work, void *argument)
{
    const call *ask = argument;
    const hecs_options *options = ask->options;
    const int k = options->k;
    const int32_t rows = hecs_complex_size(work->scope.complex, k);
    double *x = hecs_take_block(work, rows);
    double *y = hecs_take_block(work, rows);
    double *below = hecs_take_block(work, hecs_complex_size(work->scope.complex, k - 1));
    hecs_units units;
    double shift[HECS_MAX_LANES] = {0};
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, k, options->scaling, "x", ask->x, x, &units));
    HECS_EACH_LANE (work) {
        shift[lane] = options->shift;
    }
    work->kernels->combine(rows, (hecs_combination){.out = y, .a = shift, .x = x});
    hecs_add_laplacian(work, k, options->laplacian != HECS_OPERATOR_DOWN,
                       options->laplacian != HECS_OPERATOR_UP && k > 0, 1, x, below, y);
    HECS_TRY(hecs_store(work, k, &units, y, ask->y));
    return options->scaling == HECS_SCALING_SYMMETRIC
               ? hecs_fill_removed(work, k, options->shift, ask->x, ask->y)
               : HECS_OK;
}

hecs_status hecs_apply(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                       size_t count, const double *x, double *y)
{
    HECS_TRY(hecs_check_options(context, complex, options));
    call ask = {options, x, y};
    return hecs_for_each_block(
        context, complex,
        (hecs_batch){count, options->k, hecs_lane_bytes(complex, options->k) / 4, .as_given = true},
        apply_block, &ask);
}

/* The operator is W (up + shift I) W, so its inverse is scaled by W on both sides. */
static hecs_status precondition_block(hecs_work *work, void *argument)
{
    const call *ask = argument;
    const hecs_options *options = ask->options;
    const hecs_kernels *kernels = work->kernels;
    const int32_t rows = hecs_complex_size(work->scope.complex, options->k);
    const hecs_system system = {options->k, HECS_FAMILY_UP, options->shift};
    const hecs_preconditioner named =
        hecs_usual_preconditioner(options->preconditioner, options->k);
    hecs_linear_operator matrix;
    hecs_inverse inverse;
    HECS_TRY(work->timed_out ? HECS_DEADLINE
                             : hecs_operator_open(&work->scope, system,
                                                  hecs_named_extent(system, named), &matrix));
    HECS_TRY(hecs_inverse_open(&work->scope, &matrix, (int)named, &inverse));
    const hecs_pair pair = hecs_pair_ready(&work->scope, &matrix, &inverse, kernels);
    double *x = hecs_take_block(work, rows);
    double *r = hecs_take_block(work, matrix.rows), *z = hecs_take_block(work, matrix.rows);
    const hecs_combination scaling = {.out = x, .scale = matrix.incidence.row_root, .x = x};
    double unused[HECS_MAX_LANES];
    hecs_units units;
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_TRY(hecs_load(work, options->k, HECS_SCALING_SYMMETRIC, "x", ask->x, x, &units));
    kernels->combine(rows, scaling);
    kernels->gather(matrix.rows, matrix.reduction->rows, x, r);
    hecs_pair_precondition(&pair, r, z, unused);
    hecs_block_clear(work, rows, x);
    kernels->scatter(matrix.rows, matrix.reduction->rows, z, x);
    kernels->combine(rows, scaling);
    return hecs_store(work, options->k, &units, x, ask->y);
}

hecs_status hecs_precondition(hecs_context *context, hecs_complex *complex,
                              const hecs_options *options, size_t count, const double *x, double *y)
{
    HECS_TRY(hecs_check_options(context, complex, options));
    call ask = {options, x, y};
    return hecs_for_each_block(context, complex,
                               (hecs_batch){.count = count,
                                            .k = options->k,
                                            .lane_bytes = hecs_lane_bytes(complex, options->k) / 2},
                               precondition_block, &ask);
}
