#include "server/http/http.h"

#include <math.h>

#include "hecs_support.h"
#include "server/http/clients.h"
#include "server/http/linger.h"
#include "server/http/pump.h"
#include "server/http/request.h"
#include "server/http/websocket.h"
#include "server/process/log.h"

/* Half of it is one read of a body. libmicrohttpd clears all of it for every request. */
enum { CONNECTION_BYTES = 128 << 10 };

/* GnuTLS's callback takes no argument of ours. */
static const http_server *serving;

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

static struct MHD_Daemon *start_library(http_server *server)
{
    const config *settings = &server->daemon->settings;
    const bool secure = server->tls != NULL;
    const struct MHD_OptionItem options[] = {
        {MHD_OPTION_EXTERNAL_LOGGER, (intptr_t)log_library, NULL},
        {MHD_OPTION_LISTEN_SOCKET, server->address.descriptor, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, (intptr_t)settings->max_connections, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BYTES, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, (intptr_t)ceil(settings->idle_timeout), NULL},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)client_notify, server},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)request_end, server},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)unescape, NULL},
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
        {secure ? MHD_OPTION_HTTPS_CERT_CALLBACK : MHD_OPTION_END, 0, (void *)present_certificate},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL}};
    const unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | MHD_ALLOW_UPGRADE |
                           MHD_USE_ERROR_LOG | (secure ? MHD_USE_TLS : 0);
    return MHD_start_daemon(flags, 0, NULL, NULL, request_handle, server, MHD_OPTION_ARRAY, options,
                            MHD_OPTION_END);
}

hecs_status http_open(hecs_context *context, http_server *server)
{
    serving = server;
    TAILQ_INIT(&server->clients);
    server->sweeper.data = server;
    server->library = start_library(server);
    if (server->library == NULL || uv_timer_init(&server->daemon->loop, &server->sweeper) != 0 ||
        !pump_start(server)) {
        return hecs_fail(context, HECS_FAILED,
                         "libmicrohttpd cannot start; --log-level debug shows why");
    }
    return HECS_OK;
}

void http_close(http_server *server)
{
    if (server->library == NULL) {
        return;
    }
    client *peer = NULL;
    TAILQ_FOREACH(peer, &server->clients, link)
    {
        if (peer->current != NULL) {
            websocket_hang_up(peer->current);
        }
    }
    if (uv_is_active((uv_handle_t *)&server->events)) {
        (void)uv_poll_stop(&server->events);
    }
    MHD_stop_daemon(server->library);
    server->library = NULL;
    linger_close_all(server);
}
