/* Arrays that are spread over the ranks by a PetscLayout, reached through PETSc's star forests.
 * `rows` is this rank's part of one, and `index` names `count` rows of any rank. All are
 * collective.
 */
#ifndef SERVER_RANKS_SPREAD_H
#define SERVER_RANKS_SPREAD_H

#include <petscmat.h>

/* values[i] = rows[index[i]] */
PetscErrorCode spread_get(PetscLayout layout, PetscInt count, const PetscInt *index,
                          MPI_Datatype type, const void *rows, void *values);

/* rows[index[i]] = values[i], or with another operation than MPI_REPLACE, that of both. */
PetscErrorCode spread_put(PetscLayout layout, PetscInt count, const PetscInt *index,
                          MPI_Datatype type, const void *values, MPI_Op operation, void *rows);

/* Turns this rank's lengths into where each starts in an array of them all, and gives that array's
 * layout. */
PetscErrorCode spread_offsets(PetscInt count, PetscInt *lengths, PetscLayout *all);

/* A counting sort of items by their keys, which are rows of `layout`. Gives each item's place, and
 * a layout in which that is on the rank that has its key. */
PetscErrorCode spread_sort(PetscLayout layout, PetscInt count, const PetscInt *keys,
                           PetscInt *places, PetscLayout *sorted);

/* A matrix from this rank's compressed rows. `values` is NULL for all 1. */
PetscErrorCode spread_matrix(PetscLayout rows, PetscLayout columns, const PetscInt *start,
                             const PetscInt *column, const double *values, Mat *matrix);

/* G^T G */
PetscErrorCode spread_gram(Mat matrix, Mat *gram);

#endif
