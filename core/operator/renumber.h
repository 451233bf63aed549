/* A complex in an order that keeps neighbours close in memory, whatever order its rows came in.
 *
 * The vertices are numbered breadth first, and the simplices of each level above by their first
 * face. The order depends on the boundary matrices alone, so it is the same each time it is built.
 */
#ifndef HECS_OPERATOR_RENUMBER_H
#define HECS_OPERATOR_RENUMBER_H

#include "complex/scope.h"

/* The levels 0 to k + 1 of the scope's complex, which is all that a solve on level k reads. The
 * result lives as long as the scope. A complex that is renumbered already is returned as it is,
 * and so is any after a failure. */
hecs_status hecs_renumber(hecs_scope *scope, int k, hecs_complex **renumbered);

#endif
