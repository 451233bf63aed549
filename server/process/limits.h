/* The limits on a process's address space and data: `ulimit -v` and `ulimit -d`. */
#ifndef SERVER_PROCESS_LIMITS_H
#define SERVER_PROCESS_LIMITS_H

#include "server/process/config.h"

/* Lowers --workers and --max-memory, with a warning, until the daemon cannot reach either limit.
 * Fails if one is too tight for any daemon. Call it before any thread starts. */
hecs_status limits_fit(hecs_context *context, config *settings);

#endif
