/* The one allocation seam. Every block is charged to the context's budget before it is taken, is
 * aligned to 64 bytes, and is freed with hecs_free. A failure returns NULL and records
 * HECS_NO_MEMORY in the context. A count of 0 gives a valid block. */
#ifndef HECS_SUPPORT_MEMORY_H
#define HECS_SUPPORT_MEMORY_H

#include "hecs.h"

void *hecs_allocate(hecs_context *context, size_t count, size_t size);
void *hecs_allocate_zeroed(hecs_context *context, size_t count, size_t size);
void *hecs_duplicate(hecs_context *context, const void *source, size_t count, size_t size);

/* As realloc: `memory` may be NULL, and stays valid on failure. Large blocks move without a copy.
 */
void *hecs_reallocate(hecs_context *context, void *memory, size_t count, size_t size);

/* What the block was charged; 0 for NULL. */
size_t hecs_allocated_bytes(const void *memory);

/* For memory that another library is about to take by itself. */
hecs_status hecs_reserve(hecs_context *context, size_t bytes);
void hecs_unreserve(const hecs_budget *budget, size_t bytes);

/* The most that the context could ever be granted. */
size_t hecs_memory_limit(const hecs_context *context);

#endif
