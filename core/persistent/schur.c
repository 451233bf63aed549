/* The range of S is that of U, cut with the vectors that are 0 on the later rows. Projecting on the
 * two in turn converges to P (von Neumann). The lighter the later rows, the less a cocycle has of
 * its norm there, and the fewer turns it takes. */
#include "persistent/schur.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "analysis/level.h"
#include "hecs_support.h"
#include "solve/inner.h"
#include "support/blas.h"
#include "support/dense.h"

enum { MOST_TURNS = 12, MEASURED_TOGETHER = 4 };

/* Of the lightest row of S. Any lighter, and even weights would count as wide and cost more. */
static const double first_lightness = 2e-6, careful_lightness = 1e-3;
/* What an image keeps of the null space is projected out before its next solve, and so enters a
 * Rayleigh quotient only squared. */
static const double image_slack = 30;
static const double slow_turn = 0.02, lightening = 1e-3;
static const double least_share = 1e-4; /* of a vector, that a projection is held to leave */
static const double usual_solves = 25;

/* Takes the place of `*complex`, with other weights on level k. */
static hecs_status reweigh(hecs_schur *s, hecs_complex *original, const double *weights,
                           hecs_complex **complex)
{
    hecs_weights levels[HECS_MAX_DIMENSION + 1] = {{0}};
    levels[s->k].values = weights;
    hecs_complex_release(*complex);
    return hecs_complex_reweight(s->context, original, levels, complex);
}

static double *copy_weights(const hecs_schur *s, const hecs_complex *complex)
{
    return hecs_duplicate(s->context, hecs_complex_weights(complex, s->k).values, s->rows,
                          sizeof(double));
}

static hecs_status lighten(hecs_schur *s, double factor)
{
    double *weights = copy_weights(s, s->balanced);
    if (weights == NULL) {
        return HECS_NO_MEMORY;
    }
    s->light_weight = fmax(s->light_weight * factor, HECS_LIGHTEST_WEIGHT);
    s->rate = INFINITY;
    for (size_t row = s->inside; row < s->rows; row++) {
        weights[row] = s->light_weight;
    }
    hecs_sequence_close(&s->projecting);
    const hecs_status status = reweigh(s, s->balanced, weights, &s->light);
    hecs_sequence_open(s->context, s->light, &s->projecting);
    s->projecting.solves_ahead = 3 * usual_solves;
    hecs_free(weights);
    return status;
}

/* Gives U's later rows the diagonal that the others have on average, so that a residual sees all
 * of them alike. `sums` is zeroed, and takes the weight of each row's cofaces. */
static void balance(const hecs_schur *s, const hecs_complex *complex, double *sums, double *weights)
{
    const hecs_boundary cofaces = hecs_complex_boundary(complex, s->k + 1);
    const double *above = hecs_complex_weights(complex, s->k + 1).values;
    for (int32_t j = 0; j < cofaces.columns; j++) {
        for (int32_t entry = cofaces.start[j]; entry < cofaces.start[j + 1]; entry++) {
            sums[cofaces.row[entry]] += above[j];
        }
    }
    double exponents = 0, count = 0;
    for (size_t row = 0; row < s->inside; row++) {
        exponents += sums[row] > 0 ? ilogb(sums[row] / weights[row]) : 0;
        count += sums[row] > 0;
    }
    const double diagonal = exp2(exponents / fmax(count, 1));
    for (size_t row = s->inside; row < s->rows; row++) {
        weights[row] = sums[row] > 0 ? fmin(fmax(sums[row] / diagonal, HECS_LIGHTEST_WEIGHT),
                                            1 / HECS_LIGHTEST_WEIGHT / 2)
                                     : weights[0];
    }
}

hecs_status hecs_schur_open(hecs_context *context, hecs_complex *complex, int k, int32_t inside,
                            hecs_schur *schur)
{
    *schur = (hecs_schur){.context = context,
                          .k = k,
                          .inside = (size_t)inside,
                          .rows = (size_t)hecs_complex_size(complex, k),
                          .light_weight = INFINITY};
    double *weights = copy_weights(schur, complex);
    double *sums = hecs_allocate_zeroed(context, schur->rows, sizeof *sums);
    hecs_status status = HECS_NO_MEMORY;
    if (weights != NULL && sums != NULL) {
        for (int32_t row = 0; row < inside; row++) {
            schur->light_weight = fmin(schur->light_weight, weights[row]);
        }
        balance(schur, complex, sums, weights);
        status = reweigh(schur, complex, weights, &schur->balanced);
    }
    hecs_free(weights);
    hecs_free(sums);
    hecs_sequence_open(context, schur->balanced, &schur->solving);
    schur->solving.solves_ahead = usual_solves;
    return status == HECS_OK ? lighten(schur, first_lightness) : status;
}

hecs_status hecs_schur_take_care(hecs_schur *schur)
{
    schur->careful = true;
    return lighten(schur, careful_lightness / first_lightness);
}

void hecs_schur_close(hecs_schur *schur)
{
    hecs_sequence_close(&schur->solving);
    hecs_sequence_close(&schur->projecting);
    hecs_complex_release(schur->balanced);
    hecs_complex_release(schur->light);
    hecs_free(schur->work);
}

enum { RHS, SOLUTION, BEFORE_TURN, BLOCKS };

static double *block_of(const hecs_schur *s, size_t index)
{
    return s->work + index * s->width * s->rows;
}

static void copy_heads(const hecs_schur *s, size_t count, const double *from, size_t from_stride,
                       double *to, size_t to_stride)
{
    for (size_t j = 0; j < count; j++) {
        memcpy(to + j * to_stride, from + j * from_stride, s->inside * sizeof *to);
    }
}

static void clear_later_rows(const hecs_schur *s, size_t count, double *x)
{
    for (size_t j = 0; j < count; j++) {
        memset(x + j * s->rows + s->inside, 0, (s->rows - s->inside) * sizeof *x);
    }
}

/* One turn, for vectors that are 0 on the later rows. Finds its own error, and the greatest change,
 * relative to what is left or to `floors` if that is more. */
static hecs_status turn(hecs_schur *s, size_t count, double *x, const double *floors,
                        double *change, double *error)
{
    double *before = block_of(s, BEFORE_TURN);
    copy_heads(s, count, x, s->rows, before, s->inside);
    HECS_TRY(hecs_sequence_keep_curl(&s->projecting, s->k, s->tol / 4, count, x, error));
    clear_later_rows(s, count, x);
    *change = 0;
    for (size_t j = 0; j < count; j++, x += s->rows, before += s->inside) {
        cblas_daxpy((int)s->inside, -1, x, 1, before, 1);
        *change = hecs_worse_error(*change, hecs_norm(s->inside, before) /
                                                fmax(hecs_norm(s->inside, x), floors[j]));
    }
    return HECS_OK;
}

/* x = E P E^T x. It ends with a turn that changes nothing, or when it foresees an error of at most
 * `slack` times the tolerance. */
static hecs_status project(hecs_schur *s, double slack, size_t count, double *x)
{
    double floors[HECS_MAX_LANES];
    clear_later_rows(s, count, x);
    for (size_t j = 0; j < count; j++) {
        floors[j] = least_share * hecs_norm(s->inside, x + j * s->rows) + DBL_MIN;
    }
    double before = INFINITY;
    for (int turns = 0; turns < MOST_TURNS; turns++) {
        double change = 0, error = 0;
        HECS_TRY(turn(s, count, x, floors, &change, &error));
        s->worst_error = fmax(s->worst_error, error);
        s->rate = isinf(s->rate) && turns == 1 && !isinf(before) ? change / before : s->rate;
        if (change <= fmax(s->tol, 4 * error)) {
            s->worst_error = fmax(s->worst_error, change);
            return HECS_OK;
        }
        if (!s->careful && change * s->rate < slack * s->tol) {
            return HECS_OK;
        }
        const bool slow = change > slow_turn * before;
        HECS_TRY(slow ? lighten(s, lightening) : HECS_OK);
        before = slow ? INFINITY : change;
    }
    s->worst_error = 1;
    return HECS_OK;
}

/* RHS = E P x */
static hecs_status load(hecs_schur *s, double slack, size_t count, const double *x)
{
    HECS_TRY(hecs_poll(s->context, "spectrum", s->solves, -1));
    if (count > s->width) {
        hecs_free(s->work);
        s->work = hecs_allocate(s->context, BLOCKS * count, s->rows * sizeof *s->work);
        s->width = s->work == NULL ? 0 : count;
        HECS_TRY(s->work == NULL ? HECS_NO_MEMORY : HECS_OK);
    }
    copy_heads(s, count, x, s->inside, block_of(s, RHS), s->rows);
    return project(s, slack, count, block_of(s, RHS));
}

/* U SOLUTION = RHS */
static hecs_status solve(hecs_schur *s, size_t count)
{
    hecs_options options = hecs_default_options();
    options.k = s->k;
    options.laplacian = HECS_OPERATOR_UP;
    options.min_norm = false;
    options.tol = s->tol;
    double residual = 0;
    s->solves += (int64_t)count;
    HECS_TRY(hecs_sequence_solve(&s->solving, &options, count, block_of(s, RHS),
                                 block_of(s, SOLUTION), &residual));
    s->worst_error = hecs_worse_error(s->worst_error, residual);
    return HECS_OK;
}

/* images = P E^T SOLUTION */
static hecs_status deliver(hecs_schur *s, double slack, size_t count, double *images)
{
    HECS_TRY(project(s, slack, count, block_of(s, SOLUTION)));
    copy_heads(s, count, block_of(s, SOLUTION), s->rows, images, s->inside);
    return HECS_OK;
}

hecs_status hecs_schur_apply(void *schur, size_t count, const double *x, double *images)
{
    HECS_TRY(load(schur, 0.25, count, x));
    HECS_TRY(solve(schur, count));
    return deliver(schur, image_slack, count, images);
}

static size_t width_from(size_t first, size_t count)
{
    return count - first < MEASURED_TOGETHER ? count - first : MEASURED_TOGETHER;
}

hecs_status hecs_schur_project(hecs_schur *schur, size_t count, double *x)
{
    for (size_t first = 0; first < count; first += MEASURED_TOGETHER) {
        double *some = x + first * schur->inside;
        HECS_TRY(load(schur, 0, width_from(first, count), some));
        copy_heads(schur, width_from(first, count), block_of(schur, RHS), schur->rows, some,
                   schur->inside);
    }
    return HECS_OK;
}

/* With b = E P x, U y = b and c = D^T y:  x_i . S^+ x_j = b_i . y_j + y_i . b_j - c_i . c_j. */
static hecs_status measure(hecs_schur *s, size_t count, const double *x, double *images,
                           double *products, double *kept)
{
    const size_t above = (size_t)hecs_complex_size(s->balanced, s->k + 1);
    double *b = kept, *y = b + count * s->inside, *c = y + count * s->inside;
    for (size_t first = 0; first < count; first += MEASURED_TOGETHER) {
        const size_t width = width_from(first, count);
        HECS_TRY(load(s, 0, width, x + first * s->inside));
        HECS_TRY(solve(s, width));
        copy_heads(s, width, block_of(s, RHS), s->rows, b + first * s->inside, s->inside);
        copy_heads(s, width, block_of(s, SOLUTION), s->rows, y + first * s->inside, s->inside);
        for (size_t j = 0; j < width; j++) {
            hecs_coboundary(s->balanced, s->k + 1, block_of(s, SOLUTION) + j * s->rows,
                            c + (first + j) * above);
        }
        HECS_TRY(deliver(s, 0, width, images + first * s->inside));
    }
    const int size = (int)count, inside = (int)s->inside;
    cblas_dsyr2k(CblasColMajor, CblasUpper, CblasTrans, size, inside, 1, b, inside, y, inside, 0,
                 products, size);
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, size, (int)above, -1, c, (int)above, 1,
                products, size);
    return HECS_OK;
}

hecs_status hecs_schur_measure(hecs_schur *schur, size_t count, const double *x, double *images,
                               double *products)
{
    const size_t above = (size_t)hecs_complex_size(schur->balanced, schur->k + 1);
    double *kept = hecs_allocate(schur->context, count, (2 * schur->inside + above) * sizeof *kept);
    const hecs_status status =
        kept == NULL ? HECS_NO_MEMORY : measure(schur, count, x, images, products, kept);
    hecs_free(kept);
    return status;
}
