/* Vectors between the order's file and the ranks, with the meaning of core/solve/vectors.c: inside,
 * they have the symmetric scaling, a norm near 1, and 0 on the rows that are removed or fixed. */
#ifndef SERVER_RANKS_VECTORS_H
#define SERVER_RANKS_VECTORS_H

#include "server/ranks/held.h"

typedef struct vector_units {
    size_t vector; /* its index in the order */
    int exponent;  /* inside, it is 2^-exponent times as large */
    double norm;   /* with the rows that were then cleared */
    double cleared;
} vector_units;

/* `units` has the index, and gets the rest. */
PetscErrorCode vectors_load(const assignment *work, vector_units *units, Vec input);
PetscErrorCode vectors_load_guess(const assignment *work, const vector_units *units, Vec guess);

/* Overwrites `values`, which is on level k. An answer that no double holds sets the verdict. */
PetscErrorCode vectors_store(assignment *work, const vector_units *units, int output, int k,
                             Vec values);

PetscErrorCode vectors_store_report(const assignment *work, const vector_units *units,
                                    const order_report *report);

#endif
