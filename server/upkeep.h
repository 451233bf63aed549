/* Gives back memory that nobody has wanted for a while. */
#ifndef SERVER_UPKEEP_H
#define SERVER_UPKEEP_H

#include "server/jobs/service.h"

/* Once the registry is open. It goes on until the loop's handles are closed. */
hecs_status upkeep_open(hecs_context *context, service *daemon);

#endif
