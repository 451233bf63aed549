/* The pattern of a boundary matrix by rows. */
#ifndef HECS_TOPOLOGY_COFACES_H
#define HECS_TOPOLOGY_COFACES_H

#include "complex/scope.h"

/* Face f is in the simplices row[start[f]] to row[start[f + 1] - 1], which ascend. */
typedef struct hecs_cofaces {
    int32_t *start, *row;
} hecs_cofaces;

/* Of B_k without its removed simplices, in arrays of the scope. */
hecs_status hecs_list_cofaces(hecs_scope *scope, int k, hecs_cofaces *cofaces);

#endif
