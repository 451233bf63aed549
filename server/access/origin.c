#include "server/access/origin.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

bool host_is_loopback(const char *host)
{
    const bool bracketed = *host == '[';
    const size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    const char *port = host + bracketed + length;
    char name[INET6_ADDRSTRLEN] = "";
    if (length >= sizeof name || (bracketed && *port++ != ']')) {
        return false;
    }
    if (*port != '\0' && (*port != ':' || port[1 + strspn(port + 1, "0123456789")] != '\0')) {
        return false;
    }
    memcpy(name, host + bracketed, length);
    struct in6_addr six;
    struct in_addr four;
    if (bracketed) {
        return inet_pton(AF_INET6, name, &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six);
    }
    return strcasecmp(name, "localhost") == 0 || strcasecmp(name, "localhost.") == 0 ||
           (inet_pton(AF_INET, name, &four) == 1 && ntohl(four.s_addr) >> 24 == IN_LOOPBACKNET);
}

bool origin_matches_host(const char *origin, const char *host)
{
    const bool web =
        strncasecmp(origin, "http://", 7) == 0 || strncasecmp(origin, "https://", 8) == 0;
    return web && host != NULL && strcasecmp(strchr(origin, '/') + 2, host) == 0;
}
