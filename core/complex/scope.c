#include "complex/scope.h"

#include <stdalign.h>
#include <string.h>

#include "hecs_support.h"

enum { FIRST_KEPT = 8 };
/* Large arrays would all start at one place in a page. Processors then take a store to one for a
 * store to the same row of another, and a kernel waits on that at every step. */
enum { LEAST_STAGGERED = 1 << 16, STAGGER = 13 * 64, PAGE = 4096 };

/* A factor's value, behind the list of its arrays. */
typedef struct hecs_kept {
    int count, room;
    void **arrays;
    alignas(max_align_t) char value[];
} hecs_kept;

void hecs_scope_close(hecs_scope *scope)
{
    for (int index = 0; index < HECS_SCOPE_ARRAYS && scope->bytes[index] > 0; index++) {
        hecs_free(scope->arrays[index]);
        scope->arrays[index] = NULL;
        scope->bytes[index] = 0;
    }
    while (scope->held_count > 0) {
        hecs_factor_release(scope->held[--scope->held_count]);
    }
    scope->depth = 0;
}

static void *overflow(hecs_scope *scope)
{
    if (!scope->failed) {
        hecs_set_failure(scope->context, HECS_NO_MEMORY, "a computation needs too many arrays");
    }
    scope->failed = true;
    return NULL;
}

void *hecs_take(hecs_scope *scope, size_t count, size_t size)
{
    size_t bytes = 0;
    if (scope->failed || scope->depth == HECS_SCOPE_ARRAYS ||
        __builtin_mul_overflow(count, size, &bytes)) {
        return overflow(scope);
    }
    const int top = scope->depth++;
    const size_t stagger = bytes < LEAST_STAGGERED ? 0 : (size_t)top * STAGGER % PAGE;
    bytes = bytes > SIZE_MAX - stagger ? bytes : bytes + stagger;
    if (scope->arrays[top] == NULL || scope->bytes[top] < bytes) {
        hecs_free(scope->arrays[top]);
        scope->arrays[top] = hecs_allocate(scope->context, bytes, 1);
        scope->bytes[top] = bytes > 0 ? bytes : 1;
        scope->failed = scope->arrays[top] == NULL;
    }
    return scope->failed ? NULL : (char *)scope->arrays[top] + stagger;
}

void *hecs_take_zeroed(hecs_scope *scope, size_t count, size_t size)
{
    void *array = hecs_take(scope, count, size);
    return array == NULL ? NULL : memset(array, 0, count * size);
}

/* The value, or NULL if the list is full. */
static void *note(hecs_scope *scope, hecs_factor *factor)
{
    for (int index = 0; index < scope->held_count; index++) {
        if (scope->held[index] == factor) {
            hecs_factor_release(factor);
            return scope->held[index]->value;
        }
    }
    if (scope->held_count == HECS_SCOPE_FACTORS) {
        hecs_factor_release(factor);
        return NULL;
    }
    scope->held[scope->held_count++] = factor;
    return factor->value;
}

hecs_status hecs_hold(hecs_scope *scope, hecs_factor_key key, void *value)
{
    hecs_factor *factor = NULL;
    HECS_TRY(hecs_factor_acquire(scope->context, scope->complex, key, &factor));
    const void *held = note(scope, factor);
    memcpy(value, &held, sizeof held);
    return held != NULL
               ? HECS_OK
               : hecs_fail(scope->context, HECS_FAILED, "a computation needs too many factors");
}

void *hecs_hold_if_ready(hecs_scope *scope, hecs_factor_key key)
{
    hecs_factor *factor = hecs_factor_find(scope->complex, key);
    return factor == NULL ? NULL : note(scope, factor);
}

static bool make_room(hecs_context *context, hecs_kept *kept)
{
    if (kept->count < kept->room) {
        return true;
    }
    const int room = 2 * kept->room + FIRST_KEPT;
    void **arrays = hecs_reallocate(context, kept->arrays, (size_t)room, sizeof *arrays);
    if (arrays != NULL) {
        kept->arrays = arrays;
        kept->room = room;
    }
    return arrays != NULL;
}

void *hecs_keep(hecs_scope *scope, size_t count, size_t size)
{
    if (scope->failed || !make_room(scope->context, scope->kept)) {
        scope->failed = true;
        return NULL;
    }
    void *array = hecs_allocate(scope->context, count, size);
    scope->kept->arrays[scope->kept->count++] = array;
    scope->failed = array == NULL;
    return array;
}

void *hecs_keep_copy(hecs_scope *scope, const void *source, size_t count, size_t size)
{
    void *array = hecs_keep(scope, count, size);
    return array == NULL || count == 0 ? array : memcpy(array, source, count * size);
}

hecs_status hecs_scope_build(hecs_scope *scope, const hecs_factor_key *key, hecs_filler fill,
                             size_t size, void **value, size_t *bytes)
{
    hecs_kept *kept = hecs_allocate_zeroed(scope->context, 1, sizeof *kept + size);
    if (kept == NULL) {
        return HECS_NO_MEMORY;
    }
    scope->kept = kept;
    hecs_status status = fill(scope, key, kept->value);
    status = status == HECS_OK ? hecs_scope_status(scope) : status;
    hecs_scope_close(scope);
    if (status != HECS_OK) {
        hecs_scope_destroy_built(kept->value);
        return status;
    }
    *value = kept->value;
    *bytes = hecs_allocated_bytes(kept) + hecs_allocated_bytes(kept->arrays);
    for (int index = 0; index < kept->count; index++) {
        *bytes += hecs_allocated_bytes(kept->arrays[index]);
    }
    return HECS_OK;
}

void hecs_scope_destroy_built(void *value)
{
    hecs_kept *kept = (hecs_kept *)((char *)value - offsetof(hecs_kept, value));
    for (int index = 0; index < kept->count; index++) {
        hecs_free(kept->arrays[index]);
    }
    hecs_free(kept->arrays);
    hecs_free(kept);
}
