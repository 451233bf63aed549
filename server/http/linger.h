/* Closing a connection gently. */
#ifndef SERVER_LINGER_H
#define SERVER_LINGER_H

#include "server/http/state.h"

/* Reads and drops what a refused client still sends, for a while. Closing the socket at once would
 * reset it, and a client that writes its whole body first would never see the answer. */
void linger_start(http_server *server, int descriptor);

void linger_close_all(http_server *server);

#endif
