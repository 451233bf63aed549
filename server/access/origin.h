/* What keeps another site's page from using a daemon without keys through a browser. */
#ifndef SERVER_ORIGIN_H
#define SERVER_ORIGIN_H

#include <stdbool.h>

/* Whether a Host header names localhost or a loopback address, with any port. Any other name may
 * have been pointed at this machine by its owner (DNS rebinding). */
bool host_is_loopback(const char *host);

/* Whether an Origin header names the same host and port as the Host header, which may be NULL. */
bool origin_matches_host(const char *origin, const char *host);

#endif
