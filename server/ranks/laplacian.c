#include "server/ranks/laplacian.h"

#include <float.h>

#include "hecs_support.h"
#include "server/ranks/console.h"

static PetscErrorCode apply(Mat matrix, Vec x, Vec y)
{
    const laplacian *self = NULL;
    PetscCall(MatShellGetContext(matrix, &self));
    if (self->down != NULL) {
        PetscCall(MatMultTranspose(self->down, x, self->below));
        PetscCall(MatMult(self->down, self->below, y));
    } else {
        PetscCall(VecSet(y, 0));
    }
    if (self->up != NULL) {
        PetscCall(MatMult(self->up, x, self->above));
        PetscCall(MatMultTransposeAdd(self->up, self->above, y, y));
    }
    return self->shift > 0 ? VecAXPY(y, self->shift, x) : 0;
}

PetscErrorCode laplacian_open(laplacian *self)
{
    const level *own = &self->work->complex->levels[self->k];
    PetscCall(VecDuplicate(own->root, &self->inverse_diagonal));
    PetscCall(VecSet(self->inverse_diagonal, self->shift));
    if (self->terms != HECS_OPERATOR_UP && self->k > 0) {
        self->down = own->coboundary;
        PetscCall(MatCreateVecs(self->down, &self->below, NULL));
        PetscCall(VecAXPY(self->inverse_diagonal, 1, own->down_diagonal));
    }
    if (self->terms != HECS_OPERATOR_DOWN && own[1].layout->N > 0) {
        self->up = own[1].coboundary;
        PetscCall(MatCreateVecs(self->up, NULL, &self->above));
        PetscCall(VecAXPY(self->inverse_diagonal, 1, own[1].up_diagonal_below));
    }
    PetscCall(VecReciprocal(self->inverse_diagonal));
    PetscLayout rows = own->layout;
    PetscCall(
        MatCreateShell(PETSC_COMM_WORLD, rows->n, rows->n, rows->N, rows->N, self, &self->matrix));
    return MatShellSetOperation(self->matrix, MATOP_MULT, (void (*)(void))apply);
}

PetscErrorCode laplacian_close(laplacian *self)
{
    PetscCall(MatDestroy(&self->matrix));
    PetscCall(VecDestroy(&self->below));
    PetscCall(VecDestroy(&self->above));
    return VecDestroy(&self->inverse_diagonal);
}

bool laplacian_may_use_multigrid(const laplacian *self)
{
    return self->named == HECS_PRECONDITIONER_AUTO && self->k == 0 && self->up != NULL;
}

hecs_preconditioner laplacian_preconditioner(const laplacian *self)
{
    if (laplacian_may_use_multigrid(self) &&
        held_multigrid(self->work->complex, self->shift) != NULL) {
        return HECS_PRECONDITIONER_MULTILEVEL;
    }
    return self->named == HECS_PRECONDITIONER_AUTO ? HECS_PRECONDITIONER_JACOBI : self->named;
}

/* Multigrid would magnify what rounding leaves in the null space, so that is taken out. */
PetscErrorCode laplacian_precondition(const laplacian *self, Vec r, Vec z)
{
    const held_complex *complex = self->work->complex;
    switch (laplacian_preconditioner(self)) {
    case HECS_PRECONDITIONER_JACOBI:
        return VecPointwiseMult(z, self->inverse_diagonal, r);
    case HECS_PRECONDITIONER_MULTILEVEL:
        PetscCall(VecCopy(r, z));
        PetscCall(self->shift == 0 ? components_remove(&complex->null_space, z) : 0);
        PetscCall(multigrid_apply(held_multigrid(complex, self->shift), z, z));
        return self->shift == 0 ? components_remove(&complex->null_space, z) : 0;
    default:
        return VecCopy(r, z);
    }
}

PetscErrorCode fill_randomly(Vec vector, int draw)
{
    PetscInt count = 0;
    double *values = NULL;
    uint64_t seed = (uint64_t)draw * (uint64_t)rank_count() + (uint64_t)rank_number();
    PetscCall(VecGetLocalSize(vector, &count));
    PetscCall(VecGetArrayWrite(vector, &values));
    for (PetscInt row = 0; row < count; row++) {
        const double uniform = hecs_random_uniform(&seed);
        values[row] = uniform < 0.5 ? uniform - 1 : uniform;
    }
    return VecRestoreArrayWrite(vector, &values);
}

/* The effect of a random change in the last digits of x. Where a few entries outweigh the rest,
 * their changes may cancel, so it is the largest of several. */
PetscErrorCode rounding_of_product(Mat matrix, Vec x, double *error)
{
    const int draws = 4;
    const double margin = 4;
    Vec change, effect;
    PetscCall(MatCreateVecs(matrix, &change, &effect));
    *error = 0;
    for (int draw = 0; draw < draws; draw++) {
        double size = 0;
        PetscCall(fill_randomly(change, draw));
        PetscCall(VecPointwiseMult(change, change, x));
        PetscCall(MatMult(matrix, change, effect));
        PetscCall(VecNorm(effect, NORM_2, &size));
        *error = isnan(size) ? INFINITY : fmax(*error, margin * DBL_EPSILON * size);
    }
    PetscCall(VecDestroy(&change));
    return VecDestroy(&effect);
}
