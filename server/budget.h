/* The daemon's one memory budget. Every function may be called from any thread. */
#ifndef SERVER_BUDGET_H
#define SERVER_BUDGET_H

#include <stdatomic.h>

#include "hecs.h"

/* Frees cached memory until `bytes` more would fit, and says whether to ask for them again. It does
 * no input or output and waits for no computation. */
typedef bool (*budget_reclaimer)(void *user, size_t bytes);

typedef struct budget {
    /* What goes into every hecs_context, the loop thread's too: `&budget->account`. */
    hecs_budget account;
    atomic_size_t used, peak;
    atomic_size_t refusals;
    /* Set by the registry for as long as it is open. */
    budget_reclaimer reclaim;
    void *reclaim_user;
} budget;

/* The budget must not move afterwards, and needs no clean-up. Its limit is `account.limit`. */
void budget_init(budget *memory, size_t limit);

/* How many bytes must be released before `bytes` more fit; 0 if they fit now. */
size_t budget_shortfall(const budget *memory, size_t bytes);

#endif
