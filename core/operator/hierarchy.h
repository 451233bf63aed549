/* A hierarchy of contracted complexes (Reitzinger and Schoeberl 2002; Bell and Olson 2008).
 *
 * The vertices are grouped, and each group is contracted to a point. A simplex whose boundary then
 * cancels vanishes, and two simplices merge if a coface has no other face left, so that holes
 * survive. With P copying a coarse row's value to its fine ones, P^T G P is the Gram matrix of the
 * contracted complex, each weight the sum of its fine ones. A system that is no up-Laplacian has no
 * levels below it, and its own rows are grouped as vertices are. */
#ifndef HECS_OPERATOR_HIERARCHY_H
#define HECS_OPERATOR_HIERARCHY_H

#include "operator/operator.h"

enum { HECS_MOST_GRIDS = 24 };

/* One complex of the hierarchy. The first is the operator's own, and leaves `gram` and `mass` to
 * it. */
typedef struct hecs_grid {
    hecs_gram gram; /* without a shift */
    double *mass;
    hecs_faces faces; /* B_k, whose gradients A^T maps to 0; without columns if there is none */
    hecs_faces restriction; /* P^T, to the next grid */
    /* Where others take its groups: the column that each of the finer grid's went into, or -1. */
    int32_t *merged_into;
} hecs_grid;

typedef struct hecs_hierarchy {
    int count;
    bool single; /* every weight is there in single precision too */
    hecs_grid *grids;
} hecs_hierarchy;

/* Its key is an operator's, without the shift. */
extern const hecs_factor_type hecs_hierarchy_type;

#endif
