#include "server/process/heap.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "hecs_support.h"

enum { SLACK = 8 << 20, NOTICEABLE = 1 << 20 };

static const double seconds_between_looks = 0.05;
static const double seconds_between_trims = 5; /* unless more than SLACK has been freed */

void heap_configure(void)
{
    /* Left alone, glibc makes eight arenas a core and lets each keep up to 64 MB. malloc_trim does
     * not reach the free top of a thread's arena, so the first two bound what stays. They are
     * hints: another allocator may refuse them. */
    (void)mallopt(M_ARENA_MAX, 3);
    (void)mallopt(M_TRIM_THRESHOLD, 8 << 20);
    (void)mallopt(M_MMAP_THRESHOLD, 1 << 20);
    hecs_pages_keep_spares();
}

heap_usage heap_measure(void)
{
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (file == NULL) {
        return (heap_usage){0};
    }
    char *next = fgets(line, sizeof line, file);
    (void)fclose(file);
    enum { MAPPED, RESIDENT, IN_FILES, TEXT, UNUSED, DATA, FIELDS };
    size_t bytes[FIELDS] = {0};
    for (size_t index = 0; next != NULL && index < FIELDS; index++) {
        bytes[index] = strtoull(next, &next, 10) * (size_t)sysconf(_SC_PAGESIZE);
    }
    return (heap_usage){bytes[MAPPED], bytes[DATA], bytes[RESIDENT] - bytes[IN_FILES]};
}

static size_t excess_over(size_t used)
{
    const size_t resident = heap_measure().resident;
    const size_t known = used + hecs_pages_spare_bytes();
    return resident > known ? resident - known : 0;
}

void heap_trim(size_t used)
{
    static _Atomic double next_look, last_trim;
    static atomic_size_t stubborn; /* what the last trim left, such as connections' buffers */
    const double now = hecs_now();
    if (now < next_look) {
        return;
    }
    next_look = now + seconds_between_looks;
    /* What a trim under load had to leave may since have gone, and freed blocks taken its place. */
    const size_t excess = excess_over(used);
    const size_t left = stubborn;
    const bool changed = excess > left + NOTICEABLE || excess + NOTICEABLE < left;
    if (excess > left + SLACK || (changed && now - last_trim > seconds_between_trims)) {
        last_trim = now;
        (void)malloc_trim(0);
        stubborn = excess_over(used);
    }
}
