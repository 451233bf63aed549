/* A basis of a level's cocycles modulo a prime, up to coboundaries. */
#ifndef HECS_TOPOLOGY_ANNOTATION_H
#define HECS_TOPOLOGY_ANNOTATION_H

#include "topology/reduce.h"

/* The matrix has a column for each hole and a row, its annotation, for each face. The annotations
 * round a cycle sum to its homology class. The reduction must have its kernel. `found` is false if
 * its work limit was reached. Clear the matrix even if this fails. */
hecs_status hecs_annotate(hecs_context *context, const hecs_exact_reduction *reduction,
                          hecs_rows *annotations, bool *found);

#endif
