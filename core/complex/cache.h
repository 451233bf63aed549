/* What is built once for a complex and then shared read-only. */
#ifndef HECS_COMPLEX_CACHE_H
#define HECS_COMPLEX_CACHE_H

#include "hecs.h"

typedef struct hecs_factor_key hecs_factor_key;

typedef struct hecs_factor_type {
    const char *kind;
    /* Depends on the boundaries and on which weights are zero, but not on their values: reweighted
     * complexes share it. Its value must not point into the complex's weights. */
    bool topological;
    /* May acquire other factors, but must release them before it returns. Frees all on failure. */
    hecs_status (*build)(hecs_context *context, hecs_complex *complex, const hecs_factor_key *key,
                         void **value, size_t *bytes);
    void (*destroy)(void *value);
} hecs_factor_type;

struct hecs_factor_key {
    const hecs_factor_type *type;
    int k;
    int variant;      /* the type's own */
    double shift;     /* only the few most recently used shifts of a complex are kept */
    bool renumbered;  /* set by the cache, which keeps a renumbered complex's factors apart */
    bool unweighted;  /* a topological factor that does not even depend on which weights are zero */
    const char *kind; /* listed in place of the type's, if not NULL; no part of the identity */
};

/* A cached value, safe from eviction until it is released. */
typedef struct hecs_factor {
    void *value;
} hecs_factor;

/* Finds the factor, waits for the thread that is building it, or builds it. */
hecs_status hecs_factor_acquire(hecs_context *context, hecs_complex *complex, hecs_factor_key key,
                                hecs_factor **factor);

/* The factor if it is ready, else NULL. */
hecs_factor *hecs_factor_find(hecs_complex *complex, hecs_factor_key key);

/* Whether it is ready or being built. This does not count as a use. */
bool hecs_factor_exists(hecs_complex *complex, hecs_factor_key key);

/* Frees it, unless it is in use. */
void hecs_factor_discard(hecs_complex *complex, hecs_factor_key key);

void hecs_factor_release(hecs_factor *factor);

/* The seconds that this thread has spent building factors or waiting for them. */
double hecs_factor_seconds(void);

#endif
