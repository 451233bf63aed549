/* Shortening a homology basis by local changes. */
#ifndef HECS_TOPOLOGY_SHORTEN_H
#define HECS_TOPOLOGY_SHORTEN_H

#include "complex/scope.h"
#include "topology/chains.h"

/* Adds boundaries and other cycles to each cycle of level k, for as long as that shortens it. */
hecs_status hecs_shorten_cycles(hecs_scope *scope, int k, hecs_chains *cycles);

#endif
