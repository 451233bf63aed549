#include "server/daemon.h"

#include <sodium.h>
#include <sys/resource.h>
#include <time.h>

#include "hecs_support.h"
#include "server/http/http.h"
#include "server/process/heap.h"
#include "server/process/limits.h"
#include "server/process/log.h"
#include "server/process/machine.h"
#include "server/signals.h"
#include "server/upkeep.h"

/* A connection may have two spool files, and each worker a few files of the store. */
enum { FILES_PER_CLIENT = 3, FILES_PER_WORKER = 4, OTHER_FILES = 128 };

static void warn(void *user, const char *message)
{
    (void)user;
    log_message(LOG_ERROR, "%s", message);
}

/* Lowers --max-connections if need be, so that clients cannot use up the store's descriptors. */
static void fit_open_files(config *settings)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0) {
        return;
    }
    const struct rlimit raised = {files.rlim_max, files.rlim_max};
    const size_t limit = setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : files.rlim_cur;
    const size_t kept = OTHER_FILES + FILES_PER_WORKER * settings->workers;
    const size_t clients = (limit > 2 * kept ? limit - kept : limit / 2) / FILES_PER_CLIENT;
    if (clients < settings->max_connections) {
        log_message(LOG_WARN, "only %zu files may be open, so --max-connections is %zu", limit,
                    clients);
        settings->max_connections = clients;
    }
}

/* Settings that are allowed, but are more likely a slip. */
static void question_settings(const service *daemon)
{
    const size_t usable = machine_measure("").memory;
    if (daemon->settings.max_memory > usable) {
        log_message(LOG_WARN,
                    "--max-memory is %zu MiB, but only %zu are usable here, so the daemon may be "
                    "killed for memory",
                    daemon->settings.max_memory >> 20, usable >> 20);
    }
    if (daemon->known != NULL && keys_count(daemon->known) == 0) {
        log_message(LOG_WARN, "--api-keys holds no key; add one and send SIGHUP");
    }
}

static hecs_status open_parts(hecs_context *context, http_server *server)
{
    service *daemon = server->daemon;
    const config *settings = &daemon->settings;
    HECS_TRY(signals_open(context, daemon, &server->tls));
    if (settings->api_keys != NULL) {
        HECS_TRY(keys_load(context, settings->api_keys, &daemon->known));
    }
    if (settings->tls_cert != NULL) {
        HECS_TRY(certificate_load(context, settings->tls_cert, settings->tls_key, &server->tls));
    }
    HECS_TRY(socket_listen(context, settings, &server->address));
    const registry_options options = {
        .memory = &daemon->memory, .directory = settings->data_dir, .warn = warn};
    daemon->complexes = registry_open(context, &options);
    if (daemon->complexes == NULL) {
        return HECS_FAILED;
    }
    if (settings->mpi != NULL) {
        HECS_TRY(ranks_open(context, settings, &daemon->ranks));
    }
    daemon->queue = (scheduler){.memory = &daemon->memory,
                                .workers = settings->workers,
                                .spare_threads = settings->spare_threads,
                                .max_seconds = settings->max_timeout};
    HECS_TRY(scheduler_open(context, &daemon->queue, &daemon->loop));
    HECS_TRY(upkeep_open(context, daemon));
    fit_open_files(&daemon->settings);
    return http_open(context, server);
}

static void close_handle(uv_handle_t *handle, void *user)
{
    (void)user;
    if (!uv_is_closing(handle)) {
        uv_close(handle, NULL);
    }
}

static void close_parts(http_server *server)
{
    service *daemon = server->daemon;
    http_close(server);
    uv_walk(&daemon->loop, close_handle, NULL);
    (void)uv_run(&daemon->loop, UV_RUN_DEFAULT);
    (void)uv_loop_close(&daemon->loop);
    scheduler_close(&daemon->queue);
    ranks_close(daemon->ranks);
    registry_close(daemon->complexes);
    certificate_free(server->tls);
    hecs_free(daemon->known);
}

hecs_status daemon_run(hecs_context *context, const config *settings)
{
    static service daemon;
    static http_server server = {.daemon = &daemon};
    daemon.settings = *settings;
    TAILQ_INIT(&daemon.jobs);
    log_set_level(settings->log_level);
    heap_configure();
    HECS_TRY(limits_fit(context, &daemon.settings));
    settings = &daemon.settings;
    /* Nothing here uses local time. Without TZ, the C library would look for the zone's file again,
     * under a lock, for each date that libzip reads. */
    (void)setenv("TZ", "UTC0", 1);
    tzset();
    budget_init(&daemon.memory, settings->max_memory);
    if (sodium_init() < 0 || uv_loop_init(&daemon.loop) != 0) {
        return hecs_fail(context, HECS_FAILED, "cannot set up libsodium and libuv");
    }
    randombytes_buf(&daemon.instance, sizeof daemon.instance);
    daemon.figures.started = hecs_now();

    const hecs_status status = open_parts(context, &server);
    if (status == HECS_OK) {
        (void)printf("listening on %s\n", server.address.url);
        (void)fflush(stdout);
        log_message(LOG_INFO, "hecsd %s on %s, with %zu workers and a budget of %zu MiB",
                    HECS_VERSION, server.address.url, settings->workers,
                    settings->max_memory >> 20);
        question_settings(&daemon);
        (void)uv_run(&daemon.loop, UV_RUN_DEFAULT);
        log_message(LOG_INFO, "stopped");
    }
    close_parts(&server);
    return status;
}
