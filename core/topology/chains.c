#include "topology/chains.h"

#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"

void hecs_chains_clear(hecs_chains *chains)
{
    hecs_free(chains->list);
    hecs_free(chains->summands);
    *chains = (hecs_chains){.lengths = chains->lengths};
}

double hecs_chain_length(const double *lengths, const hecs_summand *summands, int32_t size)
{
    double length = 0;
    for (int32_t i = 0; i < size; i++) {
        length += abs(summands[i].coefficient) * lengths[summands[i].row];
    }
    return length;
}

hecs_status hecs_chains_set(hecs_context *context, hecs_chains *chains, size_t index,
                            const hecs_summand *summands, int32_t size)
{
    if (index == chains->room) {
        hecs_chain *list = hecs_reallocate(context, chains->list, 2 * index + 1, sizeof *list);
        if (list == NULL) {
            return HECS_NO_MEMORY;
        }
        chains->list = list;
        chains->room = 2 * index + 1;
    }
    const size_t end = chains->used + (size_t)size;
    if (end >= chains->summand_room) {
        hecs_summand *all = hecs_reallocate(context, chains->summands, 2 * end + 1, sizeof *all);
        if (all == NULL) {
            return HECS_NO_MEMORY;
        }
        chains->summands = all;
        chains->summand_room = 2 * end + 1;
    }
    memcpy(chains->summands + chains->used, summands, (size_t)size * sizeof *summands);
    chains->list[index] =
        (hecs_chain){chains->used, size, hecs_chain_length(chains->lengths, summands, size)};
    chains->used = end;
    chains->count += index == chains->count;
    return HECS_OK;
}

static int by_length(const void *left, const void *right)
{
    const hecs_chain *a = left, *b = right;
    return a->length != b->length ? (a->length > b->length) - (a->length < b->length)
                                  : (a->first > b->first) - (a->first < b->first);
}

void hecs_chains_sort(hecs_chains *chains)
{
    if (chains->count > 1) {
        qsort(chains->list, chains->count, sizeof *chains->list, by_length);
    }
}
