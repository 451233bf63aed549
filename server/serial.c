/* --workers alone decides how many threads compute, so the libraries start none. This changes the
 * whole process, and is linked only into hecsd and its ranks. */
#include <limits.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char *const one_thread[] = {"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1",
                                   "OMP_THREAD_LIMIT=1"};

enum { SETTINGS = sizeof one_thread / sizeof *one_thread };

static bool same_name(const char *setting, const char *other)
{
    return strncmp(setting, other, strcspn(setting, "=") + 1) == 0;
}

/* OpenBLAS starts its threads as it is loaded, and OpenMP reads its limit then, before anything can
 * call setenv. So this runs ahead of every library, and starts the program again with the right
 * environment. If that fails it goes on. */
static void keep_libraries_serial(int count, char **arguments, char **environment)
{
    (void)count;
    size_t size = 0;
    size_t right = 0;
    for (; environment[size] != NULL; size++) {
        for (size_t index = 0; index < SETTINGS; index++) {
            right += strcmp(environment[size], one_thread[index]) == 0;
        }
    }
    char program[PATH_MAX] = "";
    if (right >= SETTINGS || readlink("/proc/self/exe", program, sizeof program - 1) <= 0) {
        return;
    }
    char **changed = mmap(NULL, (size + SETTINGS + 1) * sizeof *changed, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (changed == MAP_FAILED) {
        return;
    }
    memcpy(changed, one_thread, sizeof one_thread);
    for (char **next = changed + SETTINGS; *environment != NULL; environment++) {
        bool replaced = false;
        for (size_t index = 0; index < SETTINGS; index++) {
            replaced = replaced || same_name(one_thread[index], *environment);
        }
        if (!replaced) {
            *next++ = *environment;
        }
    }
    (void)execve(program, arguments, changed);
}

static void (*const before_libraries)(int, char **, char **)
    __attribute__((used, section(".preinit_array"))) = keep_libraries_serial;

/* In place of libgomp's. CHOLMOD opens an OpenMP region several times a supernode, and even for one
 * thread libgomp then allocates a team and makes a system call. A region of one thread is a plain
 * call. */
__attribute__((visibility("default"))) void GOMP_parallel(void (*region)(void *), void *data,
                                                          unsigned threads, unsigned flags);

void GOMP_parallel(void (*region)(void *), void *data, unsigned threads, unsigned flags)
{
    (void)threads;
    (void)flags;
    region(data);
}
