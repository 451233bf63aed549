/* The daemon's settings, from flags and from their HECSD_ twins in the environment. */
#ifndef SERVER_CONFIG_H
#define SERVER_CONFIG_H

#include <stdio.h>

#include "hecs.h"

/* Strings point into the arguments or the environment, and are NULL where nothing was given. */
typedef struct config {
    const char *host, *data_dir, *api_keys, *tls_cert, *tls_key, *mpi;
    size_t port, workers, max_queue, max_connections;
    size_t spare_threads; /* that may compute beside the workers; no flag sets it */
    size_t max_memory, max_body, max_spool;
    double max_timeout; /* 0 for none */
    double idle_timeout, drain_delay, grace, mpi_idle, mpi_timeout;
    int log_level;
    bool no_auth;
    bool health_check, routes, help, version;
} config;

/* HECS_INVALID, with one line in the context, for anything unknown or out of bounds. */
hecs_status config_read(hecs_context *context, int count, char *const *arguments, config *settings);

void config_print_help(FILE *out);

#endif
