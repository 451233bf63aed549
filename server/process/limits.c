/* Unlike a control group's, these limits count memory that is mapped and never touched. And they
 * must not be reached: OpenBLAS asks for its buffer again and again, for ever. */
#include "server/process/limits.h"

#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/process/heap.h"
#include "server/process/log.h"

static const size_t blas_buffer = 129 << 20; /* for each thread that is inside OpenBLAS at once */
static const size_t arenas = 256 << 20;      /* of address space, for those of heap_configure */
static const size_t least_room = 32 << 20;

enum { THREADS_A_WORKER = 2, OTHER_THREADS = 4 };

/* OpenBLAS 0.3.29 takes a buffer as it is loaded, so this runs ahead of every library. */
static void require_one_buffer(void)
{
    static const char message[] =
        "hecsd: ulimit -d or ulimit -v leaves no room for the 128 MiB that OpenBLAS maps\n";
    void *trial = mmap(NULL, blas_buffer, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (trial == MAP_FAILED) {
        (void)!write(STDERR_FILENO, message, sizeof message - 1);
        _exit(1);
    }
    (void)munmap(trial, blas_buffer);
}

static void (*const before_libraries)(void)
    __attribute__((used, section(".preinit_array"))) = require_one_buffer;

static size_t stack_bytes(void)
{
    size_t bytes = 8 << 20;
    pthread_attr_t defaults;
    if (pthread_getattr_default_np(&defaults) == 0) {
        (void)pthread_attr_getstacksize(&defaults, &bytes);
        (void)pthread_attr_destroy(&defaults);
    }
    return bytes;
}

static size_t mapped_for(size_t workers)
{
    return workers * blas_buffer + (THREADS_A_WORKER * workers + OTHER_THREADS) * stack_bytes();
}

static hecs_status fit(hecs_context *context, config *settings, const char *name, size_t limit,
                       size_t taken)
{
    const size_t needed = taken + mapped_for(1) + least_room;
    if (limit < needed) {
        return hecs_fail(context, HECS_INVALID, "%s allows %zu MiB, and hecsd needs at least %zu",
                         name, limit >> 20, (needed >> 20) + 1);
    }
    size_t workers = settings->workers;
    while (workers > 1 && mapped_for(workers) > (limit - taken) / 2) {
        workers--;
    }
    size_t room = limit - taken - mapped_for(workers);
    if (room > 2 * blas_buffer) {
        room -= blas_buffer; /* for a job that passes those of the workers */
    }
    const size_t budget = room / 4 * 3;
    if (workers < settings->workers || budget < settings->max_memory) {
        settings->workers = workers;
        settings->max_memory = budget < settings->max_memory ? budget : settings->max_memory;
        log_message(LOG_WARN, "%s allows %zu MiB, so --workers is %zu and --max-memory %zu MiB",
                    name, limit >> 20, workers, settings->max_memory >> 20);
    }
    return HECS_OK;
}

hecs_status limits_fit(hecs_context *context, config *settings)
{
    const heap_usage now = heap_measure();
    struct rlimit limit;
    if (getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        HECS_TRY(fit(context, settings, "ulimit -d", limit.rlim_cur, now.data));
    }
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        const bool one_arena = limit.rlim_cur < 8 * arenas && mallopt(M_ARENA_MAX, 1) == 1;
        HECS_TRY(fit(context, settings, "ulimit -v", limit.rlim_cur,
                     now.mapped + (one_arena ? 0 : arenas)));
    }
    return HECS_OK;
}
