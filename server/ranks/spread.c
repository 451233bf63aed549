#include "server/ranks/spread.h"

#include <petscsf.h>

/* A star forest takes some 30 bytes a leaf, so long lists go in pieces. */
enum { PIECE = 1 << 18 };

typedef enum movement { GET, PUT, FETCH_AND_ADD } movement;

typedef struct move {
    movement kind;
    MPI_Datatype type;
    MPI_Op operation;
    void *rows;
    char *values, *fetched;
} move;

static PetscErrorCode move_piece(PetscSF forest, const move *self, size_t offset)
{
    void *values = self->values != NULL ? self->values + offset : NULL;
    void *fetched = self->fetched != NULL ? self->fetched + offset : NULL;
    switch (self->kind) {
    case GET:
        PetscCall(PetscSFBcastBegin(forest, self->type, self->rows, values, MPI_REPLACE));
        return PetscSFBcastEnd(forest, self->type, self->rows, values, MPI_REPLACE);
    case PUT:
        PetscCall(PetscSFReduceBegin(forest, self->type, values, self->rows, self->operation));
        return PetscSFReduceEnd(forest, self->type, values, self->rows, self->operation);
    default:
        PetscCall(PetscSFFetchAndOpBegin(forest, self->type, self->rows, values, fetched, MPI_SUM));
        return PetscSFFetchAndOpEnd(forest, self->type, self->rows, values, fetched, MPI_SUM);
    }
}

static PetscErrorCode move_all(PetscLayout layout, PetscInt count, const PetscInt *index,
                               const move *self)
{
    PetscInt most = 0;
    int size = 0;
    PetscCallMPI(MPI_Allreduce(&count, &most, 1, MPIU_INT, MPI_MAX, PETSC_COMM_WORLD));
    PetscCallMPI(MPI_Type_size(self->type, &size));
    for (int64_t done = 0; done < most; done += PIECE) {
        const PetscInt first = (PetscInt)PetscMin(done, count);
        PetscSF forest;
        PetscCall(PetscSFCreate(PETSC_COMM_WORLD, &forest));
        PetscCall(PetscSFSetGraphLayout(forest, layout, PetscMin(count - first, PIECE), NULL,
                                        PETSC_OWN_POINTER, first < count ? index + first : NULL));
        PetscCall(move_piece(forest, self, (size_t)first * (size_t)size));
        PetscCall(PetscSFDestroy(&forest));
    }
    return 0;
}

PetscErrorCode spread_get(PetscLayout layout, PetscInt count, const PetscInt *index,
                          MPI_Datatype type, const void *rows, void *values)
{
    return move_all(layout, count, index, &(move){GET, type, .rows = (void *)rows, values});
}

PetscErrorCode spread_put(PetscLayout layout, PetscInt count, const PetscInt *index,
                          MPI_Datatype type, const void *values, MPI_Op operation, void *rows)
{
    return move_all(layout, count, index,
                    &(move){PUT, type, operation, rows, .values = (void *)values});
}

PetscErrorCode spread_offsets(PetscInt count, PetscInt *lengths, PetscLayout *all)
{
    PetscInt total = 0;
    for (PetscInt index = 0; index < count; index++) {
        total += lengths[index];
    }
    PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, total, PETSC_DETERMINE, 1, all));
    for (PetscInt index = 0, offset = (*all)->rstart; index < count; index++) {
        const PetscInt length = lengths[index];
        lengths[index] = offset;
        offset += length;
    }
    return 0;
}

PetscErrorCode spread_sort(PetscLayout layout, PetscInt count, const PetscInt *keys,
                           PetscInt *places, PetscLayout *sorted)
{
    PetscInt *next = NULL, *ones = NULL;
    PetscCall(PetscCalloc1(layout->n, &next));
    PetscCall(PetscMalloc1(count, &ones));
    for (PetscInt item = 0; item < count; item++) {
        ones[item] = 1;
    }
    PetscCall(spread_put(layout, count, keys, MPIU_INT, ones, MPI_SUM, next));
    PetscCall(spread_offsets(layout->n, next, sorted));
    PetscCall(
        move_all(layout, count, keys,
                 &(move){FETCH_AND_ADD, MPIU_INT, .rows = next, (char *)ones, (char *)places}));
    PetscCall(PetscFree(next));
    return PetscFree(ones);
}

PetscErrorCode spread_matrix(PetscLayout rows, PetscLayout columns, const PetscInt *start,
                             const PetscInt *column, const double *values, Mat *matrix)
{
    const PetscInt lacking = values == NULL ? start[rows->n] : 0;
    double *ones = NULL;
    PetscCall(PetscMalloc1(lacking, &ones));
    for (PetscInt entry = 0; entry < lacking; entry++) {
        ones[entry] = 1;
    }
    PetscCall(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, rows->n, columns->n, rows->N, columns->N,
                                        start, column, values != NULL ? values : ones, matrix));
    return PetscFree(ones);
}

/* PETSc's default algorithm may give every rank an array as long as a row of the product. */
PetscErrorCode spread_gram(Mat matrix, Mat *gram)
{
    Mat transpose;
    PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transpose));
    PetscCall(MatProductCreate(transpose, matrix, NULL, gram));
    PetscCall(MatProductSetType(*gram, MATPRODUCT_AB));
    PetscCall(MatProductSetAlgorithm(*gram, "scalable"));
    PetscCall(MatProductSetFromOptions(*gram));
    PetscCall(MatProductSymbolic(*gram));
    PetscCall(MatProductNumeric(*gram));
    PetscCall(MatProductClear(*gram));
    return MatDestroy(&transpose);
}
