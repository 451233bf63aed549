/* cmocka with the headers that it needs, and a budget that fails on request. */
#ifndef TESTS_UNIT_H
#define TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "hecs.h"

/* Runs `work` with its first allocation refused, then its second, and so on until none is refused.
 * Each run must return HECS_NO_MEMORY or HECS_OK, and give back all that it took. */
void fail_every_allocation(hecs_status (*work)(hecs_context *context, void *argument),
                           void *argument);

#endif
