/* x = (L + shift I)^+ rhs for one block, refined until the true residual meets the tolerance. */
#ifndef HECS_SOLVE_JOINT_H
#define HECS_SOLVE_JOINT_H

#include "solve/vectors.h"

/* Overwrites `rhs`. `guess` is NULL or a block, which is overwritten too. `*x` is a block of the
 * scope, and `stats` has work->count entries, whose seconds are left to the caller. */
hecs_status hecs_joint_solve(hecs_work *work, const hecs_options *options, const hecs_units *units,
                             double *rhs, double *guess, double **x, hecs_stats *stats);

/* out += factor L x, on level k. */
void hecs_add_laplacian(const hecs_work *work, int k, bool up, bool down, double factor,
                        const double *x, double *below, double *out);

#endif
