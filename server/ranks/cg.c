#include "server/ranks/cg.h"

#include <petscksp.h>

#include "server/ranks/console.h"

enum {
    MOST_STEPS = 1000000, /* of one run */
    /* A run ends when it has gone without a gain for as many steps as led to the last one, and for
     * as many more as it has rows (on a chain it needs them all), within these bounds. */
    LEAST_PATIENCE = 1000,
    MOST_PATIENCE = 50000,
    JACOBI_STEPS = 150,     /* that cost about as much as building multigrid */
    MOST_RITZ_STEPS = 5000, /* Ritz values cost the square of the steps */
    SETTLING_STEPS = 100    /* after these, and four digits, a projection believes its Ritz value */
};
static const double settling_reduction = 1e-4;
/* One run gains no more than this, as its residual then parts from the true one. */
static const double most_reduction = 1e-14;

typedef struct run {
    const laplacian *matrix;
    const cg_goal *goal;
    cg_outcome *outcome;
    int64_t max_steps;
    double first, best; /* residuals */
    int64_t best_step;
    bool reached, diverged;
} run;

static double *known_ritz(const laplacian *matrix)
{
    held_complex *complex = matrix->work->complex;
    if (laplacian_preconditioner(matrix) == HECS_PRECONDITIONER_MULTILEVEL) {
        return &complex->multigrid_ritz;
    }
    return &(matrix->up != NULL ? complex->up_ritz : complex->down_ritz)[matrix->k];
}

/* The error is at most size / sqrt(least eigenvalue). CG can overlook the small eigenvalue that a
 * bottleneck of light simplices makes, so the ratio of the weights is allowed for. The weights of
 * the other level only scale the columns of M, which the preconditioner undoes. */
double cg_projection_error(const laplacian *matrix, const level *projected, double size)
{
    const double known = *known_ritz(matrix), ritz = known > 0 ? fmin(known, 1) : 1;
    const double bottleneck =
        fmax(ritz, 1.0 / (projected->layout->N + 1)) / projected->weight_ratio;
    return size / sqrt(fmin(ritz, bottleneck));
}

/* Past MOST_RITZ_STEPS it goes by what so many steps can resolve: a ratio of their square. */
static PetscErrorCode note_ritz_values(KSP method, PetscInt steps, const run *self)
{
    cg_outcome *outcome = self->outcome;
    if (steps > MOST_RITZ_STEPS) {
        outcome->least_ritz = self->goal->projected != NULL ? 1 / ((double)steps * steps) : 0;
    } else {
        double ritz[2] = {0};
        PetscCall(KSPComputeExtremeSingularValues(method, &ritz[1], &ritz[0]));
        /* Every rank must decide alike, however its processor rounds. */
        PetscCallMPI(MPI_Bcast(ritz, 2, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
        outcome->least_ritz = ritz[0];
        outcome->largest_ritz = ritz[1];
    }
    if (self->goal->projected != NULL && outcome->least_ritz > 0) {
        double *known = known_ritz(self->matrix);
        *known = *known > 0 ? fmin(*known, outcome->least_ritz) : outcome->least_ritz;
    }
    return 0;
}

static PetscErrorCode check_target(KSP method, run *self, PetscInt step, double residual)
{
    const cg_goal *goal = self->goal;
    if (goal->projected == NULL) {
        self->reached = residual <= goal->target;
    } else if (step >= SETTLING_STEPS && residual <= settling_reduction * self->first &&
               cg_projection_error(self->matrix, goal->projected, residual) <= goal->target) {
        PetscCall(note_ritz_values(method, step, self));
        self->reached =
            cg_projection_error(self->matrix, goal->projected, residual) <= goal->target;
    }
    return 0;
}

static PetscErrorCode judge(KSP method, PetscInt step, PetscReal residual,
                            KSPConvergedReason *reason, void *user)
{
    run *self = user;
    const cg_goal *goal = self->goal;
    assignment *work = self->matrix->work;
    PetscCall(console_step(goal->stage, self->outcome->steps + step, residual / goal->unit,
                           &work->stopped));
    self->first = step == 0 ? residual : self->first;
    if (step == 0 || residual < self->best / 2) {
        self->best = residual;
        self->best_step = step;
    }
    const double floor = fmax(goal->floor, most_reduction * self->first);
    PetscCall(check_target(method, self, step, residual));
    self->reached = self->reached || residual <= floor;
    self->diverged =
        !isfinite(residual) || (self->best < 1e3 * floor && residual > 1e3 * self->best);
    const PetscInt rows = work->complex->levels[self->matrix->k].layout->N;
    const bool stagnant =
        step > 2 * self->best_step + LEAST_PATIENCE + PetscMin(rows, MOST_PATIENCE);
    const bool ends =
        self->reached || self->diverged || stagnant || step >= self->max_steps || work->stopped;
    *reason = ends ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
    return 0;
}

static PetscErrorCode precondition(PC preconditioner, Vec r, Vec z)
{
    const laplacian *matrix = NULL;
    PetscCall(PCShellGetContext(preconditioner, &matrix));
    return laplacian_precondition(matrix, r, z);
}

static PetscErrorCode iterate(run *self, Vec b, Vec x)
{
    const laplacian *matrix = self->matrix;
    const bool projects = self->goal->projected != NULL;
    const bool wants_ritz = projects || matrix->named == HECS_PRECONDITIONER_NONE;
    KSP method;
    PC preconditioner;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &method));
    PetscCall(KSPSetType(method, KSPCG));
    PetscCall(KSPSetOperators(method, matrix->matrix, matrix->matrix));
    PetscCall(KSPSetNormType(method, projects ? KSP_NORM_NATURAL : KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPSetTolerances(method, 0, 0, PETSC_DEFAULT, (PetscInt)self->max_steps + 1));
    PetscCall(KSPSetConvergenceTest(method, judge, self, NULL));
    PetscCall(KSPSetComputeSingularValues(method, wants_ritz ? PETSC_TRUE : PETSC_FALSE));
    PetscCall(KSPGetPC(method, &preconditioner));
    PetscCall(PCSetType(preconditioner, PCSHELL));
    PetscCall(PCShellSetContext(preconditioner, (void *)matrix));
    PetscCall(PCShellSetApply(preconditioner, precondition));
    PetscCall(KSPSolve(method, b, x));

    PetscInt steps = 0;
    KSPConvergedReason reason;
    PetscCall(KSPGetIterationNumber(method, &steps));
    PetscCall(KSPGetConvergedReason(method, &reason));
    self->outcome->steps += steps;
    self->outcome->least_ritz = self->outcome->largest_ritz = 0;
    if (wants_ritz && steps > 0 && reason > 0 && !self->diverged) {
        PetscCall(note_ritz_values(method, steps, self));
    }
    return KSPDestroy(&method);
}

PetscErrorCode cg_solve(const laplacian *matrix, const cg_goal *goal, Vec b, Vec x,
                        cg_outcome *outcome)
{
    int64_t left = goal->max_steps > 0 ? PetscMin(goal->max_steps, MOST_STEPS) : MOST_STEPS;
    if (laplacian_may_use_multigrid(matrix) && left > 2 * (int64_t)JACOBI_STEPS &&
        laplacian_preconditioner(matrix) == HECS_PRECONDITIONER_JACOBI) {
        run trial = {matrix, goal, outcome, .max_steps = JACOBI_STEPS};
        PetscCall(iterate(&trial, b, x));
        if (trial.reached || matrix->work->stopped) {
            return 0;
        }
        PetscCall(held_build_multigrid(matrix->work, matrix->shift));
        left -= JACOBI_STEPS;
    }
    return iterate(&(run){matrix, goal, outcome, .max_steps = left}, b, x);
}
