/* Puts the daemon's parts together. */
#ifndef SERVER_DAEMON_H
#define SERVER_DAEMON_H

#include "server/process/config.h"

/* Serves until told to stop. A failure to start is one line in the context. */
hecs_status daemon_run(hecs_context *context, const config *settings);

#endif
