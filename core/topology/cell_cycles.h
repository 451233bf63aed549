/* Candidates for the short cycles of any level. */
#ifndef HECS_TOPOLOGY_CELL_CYCLES_H
#define HECS_TOPOLOGY_CELL_CYCLES_H

#include "topology/candidates.h"

/* They lie close round their holes, but there is no bound on their length. */
extern const hecs_cycle_search hecs_cell_cycles;

#endif
