/* The answer to a request. */
#ifndef SERVER_REPLY_H
#define SERVER_REPLY_H

#include "server/http/state.h"

enum MHD_Result reply_send(http_request *self);

/* Writes the log line and counts the request. */
void reply_record(const http_request *self, bool delivered);

#endif
