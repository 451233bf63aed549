/* The heavy collapsible subcomplex, as a caller sees it. */
#include "hecs_support.h"
#include "precond/collapse_factor.h"

static hecs_status describe(hecs_scope *scope, int k, hecs_subcomplex *subcomplex)
{
    const hecs_collapse *collapse = NULL;
    HECS_TRY(hecs_hold_heavy_collapse(scope, k, &collapse));
    const hecs_incidence up = hecs_incidence_of(scope->complex, k + 1);
    double kept = 0, total = 0;
    for (int32_t step = 0; step < collapse->count; step++) {
        kept += up.column_weight[collapse->cofaces[step]];
    }
    for (int32_t coface = 0; coface < up.matrix.columns; coface++) {
        total += up.column_weight[coface];
    }
    const size_t count = (size_t)collapse->count;
    int32_t *pivots = hecs_duplicate(scope->context, collapse->pivots, count, sizeof *pivots);
    int32_t *cofaces = hecs_duplicate(scope->context, collapse->cofaces, count, sizeof *cofaces);
    if (pivots == NULL || cofaces == NULL) {
        hecs_free(pivots);
        hecs_free(cofaces);
        return HECS_NO_MEMORY;
    }
    *subcomplex =
        (hecs_subcomplex){.count = collapse->count,
                          .pivots = pivots,
                          .cofaces = cofaces,
                          .core = collapse->core,
                          .weight_fraction = collapse->core > 0 && kept < total ? kept / total : 1,
                          .complete = collapse->complete};
    return HECS_OK;
}

hecs_status hecs_heavy_subcomplex(hecs_context *context, hecs_complex *complex, int k,
                                  hecs_subcomplex *subcomplex)
{
    *subcomplex = (hecs_subcomplex){0};
    hecs_options options = hecs_default_options();
    options.k = k;
    HECS_TRY(hecs_check_options(context, complex, &options));
    hecs_scope scope = {.context = context, .complex = complex};
    const hecs_status status = describe(&scope, k, subcomplex);
    hecs_scope_close(&scope);
    return status;
}
