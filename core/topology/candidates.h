/* One round of the search for short cycles: what it is given, and the cycles that it offers. */
#ifndef HECS_TOPOLOGY_CANDIDATES_H
#define HECS_TOPOLOGY_CANDIDATES_H

#include "complex/scope.h"
#include "topology/chains.h"

typedef struct hecs_round {
    int number; /* from 0; each round looks further than the one before */
    /* A random cocycle whose period, its sum round a cycle, is 0 on the cycles chosen so far. So
     * the period is not 0 exactly if a cycle is independent of them, and it tells classes apart. */
    const uint64_t *cocycle;
    uint64_t prime;

    hecs_chains candidates; /* the shortest that was offered of each class */
    struct hecs_class *classes;
    size_t class_room;

    double complete_to; /* with the chosen ones, the candidates span all cycles up to this length */
    bool last;          /* no later round could find more */
} hecs_round;

/* `period` is not 0. */
hecs_status hecs_offer_cycle(hecs_context *context, hecs_round *round, uint64_t period,
                             const hecs_summand *summands, int32_t size);

/* Frees the candidates. */
void hecs_round_clear(hecs_round *round);

/* A way to search on level k. `open` takes its state from the scope. */
typedef struct hecs_cycle_search {
    hecs_status (*open)(hecs_scope *scope, int k, const double *lengths, void **state);
    hecs_status (*run)(hecs_context *context, void *state, hecs_round *round);
} hecs_cycle_search;

#endif
