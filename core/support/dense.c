#include "support/dense.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "support/blas.h"
#include "support/tall.h"

/* LAPACK's Fortran interface; the lengths of the strings come last. */
void dsyevd_(const char *job, const char *triangle, const int *size, double *matrix,
             const int *stride, double *values, double *work, const int *work_size, int *integers,
             const int *integer_count, int *info, size_t, size_t);
void dstevx_(const char *job, const char *range, const int *size, double *diagonal, double *beside,
             const double *low, const double *high, const int *first, const int *last,
             const double *tolerance, int *found, double *values, double *vectors,
             const int *stride, double *work, int *integers, int *failed, int *info, size_t,
             size_t);
void dgesvj_(const char *shape, const char *left, const char *right, const int *rows,
             const int *columns, double *matrix, const int *stride, double *values,
             const int *applied, double *vectors, const int *vector_stride, double *work,
             const int *work_size, int *info, size_t, size_t, size_t);

enum { PANEL = 16, MOST_PASSES = 8 };

/* A pass that leaves less of a vector than this has cancelled too much to be the last. */
static const double least_retained = 1.0 / 32;

void hecs_fill_random(uint64_t *state, size_t count, double *values)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = 2 * hecs_random_uniform(state) - 1;
    }
}

/* dnrm2 is safe from overflow and underflow, but several times slower than a dot product. */
double hecs_norm(size_t length, const double *vector)
{
    const double square = cblas_ddot((int)length, vector, 1, vector, 1);
    return square > 1e-250 && square < 1e250 ? sqrt(square) : cblas_dnrm2((int)length, vector, 1);
}

double hecs_normalise(size_t length, double *vector)
{
    const double norm = hecs_norm(length, vector);
    if (norm > 1e-300 && norm < 1e300) {
        cblas_dscal((int)length, 1 / norm, vector, 1);
    } else if (norm > 0) {
        for (size_t i = 0; i < length; i++) {
            vector[i] /= norm;
        }
    }
    return norm;
}

/* Modified Gram-Schmidt inside a panel whose vectors had the given norms. Returns the least share
 * of its norm that a vector kept, and replaces those that kept less than `noise`. Each of `lengths`
 * is multiplied by what was left of its vector. */
static double sweep_panel(size_t length, size_t count, double *panel, const double *norms,
                          double noise, uint64_t *state, double *lengths)
{
    double retained = 1;
    for (size_t j = 0; j < count; j++) {
        double *vector = panel + j * length;
        for (size_t i = 0; i < j; i++) {
            const double overlap = cblas_ddot((int)length, panel + i * length, 1, vector, 1);
            cblas_daxpy((int)length, -overlap, panel + i * length, 1, vector, 1);
        }
        const double left = hecs_normalise(length, vector);
        lengths[j] *= left;
        if (!(left > noise * norms[j])) {
            hecs_fill_random(state, length, vector);
            hecs_normalise(length, vector);
        }
        retained = left > 0 ? fmin(retained, left / norms[j]) : 0;
    }
    return retained;
}

static hecs_status gram_schmidt(hecs_context *context, size_t length, size_t known, size_t count,
                                double *vectors, double *overlaps, double *shortest)
{
    double *products = hecs_allocate(context, known + count, PANEL * sizeof *products);
    if (products == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_status status = HECS_OK;
    for (size_t done = 0; done < count && status == HECS_OK; done += PANEL) {
        const size_t width = count - done < PANEL ? count - done : PANEL;
        const size_t before = known + done;
        double *panel = vectors + before * length;
        uint64_t state = ~(uint64_t)before;
        double lengths[PANEL];
        for (size_t j = 0; j < width; j++) {
            lengths[j] = 1;
        }
        bool clean = false;
        for (int pass = 0; pass < MOST_PASSES && !clean; pass++) {
            double norms[PANEL];
            for (size_t j = 0; j < width; j++) {
                norms[j] = hecs_norm(length, panel + j * length);
            }
            status = hecs_project_out(context, length, before, vectors, width, panel, products);
            if (status != HECS_OK) {
                break;
            }
            for (size_t j = 0; overlaps != NULL && pass == 0 && j < width; j++) {
                memcpy(overlaps + (done + j) * known, products + j * before,
                       known * sizeof *overlaps);
            }
            /* The known vectors' own errors are passed on, times removed / retained. */
            double removed = 0;
            for (size_t j = 0; j < width; j++) {
                removed = fmax(removed, hecs_norm(before, products + j * before) / norms[j]);
            }
            /* Rounding errors that vanish in their turn are confined to the known vectors' rows. */
            const double noise = pass == 0 ? DBL_EPSILON : sqrt(DBL_EPSILON);
            const double retained =
                sweep_panel(length, width, panel, norms, noise, &state, lengths);
            clean = retained > fmax(least_retained, 4 * removed);
        }
        for (size_t j = 0; j < width; j++) {
            *shortest = lengths[j] >= *shortest ? *shortest : lengths[j];
        }
    }
    hecs_free(products);
    return status;
}

hecs_status hecs_orthonormalise(hecs_context *context, size_t length, size_t known, size_t count,
                                double *vectors, double *overlaps)
{
    double shortest = INFINITY;
    return gram_schmidt(context, length, known, count, vectors, overlaps, &shortest);
}

hecs_status hecs_orthonormal_basis(hecs_context *context, size_t length, size_t count,
                                   double *vectors, double *shortest)
{
    return gram_schmidt(context, length, 0, count, vectors, NULL, shortest);
}

hecs_status hecs_lapack_status(hecs_context *context, const char *routine, int info)
{
    return info == 0 ? HECS_OK
                     : hecs_fail(context, HECS_FAILED, "LAPACK's %s failed with the code %d",
                                 routine, info);
}

hecs_status hecs_symmetric_eigen(hecs_context *context, size_t size, double *matrix, double *values)
{
    const int order = (int)size;
    const int work_size = 1 + 64 * order + 2 * order * order;
    const int integer_count = 3 + 5 * order;
    double *work = hecs_allocate(context, (size_t)work_size + (size_t)integer_count, sizeof *work);
    if (work == NULL) {
        return HECS_NO_MEMORY;
    }
    int info = 0;
    dsyevd_("V", "U", &order, matrix, &order, values, work, &work_size, (int *)(work + work_size),
            &integer_count, &info, 1, 1);
    hecs_free(work);
    return hecs_lapack_status(context, "dsyevd", info);
}

hecs_status hecs_jacobi_svd(hecs_context *context, size_t length, size_t count, double *vectors,
                            double *values, double *rotation)
{
    if (length + count > INT_MAX - 6) {
        return hecs_fail(context, HECS_TOO_LARGE, "%zu rows are too many for LAPACK", length);
    }
    const int rows = (int)length, columns = (int)count, work_size = rows + columns + 6;
    double *work = hecs_allocate(context, (size_t)work_size, sizeof *work);
    if (work == NULL) {
        return HECS_NO_MEMORY;
    }
    int info = 0;
    dgesvj_("G", "U", "V", &rows, &columns, vectors, &rows, values, &columns, rotation, &columns,
            work, &work_size, &info, 1, 1, 1);
    cblas_dscal(columns, work[0], values, 1);
    hecs_free(work);
    return hecs_lapack_status(context, "dgesvj", info);
}

hecs_status hecs_tridiagonal_eigen(hecs_context *context, size_t size, const double *diagonal,
                                   const double *beside, size_t index, double *value,
                                   double *first_entry)
{
    /* The two diagonals, which dstevx may scale; values; a vector; 5 of work; 6 of integers. */
    double *work = hecs_allocate_zeroed(context, size, 9 * sizeof(double) + 6 * sizeof(int));
    if (work == NULL) {
        return HECS_NO_MEMORY;
    }
    double *values = work + 2 * size;
    double *vector = work + 3 * size;
    int *integers = (int *)(work + 9 * size);
    memcpy(work, diagonal, size * sizeof *work);
    memcpy(work + size, beside, (size - 1) * sizeof *work);

    const int order = (int)size;
    const int which = (int)index + 1;
    const double zero = 0;
    int found = 0;
    int info = 0;
    dstevx_("V", "I", &order, work, work + size, &zero, &zero, &which, &which, &zero, &found,
            values, vector, &order, work + 4 * size, integers, integers + 5 * size, &info, 1, 1);
    *value = values[0];
    *first_entry = vector[0];
    hecs_free(work);
    return hecs_lapack_status(context, "dstevx", info);
}
