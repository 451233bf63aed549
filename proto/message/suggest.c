#include "proto/message/suggest.h"

#include <stdio.h>

enum { COMPARED = 32 };

static int folded(char byte)
{
    return byte == '-' ? '_' : byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}

static size_t least(size_t first, size_t second)
{
    return first < second ? first : second;
}

/* Levenshtein's distance, without regard to case. A change costs 4, but past the end of the other
 * word a letter costs 1, so that "tolerance" is near "tol" and "precond" near "preconditioner". */
static size_t distance(proto_span typed, proto_span name)
{
    enum { CHANGE = 4 };
    const size_t length = least(typed.size, COMPARED);
    size_t cost[COMPARED + 1];
    for (size_t i = 0; i <= length; i++) {
        cost[i] = i * CHANGE;
    }
    for (size_t j = 1; j <= name.size; j++) {
        size_t diagonal = cost[0];
        cost[0] += CHANGE;
        for (size_t i = 1; i <= length; i++) {
            const bool same = folded(typed.data[i - 1]) == folded(name.data[j - 1]);
            const size_t replaced = diagonal + (same ? 0 : CHANGE);
            const size_t added = cost[i] + (i == length && length > 2 ? 1 : CHANGE);
            const size_t dropped = cost[i - 1] + (j == name.size && name.size > 2 ? 1 : CHANGE);
            diagonal = cost[i];
            cost[i] = least(replaced, least(added, dropped));
        }
    }
    return cost[length];
}

void proto_suggest(proto_suggestion *suggestion, const char *name)
{
    const size_t found = distance(suggestion->typed, proto_span_of(name));
    const size_t used = strlen(suggestion->all);
    if (used == 0 || found < suggestion->distance) {
        suggestion->distance = found;
        (void)snprintf(suggestion->nearest, sizeof suggestion->nearest, "%s", name);
    }
    (void)snprintf(suggestion->all + used, sizeof suggestion->all - used, "%s%s",
                   used == 0 ? "" : ", ", name);
}
