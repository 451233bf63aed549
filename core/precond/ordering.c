#include "precond/ordering.h"

#include <string.h>

#include "collapse/sort.h"
#include "support/context.h"
#include "support/memory.h"
#include "support/sets.h"

/* With the zeros that supernodes store, more would overflow CHOLMOD's 32-bit offsets. */
static const double most_entries = 1e9;
/* What an analysis allocates by itself: AMD's graph, two transposes and work arrays; and the
 * supernodes' row indices, each of which serves many entries of the factor. */
enum { BYTES_PER_ENTRY = 24, BYTES_PER_ROW = 120, ENTRIES_PER_INDEX = 8 };

static void keep_lower_triangle(hecs_sparse *gram)
{
    int32_t place = 0;
    for (int32_t column = 0, entry = 0; column < gram->columns; column++) {
        for (; entry < gram->start[column + 1]; entry++) {
            gram->row[place] = gram->row[entry];
            gram->value[place] = gram->value[entry];
            place += gram->row[entry] >= column;
        }
        gram->start[column + 1] = place;
    }
}

hecs_status hecs_assemble(hecs_context *context, const hecs_boundary *matrix, const bool *pinned,
                          const double *weights, const double *diagonal, hecs_sparse *gram)
{
    /* [A I] diag(weights, diagonal) [A I]^T */
    int32_t entries = matrix->start[matrix->columns];
    hecs_sparse left = {0}, right = {0};
    if (matrix->columns > INT32_MAX - matrix->rows) {
        return hecs_fail(context, HECS_TOO_LARGE, "too many simplices for a Cholesky factor");
    }
    HECS_TRY(hecs_sparse_allocate(context, matrix->rows, matrix->columns + matrix->rows,
                                  (size_t)entries + (size_t)matrix->rows, &left));
    entries = 0;
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            if (!pinned[matrix->row[entry]]) {
                left.row[entries] = matrix->row[entry];
                left.value[entries++] = matrix->sign[entry];
            }
        }
        left.start[column + 1] = entries;
    }
    for (int32_t row = 0; row < matrix->rows; row++) {
        left.row[entries + row] = row;
        left.value[entries + row] = 1;
        left.start[matrix->columns + row + 1] = entries + row + 1;
    }
    hecs_status status = hecs_sparse_transpose(context, &left, &right);
    for (int32_t column = 0; weights != NULL && column < left.columns; column++) {
        const double weight =
            column < matrix->columns ? weights[column] : diagonal[column - matrix->columns];
        for (int32_t entry = left.start[column]; entry < left.start[column + 1]; entry++) {
            left.value[entry] *= weight;
        }
    }
    status = status == HECS_OK ? hecs_sparse_multiply(context, &left, &right, gram) : status;
    if (status == HECS_OK) {
        keep_lower_triangle(gram);
    }
    hecs_sparse_clear(&left);
    hecs_sparse_clear(&right);
    return status;
}

cholmod_sparse hecs_cholmod_view(const hecs_sparse *gram)
{
    return (cholmod_sparse){.nrow = (size_t)gram->rows,
                            .ncol = (size_t)gram->columns,
                            .nzmax = (size_t)gram->start[gram->columns],
                            .p = gram->start,
                            .i = gram->row,
                            .x = gram->value,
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

static hecs_status analyse(hecs_scope *scope, cholmod_sparse *gram, cholmod_common *common,
                           hecs_ordering *ordering)
{
    hecs_context *context = scope->context;
    ordering->sequence = hecs_keep(scope, gram->nrow, sizeof *ordering->sequence);
    HECS_TRY(hecs_scope_status(scope));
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
    const hecs_boundary *core = &reduction->core;
    double *degree = hecs_take_zeroed(scope, (size_t)core->rows, sizeof *degree);
    int32_t *busiest = hecs_take(scope, (size_t)core->rows, sizeof *busiest);
    int32_t *sets = hecs_take(scope, (size_t)edges.rows, sizeof *sets);
    HECS_TRY(hecs_scope_status(scope));
    memset(sets, -1, (size_t)edges.rows * sizeof *sets);
    for (int32_t entry = 0; entry < core->start[core->columns]; entry++) {
        degree[core->row[entry]]++;
    }
    for (int32_t row = 0; row < core->rows; row++) {
        busiest[row] = row;
    }
    HECS_TRY(hecs_sort_heaviest_first(scope->context, degree, core->rows, busiest));
    for (int32_t index = 0; index < core->rows; index++) {
        const int32_t *ends = &edges.row[edges.start[reduction->rows[busiest[index]]]];
        pinned[busiest[index]] = hecs_sets_join(sets, ends[0], ends[1]);
    }
    return HECS_OK;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_context *context = scope->context;
    hecs_system system;
    int extent = 0;
    const hecs_reduction *reduction = NULL;
    HECS_TRY(hecs_system_of_key(scope, key, &system, &extent));
    HECS_TRY(hecs_reduction_of(scope, &system, (hecs_extent)extent, &reduction));
    hecs_ordering *ordering = value;
    const size_t rows = (size_t)reduction->core.rows;
    bool *pinned = hecs_take_zeroed(scope, rows, sizeof *pinned);
    ordering->pinned = hecs_keep(scope, rows, sizeof *pinned);
    HECS_TRY(hecs_scope_status(scope));
    if (system.family == HECS_FAMILY_UP && system.k == 1 && extent == HECS_EXTENT_PEELED) {
        HECS_TRY(pin_forest(scope, reduction, pinned));
    }
    hecs_sparse gram = {0};
    HECS_TRY(hecs_assemble(context, &reduction->core, pinned, NULL, NULL, &gram));
    cholmod_sparse view = hecs_cholmod_view(&gram);
    view.xtype = CHOLMOD_PATTERN;
    const size_t bytes = BYTES_PER_ENTRY * view.nzmax + BYTES_PER_ROW * view.nrow;
    hecs_status status = hecs_poll(context, "ordering", 0, -1);
    status = status == HECS_OK ? hecs_reserve(context, bytes) : status;
    if (status == HECS_OK) {
        cholmod_common common;
        hecs_cholmod_start(&common);
        status = analyse(scope, &view, &common, value);
        cholmod_finish(&common);
        hecs_unreserve(context->budget, bytes);
    }
    hecs_sparse_clear(&gram);
    for (size_t row = 0; status == HECS_OK && row < rows; row++) {
        ordering->pinned[row] = pinned[ordering->sequence[row]];
    }
    return status;
}

HECS_FACTOR_TYPE(ordering_type, "ordering", true, hecs_ordering, fill);

hecs_factor_key hecs_ordering_key(const hecs_system *system)
{
    return hecs_system_key(system, &ordering_type,
                           (int)hecs_extent_for(system, HECS_PRECONDITIONER_AUTO));
}
