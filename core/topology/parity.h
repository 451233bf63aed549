/* A schedule's constraints modulo 2, where one word does the work of 64 parameters. */
#ifndef HECS_TOPOLOGY_PARITY_H
#define HECS_TOPOLOGY_PARITY_H

#include "topology/schedule.h"

/* What hecs_parity_solve would cost, in the units of an elimination's work; INT64_MAX if it would
 * take much of the memory. */
int64_t hecs_parity_cost(const hecs_context *context, const hecs_schedule *schedule);

/* Flags constraints that are independent modulo 2, and so over the reals, in `independent` (by
 * coface), and counts them in `rank`. `support` says for each face whether a solution is odd there.
 * By a chance of 2^-64 for each, a flag is missing. */
hecs_status hecs_parity_solve(hecs_context *context, const hecs_schedule *schedule, uint64_t seed,
                              bool *independent, int32_t *rank, bool *support);

#endif
