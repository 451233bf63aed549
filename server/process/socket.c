#include "server/process/socket.h"

#include <errno.h>
#include <gnutls/gnutls.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

#include "hecs_support.h"

enum { HEALTH_SECONDS = 4 };

typedef union endpoint {
    struct sockaddr any;
    struct sockaddr_in four;
    struct sockaddr_in6 six;
} endpoint;

static socklen_t size_of(const struct sockaddr *address)
{
    return address->sa_family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
}

void socket_print_address(const struct sockaddr *address, char text[INET6_ADDRSTRLEN])
{
    if (address == NULL || getnameinfo(address, size_of(address), text, INET6_ADDRSTRLEN, NULL, 0,
                                       NI_NUMERICHOST) != 0) {
        memcpy(text, "?", 2);
    }
}

/* Of a name's addresses, the first of version 4 if there is one. */
static hecs_status resolve(hecs_context *context, const config *settings, endpoint *address)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    char port[8];
    (void)snprintf(port, sizeof port, "%zu", settings->port);
    const int error = getaddrinfo(settings->host, port, &hints, &found);
    if (error != 0 || found == NULL) {
        return hecs_fail(context, HECS_INVALID, "--host \"%s\" is not an address: %s",
                         settings->host, gai_strerror(error));
    }
    const struct addrinfo *chosen = found;
    while (chosen != NULL && chosen->ai_family != AF_INET) {
        chosen = chosen->ai_next;
    }
    chosen = chosen == NULL ? found : chosen;
    *address = (endpoint){0};
    memcpy(address, chosen->ai_addr, size_of(chosen->ai_addr));
    freeaddrinfo(found);
    return HECS_OK;
}

hecs_status socket_listen(hecs_context *context, const config *settings, listener *opened)
{
    endpoint address;
    HECS_TRY(resolve(context, settings, &address));
    const bool four = address.any.sa_family == AF_INET;
    opened->loopback = four ? ntohl(address.four.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
                            : IN6_IS_ADDR_LOOPBACK(&address.six.sin6_addr);
    if (!opened->loopback && settings->api_keys == NULL && !settings->no_auth) {
        return hecs_fail(context, HECS_INVALID,
                         "--host %s would let anyone on the network in: give --api-keys FILE "
                         "(HECSD_API_KEYS), or --no-auth (HECSD_NO_AUTH=1) if that is meant",
                         settings->host);
    }
    const int yes = 1;
    socklen_t size = size_of(&address.any);
    const int descriptor =
        socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0 || setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        bind(descriptor, &address.any, size) != 0 || listen(descriptor, SOMAXCONN) != 0 ||
        getsockname(descriptor, &address.any, &size) != 0) {
        hecs_set_failure(context, HECS_FAILED, "cannot listen on %s, port %zu: %s", settings->host,
                         settings->port, strerror(errno));
        if (descriptor >= 0) {
            (void)close(descriptor);
        }
        return HECS_FAILED;
    }
    char host[INET6_ADDRSTRLEN];
    socket_print_address(&address.any, host);
    (void)snprintf(opened->url, sizeof opened->url, four ? "%s://%s:%d" : "%s://[%s]:%d",
                   settings->tls_cert == NULL ? "http" : "https", host,
                   ntohs(four ? address.four.sin_port : address.six.sin6_port));
    opened->descriptor = descriptor;
    return HECS_OK;
}

static const char health_request[] = "GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n";

/* The certificate is not verified: nothing secret is sent, and it seldom names this address. */
static void ask_over_tls(int descriptor, char *answer, size_t size)
{
    gnutls_certificate_credentials_t credentials = NULL;
    gnutls_session_t session = NULL;
    if (gnutls_certificate_allocate_credentials(&credentials) != 0) {
        return;
    }
    if (gnutls_init(&session, GNUTLS_CLIENT) == 0) {
        gnutls_transport_set_int(session, descriptor);
        if (gnutls_set_default_priority(session) == 0 &&
            gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, credentials) == 0 &&
            gnutls_handshake(session) == 0 &&
            gnutls_record_send(session, health_request, sizeof health_request - 1) > 0 &&
            gnutls_record_recv(session, answer, size) == GNUTLS_E_AGAIN) {
            (void)gnutls_record_recv(session, answer, size); /* a session ticket came first */
        }
        gnutls_deinit(session);
    }
    gnutls_certificate_free_credentials(credentials);
}

hecs_status socket_check_health(hecs_context *context, const config *settings)
{
    endpoint address; /* Linux takes a connection to 0.0.0.0 or :: as one to loopback */
    HECS_TRY(resolve(context, settings, &address));
    const struct timeval patience = {.tv_sec = HEALTH_SECONDS};
    const int descriptor = socket(address.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const char *fault = "it did not answer with 200";
    char answer[16] = "";
    if (descriptor < 0 ||
        setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) != 0 ||
        setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0 ||
        connect(descriptor, &address.any, size_of(&address.any)) != 0) {
        fault = strerror(errno);
    } else if (settings->tls_cert != NULL) {
        ask_over_tls(descriptor, answer, sizeof answer);
    } else if (send(descriptor, health_request, sizeof health_request - 1, MSG_NOSIGNAL) > 0) {
        (void)recv(descriptor, answer, sizeof answer, MSG_WAITALL);
    }
    if (descriptor >= 0) {
        (void)close(descriptor);
    }
    if (memcmp(answer, "HTTP/1.", 7) == 0 && memcmp(answer + 8, " 200", 4) == 0) {
        return HECS_OK;
    }
    return hecs_fail(context, HECS_FAILED, "no healthy daemon on %s, port %zu: %s", settings->host,
                     settings->port, fault);
}
