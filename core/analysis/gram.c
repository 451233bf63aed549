#include "analysis/gram.h"

#include <math.h>

#include "complex/complex.h"
#include "complex/scope.h"
#include "hecs_support.h"
#include "precond/ordering.h"

/* What CHOLMOD allocates by itself: for an analysis, G's pattern, AMD's graph and a transpose; work
 * arrays; the factor. */
enum { BYTES_PER_PRODUCT = 24, BYTES_PER_ROW = 160, BYTES_PER_ENTRY = 12 };

static const double most_products = 3e7; /* AMD cannot be cancelled, and takes seconds on these */
static const double most_entries = 1e9;
static const double budget_share = 0.125;
static const double dense_block = 4; /* times the products of the other matrix */

hecs_status hecs_gram_root(hecs_context *context, const hecs_complex *complex, int k, int level,
                           hecs_sparse *root)
{
    const hecs_boundary boundary = hecs_complex_boundary(complex, k);
    HECS_TRY(hecs_sparse_of_boundary(context, &boundary, complex->level[k - 1].inverse_root,
                                     complex->level[k].root, root));
    return level < k ? HECS_OK : hecs_sparse_transpose(context, root, root);
}

/* A column of F with c entries gives F F^T a dense block of c^2 products. */
hecs_status hecs_gram_choose(hecs_context *context, const hecs_complex *complex, int k,
                             hecs_gram_shape *shape)
{
    const hecs_boundary b = hecs_complex_boundary(complex, k);
    int32_t *degree = hecs_allocate_zeroed(context, (size_t)b.rows, sizeof *degree);
    if (degree == NULL) {
        return HECS_NO_MEMORY;
    }
    double on_faces = 0, on_cofaces = 0;
    for (int32_t j = 0; j < b.columns; j++) {
        for (int32_t e = b.start[j]; e < b.start[j + 1]; e++) {
            on_faces += b.start[j + 1] - b.start[j];
            on_cofaces += 2.0 * degree[b.row[e]]++ + 1;
        }
    }
    const bool cofaces = b.columns < b.rows ? on_cofaces <= dense_block * on_faces
                                            : on_faces > dense_block * on_cofaces;
    *shape = cofaces ? (hecs_gram_shape){k, on_cofaces} : (hecs_gram_shape){k - 1, on_faces};
    hecs_free(degree);
    return HECS_OK;
}

static bool fits(const hecs_context *context, double bytes)
{
    return bytes <= budget_share * (double)hecs_memory_limit(context);
}

static hecs_status analyse(hecs_scope *scope, const hecs_sparse *root, size_t bytes,
                           hecs_gram_order *order)
{
    order->position = hecs_keep(scope, (size_t)root->m, sizeof *order->position);
    HECS_TRY(hecs_scope_status(scope));
    HECS_TRY(hecs_poll(scope->context, "ordering", 0, -1));
    HECS_TRY(hecs_reserve(scope->context, bytes));
    cholmod_common common;
    hecs_cholmod_start(&common);
    common.supernodal = CHOLMOD_SIMPLICIAL;
    cholmod_sparse view = hecs_cholmod_view(root);
    view.stype = 0; /* stands for F F^T */
    cholmod_factor *factor = cholmod_analyze(&view, &common);
    const hecs_status status = hecs_cholmod_status(scope->context, &common);
    if (factor != NULL) {
        for (int32_t j = 0; j < root->m; j++) {
            order->position[((const int32_t *)factor->Perm)[j]] = j;
        }
        order->column_counts = hecs_keep_copy(scope, factor->ColCount, factor->n, sizeof(int32_t));
        order->entries = common.lnz;
        order->flops = common.fl;
        order->factor_bytes = BYTES_PER_ENTRY * common.lnz + BYTES_PER_ROW * (double)root->m;
    }
    cholmod_free_factor(&factor, &common);
    cholmod_finish(&common);
    hecs_unreserve(scope->context->budget, bytes);
    return status;
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_gram_order *order = value;
    hecs_gram_shape shape;
    HECS_TRY(hecs_gram_choose(scope->context, scope->complex, key->k, &shape));
    order->level = shape.level;
    const double bytes = BYTES_PER_PRODUCT * shape.products +
                         BYTES_PER_ROW * (double)hecs_complex_size(scope->complex, order->level);
    if (shape.products > most_products || !fits(scope->context, bytes)) {
        return HECS_OK;
    }
    hecs_sparse root = {0};
    hecs_status status =
        hecs_gram_root(scope->context, scope->complex, key->k, order->level, &root);
    status = status == HECS_OK ? analyse(scope, &root, (size_t)bytes, order) : status;
    hecs_sparse_clear(&root);
    return status;
}

HECS_FACTOR_TYPE(order_type, "ordering", true, hecs_gram_order, fill);

hecs_factor_key hecs_gram_order_key(int k)
{
    return (hecs_factor_key){.type = &order_type, .k = k};
}

hecs_status hecs_gram_flops(hecs_context *context, hecs_complex *complex, int k, double *flops)
{
    hecs_factor *held = NULL;
    HECS_TRY(hecs_factor_acquire(context, complex, hecs_gram_order_key(k), &held));
    const hecs_gram_order *order = held->value;
    const bool affordable = order->position != NULL && order->entries <= most_entries &&
                            fits(context, order->factor_bytes);
    *flops = affordable ? order->flops : INFINITY;
    hecs_factor_release(held);
    return HECS_OK;
}
