/* Sparse elimination modulo a large prime. */
#ifndef HECS_TOPOLOGY_ECHELON_H
#define HECS_TOPOLOGY_ECHELON_H

#include "topology/rows.h"
#include "topology/schedule.h"

/* All solutions: a slot is free, or the combination of earlier slots that its row gives. */
typedef struct hecs_echelon {
    bool finished; /* false if the work limit cut it short */
    hecs_rows rules;
    int32_t *sources; /* by slot: the coface that its rule came from, or -1 if it is free */
    int32_t free_count;
} hecs_echelon;

/* Every slot free. Clear the echelon even if this fails. */
hecs_status hecs_echelon_begin(hecs_context *context, uint64_t prime, int32_t slots,
                               hecs_echelon *echelon);
/* Adds the equation that the sum being formed in `rules` is 0. Unless that follows from the earlier
 * ones, a slot gets a rule from this `source`. */
hecs_status hecs_echelon_insert(hecs_context *context, hecs_echelon *echelon, int32_t source);
/* Makes a solution of the values that the free slots have; or, with `random`, a random one. */
void hecs_echelon_solve(const hecs_echelon *echelon, uint64_t *random, uint64_t *values);

/* That of a schedule. The seed picks the prime. Clear the echelon even if this fails. */
hecs_status hecs_echelon_create(hecs_context *context, const hecs_schedule *schedule, uint64_t seed,
                                int64_t work_limit, hecs_echelon *echelon);
void hecs_echelon_clear(hecs_echelon *echelon);

#endif
