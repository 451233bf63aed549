#include "server/budget.h"

#include "hecs_support.h"

size_t budget_shortfall(const budget *memory, size_t bytes)
{
    const size_t room = memory->account.limit - memory->used;
    return bytes > room ? bytes - room : 0;
}

/* Spare pages fill only what is free of the budget, and add little to the peak. */
static void bound_spares(const budget *memory)
{
    const size_t used = memory->used, peak = memory->peak, limit = memory->account.limit;
    const size_t ceiling = limit - peak > peak / 4 ? peak + peak / 4 : limit;
    hecs_pages_trim(ceiling > used ? ceiling - used : 0);
}

static bool take(budget *memory, size_t bytes)
{
    size_t used = memory->used;
    do {
        if (bytes > memory->account.limit - used) {
            return false;
        }
    } while (!atomic_compare_exchange_weak(&memory->used, &used, used + bytes));

    size_t peak = memory->peak;
    while (used + bytes > peak &&
           !atomic_compare_exchange_weak(&memory->peak, &peak, used + bytes)) {
    }
    bound_spares(memory);
    return true;
}

static bool reserve(void *user, size_t bytes)
{
    budget *memory = user;
    /* Another thread may take what was freed, so eviction repeats while there is hope. */
    for (bool hopeful = true; !take(memory, bytes);) {
        if (!hopeful || memory->reclaim == NULL) {
            memory->refusals++;
            return false;
        }
        hopeful = memory->reclaim(memory->reclaim_user, bytes);
    }
    return true;
}

static void release(void *user, size_t bytes)
{
    budget *memory = user;
    memory->used -= bytes;
}

void budget_init(budget *memory, size_t limit)
{
    *memory = (budget){
        .account = {.reserve = reserve, .release = release, .user = memory, .limit = limit}};
}
