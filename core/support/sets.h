/* Disjoint sets of 0 .. count - 1. A root holds minus the size of its set, the others a parent. */
#ifndef HECS_SUPPORT_SETS_H
#define HECS_SUPPORT_SETS_H

#include <string.h>

#include "hecs_support.h"

/* Every element alone, in the caller's array unless that is NULL. Returns the array. */
static inline int32_t *hecs_sets_reset(int32_t *sets, int32_t count)
{
    return sets == NULL ? NULL : memset(sets, -1, (size_t)count * sizeof *sets);
}

/* The same in a new array; NULL without memory. Free with hecs_free. */
static inline int32_t *hecs_sets_create(hecs_context *context, int32_t count)
{
    return hecs_sets_reset(hecs_allocate(context, (size_t)count, sizeof(int32_t)), count);
}

static inline int32_t hecs_sets_find(int32_t *sets, int32_t element)
{
    while (sets[element] >= 0) {
        const int32_t parent = sets[element];
        if (sets[parent] < 0) {
            return parent;
        }
        sets[element] = sets[parent];
        element = sets[parent];
    }
    return element;
}

/* False if the two were in one set already. */
static inline bool hecs_sets_join(int32_t *sets, int32_t first, int32_t second)
{
    first = hecs_sets_find(sets, first);
    second = hecs_sets_find(sets, second);
    if (first == second) {
        return false;
    }
    const int32_t larger = sets[first] <= sets[second] ? first : second;
    const int32_t smaller = first ^ second ^ larger;
    sets[larger] += sets[smaller];
    sets[smaller] = larger;
    return true;
}

#endif
