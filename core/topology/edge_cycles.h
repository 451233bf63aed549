/* Candidates for the short cycles of level 1. */
#ifndef HECS_TOPOLOGY_EDGE_CYCLES_H
#define HECS_TOPOLOGY_EDGE_CYCLES_H

#include "topology/candidates.h"

/* Choosing among them greedily gives a basis within 1.28 times the least total length. Each lists
 * its edges in their order round it. */
extern const hecs_cycle_search hecs_edge_cycles;

#endif
