#include <limits.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/routes/routes.h"
#include "server/service.h"

enum { EXIT_USAGE = 2 };

static char *const one_thread[] = {"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1",
                                   "OMP_THREAD_LIMIT=1"};

enum { SETTINGS = sizeof one_thread / sizeof *one_thread };

static bool same_name(const char *setting, const char *other)
{
    return strncmp(setting, other, strcspn(setting, "=") + 1) == 0;
}

/* --workers alone decides how many threads compute. But OpenBLAS starts its own as it is loaded,
 * and OpenMP reads its limit then, before anything can call setenv. So this runs ahead of every
 * library, and starts the program again with the right environment. If that fails it goes on. */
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

static hecs_status obey(hecs_context *context, const config *settings)
{
    if (settings->help) {
        config_print_help(stdout);
    } else if (settings->version) {
        (void)puts("hecsd " HECS_VERSION);
    } else if (settings->routes) {
        for (size_t index = 0; index < route_count; index++) {
            (void)printf("%s %s\n", routes[index].method, routes[index].path);
        }
    } else if (settings->health_check) {
        return socket_check_health(context, settings);
    } else {
        return service_run(context, settings);
    }
    return HECS_OK;
}

int main(int count, char **arguments)
{
    hecs_context context = {0};
    config settings;
    const bool understood = config_read(&context, count, arguments, &settings) == HECS_OK;
    if (understood && obey(&context, &settings) == HECS_OK) {
        return EXIT_SUCCESS;
    }
    (void)fprintf(stderr, "hecsd: %s\n", context.message);
    return understood ? EXIT_FAILURE : EXIT_USAGE;
}
