/* An order in which to solve B^T z = 0 by substitution. Each coface is an equation in its faces. */
#ifndef HECS_TOPOLOGY_SCHEDULE_H
#define HECS_TOPOLOGY_SCHEDULE_H

#include "hecs.h"

/* Those of `count` cofaces, in the faces flagged `unknown`; the other faces are 0. */
typedef struct hecs_equations {
    const hecs_boundary *boundary;
    const bool *unknown;
    const int32_t *cofaces;
    int32_t count;
} hecs_equations;

/* Step i gives faces[i] the value that cofaces[i] demands, from earlier steps. Where that is -1 the
 * face is a parameter. The steps before the first parameter can only give 0. */
typedef struct hecs_schedule {
    const hecs_boundary *boundary;
    int32_t count, zeros, parameters;
    int32_t *faces, *cofaces;
    int32_t *slot; /* for each face, its step less `zeros`; negative if it is known to be 0 */
    int32_t constraint_count;
    int32_t *constraints; /* the other cofaces that have a slot, in the order of their last one */
    int64_t entries;      /* of the steps after the zeros, and of the constraints */
} hecs_schedule;

/* Clear the schedule even if this fails. */
hecs_status hecs_schedule_create(hecs_context *context, const hecs_equations *equations,
                                 hecs_schedule *schedule);
void hecs_schedule_clear(hecs_schedule *schedule);

#endif
