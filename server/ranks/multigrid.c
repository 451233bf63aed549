#include "server/ranks/multigrid.h"

#include "server/ranks/spread.h"

/* Of the diagonal, which keeps the coarsest matrix from being singular. */
static const double regularisation = 1e-10;

/* PETSc takes these only through its table of options. Aggressive coarsening and short
 * interpolation keep the hierarchy smaller than the graph. */
static const char settings[] = "-pc_hypre_boomeramg_coarsen_type HMIS "
                               "-pc_hypre_boomeramg_interp_type ext+i "
                               "-pc_hypre_boomeramg_P_max 4 "
                               "-pc_hypre_boomeramg_agg_nl 1 "
                               "-pc_hypre_boomeramg_no_CF "
                               "-pc_hypre_boomeramg_relax_type_all l1scaled-SOR/Jacobi";

/* shift w + regularisation (w diagonal), and 1 where a row would be empty. */
static PetscErrorCode make_addition(const level *levels, double shift, Mat *addition)
{
    PetscLayout layout = levels[0].layout;
    PetscInt *start = NULL, *column = NULL;
    double *values = NULL;
    const double *root = NULL, *diagonal = NULL;
    PetscCall(PetscCalloc3(layout->n + 1, &start, layout->n, &column, layout->n, &values));
    PetscCall(VecGetArrayRead(levels[0].root, &root));
    PetscCall(VecGetArrayRead(levels[1].up_diagonal_below, &diagonal));
    for (PetscInt row = 0; row < layout->n; row++) {
        const double value = root[row] * root[row] * (shift + regularisation * diagonal[row]);
        start[row + 1] = row + 1;
        column[row] = layout->rstart + row;
        values[row] = value > 0 ? value : 1;
    }
    PetscCall(VecRestoreArrayRead(levels[0].root, &root));
    PetscCall(VecRestoreArrayRead(levels[1].up_diagonal_below, &diagonal));
    PetscCall(spread_matrix(layout, layout, start, column, values, addition));
    return PetscFree3(start, column, values);
}

PetscErrorCode multigrid_build(const level *levels, double shift, multigrid *self)
{
    Mat graph, addition;
    *self = (multigrid){.shift = shift, .root = levels[0].root};
    PetscCall(VecDuplicate(self->root, &self->scaled));
    PetscCall(spread_gram(levels[1].coboundary, &graph));
    PetscCall(MatDiagonalScale(graph, self->root, self->root));
    PetscCall(make_addition(levels, shift, &addition));
    PetscCall(MatAXPY(graph, 1, addition, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&addition));
    PetscCall(PCCreate(PETSC_COMM_WORLD, &self->cycle));
    PetscCall(PCSetOperators(self->cycle, graph, graph));
    PetscCall(PCSetType(self->cycle, PCHYPRE));
    PetscCall(PetscOptionsInsertString(NULL, settings));
    PetscCall(PCSetFromOptions(self->cycle));
    PetscCall(PCSetUp(self->cycle));
    return MatDestroy(&graph);
}

PetscErrorCode multigrid_apply(const multigrid *self, Vec r, Vec x)
{
    PetscCall(VecPointwiseMult(self->scaled, self->root, r));
    PetscCall(PCApply(self->cycle, self->scaled, x));
    return VecPointwiseMult(x, x, self->root);
}

PetscErrorCode multigrid_free(multigrid *self)
{
    PetscCall(PCDestroy(&self->cycle));
    return VecDestroy(&self->scaled);
}
