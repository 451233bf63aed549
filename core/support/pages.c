#include "support/pages.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

#include "hecs.h"

enum { HUGE_PAGE = 2 << 20, LEAST_SPARE = 1 << 20, MOST_SPARES = 256 };

typedef struct spare {
    char *pages;
    size_t bytes;
    double since;
} spare;

static struct {
    pthread_mutex_t lock;
    atomic_bool keeping;
    atomic_size_t bytes;
    int count;
    spare oldest_first[MOST_SPARES];
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void *advised(void *pages, size_t bytes)
{
    if (pages != MAP_FAILED && bytes >= HUGE_PAGE) {
        (void)madvise(pages, bytes, MADV_HUGEPAGE); /* only a hint: fewer faults and TLB misses */
    }
    return pages == MAP_FAILED ? NULL : pages;
}

static void unmap(void *pages, size_t bytes)
{
    /* It fails only past the system's limit on mappings; the memory at least goes back then. */
    if (bytes > 0 && munmap(pages, bytes) != 0) {
        (void)madvise(pages, bytes, MADV_DONTNEED);
    }
}

/* The system gives huge pages only to the aligned parts of a mapping, so a large one starts at one.
 */
void *hecs_pages_fresh(size_t bytes)
{
    const size_t slack = bytes >= HUGE_PAGE ? HUGE_PAGE : 0;
    char *pages =
        mmap(NULL, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages != MAP_FAILED && slack > 0) {
        const size_t before = -(uintptr_t)pages % HUGE_PAGE;
        unmap(pages, before);
        pages += before;
        unmap(pages + bytes, slack - before);
    }
    return advised(pages, bytes);
}

void *hecs_pages_resize(void *pages, size_t bytes, size_t new_bytes)
{
    return advised(mremap(pages, bytes, new_bytes, MREMAP_MAYMOVE), new_bytes);
}

/* Under the lock. */
static spare withdraw(int index)
{
    const spare taken = pool.oldest_first[index];
    memmove(&pool.oldest_first[index], &pool.oldest_first[index + 1],
            (size_t)(--pool.count - index) * sizeof taken);
    pool.bytes -= taken.bytes;
    return taken;
}

/* The smallest that is large enough, and at most twice as large. What is left over stays a spare.
 */
void *hecs_pages_spare(size_t bytes)
{
    int best = -1;
    pthread_mutex_lock(&pool.lock);
    for (int index = 0; index < pool.count; index++) {
        const size_t size = pool.oldest_first[index].bytes;
        if (size >= bytes && size - bytes <= bytes &&
            (best < 0 || size <= pool.oldest_first[best].bytes)) {
            best = index;
        }
    }
    const spare taken = best < 0 ? (spare){0} : withdraw(best);
    pthread_mutex_unlock(&pool.lock);
    if (taken.bytes >= bytes + LEAST_SPARE) {
        hecs_pages_free(taken.pages + bytes, taken.bytes - bytes);
    } else if (taken.pages != NULL) {
        unmap(taken.pages + bytes, taken.bytes - bytes);
    }
    return taken.pages;
}

void hecs_pages_free(void *pages, size_t bytes)
{
    spare dropped = {pages, bytes, hecs_now()};
    if (pool.keeping) {
        const spare kept = dropped;
        pthread_mutex_lock(&pool.lock);
        dropped = pool.count == MOST_SPARES ? withdraw(0) : (spare){0};
        pool.oldest_first[pool.count++] = kept;
        pool.bytes += bytes;
        pthread_mutex_unlock(&pool.lock);
    }
    unmap(dropped.pages, dropped.bytes);
}

void hecs_pages_keep_spares(void)
{
    pool.keeping = true;
}

size_t hecs_pages_spare_bytes(void)
{
    return pool.bytes;
}

static void drop(size_t most_bytes, double freed_before)
{
    for (spare dropped = {.bytes = 1}; dropped.bytes > 0;) {
        pthread_mutex_lock(&pool.lock);
        const bool due = pool.count > 0 &&
                         (pool.bytes > most_bytes || pool.oldest_first[0].since < freed_before);
        dropped = due ? withdraw(0) : (spare){0};
        pthread_mutex_unlock(&pool.lock);
        unmap(dropped.pages, dropped.bytes);
    }
}

void hecs_pages_trim(size_t bytes)
{
    if (pool.bytes > bytes) {
        drop(bytes, -INFINITY);
    }
}

void hecs_pages_expire(double seconds)
{
    drop(SIZE_MAX, hecs_now() - seconds);
}
