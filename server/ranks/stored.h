/* A stored complex, of which each rank reads its share of every level: the rows that order_share
 * gives it, in the client's order. store/header.c and proto/serialise.c give the format. */
#ifndef SERVER_RANKS_STORED_H
#define SERVER_RANKS_STORED_H

#include <petscis.h>

#include "server/backend/order.h"

typedef enum stored_weights {
    WEIGHTS_ONE,
    WEIGHTS_LISTED,
    WEIGHTS_MIN,
    WEIGHTS_PRODUCT
} stored_weights;

typedef struct stored_level {
    int32_t size;
    stored_weights weights;
    size_t start_at, face_at, sign_at, weight_at; /* offsets in the file */
    size_t fixed_at;                              /* 0 if the complex has no fixed rows */
} stored_level;

/* The level above the highest is there, and is empty. */
typedef struct stored {
    int file;
    stored_level level[HECS_MAX_DIMENSION + 2];
} stored;

/* Reads exactly these bytes. */
PetscErrorCode read_at(int file, size_t offset, void *bytes, size_t length);

/* Collective. The ranks check the content against its hash together; if it does not match, the file
 * is not left open. */
PetscErrorCode stored_open(int directory, const order *asked, stored *self, bool *matches);
void stored_close(stored *self);

/* How the rows of level k are shared. */
PetscErrorCode stored_layout(const stored *self, int k, PetscLayout *layout);

/* Some columns of a boundary matrix: the faces of each simplex. */
typedef struct face_lists {
    PetscInt count;
    PetscInt *start; /* count + 1, from 0 */
    PetscInt *face;
    int8_t *sign;
} face_lists;

PetscErrorCode face_lists_free(face_lists *lists);

/* These read this rank's `share` of level k. Weights that follow from a rule read as 1. */
PetscErrorCode stored_read_faces(const stored *self, int k, PetscLayout share, face_lists *lists);
PetscErrorCode stored_read_weights(const stored *self, int k, PetscLayout share, double **weights);
PetscErrorCode stored_read_fixed(const stored *self, int k, PetscLayout share, bool **fixed);

#endif
