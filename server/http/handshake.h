/* The HTTP with which a WebSocket opens (RFC 6455, section 4.2). */
#ifndef SERVER_HANDSHAKE_H
#define SERVER_HANDSHAKE_H

#include "server/http/state.h"

enum { HANDSHAKE_KEY_SIZE = 1024, HANDSHAKE_ANSWER_SIZE = 256 };

bool handshake_is_asked(const http_request *self);

/* Refuses one that is not well formed. */
void handshake_check(http_request *self, const char *http_version);

/* The API key of a subprotocol `bearer.KEY`, decoded into `out`. Its data is NULL if none is
 * offered. */
proto_span handshake_api_key(const http_request *self, char out[HANDSHAKE_KEY_SIZE]);

/* Answers 101. `upgraded` is then called with the request. */
enum MHD_Result handshake_accept(http_request *self, MHD_UpgradeHandler upgraded);

/* The same answer as text, for a caller that sends it itself. False if it cannot be made. */
bool handshake_print(const http_request *self, char answer[HANDSHAKE_ANSWER_SIZE]);

#endif
