/* CHOLMOD's simplicial factor, a few rows at a time so that it can be cancelled.
 *
 * Without pivoting the entries can grow, but the error can be bounded afterwards: the computed
 * L D L^T is the given matrix plus some E with |E| <= gamma |L| |D| |L|^T (Higham, "Accuracy and
 * Stability of Numerical Algorithms"). So -diag(e) <= E <= diag(e) as quadratic forms, for an e
 * that takes one pass over L. If the diagonal was moved by at least e beforehand, towards the end
 * that is counted, then every eigenvalue has moved that way and the count cannot be too low.
 */
#include "analysis/inertia.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "complex/scope.h"
#include "hecs_support.h"
#include "precond/ordering.h"

enum { MOST_BOUNDS = 3, ENTRY_ROUNDINGS = 12 };
/* What CHOLMOD allocates by itself: D, G, their transposes and AMD's graph; work arrays; L. */
enum { BYTES_PER_PRODUCT = 48, BYTES_PER_ROW = 160, BYTES_PER_ENTRY = 12 };

static const double most_products = 3e7; /* AMD cannot be cancelled, and takes seconds on these */
static const double most_entries = 1e9;
static const double budget_share = 0.125;
static const double dense_block = 4; /* times the products of the other matrix */
static const double entries_per_poll = 3e7;

typedef struct elimination_order {
    int level;
    double products; /* that G is the sum of */
    double entries, flops;
    int32_t *sequence, *column_counts; /* NULL where G was too large to order */
} elimination_order;

typedef struct row {
    int32_t place;                      /* of its diagonal entry in G, or -1 if it is empty */
    int32_t terms;                      /* in that entry's sum */
    int32_t length;                     /* in L */
    double diagonal, margin, magnitude; /* of G; what it is moved by; of |L| |D| |L|^T */
} row;

struct hecs_inertia {
    const hecs_budget *budget;
    size_t reserved;
    double entries;
    cholmod_common common;
    cholmod_sparse *gram; /* the upper triangle, in the order of elimination */
    cholmod_factor *factor;
    cholmod_dense *work[3];
    row *rows;
};

static double bytes_for(const hecs_complex *complex, int k, double products, double entries)
{
    const double rows = (double)hecs_complex_size(complex, k - 1) + hecs_complex_size(complex, k);
    return BYTES_PER_PRODUCT * products + BYTES_PER_ROW * rows + BYTES_PER_ENTRY * entries;
}

/* The F with G = F F^T, or NULL. */
static cholmod_sparse *gram_root(const hecs_complex *complex, int k, int level,
                                 cholmod_common *common)
{
    const hecs_boundary b = hecs_complex_boundary(complex, k);
    const double *faces = hecs_complex_weights(complex, k - 1).values;
    const double *cofaces = hecs_complex_weights(complex, k).values;
    cholmod_sparse *d =
        cholmod_allocate_sparse((size_t)b.rows, (size_t)b.columns, (size_t)b.start[b.columns], 1, 1,
                                0, CHOLMOD_REAL, common);
    if (d == NULL) {
        return NULL;
    }
    int32_t *start = d->p, *index = d->i, filled = 0;
    double *value = d->x;
    for (int32_t j = 0; j < b.columns; j++) {
        for (int32_t e = b.start[j]; e < b.start[j + 1] && cofaces[j] > 0; e++) {
            index[filled] = b.row[e];
            value[filled++] = b.sign[e] * sqrt(cofaces[j] / faces[b.row[e]]);
        }
        start[j + 1] = filled;
    }
    if (level < k) {
        return d;
    }
    cholmod_sparse *transpose = cholmod_transpose(d, 1, common);
    cholmod_free_sparse(&d, common);
    return transpose;
}

/* A column of F with c entries gives F F^T a dense block of c^2 products. */
static hecs_status choose_level(hecs_scope *scope, int k, elimination_order *order)
{
    const hecs_boundary b = hecs_complex_boundary(scope->complex, k);
    int32_t *degree = hecs_take_zeroed(scope, (size_t)b.rows, sizeof *degree);
    HECS_TRY(hecs_scope_status(scope));
    double on_faces = 0, on_cofaces = 0;
    for (int32_t j = 0; j < b.columns; j++) {
        for (int32_t e = b.start[j]; e < b.start[j + 1]; e++) {
            on_faces += b.start[j + 1] - b.start[j];
            on_cofaces += 2.0 * degree[b.row[e]]++ + 1;
        }
    }
    const bool cofaces = b.columns < b.rows ? on_cofaces <= dense_block * on_faces
                                            : on_faces > dense_block * on_cofaces;
    order->level = cofaces ? k : k - 1;
    order->products = cofaces ? on_cofaces : on_faces;
    return HECS_OK;
}

static hecs_status fill_order(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    elimination_order *order = value;
    hecs_context *context = scope->context;
    HECS_TRY(choose_level(scope, key->k, order));
    const double bytes = bytes_for(scope->complex, key->k, order->products, 0);
    if (order->products > most_products ||
        bytes > budget_share * (double)hecs_memory_limit(context)) {
        return HECS_OK;
    }
    HECS_TRY(hecs_poll(context, "ordering", 0, -1));
    HECS_TRY(hecs_reserve(context, (size_t)bytes));
    cholmod_common common;
    hecs_cholmod_start(&common);
    common.supernodal = CHOLMOD_SIMPLICIAL;
    cholmod_sparse *root = gram_root(scope->complex, key->k, order->level, &common);
    cholmod_factor *factor = root == NULL ? NULL : cholmod_analyze(root, &common);
    const hecs_status status = hecs_cholmod_status(context, &common);
    if (factor != NULL) {
        order->entries = common.lnz;
        order->flops = common.fl;
        order->sequence = hecs_keep_copy(scope, factor->Perm, factor->n, sizeof(int32_t));
        order->column_counts = hecs_keep_copy(scope, factor->ColCount, factor->n, sizeof(int32_t));
    }
    cholmod_free_factor(&factor, &common);
    cholmod_free_sparse(&root, &common);
    cholmod_finish(&common);
    hecs_unreserve(context->budget, (size_t)bytes);
    return status;
}

HECS_FACTOR_TYPE(order_type, "ordering", true, elimination_order, fill_order);

static hecs_status acquire_order(hecs_context *context, hecs_complex *complex, int k,
                                 hecs_factor **held)
{
    return hecs_factor_acquire(context, complex, (hecs_factor_key){.type = &order_type, .k = k},
                               held);
}

hecs_status hecs_inertia_estimate(hecs_context *context, hecs_complex *complex, int k,
                                  hecs_inertia_cost *cost)
{
    hecs_factor *held = NULL;
    HECS_TRY(acquire_order(context, complex, k, &held));
    const elimination_order *order = held->value;
    const bool fits = order->sequence != NULL && order->entries <= most_entries &&
                      bytes_for(complex, k, order->products, order->entries) <=
                          budget_share * (double)hecs_memory_limit(context);
    *cost = (hecs_inertia_cost){order->level, fits ? order->flops + order->products : INFINITY};
    hecs_factor_release(held);
    return HECS_OK;
}

static void describe_rows(hecs_inertia *f, const cholmod_sparse *root, const int32_t *sequence)
{
    const int32_t *start = f->gram->p, *index = f->gram->i;
    for (int32_t e = 0; e < ((const int32_t *)root->p)[root->ncol]; e++) {
        f->rows[((const int32_t *)root->i)[e]].length++;
    }
    for (int32_t j = 0; j < (int32_t)f->gram->ncol; j++) {
        row *r = &f->rows[j];
        r->terms = f->rows[sequence[j]].length;
        r->place = -1;
        for (int32_t e = start[j]; e < start[j + 1]; e++) {
            if (index[e] == j) {
                r->place = e;
                r->diagonal = ((const double *)f->gram->x)[e];
            }
        }
    }
}

static hecs_status assemble(hecs_context *context, const hecs_complex *complex, int k,
                            const elimination_order *order, hecs_inertia *f)
{
    const size_t rows = (size_t)hecs_complex_size(complex, order->level);
    const size_t bytes = (size_t)bytes_for(complex, k, order->products, order->entries);
    f->rows = hecs_allocate_zeroed(context, rows, sizeof *f->rows);
    if (f->rows == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(hecs_reserve(context, bytes));
    f->reserved = bytes;
    f->entries = order->entries;
    cholmod_sparse *root = gram_root(complex, k, order->level, &f->common);
    cholmod_sparse *gram = root == NULL ? NULL : cholmod_aat(root, NULL, 0, 1, &f->common);
    if (gram != NULL) {
        gram->stype = -1;
        f->gram = cholmod_ptranspose(gram, 1, order->sequence, NULL, 0, &f->common);
    }
    if (f->gram != NULL) {
        describe_rows(f, root, order->sequence);
        f->factor = cholmod_allocate_factor(rows, &f->common);
    }
    if (f->factor != NULL) {
        f->factor->ordering = CHOLMOD_GIVEN;
        memcpy(f->factor->Perm, order->sequence, rows * sizeof(int32_t));
        memcpy(f->factor->ColCount, order->column_counts, rows * sizeof(int32_t));
        f->common.grow2 = 0; /* no spare room in the columns */
        (void)cholmod_change_factor(CHOLMOD_REAL, 0, 0, 0, 1, f->factor, &f->common);
    }
    const hecs_status status = hecs_cholmod_status(context, &f->common);
    cholmod_free_sparse(&gram, &f->common);
    cholmod_free_sparse(&root, &f->common);
    return status;
}

hecs_status hecs_inertia_create(hecs_context *context, hecs_complex *complex, int k,
                                hecs_inertia **inertia)
{
    hecs_inertia *f = *inertia = hecs_allocate_zeroed(context, 1, sizeof *f);
    if (f == NULL) {
        return HECS_NO_MEMORY;
    }
    f->budget = context->budget;
    hecs_cholmod_start(&f->common);
    hecs_factor *held = NULL;
    HECS_TRY(acquire_order(context, complex, k, &held));
    const elimination_order *order = held->value;
    const hecs_status status = assemble(context, complex, k, order, f);
    hecs_factor_release(held);
    return status;
}

void hecs_inertia_destroy(hecs_inertia *inertia)
{
    if (inertia == NULL) {
        return;
    }
    for (size_t i = 0; i < sizeof inertia->work / sizeof(cholmod_dense *); i++) {
        cholmod_free_dense(&inertia->work[i], &inertia->common);
    }
    cholmod_free_factor(&inertia->factor, &inertia->common);
    cholmod_free_sparse(&inertia->gram, &inertia->common);
    cholmod_finish(&inertia->common);
    hecs_unreserve(inertia->budget, inertia->reserved);
    hecs_free(inertia->rows);
    hecs_free(inertia);
}

/* Factors G - shift I with each row's margin taken from its diagonal, or added for the largest. */
static hecs_status factorise(hecs_context *context, hecs_inertia *f, double shift, hecs_end which,
                             size_t *count)
{
    cholmod_factor *factor = f->factor;
    const size_t rows = factor->n, step = 1 + (size_t)(entries_per_poll / f->entries);
    const double inwards = which == HECS_SMALLEST ? 1 : -1;
    for (size_t j = 0; j < rows; j++) {
        const row *r = &f->rows[j];
        ((int32_t *)factor->nz)[j] = 1;
        if (r->place >= 0) {
            ((double *)f->gram->x)[r->place] = r->diagonal - inwards * r->margin;
        }
    }
    factor->minor = rows;
    double added[2] = {-shift, 0};
    for (size_t first = 0; first < rows && factor->minor == rows; first += step) {
        HECS_TRY(hecs_poll(context, "factorisation", (int64_t)first, -1));
        const size_t end = rows - first < step ? rows : first + step;
        (void)cholmod_rowfac(f->gram, NULL, added, first, end, factor, &f->common);
        HECS_TRY(hecs_cholmod_status(context, &f->common));
    }
    *count = factor->minor == rows ? 0 : SIZE_MAX;
    for (size_t j = 0; j < rows && *count != SIZE_MAX; j++) {
        const double pivot = ((const double *)factor->x)[((const int32_t *)factor->p)[j]];
        *count = isnormal(pivot) ? *count + (inwards * pivot < 0) : SIZE_MAX;
    }
    return HECS_OK;
}

static void set_margins(hecs_inertia *f, double margin)
{
    for (size_t j = 0; j < f->factor->n; j++) {
        f->rows[j].margin = margin;
    }
}

hecs_status hecs_inertia_count(hecs_context *context, hecs_inertia *inertia, double shift,
                               hecs_end which, size_t *count)
{
    set_margins(inertia, 0);
    return factorise(context, inertia, shift, which, count);
}

hecs_status hecs_inertia_solve(hecs_context *context, hecs_inertia *inertia, size_t count,
                               const double *x, double *y)
{
    enum { WIDTH = 4 }; /* as CHOLMOD solves them */
    const size_t rows = inertia->factor->n;
    cholmod_dense **work = inertia->work;
    for (size_t first = 0; first < count; first += WIDTH) {
        const size_t width = count - first < WIDTH ? count - first : WIDTH;
        cholmod_dense rhs = {.nrow = rows,
                             .ncol = width,
                             .nzmax = rows * width,
                             .d = rows,
                             .x = (double *)x + first * rows,
                             .xtype = CHOLMOD_REAL,
                             .dtype = CHOLMOD_DOUBLE};
        (void)cholmod_solve2(CHOLMOD_A, inertia->factor, &rhs, NULL, &work[0], NULL, &work[1],
                             &work[2], &inertia->common);
        HECS_TRY(hecs_cholmod_status(context, &inertia->common));
        memcpy(y + first * rows, work[0]->x, rows * width * sizeof *y);
    }
    return HECS_OK;
}

/* Whether the margins cover the factor's error; where one does not, it is widened. With h the
 * diagonal of |L| |D| |L|^T + G and gamma_i the roundings in row i, |E_ij| is at most
 * sqrt(gamma_i h_i gamma_j h_j). So e_i is gamma_i h_i times the entries in row i of L + L^T. */
static bool margins_hold(hecs_inertia *f, double shift)
{
    const int32_t *start = f->factor->p, *index = f->factor->i, *height = f->factor->nz;
    const double *value = f->factor->x;
    for (size_t j = 0; j < f->factor->n; j++) {
        f->rows[j].length = 0;
        f->rows[j].magnitude = f->rows[j].diagonal + f->rows[j].margin + shift;
    }
    bool hold = true;
    for (size_t j = 0; j < f->factor->n; j++) {
        const double pivot = fabs(value[start[j]]);
        for (int32_t e = start[j] + 1; e < start[j] + height[j]; e++) {
            f->rows[index[e]].length++;
            f->rows[index[e]].magnitude += value[e] * value[e] * pivot;
        }
        row *r = &f->rows[j];
        const double gamma = DBL_EPSILON / 2 * ((double)r->length + r->terms + ENTRY_ROUNDINGS);
        const double error = gamma * (r->magnitude + pivot) * ((double)r->length + height[j]);
        hold &= r->place < 0 || error <= r->margin;
        r->margin = fmax(r->margin, 4 * error);
    }
    return hold;
}

hecs_status hecs_inertia_bound(hecs_context *context, hecs_inertia *inertia, double shift,
                               double slack, hecs_end which, size_t *count)
{
    set_margins(inertia, slack);
    for (int attempt = 0; attempt < MOST_BOUNDS; attempt++) {
        HECS_TRY(factorise(context, inertia, shift, which, count));
        if (*count == SIZE_MAX || margins_hold(inertia, shift)) {
            return HECS_OK;
        }
    }
    *count = SIZE_MAX;
    return HECS_OK;
}
