#include "server/ranks/level.h"

#include "hecs_support.h"
#include "server/ranks/partition.h"
#include "server/ranks/spread.h"

static bool has_rule(const stored *file, int k)
{
    return k <= HECS_MAX_DIMENSION && file->level[k].weights >= WEIGHTS_MIN;
}

/* As core/complex/weights.c applies it. */
static PetscErrorCode apply_rule(stored_weights rule, const face_lists *lists, const level *below,
                                 double *weights)
{
    const PetscInt entries = lists->start[lists->count];
    double *of_face = NULL;
    PetscCall(PetscMalloc1(entries, &of_face));
    PetscCall(spread_get(below->share, entries, lists->face, MPIU_REAL, below->weights, of_face));
    for (PetscInt simplex = 0; simplex < lists->count; simplex++) {
        double least = INFINITY, product = 1;
        for (PetscInt entry = lists->start[simplex]; entry < lists->start[simplex + 1]; entry++) {
            least = fmin(least, of_face[entry]);
            product *= of_face[entry];
        }
        weights[simplex] =
            rule == WEIGHTS_MIN || least == 0 ? least : fmax(product, HECS_LIGHTEST_WEIGHT);
    }
    return PetscFree(of_face);
}

PetscErrorCode positive_ratio(Vec vector, double *ratio)
{
    PetscInt count = 0;
    const double *values = NULL;
    double largest[] = {0, 0}; /* of the entries, and of their inverses */
    PetscCall(VecGetLocalSize(vector, &count));
    PetscCall(VecGetArrayRead(vector, &values));
    for (PetscInt row = 0; row < count; row++) {
        largest[0] = fmax(largest[0], values[row]);
        largest[1] = fmax(largest[1], values[row] > 0 ? 1 / values[row] : 0);
    }
    PetscCall(VecRestoreArrayRead(vector, &values));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
    *ratio = fmax(largest[0] * largest[1], 1);
    return 0;
}

static PetscErrorCode place_roots(const stored *file, int k, level *self)
{
    const PetscInt count = self->share->n;
    double *live = NULL, *placed = NULL;
    PetscCall(stored_read_fixed(file, k, self->share, &self->removed));
    PetscCall(PetscMalloc1(count, &live));
    for (PetscInt row = 0; row < count; row++) {
        const bool fixed = self->removed[row];
        live[row] = fixed ? 0 : self->weights[row];
        self->removed[row] = !fixed && live[row] == 0;
    }
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, self->layout->n, self->layout->N, &self->root));
    PetscCall(VecGetArray(self->root, &placed));
    PetscCall(spread_put(self->layout, count, self->places, MPIU_REAL, live, MPI_REPLACE, placed));
    PetscCall(VecRestoreArray(self->root, &placed));
    PetscCall(PetscFree(live));
    PetscCall(has_rule(file, k + 1) ? 0 : PetscFree(self->weights));
    PetscCall(positive_ratio(self->root, &self->weight_ratio));
    return VecSqrtAbs(self->root);
}

/* Sends each list to its simplex's place. An entry travels as 2 face + (1 if it is negative). */
static PetscErrorCode send_lists(const level *self, face_lists *lists, face_lists *own)
{
    const PetscInt count = lists->count, entries = lists->start[count];
    PetscInt *lengths = NULL, *targets = NULL;
    PetscLayout all;
    *own = (face_lists){.count = self->layout->n};
    PetscCall(PetscMalloc1(own->count + 1, &own->start));
    PetscCall(PetscMalloc2(count, &lengths, entries, &targets));
    for (PetscInt simplex = 0; simplex < count; simplex++) {
        lengths[simplex] = lists->start[simplex + 1] - lists->start[simplex];
    }
    PetscCall(
        spread_put(self->layout, count, self->places, MPIU_INT, lengths, MPI_REPLACE, own->start));
    PetscCall(spread_offsets(own->count, own->start, &all));
    PetscInt *offsets = lengths;
    PetscCall(spread_get(self->layout, count, self->places, MPIU_INT, own->start, offsets));
    for (PetscInt simplex = 0; simplex < count; simplex++) {
        for (PetscInt entry = lists->start[simplex]; entry < lists->start[simplex + 1]; entry++) {
            targets[entry] = offsets[simplex]++;
            lists->face[entry] = 2 * lists->face[entry] + (lists->sign[entry] < 0);
        }
    }
    PetscCall(PetscMalloc1(all->n, &own->face));
    PetscCall(spread_put(all, entries, targets, MPIU_INT, lists->face, MPI_REPLACE, own->face));
    for (PetscInt simplex = 0; simplex < own->count; simplex++) {
        own->start[simplex] -= all->rstart;
    }
    own->start[own->count] = all->n;
    PetscCall(PetscFree2(lengths, targets));
    return PetscLayoutDestroy(&all);
}

/* With `pattern` = |B_k^T|, the diagonals are w_k (pattern / w_{k-1}) and its transposed twin. */
static PetscErrorCode find_diagonals(level *self, Mat pattern, Vec inverse_root_below)
{
    Vec weights, inverses;
    PetscCall(MatCreateVecs(pattern, &inverses, &weights));
    PetscCall(MatCreateVecs(pattern, &self->up_diagonal_below, &self->down_diagonal));
    PetscCall(VecPointwiseMult(weights, self->root, self->root));
    PetscCall(VecPointwiseMult(inverses, inverse_root_below, inverse_root_below));
    PetscCall(MatMult(pattern, inverses, self->down_diagonal));
    PetscCall(VecPointwiseMult(self->down_diagonal, self->down_diagonal, weights));
    PetscCall(MatMultTranspose(pattern, weights, self->up_diagonal_below));
    PetscCall(VecPointwiseMult(self->up_diagonal_below, self->up_diagonal_below, inverses));
    PetscCall(VecDestroy(&weights));
    return VecDestroy(&inverses);
}

static PetscErrorCode assemble(level *self, face_lists *own)
{
    const level *below = self - 1;
    const PetscInt entries = own->start[own->count];
    for (PetscInt simplex = 0; simplex < own->count; simplex++) {
        const PetscInt first = own->start[simplex];
        PetscCall(PetscSortInt(own->start[simplex + 1] - first, own->face + first));
    }
    PetscCall(PetscMalloc1(entries, &own->sign));
    for (PetscInt entry = 0; entry < entries; entry++) {
        own->sign[entry] = own->face[entry] % 2 == 0 ? 1 : -1;
        own->face[entry] /= 2;
    }
    Vec inverse_root;
    Mat pattern;
    PetscCall(VecDuplicate(below->root, &inverse_root));
    PetscCall(VecCopy(below->root, inverse_root));
    PetscCall(VecReciprocal(inverse_root));
    PetscCall(spread_matrix(self->layout, below->layout, own->start, own->face, NULL, &pattern));
    PetscCall(find_diagonals(self, pattern, inverse_root));
    PetscCall(MatDestroy(&pattern));

    double *signs = NULL;
    PetscCall(PetscMalloc1(entries, &signs));
    for (PetscInt entry = 0; entry < entries; entry++) {
        signs[entry] = own->sign[entry];
    }
    PetscCall(spread_matrix(self->layout, below->layout, own->start, own->face, signs,
                            &self->coboundary));
    PetscCall(PetscFree(signs));
    PetscCall(MatDiagonalScale(self->coboundary, self->root, inverse_root));
    return VecDestroy(&inverse_root);
}

static PetscErrorCode build_upper(const stored *file, int k, level *self)
{
    const level *below = self - 1;
    face_lists lists, own;
    PetscCall(stored_read_faces(file, k, self->share, &lists));
    PetscCall(has_rule(file, k) ? apply_rule(file->level[k].weights, &lists, below, self->weights)
                                : 0);
    const PetscInt entries = lists.start[lists.count];
    PetscInt *as_stored = lists.face;
    PetscCall(PetscMalloc1(entries, &lists.face));
    PetscCall(spread_get(below->share, entries, as_stored, MPIU_INT, below->places, lists.face));
    PetscCall(PetscFree(as_stored));
    PetscCall(partition_simplices(&lists, self->share, below->layout, self->places, &self->layout));
    PetscCall(place_roots(file, k, self));
    PetscCall(send_lists(self, &lists, &own));
    PetscCall(face_lists_free(&lists));
    PetscCall(assemble(self, &own));
    return face_lists_free(&own);
}

PetscErrorCode level_build(const stored *file, int k, level *self)
{
    PetscCall(stored_layout(file, k, &self->share));
    PetscCall(PetscMalloc1(self->share->n, &self->places));
    PetscCall(stored_read_weights(file, k, self->share, &self->weights));
    if (k > 0) {
        return build_upper(file, k, self);
    }
    PetscCall(partition_vertices(file, self->share, self->places, &self->layout));
    return place_roots(file, k, self);
}

PetscErrorCode level_free(level *self)
{
    PetscCall(PetscLayoutDestroy(&self->share));
    PetscCall(PetscFree(self->places));
    PetscCall(PetscFree(self->weights));
    PetscCall(PetscFree(self->removed));
    PetscCall(PetscLayoutDestroy(&self->layout));
    PetscCall(VecDestroy(&self->root));
    PetscCall(MatDestroy(&self->coboundary));
    PetscCall(VecDestroy(&self->down_diagonal));
    return VecDestroy(&self->up_diagonal_below);
}
