#include "precond/ordering.h"

#include <string.h>

#include "collapse/sort.h"
#include "hecs_support.h"
#include "precond/dissection.h"
#include "support/sets.h"

/* With the zeros that supernodes store, more would overflow CHOLMOD's 32-bit offsets. */
static const double most_entries = 1e9;
/* Dissection takes as long as about 45,000 flops for each entry of the matrix, and spares a solid
 * mesh four fifths of them. */
static const double least_flops_to_dissect = 6e4;
/* What an analysis allocates by itself: AMD's graph, two transposes and work arrays; and the
 * supernodes' row indices, each of which serves many entries of the factor. */
enum { BYTES_PER_ENTRY = 24, BYTES_PER_ROW = 120, ENTRIES_PER_INDEX = 8 };

cholmod_sparse hecs_cholmod_view(const hecs_sparse *gram)
{
    return (cholmod_sparse){.nrow = (size_t)gram->m,
                            .ncol = (size_t)gram->n,
                            .nzmax = (size_t)gram->p[gram->n],
                            .p = gram->p,
                            .i = gram->i,
                            .x = gram->x,
                            .stype = -1,
                            .itype = CHOLMOD_INT,
                            .xtype = CHOLMOD_REAL,
                            .dtype = CHOLMOD_DOUBLE,
                            .packed = 1};
}

void hecs_cholmod_start(cholmod_common *common)
{
    (void)cholmod_start(common); /* fails only for NULL */
    common->print = 0;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_AMD;
    common->quick_return_if_not_posdef = 1;
}

hecs_status hecs_cholmod_status(hecs_context *context, const cholmod_common *common)
{
    if (common->status >= CHOLMOD_OK) {
        return HECS_OK;
    }
    if (common->status == CHOLMOD_OUT_OF_MEMORY) {
        return hecs_fail(context, HECS_NO_MEMORY, "the system refused CHOLMOD's memory");
    }
    return hecs_fail(context, common->status == CHOLMOD_TOO_LARGE ? HECS_TOO_LARGE : HECS_FAILED,
                     "CHOLMOD failed with the status %d", common->status);
}

static hecs_status keep_supernodes(hecs_scope *scope, cholmod_sparse *gram, cholmod_common *common,
                                   hecs_ordering *ordering)
{
    common->supernodal = CHOLMOD_SUPERNODAL;
    common->method[0].ordering = CHOLMOD_GIVEN;
    cholmod_factor *factor = cholmod_analyze_p(gram, ordering->sequence, NULL, 0, common);
    const hecs_status status = hecs_cholmod_status(scope->context, common);
    if (factor != NULL) {
        const size_t offsets = factor->nsuper + 1;
        hecs_supernodes *nodes = &ordering->supernodes;
        memcpy(ordering->sequence, factor->Perm, factor->n * sizeof(int32_t)); /* now a postorder */
        nodes->count = (int32_t)factor->nsuper;
        nodes->column = hecs_keep_copy(scope, factor->super, offsets, sizeof(int32_t));
        nodes->row_start = hecs_keep_copy(scope, factor->pi, offsets, sizeof(int32_t));
        nodes->value_start = hecs_keep_copy(scope, factor->px, offsets, sizeof(int32_t));
        nodes->row = hecs_keep_copy(scope, factor->s, factor->ssize, sizeof(int32_t));
        ordering->largest_update = factor->maxcsize;
        ordering->largest_overhang = factor->maxesize;
        ordering->entries = (double)factor->xsize;
    }
    cholmod_free_factor(&factor, common);
    return status;
}

/* Sets the sequence and what follows from it. */
typedef hecs_status (*analysis)(hecs_scope *scope, cholmod_sparse *gram, cholmod_common *common,
                                hecs_ordering *ordering);

static hecs_status by_dissection(hecs_scope *scope, cholmod_sparse *gram, cholmod_common *common,
                                 hecs_ordering *ordering)
{
    HECS_TRY(hecs_dissect(scope->context, gram, common, ordering->sequence));
    HECS_TRY(hecs_cholmod_status(scope->context, common));
    HECS_TRY(keep_supernodes(scope, gram, common, ordering));
    ordering->flops = common->fl;
    ordering->fits = true;
    return HECS_OK;
}

static hecs_status by_minimum_degree(hecs_scope *scope, cholmod_sparse *gram,
                                     cholmod_common *common, hecs_ordering *ordering)
{
    hecs_context *context = scope->context;
    if (!cholmod_amd(gram, NULL, 0, ordering->sequence, common)) {
        return hecs_cholmod_status(context, common);
    }
    ordering->entries = common->lnz;
    ordering->flops = common->fl;
    ordering->fits = common->lnz <= most_entries &&
                     common->lnz * sizeof(double) <= (double)hecs_memory_limit(context);
    if (!ordering->fits) {
        return HECS_OK;
    }
    const size_t bytes = (size_t)common->lnz / ENTRIES_PER_INDEX * sizeof(int);
    HECS_TRY(hecs_reserve(context, bytes));
    const hecs_status status = keep_supernodes(scope, gram, common, ordering);
    hecs_unreserve(context->budget, bytes);
    return status;
}

/* Adding a gradient to a solution of up_1 changes nothing, so it may be 0 on any forest of edges.
 * Kruskal's algorithm finds the one with the most cofaces, which spares the factor the most. */
static hecs_status pin_forest(hecs_scope *scope, const hecs_reduction *reduction, bool *pinned)
{
    const hecs_boundary edges = hecs_complex_boundary(scope->complex, 1);
    const hecs_boundary *left = &reduction->left.matrix;
    double *degree = hecs_take_zeroed(scope, (size_t)left->rows, sizeof *degree);
    int32_t *busiest = hecs_take(scope, (size_t)left->rows, sizeof *busiest);
    int32_t *sets =
        hecs_sets_reset(hecs_take(scope, (size_t)edges.rows + 1, sizeof *sets), edges.rows + 1);
    HECS_TRY(hecs_scope_status(scope));
    for (int32_t entry = 0; entry < left->start[left->columns]; entry++) {
        degree[left->row[entry]]++;
    }
    for (int32_t row = 0; row < left->rows; row++) {
        busiest[row] = row;
    }
    HECS_TRY(hecs_sort_heaviest_first(scope->context, degree, left->rows, busiest));
    for (int32_t index = 0; index < left->rows; index++) {
        const hecs_edge edge = hecs_edge_of(&edges, reduction->rows[busiest[index]]);
        pinned[busiest[index]] = hecs_sets_join(sets, edge.tail, edge.head);
    }
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, analysis analyse,
                        hecs_ordering *ordering)
{
    hecs_context *context = scope->context;
    hecs_linear_operator matrix;
    HECS_TRY(hecs_operator_of_key(scope, key, &matrix, NULL));
    const size_t rows = (size_t)matrix.rows;
    int32_t *position = hecs_take(scope, rows, sizeof *position);
    ordering->pinned = hecs_keep(scope, rows, sizeof *ordering->pinned);
    ordering->sequence = hecs_keep(scope, rows, sizeof *ordering->sequence);
    HECS_TRY(hecs_scope_status(scope));
    memset(ordering->pinned, 0, rows * sizeof *ordering->pinned);
    if (matrix.system.family == HECS_FAMILY_UP && key->k == 1 &&
        matrix.extent == HECS_EXTENT_PEELED) {
        HECS_TRY(pin_forest(scope, matrix.reduction, ordering->pinned));
    }
    for (int32_t row = 0; row < matrix.rows; row++) {
        position[row] = ordering->pinned[row] ? -1 : row;
    }
    hecs_sparse gram = {0};
    hecs_status status = hecs_operator_assemble(scope, &matrix, position, &gram);
    const size_t entries = status == HECS_OK ? (size_t)gram.p[gram.n] : 0;
    const size_t bytes = BYTES_PER_ENTRY * entries + BYTES_PER_ROW * rows;
    ordering->matrix_entries = (double)entries;
    status = status == HECS_OK ? hecs_poll(context, "ordering", 0, -1) : status;
    status = status == HECS_OK ? hecs_reserve(context, bytes) : status;
    if (status == HECS_OK) {
        cholmod_sparse view = hecs_cholmod_view(&gram);
        view.xtype = CHOLMOD_PATTERN;
        cholmod_common common;
        hecs_cholmod_start(&common);
        status = analyse(scope, &view, &common, ordering);
        cholmod_finish(&common);
        hecs_unreserve(context->budget, bytes);
    }
    hecs_sparse_clear(&gram);
    return status;
}

static hecs_status fill_quickly(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    return fill(scope, key, by_minimum_degree, value);
}

static hecs_status fill_dissected(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    return fill(scope, key, by_dissection, value);
}

HECS_FACTOR_TYPE(ordering_type, "ordering", true, hecs_ordering, fill_quickly);
HECS_FACTOR_TYPE(dissection_type, "dissection", true, hecs_ordering, fill_dissected);

hecs_factor_key hecs_ordering_key(hecs_system system, bool dissected)
{
    return hecs_operator_key(system, hecs_least_extent(system),
                             dissected ? &dissection_type : &ordering_type, 0);
}

bool hecs_dissection_pays(const hecs_ordering *quick)
{
    return quick->fits && quick->flops >= least_flops_to_dissect * quick->matrix_entries &&
           hecs_may_dissect();
}

hecs_status hecs_best_ordering_of(hecs_scope *scope, hecs_system system,
                                  const hecs_ordering **ordering)
{
    const hecs_ordering *dissected = NULL;
    HECS_TRY(hecs_hold(scope, hecs_ordering_key(system, false), ordering));
    if (!hecs_dissection_pays(*ordering)) {
        return HECS_OK;
    }
    const hecs_status status = hecs_hold(scope, hecs_ordering_key(system, true), &dissected);
    if (status == HECS_OK && dissected->flops < (*ordering)->flops) {
        *ordering = dissected;
    }
    return status == HECS_CANCELLED || status == HECS_DEADLINE ? status : HECS_OK;
}
