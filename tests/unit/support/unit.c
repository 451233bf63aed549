#include "unit.h"

#include <stdatomic.h>

typedef struct ledger {
    atomic_size_t held;
    atomic_long until_refusal;
} ledger;

static bool reserve(void *user, size_t bytes)
{
    ledger *books = user;
    if (books->until_refusal-- == 0) {
        return false;
    }
    books->held += bytes;
    return true;
}

static void release(void *user, size_t bytes)
{
    ledger *books = user;
    books->held -= bytes;
}

void fail_every_allocation(hecs_status (*work)(hecs_context *context, void *argument),
                           void *argument)
{
    for (long position = 0;; position++) {
        ledger books = {.until_refusal = position};
        const hecs_budget budget = {.reserve = reserve, .release = release, .user = &books};
        hecs_context context = {.budget = &budget};
        const hecs_status status = work(&context, argument);
        assert_int_equal(books.held, 0);
        if (books.until_refusal >= 0) {
            assert_int_equal(status, HECS_OK);
            assert_true(position > 0);
            return;
        }
        assert_true(status == HECS_NO_MEMORY || status == HECS_OK);
    }
}
