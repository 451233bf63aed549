/* SIGHUP reads the keys and the certificate again; SIGTERM and SIGINT stop the daemon. */
#ifndef SERVER_SIGNALS_H
#define SERVER_SIGNALS_H

#include "server/access/tls.h"
#include "server/jobs/service.h"

/* Before any thread starts. */
hecs_status signals_open(hecs_context *context, service *daemon, certificate **tls);

#endif
