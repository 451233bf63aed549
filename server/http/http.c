#include "server/http/http.h"

#include <math.h>

#include "hecs_support.h"
#include "server/process/log.h"

/* Half of it is one read of a body. libmicrohttpd clears all of it for every request. */
enum { CONNECTION_BYTES = 128 << 10 };

/* How long libmicrohttpd may move bytes before the loop looks at anything else. */
static const double turn_seconds = 200e-6;

/* GnuTLS's callback takes no argument of ours. */
static const service *serving;

static void on_backlog(uv_idle_t *handle);

static void pump(service *daemon)
{
    const double until = hecs_now() + turn_seconds;
    bool more = false;
    (void)uv_idle_stop(&daemon->http_backlog);
    do {
        MHD_UNSIGNED_LONG_LONG wait = 0;
        (void)MHD_run(daemon->http); /* fails only in a mode with threads of its own */
        more = MHD_get_timeout(daemon->http, &wait) == MHD_YES && wait == 0;
    } while (more && hecs_now() < until);
    if (more) {
        http_wake(daemon);
    }
}

static void on_backlog(uv_idle_t *handle)
{
    pump(handle->data);
}

static void on_events(uv_poll_t *handle, int error, int events)
{
    (void)error;
    (void)events;
    pump(handle->data);
}

void http_wake(service *daemon)
{
    (void)uv_idle_start(&daemon->http_backlog, on_backlog);
}

/* A NUL would end a path early and a slash would split it, so text with either stays as it came. No
 * id or option holds one, and it is refused as what it is. */
static size_t unescape(void *user, struct MHD_Connection *connection, char *text)
{
    (void)user;
    (void)connection;
    const bool unsafe = strstr(text, "%00") != NULL || strcasestr(text, "%2f") != NULL;
    return unsafe ? strlen(text) : MHD_http_unescape(text);
}

__attribute__((format(printf, 2, 0))) static void log_library(void *user, const char *format,
                                                              va_list arguments)
{
    (void)user;
    char message[256] = "";
    if (log_wants(LOG_DEBUG) && vsnprintf(message, sizeof message, format, arguments) > 0) {
        log_message(LOG_DEBUG, "%.*s", (int)strcspn(message, "\n"), message);
    }
}

static int present_certificate(gnutls_session_t session, const gnutls_datum_t *authorities,
                               int authority_count, const gnutls_pk_algorithm_t *algorithms,
                               int algorithm_count, gnutls_pcert_st **chain, unsigned *length,
                               gnutls_privkey_t *key)
{
    (void)session;
    (void)authorities;
    (void)authority_count;
    (void)algorithms;
    (void)algorithm_count;
    *chain = serving->tls->chain;
    *length = serving->tls->length;
    *key = serving->tls->key;
    return 0;
}

static struct MHD_Daemon *start_library(service *daemon)
{
    const config *settings = &daemon->settings;
    const bool secure = daemon->tls != NULL;
    const struct MHD_OptionItem options[] = {
        {MHD_OPTION_EXTERNAL_LOGGER, (intptr_t)log_library, NULL},
        {MHD_OPTION_LISTEN_SOCKET, daemon->address.descriptor, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, (intptr_t)settings->max_connections, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BYTES, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, (intptr_t)ceil(settings->idle_timeout), NULL},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)client_notify, daemon},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)exchange_end, daemon},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)unescape, NULL},
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
        {secure ? MHD_OPTION_HTTPS_CERT_CALLBACK : MHD_OPTION_END, 0, (void *)present_certificate},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL}};
    const unsigned flags =
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | MHD_USE_ERROR_LOG | (secure ? MHD_USE_TLS : 0);
    return MHD_start_daemon(flags, 0, NULL, NULL, exchange_handle, daemon, MHD_OPTION_ARRAY,
                            options, MHD_OPTION_END);
}

hecs_status http_open(hecs_context *context, service *daemon)
{
    serving = daemon;
    daemon->http_events.data = daemon->http_backlog.data = daemon->sweeper.data = daemon;
    daemon->http = start_library(daemon);
    const union MHD_DaemonInfo *events =
        daemon->http == NULL ? NULL : MHD_get_daemon_info(daemon->http, MHD_DAEMON_INFO_EPOLL_FD);
    if (events == NULL || uv_idle_init(&daemon->loop, &daemon->http_backlog) != 0 ||
        uv_timer_init(&daemon->loop, &daemon->sweeper) != 0 ||
        uv_poll_init(&daemon->loop, &daemon->http_events, events->epoll_fd) != 0 ||
        uv_poll_start(&daemon->http_events, UV_READABLE, on_events) != 0) {
        return hecs_fail(context, HECS_FAILED,
                         "libmicrohttpd cannot start; --log-level debug shows why");
    }
    http_wake(daemon);
    return HECS_OK;
}

void http_close(service *daemon)
{
    if (daemon->http == NULL) {
        return;
    }
    if (uv_is_active((uv_handle_t *)&daemon->http_events)) {
        (void)uv_poll_stop(&daemon->http_events);
    }
    MHD_stop_daemon(daemon->http);
    daemon->http = NULL;
    linger_close_all(daemon);
}
