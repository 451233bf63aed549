
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hecs_support.h"
#include "support/pages.h"

enum { ALIGNMENT = 64, PAGE = 4096 };

/* Sanitisers only watch the heap. */
#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define HEAP_ONLY
#endif
#endif
#if defined(HEAP_ONLY) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
static const size_t smallest_mapping = SIZE_MAX;
#else
static const size_t smallest_mapping = 1 << 20;
#endif

/* Stands just before the block. */
typedef struct header {
    const hecs_budget *budget;
    void *base;
    size_t payload, charged;
} header;

static header *header_of(const void *memory)
{
    return (header *)memory - 1;
}

static hecs_status refuse(hecs_context *context, size_t bytes)
{
    context->needed_bytes = bytes;
    return hecs_fail(context, HECS_NO_MEMORY, "no room for another %zu bytes", bytes);
}

hecs_status hecs_reserve(hecs_context *context, size_t bytes)
{
    const hecs_budget *budget = context->budget;
    return budget == NULL || budget->reserve(budget->user, bytes) ? HECS_OK
                                                                  : refuse(context, bytes);
}

void hecs_unreserve(const hecs_budget *budget, size_t bytes)
{
    if (budget != NULL && bytes > 0) {
        budget->release(budget->user, bytes);
    }
}

size_t hecs_memory_limit(const hecs_context *context)
{
    if (context->budget != NULL && context->budget->limit > 0) {
        return context->budget->limit;
    }
    const long pages = sysconf(_SC_PHYS_PAGES);
    const long page_size = sysconf(_SC_PAGESIZE);
    return pages > 0 && page_size > 0 ? (size_t)pages * (size_t)page_size : SIZE_MAX;
}

/* The bytes to charge for an array with its header and alignment; SIZE_MAX if they overflow. */
static size_t charge_for(size_t count, size_t size)
{
    size_t payload = 0;
    if (__builtin_mul_overflow(count, size, &payload) || payload > SIZE_MAX / 2) {
        return SIZE_MAX;
    }
    const size_t bytes = payload + sizeof(header) + ALIGNMENT;
    return bytes < smallest_mapping ? bytes : (bytes + PAGE - 1) / PAGE * PAGE;
}

static void *label(void *base, const hecs_budget *budget, size_t payload, size_t charged)
{
    char *memory = (char *)base + sizeof(header);
    memory += (ALIGNMENT - (uintptr_t)memory % ALIGNMENT) % ALIGNMENT;
    *header_of(memory) = (header){budget, base, payload, charged};
    return memory;
}

static void *allocate(hecs_context *context, size_t count, size_t size, bool zeroed)
{
    const size_t charged = charge_for(count, size);
    if (charged == SIZE_MAX) {
        refuse(context, charged);
        return NULL;
    }
    /* A spare is claimed first, since the budget may drop spares to make room. */
    void *base = charged >= smallest_mapping ? hecs_pages_spare(charged) : NULL;
    if (hecs_reserve(context, charged) != HECS_OK) {
        if (base != NULL) {
            hecs_pages_free(base, charged);
        }
        return NULL;
    }
    if (charged >= smallest_mapping) {
        zeroed = zeroed && base != NULL;
        base = base != NULL ? base : hecs_pages_fresh(charged);
    } else if (smallest_mapping != SIZE_MAX) {
        base = malloc(charged);
    } else if (posix_memalign(&base, ALIGNMENT, ALIGNMENT + count * size) != 0) {
        base = NULL; /* above, the block ends where the allocation does, for the sanitiser */
    }
    if (base == NULL) {
        hecs_unreserve(context->budget, charged);
        refuse(context, charged);
        return NULL;
    }
    void *memory = label(base, context->budget, count * size, charged);
    return zeroed ? memset(memory, 0, count * size) : memory;
}

void *hecs_allocate(hecs_context *context, size_t count, size_t size)
{
    return allocate(context, count, size, false);
}

void *hecs_allocate_zeroed(hecs_context *context, size_t count, size_t size)
{
    return allocate(context, count, size, true);
}

void *hecs_duplicate(hecs_context *context, const void *source, size_t count, size_t size)
{
    void *memory = hecs_allocate(context, count, size);
    if (memory != NULL && count > 0) {
        memcpy(memory, source, count * size);
    }
    return memory;
}

static void *remap(hecs_context *context, header old, size_t payload, size_t charged)
{
    const size_t growth = charged > old.charged ? charged - old.charged : 0;
    if (growth > 0 && hecs_reserve(context, growth) != HECS_OK) {
        return NULL;
    }
    void *base = hecs_pages_resize(old.base, old.charged, charged);
    if (base == NULL) {
        hecs_unreserve(old.budget, growth);
        refuse(context, charged);
        return NULL;
    }
    hecs_unreserve(old.budget, old.charged + growth - charged);
    return label(base, old.budget, payload, charged);
}

void *hecs_reallocate(hecs_context *context, void *memory, size_t count, size_t size)
{
    if (memory == NULL) {
        return hecs_allocate(context, count, size);
    }
    const header old = *header_of(memory);
    const size_t charged = charge_for(count, size);
    if (charged != SIZE_MAX && charged >= smallest_mapping && old.charged >= smallest_mapping &&
        old.budget == context->budget) {
        return remap(context, old, count * size, charged);
    }
    void *moved = hecs_allocate(context, count, size);
    if (moved != NULL) {
        memcpy(moved, memory, old.payload < count * size ? old.payload : count * size);
        hecs_free(memory);
    }
    return moved;
}

size_t hecs_allocated_bytes(const void *memory)
{
    return memory == NULL ? 0 : header_of(memory)->charged;
}

void hecs_free(void *memory)
{
    if (memory == NULL) {
        return;
    }
    const header block = *header_of(memory);
    if (block.charged < smallest_mapping) {
        free(block.base);
    } else {
        hecs_pages_free(block.base, block.charged);
    }
    hecs_unreserve(block.budget, block.charged);
}
