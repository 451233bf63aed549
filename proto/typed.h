/* Binary numbers of one type, at any alignment and in either byte order. */
#ifndef PROTO_TYPED_H
#define PROTO_TYPED_H

#include "proto/problem.h"

typedef struct proto_typed {
    const void *data;
    size_t count;
    char kind;    /* as NumPy: 'f', 'i' or 'u' */
    size_t width; /* 4 or 8 bytes; for an integer also 1 or 2 */
    bool swapped; /* the byte order is not this machine's */
} proto_typed;

/* Converts `count` of them, from the one at `first`. */
void proto_typed_to_doubles(const proto_typed *typed, size_t first, size_t count, double *out);

#endif
