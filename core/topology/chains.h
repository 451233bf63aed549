/* A growing list of sums of simplices with whole coefficients. */
#ifndef HECS_TOPOLOGY_CHAINS_H
#define HECS_TOPOLOGY_CHAINS_H

#include "hecs.h"

enum { HECS_LARGEST_COEFFICIENT = 1 << 24 };

typedef struct hecs_summand {
    int32_t row, coefficient;
} hecs_summand;

typedef struct hecs_chain {
    size_t first; /* of its summands */
    int32_t size;
    double length; /* the sum of |coefficient| times the simplex's length */
} hecs_chain;

/* Start from {.lengths = ...}, one for each simplex. */
typedef struct hecs_chains {
    const double *lengths;
    hecs_chain *list;
    size_t count, room;
    hecs_summand *summands;
    size_t used, summand_room;
} hecs_chains;

void hecs_chains_clear(hecs_chains *chains);

double hecs_chain_length(const double *lengths, const hecs_summand *summands, int32_t size);

/* Replaces a chain, or adds one for index == count. `summands` must not lie in the list. */
hecs_status hecs_chains_set(hecs_context *context, hecs_chains *chains, size_t index,
                            const hecs_summand *summands, int32_t size);

/* Shortest first, and otherwise in the order in which they were last set. */
void hecs_chains_sort(hecs_chains *chains);

static inline const hecs_summand *hecs_summands_of(const hecs_chains *chains, size_t index)
{
    return chains->summands + chains->list[index].first;
}

#endif
