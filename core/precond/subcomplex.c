/* The heavy collapsible subcomplex of a level, found once. */
#include "hecs_support.h"
#include "precond/compensated.h"
#include "precond/system.h"

/* Algorithm 2's searches may visit this many cofaces, and so many more for each face. */
static const int64_t least_search_work = 8000000;
static const int64_t search_work_per_face = 100;

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    const hecs_incidence up = hecs_incidence_of(scope->complex, key->k + 1);
    hecs_collapse found;
    HECS_TRY(hecs_collapse_heavy(scope->context, &up.matrix, up.column_weight,
                                 least_search_work + search_work_per_face * up.matrix.rows,
                                 &found));
    hecs_collapse *kept = value;
    *kept = found;
    kept->pivots = hecs_keep_copy(scope, found.pivots, (size_t)found.count, sizeof(int32_t));
    kept->cofaces = hecs_keep_copy(scope, found.cofaces, (size_t)found.count, sizeof(int32_t));
    hecs_collapse_clear(&found);
    return HECS_OK;
}

HECS_FACTOR_TYPE(subcomplex_type, "subcomplex", false, hecs_collapse, fill);

hecs_status hecs_heavy_collapse_of(hecs_scope *scope, int k, const hecs_collapse **collapse)
{
    void *held = NULL;
    HECS_TRY(hecs_hold(scope, (hecs_factor_key){.type = &subcomplex_type, .k = k}, &held));
    *collapse = held;
    return HECS_OK;
}

static hecs_status describe(hecs_scope *scope, int k, hecs_subcomplex *subcomplex)
{
    const hecs_collapse *collapse = NULL;
    HECS_TRY(hecs_heavy_collapse_of(scope, k, &collapse));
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
