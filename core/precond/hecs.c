/* The paper's preconditioner: the factor of the heavy collapsible subcomplex. Its Algorithm 2
 * breaks ties by the client's row numbers, so it runs on the complex as it was given. */
#include "complex/complex.h"
#include "hecs_support.h"
#include "precond/collapse_factor.h"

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

hecs_status hecs_hold_heavy_collapse(hecs_scope *scope, int k, const hecs_collapse **collapse)
{
    hecs_complex *own = scope->complex;
    scope->complex = own->original != NULL ? own->original : own;
    const hecs_status status =
        hecs_hold(scope, (hecs_factor_key){.type = &subcomplex_type, .k = k}, collapse);
    scope->complex = own;
    return status;
}

/* Takes a copy of the client's numbers of level k's simplices, as places in the `count` that are
 * `left`. */
static int32_t *take_places(hecs_scope *scope, int k, const int32_t *left, int32_t count,
                            const int32_t *names, int32_t name_count)
{
    const int32_t *position = scope->complex->level[k].position;
    int32_t *places = hecs_take(scope, (size_t)name_count, sizeof *places);
    int32_t *place_of =
        hecs_take(scope, (size_t)hecs_complex_size(scope->complex, k), sizeof *place_of);
    for (int32_t index = 0; place_of != NULL && index < count; index++) {
        place_of[left[index]] = index;
    }
    for (int32_t index = 0; place_of != NULL && index < name_count; index++) {
        places[index] = place_of[position[names[index]]];
    }
    return places;
}

static hecs_status make(hecs_scope *scope, const hecs_linear_operator *matrix, hecs_ldl *factor)
{
    const int k = matrix->system.k;
    const hecs_collapse *heavy = NULL;
    HECS_TRY(hecs_hold_heavy_collapse(scope, k, &heavy));
    hecs_collapse collapse = *heavy;
    collapse.pivots =
        take_places(scope, k, matrix->reduction->rows, matrix->rows, heavy->pivots, heavy->count);
    collapse.cofaces =
        take_places(scope, k + 1, matrix->reduction->columns, matrix->gram.pattern.matrix.columns,
                    heavy->cofaces, heavy->count);
    HECS_TRY(hecs_scope_status(scope));
    return hecs_factor_collapse(scope, matrix, &collapse, false, factor);
}

static hecs_status build(hecs_scope *scope, const hecs_linear_operator *matrix,
                         hecs_inverse *inverse)
{
    return hecs_ldl_build(scope, matrix, make, inverse);
}

const hecs_preconditioner_type hecs_hecs = {
    .name = "hecs", .build = build, .apply = hecs_ldl_apply};
