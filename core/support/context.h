/* Failing, and noticing that the caller wants to stop. */
#ifndef HECS_SUPPORT_CONTEXT_H
#define HECS_SUPPORT_CONTEXT_H

#include "hecs.h"

void hecs_set_failure(hecs_context *context, hecs_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records the failure and yields its status; a macro, so that analysers see the value. */
#define hecs_fail(context, status, ...) (hecs_set_failure(context, status, __VA_ARGS__), (status))

/* Reports progress: HECS_OK, HECS_CANCELLED or HECS_DEADLINE. Long loops call it every few
 * milliseconds. `stage` is a static string, and `residual` is negative where there is none. */
hecs_status hecs_poll(hecs_context *context, const char *stage, int64_t iteration, double residual);

/* Returns from a function that has nothing to clean up if `call` fails. */
#define HECS_TRY(call)                                                                             \
    do {                                                                                           \
        const hecs_status tried = (call);                                                          \
        if (tried != HECS_OK) {                                                                    \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

#endif
