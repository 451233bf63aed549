#include "solve/verify.h"

#include <float.h>
#include <math.h>

#include "hecs_support.h"
#include "solve/extended.h"

/* The contract allows 100 tol |x| in the null space; the rest is a margin for the estimate. */
static const double null_part_allowed = 30;
/* Rounding below this share of the tolerance does not stand in the way of refinement. */
static const double harmless_rounding = 0.03;
/* Besides its sums, a term of A x is rounded in at most so many square roots and products. */
enum { ROUNDINGS_OF_A_TERM = 12 };

hecs_outcome hecs_outcome_of(double error, double tol, bool timed_out)
{
    return error <= tol ? HECS_CONVERGED : timed_out ? HECS_TIMED_OUT : HECS_NOT_CONVERGED;
}

void hecs_add_laplacian(const hecs_work *work, int k, bool up, bool down, double factor,
                        const double *x, double *below, double *out)
{
    if (up) {
        const hecs_incidence cofaces = hecs_incidence_of(work->scope.complex, k + 1);
        work->kernels->laplacian(&cofaces, factor, x, out);
    }
    if (down) {
        const hecs_incidence faces = hecs_incidence_of(work->scope.complex, k);
        hecs_block_boundary(work, &faces, x, below);
        work->kernels->coboundary(&faces, factor, below, out, out);
    }
}

/* With n roundings on the way to an entry, its error is at most n u (|b| + |A| |x|) for the unit
 * roundoff u (Higham, Lemma 3.1). */
static void bound_rounding(const hecs_problem *problem, int lane, hecs_figures *figures)
{
    const hecs_profile *terms[] = {problem->up_profile, problem->down_profile};
    double roundings = ROUNDINGS_OF_A_TERM, norm = problem->options->shift;
    for (int term = 0; term < 2; term++) {
        if (terms[term] != NULL) {
            roundings += (double)terms[term]->longest_column + terms[term]->longest_row;
            norm += terms[term]->norm;
        }
    }
    figures->attainable = DBL_EPSILON / 2 * (problem->norm[lane] + norm * figures->x_norm);
    figures->rounding = figures->x_norm == 0 ? 0 : roundings * figures->attainable;
}

hecs_status hecs_find_residual(const hecs_problem *problem, const double *b, const double *x,
                               double *r, hecs_figures *figures)
{
    hecs_work *work = problem->work;
    const hecs_options *options = problem->options;
    const int depth = work->scope.depth;
    double minus_shift[HECS_MAX_LANES] = {0}, norms[HECS_MAX_LANES] = {0};
    double *below = hecs_take_block(
        work, problem->down ? hecs_complex_size(work->scope.complex, options->k - 1) : 0);
    HECS_TRY(hecs_scope_status(&work->scope));
    HECS_EACH_LANE (work) {
        minus_shift[lane] = -options->shift;
    }
    work->kernels->combine(
        problem->rows,
        (hecs_combination){.out = r, .x = b, .b = minus_shift, .y = options->shift > 0 ? x : NULL});
    hecs_add_laplacian(work, options->k, problem->up, problem->down, -1, x, below, r);
    hecs_block_norms(work, problem->rows, r, norms);
    work->scope.depth = depth;
    HECS_EACH_LANE (work) {
        hecs_figures *one = &figures[lane];
        one->residual = norms[lane];
        bound_rounding(problem, lane, one);
        if (hecs_residual_tol(problem, one, lane) > options->tol &&
            one->rounding > harmless_rounding * fmax(problem->allowed[lane], one->residual)) {
            HECS_TRY(hecs_extended_residual(work, options, lane, b, x, r, &one->residual,
                                            &one->rounding));
            const bool b_was_rounded = one->projected || options->scaling == HECS_SCALING_COCHAIN;
            one->rounding += b_was_rounded * DBL_EPSILON * problem->norm[lane];
        }
    }
    return HECS_OK;
}

static double relative(double error, double norm)
{
    return error == 0 ? 0 : isnan(error) ? INFINITY : error / norm;
}

double hecs_residual_tol(const hecs_problem *problem, const hecs_figures *figures, int lane)
{
    return relative(figures->residual + figures->rounding + figures->projection_error,
                    problem->norm[lane]);
}

double hecs_least_norm_tol(const hecs_problem *problem, const hecs_figures *figures)
{
    const bool applies = problem->options->min_norm && problem->options->shift == 0;
    return applies ? relative(figures->null_part, null_part_allowed * figures->x_norm) : 0;
}

double hecs_tol_met(const hecs_problem *problem, const hecs_figures *figures, int lane)
{
    return fmax(hecs_residual_tol(problem, figures, lane), hecs_least_norm_tol(problem, figures));
}
