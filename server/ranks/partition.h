/* Where each simplex goes. A graph partitioner shares out the vertices, and each rank numbers its
 * own by reverse Cuthill-McKee. Every other simplex follows one of its faces. So neighbours are on
 * one rank and close in its memory, in whatever order the client gave them. */
#ifndef SERVER_RANKS_PARTITION_H
#define SERVER_RANKS_PARTITION_H

#include "server/ranks/stored.h"

/* Both give the new number of each row of this rank's `share`, and the layout of those numbers. */
PetscErrorCode partition_vertices(const stored *file, PetscLayout share, PetscInt *places,
                                  PetscLayout *layout);
/* The faces in `lists` have their new numbers, whose layout is `below`. */
PetscErrorCode partition_simplices(const face_lists *lists, PetscLayout share, PetscLayout below,
                                   PetscInt *places, PetscLayout *layout);

#endif
