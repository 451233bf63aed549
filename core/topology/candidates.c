/* The classes are in a hash table whose key is the period, up to its sign. */
#include "topology/candidates.h"

#include "hecs_support.h"

enum { FIRST_ROOM = 64 };

typedef struct hecs_class {
    uint64_t key; /* 0 in an empty place */
    size_t candidate;
} hecs_class;

static hecs_class *place_of(hecs_class *classes, size_t room, uint64_t key)
{
    size_t place = key & (room - 1);
    while (classes[place].key != 0 && classes[place].key != key) {
        place = (place + 1) & (room - 1);
    }
    return &classes[place];
}

static hecs_status grow(hecs_context *context, hecs_round *round)
{
    const size_t room = round->class_room == 0 ? FIRST_ROOM : 2 * round->class_room;
    hecs_class *classes = hecs_allocate_zeroed(context, room, sizeof *classes);
    if (classes == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t place = 0; place < round->class_room; place++) {
        if (round->classes[place].key != 0) {
            *place_of(classes, room, round->classes[place].key) = round->classes[place];
        }
    }
    hecs_free(round->classes);
    round->classes = classes;
    round->class_room = room;
    return HECS_OK;
}

hecs_status hecs_offer_cycle(hecs_context *context, hecs_round *round, uint64_t period,
                             const hecs_summand *summands, int32_t size)
{
    hecs_chains *candidates = &round->candidates;
    if (2 * candidates->count >= round->class_room) {
        HECS_TRY(grow(context, round));
    }
    const uint64_t key = period < round->prime - period ? period : round->prime - period;
    hecs_class *known = place_of(round->classes, round->class_room, key);
    if (known->key == 0) {
        *known = (hecs_class){key, candidates->count};
    } else if (hecs_chain_length(candidates->lengths, summands, size) >=
               candidates->list[known->candidate].length) {
        return HECS_OK;
    }
    return hecs_chains_set(context, candidates, known->candidate, summands, size);
}

void hecs_round_clear(hecs_round *round)
{
    hecs_chains_clear(&round->candidates);
    hecs_free(round->classes);
    round->classes = NULL;
    round->class_room = 0;
}
