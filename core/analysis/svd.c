/* Demmel and others, "Computing the singular value decomposition with high relative accuracy":
 *
 *     F = X Y^T                     by elimination with complete pivoting
 *     X P = Q R                     with pivoting, as the columns of X differ in size
 *     Y P R^T = V diag(values) Z^T  by one-sided Jacobi, so that U = Q Z
 *
 * F is D_k or its transpose: a matrix of integers with scaled rows and columns. Bareiss's steps
 * keep the integers exact, so nothing cancels, and the rank is exact.
 */
#include "analysis/svd.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "support/blas.h"
#include "support/dense.h"

void dgeqp3_(const int *rows, const int *columns, double *matrix, const int *stride, int *order,
             double *reflectors, double *work, const int *work_size, int *info);
void dorgqr_(const int *rows, const int *columns, const int *count, double *matrix,
             const int *stride, const double *reflectors, double *work, const int *work_size,
             int *info);

static const double most_work = 2e8;           /* rows times columns times the lesser */
static const double budget_share = 0.05;       /* for each of four dense matrices */
static const double greatest_integer = 0x1p26; /* whose products are exact */

typedef struct elimination {
    size_t rows, columns, rank;
    double *integers;     /* by columns */
    double *left, *right; /* the scales */
    double *x, *y;
} elimination;

static void load(const hecs_complex *complex, int k, bool transposed, const elimination *f)
{
    const hecs_boundary b = hecs_complex_boundary(complex, k);
    const double *faces = hecs_complex_weights(complex, k - 1).values;
    const double *cofaces = hecs_complex_weights(complex, k).values;
    double *face_scale = transposed ? f->right : f->left;
    double *coface_scale = transposed ? f->left : f->right;
    for (size_t j = 0; j < (size_t)b.columns; j++) {
        coface_scale[j] = sqrt(cofaces[j]);
        for (int32_t e = b.start[j]; e < b.start[j + 1] && cofaces[j] > 0; e++) {
            const size_t i = (size_t)b.row[e];
            face_scale[i] = 1 / sqrt(faces[i]);
            f->integers[transposed ? i * f->rows + j : j * f->rows + i] = b.sign[e];
        }
    }
}

/* The place of the greatest scaled entry, or SIZE_MAX if all are 0. */
static size_t find_pivot(const elimination *f, bool *exact)
{
    size_t place = SIZE_MAX;
    double greatest = 0;
    for (size_t j = 0; j < f->columns; j++) {
        for (size_t i = 0; i < f->rows; i++) {
            const double integer = fabs(f->integers[j * f->rows + i]);
            *exact &= integer <= greatest_integer;
            if (integer * f->left[i] * f->right[j] > greatest) {
                greatest = integer * f->left[i] * f->right[j];
                place = j * f->rows + i;
            }
        }
    }
    return place;
}

static hecs_status eliminate(hecs_context *context, elimination *f, bool *exact)
{
    double previous = 1;
    *exact = true;
    for (size_t place = find_pivot(f, exact); place != SIZE_MAX && *exact;
         place = find_pivot(f, exact)) {
        HECS_TRY(hecs_poll(context, "elimination", (int64_t)f->rank, -1));
        const size_t row = place % f->rows, column = place / f->rows;
        const double pivot = f->integers[place];
        double *taken = f->integers + column * f->rows;
        for (size_t j = 0; j < f->columns; j++) {
            double *other = f->integers + j * f->rows;
            const double multiple = other[row];
            f->y[f->rank * f->columns + j] = f->right[j] * multiple / (pivot * f->right[column]);
            for (size_t i = 0; i < f->rows && j != column; i++) {
                other[i] = (pivot * other[i] - multiple * taken[i]) / previous;
            }
        }
        for (size_t i = 0; i < f->rows; i++) {
            f->x[f->rank * f->rows + i] = f->left[i] * taken[i] * f->right[column] / previous;
            taken[i] = 0;
        }
        previous = pivot;
        f->rank++;
    }
    return HECS_OK;
}

static hecs_status orthogonalise(hecs_scope *scope, const elimination *f, double *values, double *u)
{
    const int rows = (int)f->rows, columns = (int)f->columns, rank = (int)f->rank;
    const int work_size = 66 * rank + 64;
    int *order = hecs_take_zeroed(scope, f->rank, sizeof *order);
    double *reflectors = hecs_take(scope, f->rank, sizeof *reflectors);
    double *z = hecs_take(scope, f->rank * f->rank, sizeof *z);
    double *work = hecs_take(scope, (size_t)work_size, sizeof *work);
    HECS_TRY(hecs_scope_status(scope));
    int info = 0;
    dgeqp3_(&rows, &rank, f->x, &rows, order, reflectors, work, &work_size, &info);
    HECS_TRY(hecs_lapack_status(scope->context, "dgeqp3", info));
    double *graded = f->integers;
    for (size_t j = 0; j < f->rank; j++) {
        memcpy(graded + j * f->columns, f->y + (size_t)(order[j] - 1) * f->columns,
               f->columns * sizeof *graded);
    }
    cblas_dtrmm(CblasColMajor, CblasRight, CblasUpper, CblasTrans, CblasNonUnit, columns, rank, 1,
                f->x, rows, graded, columns);
    HECS_TRY(hecs_jacobi_svd(scope->context, f->columns, f->rank, graded, values, z));
    dorgqr_(&rows, &rank, &rank, f->x, &rows, reflectors, work, &work_size, &info);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, rows, rank, rank, 1, f->x, rows, z, rank,
                0, u, rows);
    return hecs_lapack_status(scope->context, "dorgqr", info);
}

static hecs_status fill(hecs_scope *scope, const hecs_factor_key *key, void *value)
{
    hecs_svd *svd = value;
    const int k = key->k, level = key->variant;
    elimination f = {.rows = (size_t)hecs_complex_size(scope->complex, level),
                     .columns = (size_t)hecs_complex_size(scope->complex, 2 * k - 1 - level)};
    const size_t most = f.rows < f.columns ? f.rows : f.columns;
    const double entries = (double)f.rows * (double)f.columns;
    svd->found = most == 0;
    if (most == 0 || entries * (double)most > most_work ||
        entries * sizeof(double) > budget_share * (double)hecs_memory_limit(scope->context)) {
        return HECS_OK;
    }
    svd->values = hecs_keep(scope, most, sizeof(double));
    svd->vectors = hecs_keep(scope, most * f.rows, sizeof(double));
    f.integers = hecs_take_zeroed(scope, f.rows * f.columns, sizeof(double));
    f.left = hecs_take_zeroed(scope, f.rows, sizeof(double));
    f.right = hecs_take_zeroed(scope, f.columns, sizeof(double));
    f.x = hecs_take(scope, most * f.rows, sizeof(double));
    f.y = hecs_take(scope, most * f.columns, sizeof(double));
    HECS_TRY(hecs_scope_status(scope));
    load(scope->complex, k, level == k, &f);
    HECS_TRY(eliminate(scope->context, &f, &svd->found));
    svd->rank = f.rank;
    return svd->found && f.rank > 0 ? orthogonalise(scope, &f, svd->values, svd->vectors) : HECS_OK;
}

HECS_FACTOR_TYPE(svd_type, "svd", false, hecs_svd, fill);

hecs_status hecs_svd_of(hecs_scope *scope, int k, int level, const hecs_svd **svd)
{
    void *held = NULL;
    HECS_TRY(
        hecs_hold(scope, (hecs_factor_key){.type = &svd_type, .k = k, .variant = level}, &held));
    *svd = held;
    return HECS_OK;
}
