#include "proto/matlab/process.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hecs_support.h"

enum { POLL_MILLISECONDS = 10, READ_BYTES = 64 << 10 };

/* These two return 0 or an errno. */
static int find_program(char path[PATH_MAX])
{
    static const char name[] = "/hecsd-matlab";
    const ssize_t size = readlink("/proc/self/exe", path, PATH_MAX - sizeof name);
    char *slash = size > 0 ? memrchr(path, '/', (size_t)size) : NULL;
    if (slash == NULL) {
        return ENOENT;
    }
    memcpy(slash, name, sizeof name);
    return 0;
}

static int start(int input, int output, char *const *arguments, pid_t *child)
{
    char path[PATH_MAX];
    posix_spawn_file_actions_t actions;
    int error = find_program(path);
    if (error != 0 || (error = posix_spawn_file_actions_init(&actions)) != 0) {
        return error;
    }
    error = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    if (error == 0) {
        error = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    }
    if (error == 0) {
        error = posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    }
    if (error == 0) {
        error = posix_spawn(child, path, &actions, NULL, arguments, environ);
    }
    (void)posix_spawn_file_actions_destroy(&actions);
    return error;
}

static hecs_status fail(proto_call *call, int error)
{
    errno = error;
    return proto_fail(call, error == ENOENT ? PROTO_UNSUPPORTED_FORMAT : PROTO_INTERNAL,
                      ".mat files are read by the program hecsd-matlab, which belongs beside "
                      "hecsd, and it cannot be run: %m");
}

static hecs_status collect(proto_call *call, int pipe, proto_buffer *output)
{
    for (;;) {
        HECS_TRY(hecs_poll(call->context, "reading", (int64_t)output->size, -1));
        char *room = proto_buffer_room(output, READ_BYTES);
        if (room == NULL) {
            return HECS_NO_MEMORY;
        }
        const int ready = poll(&(struct pollfd){pipe, POLLIN, 0}, 1, POLL_MILLISECONDS);
        const ssize_t size = ready > 0 ? read(pipe, room, READ_BYTES) : -1;
        if (size == 0) {
            return HECS_OK;
        }
        if (size > 0) {
            output->size += (size_t)size;
        } else if (ready != 0 && errno != EINTR) {
            return fail(call, errno);
        }
    }
}

hecs_status proto_matlab_run(proto_call *call, int file, char *const *arguments,
                             proto_buffer *output)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return fail(call, errno);
    }
    pid_t child = 0;
    const int error = start(file, ends[1], arguments, &child);
    (void)close(ends[1]);
    const hecs_status status = error != 0 ? fail(call, error) : collect(call, ends[0], output);
    if (error == 0 && status != HECS_OK) {
        (void)kill(child, SIGKILL);
    }
    (void)close(ends[0]);
    while (error == 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR) {
    }
    return status;
}
