/* The passes of one iteration, shared among idle threads when a call has fewer blocks than cores.
 * Each member multiplies by its own columns into its own block, and the blocks are then added. */
#ifndef HECS_KRYLOV_TEAM_H
#define HECS_KRYLOV_TEAM_H

#include "complex/scope.h"
#include "kernels/kernels.h"

enum { HECS_MOST_MEMBERS = 4 };

typedef struct hecs_team {
    hecs_context *context;
    const hecs_kernels *kernels;
    const hecs_gram *gram;
    int size;
    struct hecs_member {
        hecs_span rows, columns;
        hecs_span touched; /* the rows of its columns */
        double *image;     /* NULL for the first, which writes the result itself */
    } members[HECS_MOST_MEMBERS];
} hecs_team;

/* Of one thread, unless the matrix is large and others are idle. Check the scope afterwards. */
hecs_team hecs_team_form(hecs_scope *scope, const hecs_kernels *kernels, const hecs_gram *gram);

/* The kernels of these names, over all rows or columns. */
void hecs_team_turn(const hecs_team *team, const double *alpha, const double *beta, void *x,
                    void *p, void *q, double *energy);
void hecs_team_gram(const hecs_team *team, const void *p, void *q, double *energy);
void hecs_team_descend(const hecs_team *team, const double *alpha, const hecs_reals *jacobi,
                       void *r, void *q, double *squares, double *product);

#endif
