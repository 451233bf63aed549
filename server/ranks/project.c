#include "server/ranks/project.h"

#include <float.h>

#include "server/ranks/cg.h"

enum { MOST_ROUNDS = 8 };
/* As multiples of DBL_EPSILON: of a vector's norm in the residual, and of a sum's terms. */
static const double residual_floor = 64, rounding_margin = 4;

typedef struct equations {
    laplacian normal; /* M^T M */
    Mat coboundary;   /* M, or for the curls its transpose */
    bool curls;
    Vec r, y, step;
} equations;

/* Sets r = M^T rest, and gives its norm under the preconditioner. */
static PetscErrorCode measure(const equations *self, Vec rest, double *size)
{
    PetscCall((self->curls ? MatMult : MatMultTranspose)(self->coboundary, rest, self->r));
    PetscCall(laplacian_precondition(&self->normal, self->r, self->y));
    PetscCall(VecDot(self->r, self->y, size));
    *size = sqrt(fabs(*size));
    return 0;
}

/* Moves M y, unless it is not finite. */
static PetscErrorCode move_step(const equations *self, Vec rest, Vec part, projection *result)
{
    const level *own = &self->normal.work->complex->levels[self->normal.k];
    double squares = 0;
    PetscCall(VecPointwiseMult(self->r, self->y,
                               self->curls ? own->down_diagonal : own[1].up_diagonal_below));
    PetscCall(VecDot(self->r, self->y, &squares));
    if (!isfinite(squares)) {
        return 0;
    }
    result->rounding += rounding_margin * DBL_EPSILON * sqrt(squares);
    PetscCall((self->curls ? MatMultTranspose : MatMult)(self->coboundary, self->y, self->step));
    PetscCall(VecAXPY(rest, -1, self->step));
    return VecAXPY(part, 1, self->step);
}

static PetscErrorCode refine(equations *self, cg_goal goal, Vec rest, Vec part, projection *result)
{
    const assignment *work = self->normal.work;
    cg_outcome outcome = {0};
    double before = INFINITY;
    for (int round = 0;; round++) {
        double size = 0, length = 0;
        PetscCall(measure(self, rest, &size));
        PetscCall(VecNorm(rest, NORM_2, &length));
        goal.unit = round == 0 ? length : goal.unit;
        goal.floor = residual_floor * DBL_EPSILON * length;
        const double estimate =
            cg_projection_error(&self->normal, goal.projected, size + DBL_EPSILON * length);
        /* Only a run of CG shows what a residual is worth. */
        const bool believed = size <= goal.floor || (round > 0 && !work->stopped);
        result->error = believed ? fmin(length, estimate) : length;
        if (result->error <= goal.target || size <= goal.floor || !(size < before / 2) ||
            round == MOST_ROUNDS || work->stopped) {
            result->stats.iterations = outcome.steps;
            return 0;
        }
        before = size;
        PetscCall(cg_solve(&self->normal, &goal, self->r, self->y, &outcome));
        PetscCall(move_step(self, rest, part, result));
    }
}

/* The curls of level 0 are all that is orthogonal to the components. The second pass takes out
 * the rounding error of the first one's long sums. */
static PetscErrorCode project_vertices(assignment *work, Vec rest, Vec part, projection *result)
{
    Vec step;
    double length = 0;
    PetscCall(held_find_components(work));
    PetscCall(VecNorm(rest, NORM_2, &length));
    PetscCall(VecDuplicate(rest, &step));
    PetscCall(VecCopy(rest, step));
    PetscCall(components_remove(&work->complex->null_space, step));
    PetscCall(components_remove(&work->complex->null_space, step));
    PetscCall(VecAXPY(rest, -1, step));
    PetscCall(VecAXPY(part, 1, step));
    result->stats.method = HECS_METHOD_DIRECT;
    result->rounding = rounding_margin * DBL_EPSILON * length;
    return VecDestroy(&step);
}

static PetscErrorCode project_by_cg(assignment *work, bool curls, cg_goal goal, Vec rest, Vec part,
                                    projection *result)
{
    const int k = work->asked.options.k;
    equations self = {.normal = {work, curls ? k + 1 : k - 1,
                                 .terms = curls ? HECS_OPERATOR_DOWN : HECS_OPERATOR_UP},
                      .coboundary = work->complex->levels[k + curls].coboundary,
                      .curls = curls};
    PetscCall(laplacian_open(&self.normal));
    PetscCall(MatCreateVecs(self.normal.matrix, &self.y, &self.r));
    PetscCall(VecDuplicate(rest, &self.step));
    PetscCall(refine(&self, goal, rest, part, result));
    result->stats.method = HECS_METHOD_CG;
    result->stats.preconditioner = laplacian_preconditioner(&self.normal);
    PetscCall(VecDestroy(&self.r));
    PetscCall(VecDestroy(&self.y));
    PetscCall(VecDestroy(&self.step));
    return laplacian_close(&self.normal);
}

PetscErrorCode project(assignment *work, order_stage stage, hecs_operator onto, double target,
                       Vec rest, Vec part, projection *result)
{
    const int k = work->asked.options.k;
    const level *own = &work->complex->levels[k];
    const bool curls = onto == HECS_OPERATOR_UP;
    const double began = hecs_now();
    *result = (projection){.stats.preconditioner = HECS_PRECONDITIONER_NONE};
    if (curls ? own[1].layout->N == 0 : k == 0 || own->layout->N == 0) {
        return 0;
    }
    const cg_goal goal = {stage, .target = target, .projected = own};
    PetscCall(k == 0 ? project_vertices(work, rest, part, result)
                     : project_by_cg(work, curls, goal, rest, part, result));
    result->stats.seconds = hecs_now() - began;
    return 0;
}

double projections_error(const projection both[2], double rest)
{
    return fmin(rest, hypot(both[0].error, both[1].error)) + both[0].rounding + both[1].rounding;
}
