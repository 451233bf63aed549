/* The files that are built into the program: proto/openapi.json and those of clients/web. */
#ifndef SERVER_ASSETS_H
#define SERVER_ASSETS_H

#include <stddef.h>

typedef struct asset {
    const char *name;
    const unsigned char *bytes;
    size_t size;
} asset;

/* Written by server/embed.cmake. It ends with a NULL name. */
extern const asset assets[];

#endif
