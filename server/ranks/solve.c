/* x = (L + shift I)^+ rhs, by iterative refinement. Without a shift, rhs is first projected on the
 * range. A preconditioner leads x out of the range, so for the least norm x is projected too,
 * unless the diagonal is so even that CG does as well without one. */
#include <float.h>

#include "server/ranks/answer.h"
#include "server/ranks/cg.h"
#include "server/ranks/project.h"

enum { MOST_ROUNDS = 16 };
/* Shares of the tolerance. */
static const double projection_share = 0.2, correction_share = 0.5;
/* Up to this ratio in the diagonal, Jacobi saves less than a projection costs. */
static const double even_diagonal = 64;
/* What the right-hand side has in the null space, CG leaves in x, times the sum of 1 / (each Ritz
 * value). This is that sum over its largest term, generously. */
static const double ritz_sum = 16;

/* What is known of an x. All are norms. */
typedef struct figures {
    double length, residual, rounding;
    double null_part; /* a bound */
} figures;

typedef struct solving {
    assignment *work;
    const hecs_options *options;
    laplacian matrix;
    bool least_norm;
    double norm, allowed; /* of the right-hand side, and tol times that */

    Vec solvable;
    double projection_error, outside; /* its errors: in all, and outside the range */
    Vec x, r, step, best;
    figures now, of_best;
    cg_outcome iteration;
    hecs_stats *stats;
} solving;

static double residual_tol(const solving *self, const figures *of)
{
    return relative_error(of->residual + of->rounding + self->projection_error, self->norm);
}

static double least_norm_tol(const solving *self, const figures *of)
{
    return self->least_norm ? relative_error(of->null_part, null_part_allowed * of->length) : 0;
}

static double tol_met_by(const solving *self, const figures *of)
{
    return fmax(residual_tol(self, of), least_norm_tol(self, of));
}

/* Moves what `rest` has in the range of L to `part`. */
static PetscErrorCode keep_range(solving *self, double target, Vec rest, Vec part,
                                 projection both[2])
{
    const hecs_operator sides[] = {HECS_OPERATOR_DOWN, HECS_OPERATOR_UP};
    PetscCall(VecSet(part, 0));
    for (int side = 0; side < 2; side++) {
        both[side] = (projection){0};
        if (self->options->laplacian != sides[1 - side]) {
            PetscCall(project(self->work, STAGE_PROJECTION, sides[side], target, rest, part,
                              &both[side]));
        }
        self->stats->projection_iterations += both[side].stats.iterations;
    }
    return 0;
}

static PetscErrorCode find_solvable(solving *self, const vector_units *units, Vec rhs)
{
    if (self->options->shift > 0) {
        return VecCopy(rhs, self->solvable);
    }
    projection both[2];
    double rest = 0;
    PetscCall(keep_range(self, projection_share * self->allowed, rhs, self->solvable, both));
    PetscCall(VecNorm(rhs, NORM_2, &rest));
    self->projection_error = projections_error(both, rest);
    self->outside = both[0].rounding + both[1].rounding;
    self->stats->unsolvable = relative_error(hypot(rest, units->cleared), self->norm);
    return 0;
}

/* Sets r from the complex's own coboundaries, and keeps x if it is the best so far. */
static PetscErrorCode measure(solving *self)
{
    figures *now = &self->now;
    PetscCall(MatMult(self->matrix.matrix, self->x, self->r));
    PetscCall(VecAYPX(self->r, -1, self->solvable));
    PetscCall(VecNorm(self->r, NORM_2, &now->residual));
    PetscCall(VecNorm(self->x, NORM_2, &now->length));
    PetscCall(rounding_of_product(self->matrix.matrix, self->x, &now->rounding));
    now->rounding += now->length > 0 ? 2 * DBL_EPSILON * self->norm : 0;
    if (tol_met_by(self, now) <= tol_met_by(self, &self->of_best) && isfinite(now->residual)) {
        self->of_best = *now;
        PetscCall(VecCopy(self->x, self->best));
    }
    return 0;
}

/* A guess that is no better than 0 is dropped. */
static PetscErrorCode start(solving *self, const vector_units *units)
{
    PetscCall(VecSet(self->best, 0));
    PetscCall(VecNorm(self->solvable, NORM_2, &self->of_best.residual));
    const figures of_zero = self->of_best;
    if (self->work->asked.has_guess) {
        PetscCall(vectors_load_guess(self->work, units, self->x));
        PetscCall(VecNorm(self->x, NORM_2, &self->now.null_part));
        PetscCall(measure(self));
        if (self->now.residual + self->now.rounding < of_zero.residual) {
            return 0;
        }
    }
    self->now = of_zero;
    PetscCall(VecSet(self->x, 0));
    return VecCopy(self->solvable, self->r);
}

static bool out_of_steps(const solving *self)
{
    const int64_t most = self->options->max_iterations;
    return most > 0 && self->iteration.steps >= most;
}

static PetscErrorCode correct(solving *self)
{
    const hecs_options *options = self->options;
    const cg_outcome *outcome = &self->iteration;
    const double noise = self->outside + self->now.rounding + DBL_EPSILON * self->norm;
    const cg_goal goal = {
        (order_stage)(STAGE_WHOLE + options->laplacian), self->norm,
        .target = correction_share * self->allowed, .floor = options->shift == 0 ? 2 * noise : 0,
        .max_steps = options->max_iterations > 0 ? options->max_iterations - outcome->steps : 0};
    double length = 0;
    PetscCall(cg_solve(&self->matrix, &goal, self->r, self->step, &self->iteration));
    PetscCall(VecNorm(self->step, NORM_2, &length));
    PetscCall(VecAXPY(self->x, 1, self->step));
    const double drift = noise + DBL_EPSILON * outcome->largest_ritz * length;
    self->now.null_part +=
        outcome->least_ritz > 0 ? fmin(length, ritz_sum * drift / outcome->least_ritz) : length;
    return 0;
}

/* What this misses of the range shows in the residual, and a short correction brings it back. */
static PetscErrorCode shorten(solving *self)
{
    projection both[2];
    const double target = null_part_allowed / 4 * self->options->tol * self->now.length;
    PetscCall(VecCopy(self->x, self->step));
    PetscCall(keep_range(self, target, self->step, self->x, both));
    self->now.null_part = both[0].rounding + both[1].rounding;
    return 0;
}

static PetscErrorCode refine(solving *self)
{
    const figures *now = &self->now;
    const double tol = self->options->tol;
    /* A projection that is too inexact cannot be made up for. */
    const double enough = self->allowed - fmin(self->projection_error, 0.4 * self->allowed);
    bool gains = true, shortened = false;
    for (int round = 0; round < MOST_ROUNDS && !self->work->stopped; round++) {
        const double before = now->residual;
        if (!(now->residual + now->rounding <= enough) && gains && !out_of_steps(self)) {
            PetscCall(correct(self));
            PetscCall(measure(self));
            gains = now->residual < before / 2;
            shortened = shortened && !gains;
        } else if (least_norm_tol(self, now) > tol && !shortened && isfinite(now->residual)) {
            PetscCall(shorten(self));
            PetscCall(measure(self));
            gains = shortened = true;
        } else {
            break;
        }
    }
    return 0;
}

static order_obstacle obstacle_of(const solving *self)
{
    const figures *best = &self->of_best;
    return out_of_steps(self)                               ? OBSTACLE_STEPS
           : residual_tol(self, best) <= self->options->tol ? OBSTACLE_LEAST_NORM
           : best->residual > 4 * fmax(best->rounding, self->projection_error) &&
                   best->residual > correction_share * self->allowed
               ? OBSTACLE_STAGNATION
           : self->projection_error > 4 * fmax(best->rounding, self->outside) ? OBSTACLE_PROJECTION
                                                                              : OBSTACLE_ROUNDING;
}

static PetscErrorCode open_matrix(solving *self)
{
    const hecs_options *options = self->options;
    self->matrix = (laplacian){self->work, options->k, options->laplacian, options->shift,
                               .named = options->preconditioner};
    PetscCall(laplacian_open(&self->matrix));
    if (self->least_norm && options->k > 0 && options->preconditioner == HECS_PRECONDITIONER_AUTO) {
        double ratio = 0;
        PetscCall(positive_ratio(self->matrix.inverse_diagonal, &ratio));
        self->matrix.named = ratio <= even_diagonal ? HECS_PRECONDITIONER_NONE : self->matrix.named;
    }
    PetscCall(MatCreateVecs(self->matrix.matrix, &self->x, &self->r));
    return MatCreateVecs(self->matrix.matrix, &self->step, &self->best);
}

PetscErrorCode answer_solve(assignment *work, const vector_units *units, Vec input,
                            order_report *report, double *tol_met)
{
    const hecs_options *options = &work->asked.options;
    hecs_stats *stats = &report->stats;
    solving self = {work,
                    options,
                    .least_norm = options->min_norm && options->shift == 0,
                    .norm = units->norm,
                    .allowed = options->tol * units->norm,
                    .stats = stats};
    PetscCall(VecDuplicate(input, &self.solvable));
    PetscCall(find_solvable(&self, units, input));
    const double began = hecs_now();
    PetscCall(open_matrix(&self));
    PetscCall(start(&self, units));
    PetscCall(refine(&self));

    *tol_met = tol_met_by(&self, &self.of_best);
    stats->residual = relative_error(self.of_best.residual + self.projection_error, self.norm);
    stats->iterations = self.iteration.steps;
    stats->method = HECS_METHOD_CG;
    stats->preconditioner = laplacian_preconditioner(&self.matrix);
    stats->stages[stats->stage_count++] =
        (hecs_stage_stats){NULL,
                           stats->method,
                           stats->preconditioner,
                           stats->iterations,
                           relative_error(self.of_best.residual, self.norm),
                           hecs_now() - began};
    report->stages[0] = (order_stage)(STAGE_WHOLE + options->laplacian);
    report->obstacle = obstacle_of(&self);
    PetscCall(vectors_store(work, units, 0, options->k, self.best));
    Vec *const vectors[] = {&self.solvable, &self.x, &self.r, &self.step, &self.best};
    for (size_t index = 0; index < PETSC_STATIC_ARRAY_LENGTH(vectors); index++) {
        PetscCall(VecDestroy(vectors[index]));
    }
    return laplacian_close(&self.matrix);
}

/* Only the vertices have more to build than their level: a trial shows whether multigrid pays. */
PetscErrorCode answer_prepare(assignment *work)
{
    const hecs_options *options = &work->asked.options;
    const bool solves = options->k == 0 && options->laplacian != HECS_OPERATOR_DOWN;
    const bool projects =
        options->k == 1 && options->laplacian != HECS_OPERATOR_UP && options->shift == 0;
    PetscCall(solves && options->shift == 0 ? held_find_components(work) : 0);
    if (!projects && !(solves && options->preconditioner == HECS_PRECONDITIONER_AUTO)) {
        return 0;
    }
    laplacian graph = {work, 0, HECS_OPERATOR_UP, .shift = options->shift};
    Vec x, b;
    cg_goal goal = {.stage = STAGE_UP};
    PetscCall(laplacian_open(&graph));
    PetscCall(MatCreateVecs(graph.matrix, &x, &b));
    PetscCall(fill_randomly(x, 0));
    PetscCall(MatMult(graph.matrix, x, b));
    PetscCall(VecNorm(b, NORM_2, &goal.unit));
    goal.target = 1e-13 * goal.unit;
    PetscCall(cg_solve(&graph, &goal, b, x, &(cg_outcome){0}));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    return laplacian_close(&graph);
}
