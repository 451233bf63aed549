#include "hecs_support.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

double hecs_now(void)
{
    struct timespec now;
    if (clock_gettime(CLOCK_MONOTONIC, &now) != 0) {
        return 0;
    }
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void hecs_set_failure(hecs_context *context, hecs_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(context->message, sizeof context->message, format, arguments) < 0) {
        context->message[0] = '\0';
    }
    va_end(arguments);
    context->status = status;
}

hecs_status hecs_poll(hecs_context *context, const char *stage, int64_t iteration, double residual)
{
    const hecs_progress progress = {stage, iteration, residual};
    if (context->progress != NULL && !context->progress(context->user, &progress)) {
        return hecs_fail(context, HECS_CANCELLED, "cancelled in the stage \"%s\"", stage);
    }
    if (context->deadline > 0 && hecs_now() > context->deadline) {
        return hecs_fail(context, HECS_DEADLINE, "the time ran out in the stage \"%s\"", stage);
    }
    return HECS_OK;
}
