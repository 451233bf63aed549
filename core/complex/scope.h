/* The arrays and factors that a computation uses, all given back at once when it ends. Code that
 * works in a scope needs no clean-up path. Start from {.context = ..., .complex = ...}. */
#ifndef HECS_COMPLEX_SCOPE_H
#define HECS_COMPLEX_SCOPE_H

#include "complex/cache.h"

enum { HECS_SCOPE_ARRAYS = 64, HECS_SCOPE_FACTORS = 128 };

typedef struct hecs_scope {
    hecs_context *context;
    hecs_complex *complex;
    bool failed; /* an array was refused; so are all later ones */
    /* The arrays are a stack. Setting `depth` back frees those above it for the next taker. */
    int depth;
    void *arrays[HECS_SCOPE_ARRAYS];
    size_t bytes[HECS_SCOPE_ARRAYS];
    int held_count;
    hecs_factor *held[HECS_SCOPE_FACTORS];
    struct hecs_kept *kept;
} hecs_scope;

void hecs_scope_close(hecs_scope *scope);

/* Take several, then check hecs_scope_status once. */
void *hecs_take(hecs_scope *scope, size_t count, size_t size);
void *hecs_take_zeroed(hecs_scope *scope, size_t count, size_t size);

static inline hecs_status hecs_scope_status(const hecs_scope *scope)
{
    return scope->failed ? HECS_NO_MEMORY : HECS_OK;
}

/* The value of a factor, built if need be; and its value if it is ready, else NULL. `value` is the
 * address of a pointer to the factor's type. */
hecs_status hecs_hold(hecs_scope *scope, hecs_factor_key key, void *value);
void *hecs_hold_if_ready(hecs_scope *scope, hecs_factor_key key);

/* ---- Building a factor in a scope ----------------------------------------------------------- */

/* As hecs_take, but the array belongs to the factor. */
void *hecs_keep(hecs_scope *scope, size_t count, size_t size);
void *hecs_keep_copy(hecs_scope *scope, const void *source, size_t count, size_t size);

typedef hecs_status (*hecs_filler)(hecs_scope *scope, const hecs_factor_key *key, void *value);

hecs_status hecs_scope_build(hecs_scope *scope, const hecs_factor_key *key, hecs_filler fill,
                             size_t size, void **value, size_t *bytes);
void hecs_scope_destroy_built(void *value);

/* Defines build_`name`, whose value is a zeroed `type` passed through `fill`. */
#define HECS_FACTOR_BUILDER(name, type, fill)                                                      \
    static hecs_status build_##name(hecs_context *context, hecs_complex *complex,                  \
                                    const hecs_factor_key *key, void **value, size_t *bytes)       \
    {                                                                                              \
        hecs_scope scope = {.context = context, .complex = complex};                               \
        return hecs_scope_build(&scope, key, fill, sizeof(type), value, bytes);                    \
    }

/* The same, and the hecs_factor_type `name` for this file. */
#define HECS_FACTOR_TYPE(name, kind, topological, type, fill)                                      \
    HECS_FACTOR_BUILDER(name, type, fill)                                                          \
    static const hecs_factor_type name = {kind, topological, build_##name, hecs_scope_destroy_built}

#endif
