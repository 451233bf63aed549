/* Each rank joins the ends of its own edges into groups. Then the least label spreads through the
 * groups and between the ranks until nothing changes. */
#include "server/ranks/components.h"

#include "server/ranks/spread.h"

enum { GROUNDED = -1 };

/* The vertices of this rank, and then those of others that its edges reach. */
typedef struct groups {
    PetscInt own, count;
    PetscInt *vertex, *parent;
    bool *grounded;
} groups;

static PetscInt group_of(const groups *self, PetscInt member)
{
    while (self->parent[member] != member) {
        member = self->parent[member] = self->parent[self->parent[member]];
    }
    return member;
}

/* Appends the ends that an edge has in one block of G_1, but for those that are fixed. */
static PetscErrorCode find_ends(Mat block, PetscInt edge, PetscInt offset, PetscInt ends[2],
                                int *count)
{
    PetscInt entries = 0;
    const PetscInt *columns = NULL;
    const double *values = NULL;
    PetscCall(MatGetRow(block, edge, &entries, &columns, &values));
    for (PetscInt entry = 0; entry < entries && *count < 2; entry++) {
        if (values[entry] != 0) {
            ends[(*count)++] = offset + columns[entry];
        }
    }
    return MatRestoreRow(block, edge, &entries, &columns, &values);
}

static PetscErrorCode join_own_edges(const level *levels, groups *self)
{
    Mat near, far;
    const PetscInt *far_vertices = NULL;
    PetscInt far_count = 0;
    PetscCall(MatMPIAIJGetSeqAIJ(levels[1].coboundary, &near, &far, &far_vertices));
    PetscCall(MatGetLocalSize(far, NULL, &far_count));
    self->own = levels[0].layout->n;
    self->count = self->own + far_count;
    PetscCall(PetscCalloc3(self->count, &self->vertex, self->count, &self->parent, self->count,
                           &self->grounded));
    for (PetscInt member = 0; member < self->count; member++) {
        self->parent[member] = member;
        self->vertex[member] = member < self->own ? levels[0].layout->rstart + member
                                                  : far_vertices[member - self->own];
    }
    for (PetscInt edge = 0; edge < levels[1].layout->n; edge++) {
        PetscInt ends[2] = {0};
        int count = 0;
        PetscCall(find_ends(near, edge, 0, ends, &count));
        PetscCall(find_ends(far, edge, self->own, ends, &count));
        if (count == 2) {
            const PetscInt group = group_of(self, ends[0]);
            self->parent[group_of(self, ends[1])] = group;
        } else if (count == 1) {
            self->grounded[ends[0]] = true;
        }
    }
    return 0;
}

/* Gives each vertex of this rank the first vertex of its component, or GROUNDED. */
static PetscErrorCode spread_labels(PetscLayout layout, const groups *self, PetscInt *labels)
{
    PetscInt *seen = NULL, *least = NULL;
    PetscCall(PetscMalloc2(self->count, &seen, self->count, &least));
    PetscCall(PetscArraycpy(labels, self->vertex, self->own));
    for (int changed = 1; changed;) {
        PetscCall(spread_get(layout, self->count, self->vertex, MPIU_INT, labels, seen));
        PetscCall(PetscArraycpy(least, seen, self->count));
        for (PetscInt member = 0; member < self->count; member++) {
            PetscInt *of_group = &least[group_of(self, member)];
            *of_group = self->grounded[member] ? GROUNDED : PetscMin(*of_group, seen[member]);
        }
        changed = 0;
        for (PetscInt member = 0; member < self->count; member++) {
            changed |= seen[member] != least[group_of(self, member)];
            seen[member] = least[group_of(self, member)];
        }
        PetscCall(spread_put(layout, self->count, self->vertex, MPIU_INT, seen, MPI_MIN, labels));
        PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, PETSC_COMM_WORLD));
    }
    return PetscFree2(seen, least);
}

PetscErrorCode components_find(const level *levels, components *self)
{
    PetscLayout layout = levels[0].layout;
    groups joined = {0};
    PetscInt *labels = NULL, *start = NULL;
    PetscCall(join_own_edges(levels, &joined));
    PetscCall(PetscCalloc2(joined.own + 1, &labels, joined.own + 1, &start));
    PetscCall(spread_labels(layout, &joined, labels));
    for (PetscInt vertex = 0; vertex < joined.own; vertex++) {
        start[vertex + 1] = start[vertex] + (labels[vertex] != GROUNDED);
        labels[start[vertex]] = labels[vertex];
    }
    PetscCall(spread_matrix(layout, layout, start, labels, NULL, &self->basis));
    PetscCall(PetscFree2(labels, start));
    PetscCall(PetscFree3(joined.vertex, joined.parent, joined.grounded));

    PetscCall(MatDiagonalScale(self->basis, levels[0].root, NULL));
    PetscCall(MatCreateVecs(self->basis, &self->inverse_squares, &self->coefficients));
    PetscCall(MatMultTranspose(self->basis, levels[0].root, self->inverse_squares));
    return VecReciprocal(self->inverse_squares);
}

PetscErrorCode components_remove(const components *self, Vec x)
{
    PetscCall(MatMultTranspose(self->basis, x, self->coefficients));
    PetscCall(VecPointwiseMult(self->coefficients, self->coefficients, self->inverse_squares));
    PetscCall(VecScale(self->coefficients, -1));
    return MatMultAdd(self->basis, self->coefficients, x, x);
}

PetscErrorCode components_free(components *self)
{
    PetscCall(MatDestroy(&self->basis));
    PetscCall(VecDestroy(&self->inverse_squares));
    return VecDestroy(&self->coefficients);
}
