/* Large blocks are mapped, so that freeing one can return it to the system. But the system clears
 * every page that it hands out, which is a third of the time of a quick solve. A program may
 * therefore let the freed mappings wait for the next request, as malloc does with its heap. */
#ifndef HECS_SUPPORT_PAGES_H
#define HECS_SUPPORT_PAGES_H

#include <stddef.h>

/* Sizes are whole pages. Fresh pages hold 0 and spare ones anything; NULL if there are none. */
void *hecs_pages_fresh(size_t bytes);
void *hecs_pages_spare(size_t bytes);
void *hecs_pages_resize(void *pages, size_t bytes, size_t new_bytes);
void hecs_pages_free(void *pages, size_t bytes);

/* From now on freed pages are kept. The program's budget must bound them with hecs_pages_trim. */
void hecs_pages_keep_spares(void);
size_t hecs_pages_spare_bytes(void);
/* Returns the oldest spare pages to the system until at most `bytes` are left. */
void hecs_pages_trim(size_t bytes);
/* Returns those that have waited for longer than this. */
void hecs_pages_expire(double seconds);

#endif
