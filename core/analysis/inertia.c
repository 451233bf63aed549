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

#include "analysis/gram.h"
#include "hecs_support.h"
#include "precond/ordering.h"

enum { MOST_BOUNDS = 3, ENTRY_ROUNDINGS = 12 };

static const double entries_per_poll = 3e7;

typedef struct row {
    int32_t terms;                      /* that its diagonal entry of G is the sum of */
    int32_t length;                     /* in L */
    double diagonal, margin, magnitude; /* of G; what it is moved by; of |L| |D| |L|^T */
} row;

struct hecs_inertia {
    const hecs_budget *budget;
    size_t reserved;
    double entries;
    cholmod_common common;
    hecs_sparse gram; /* the upper triangle, in the order of elimination */
    cholmod_factor *factor;
    cholmod_dense *work[3];
    row *rows;
};

/* Each column of the triangle is ascending, so it ends with the diagonal unless it is empty. */
static hecs_status assemble(hecs_context *context, const hecs_complex *complex, int k,
                            const hecs_gram_order *order, hecs_inertia *f)
{
    const size_t rows = (size_t)hecs_complex_size(complex, order->level);
    hecs_sparse *matrix = &f->gram;
    f->rows = hecs_allocate_zeroed(context, rows, sizeof *f->rows);
    if (f->rows == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(hecs_gram_root(context, complex, k, order->level, matrix));
    for (int32_t e = 0; e < matrix->p[matrix->n]; e++) {
        matrix->i[e] = order->position[matrix->i[e]];
        f->rows[matrix->i[e]].terms++;
    }
    HECS_TRY(hecs_sparse_gram(context, matrix, NULL, matrix));
    HECS_TRY(hecs_sparse_transpose(context, matrix, matrix));
    for (size_t j = 0; j < rows; j++) {
        f->rows[j].diagonal = f->rows[j].terms > 0 ? matrix->x[matrix->p[j + 1] - 1] : 0;
    }
    return HECS_OK;
}

static hecs_status allocate_factor(hecs_context *context, const hecs_gram_order *order,
                                   hecs_inertia *f)
{
    HECS_TRY(hecs_reserve(context, (size_t)order->factor_bytes));
    f->reserved = (size_t)order->factor_bytes;
    f->entries = order->entries;
    f->factor = cholmod_allocate_factor((size_t)f->gram.n, &f->common);
    if (f->factor != NULL) {
        f->factor->ordering = CHOLMOD_GIVEN;
        for (int32_t j = 0; j < f->gram.n; j++) {
            ((int32_t *)f->factor->Perm)[order->position[j]] = j;
            ((int32_t *)f->factor->ColCount)[j] = order->column_counts[j];
        }
        f->common.grow2 = 0; /* no spare room in the columns */
        (void)cholmod_change_factor(CHOLMOD_REAL, 0, 0, 0, 1, f->factor, &f->common);
    }
    return hecs_cholmod_status(context, &f->common);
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
    HECS_TRY(hecs_factor_acquire(context, complex, hecs_gram_order_key(k), &held));
    hecs_status status = assemble(context, complex, k, held->value, f);
    status = status == HECS_OK ? allocate_factor(context, held->value, f) : status;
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
    hecs_sparse_clear(&inertia->gram);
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
        if (r->terms > 0) {
            f->gram.x[f->gram.p[j + 1] - 1] = r->diagonal - inwards * r->margin;
        }
    }
    factor->minor = rows;
    cholmod_sparse upper = hecs_cholmod_view(&f->gram);
    upper.stype = 1;
    double added[2] = {-shift, 0};
    for (size_t first = 0; first < rows && factor->minor == rows; first += step) {
        HECS_TRY(hecs_poll(context, "factorisation", (int64_t)first, -1));
        const size_t end = rows - first < step ? rows : first + step;
        (void)cholmod_rowfac(&upper, NULL, added, first, end, factor, &f->common);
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
        hold &= r->terms == 0 || error <= r->margin;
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
