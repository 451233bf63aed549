/* The route table. */
#ifndef SERVER_ROUTES_H
#define SERVER_ROUTES_H

#include "server/jobs/route.h"

enum { ROUTE_METHODS_SIZE = 48 };

extern const route routes[];
extern const size_t route_count;

/* For a plain request; NULL if there is none. HEAD finds GET's. */
const route *route_find(const char *method, const char *path, proto_span *parameter);

/* For a GET that asks to become a WebSocket; NULL if there is none. */
const route *route_find_websocket(const char *path, proto_span *parameter);

/* Writes the methods of plain requests to the path, as the Allow header lists them. False if none.
 */
bool route_methods(const char *path, char methods[ROUTE_METHODS_SIZE]);

#endif
