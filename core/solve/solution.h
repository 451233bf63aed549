/* x = (L + shift I)^+ rhs for one block: by the strategy with the best estimate, refined until the
 * true residual meets the tolerance, and failing that by the other. */
#ifndef HECS_SOLVE_SOLUTION_H
#define HECS_SOLVE_SOLUTION_H

#include "solve/solving.h"

/* `*x` is a block of the scope. */
hecs_status hecs_solve_block(hecs_work *work, const hecs_block_solve *ask, double **x);

#endif
