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
static const size_t least_room = 64 << 20;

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

static size_t least(size_t first, size_t second)
{
    return first < second ? first : second;
}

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

/* The workers get up to half of what the limit leaves, and spare threads a third of the rest. */
static hecs_status fit(hecs_context *context, config *settings, const char *name, size_t limit,
                       size_t taken)
{
    const size_t thread = blas_buffer + stack_bytes();
    const size_t needed = taken + thread + least_room;
    if (limit < needed) {
        return hecs_fail(context, HECS_INVALID, "%s allows %zu MiB, and hecsd needs at least %zu",
                         name, limit >> 20, (needed >> 20) + 1);
    }
    /* Each worker but the first comes with a thread that helps the others. */
    const size_t workers = least(settings->workers, ((limit - taken) / 2 / thread + 1) / 2);
    const config wanted = *settings;
    settings->workers = workers > 0 ? workers : 1;
    size_t room = limit - taken - (2 * settings->workers - 1) * thread;
    settings->spare_threads = least(settings->spare_threads, room / 3 / thread);
    room -= settings->spare_threads * thread;
    settings->max_memory = least(settings->max_memory, room / 4 * 3);
    if (settings->workers < wanted.workers || settings->max_memory < wanted.max_memory ||
        settings->spare_threads < wanted.spare_threads) {
        log_message(LOG_WARN,
                    "%s allows %zu MiB, so --workers is %zu, --max-memory is %zu MiB, and %zu more "
                    "jobs may run beside the workers'",
                    name, limit >> 20, settings->workers, settings->max_memory >> 20,
                    settings->spare_threads);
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
