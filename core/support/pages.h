/* Large blocks are mapped, so that freeing one can return it to the system. */
#ifndef HECS_SUPPORT_PAGES_H
#define HECS_SUPPORT_PAGES_H

#include "hecs_support.h"

/* Sizes are whole pages. Fresh pages hold 0 and spare ones anything; NULL if there are none. */
void *hecs_pages_fresh(size_t bytes);
void *hecs_pages_spare(size_t bytes);
void *hecs_pages_resize(void *pages, size_t bytes, size_t new_bytes);
void hecs_pages_free(void *pages, size_t bytes);

#endif
