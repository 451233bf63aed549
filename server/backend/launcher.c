#include "server/backend/launcher.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/store/files.h"

/* After SIGTERM, mpirun takes two seconds to end the ranks on other machines. */
static const double terminating_seconds = 4;
static const double killing_seconds = 1;
static const double tick_seconds = 0.01;
/* So that a launcher that never stops writing cannot keep the listener from its other work. */
enum { MOST_READS = 256 };

hecs_status launcher_split(hecs_context *context, const char *command, const char *const *more,
                           char ***words)
{
    static const char spaces[] = " \t\n\r";
    size_t most = strlen(command) / 2 + 2, bytes = strlen(command) + 1;
    for (const char *const *word = more; *word != NULL; word++) {
        most++;
        bytes += strlen(*word) + 1;
    }
    char **next = *words = hecs_allocate_zeroed(context, most * sizeof(char *) + bytes, 1);
    if (next == NULL) {
        return HECS_NO_MEMORY;
    }
    char *out = (char *)(next + most);
    char quote = '\0';
    for (const char *in = command + strspn(command, spaces); *in != '\0';
         in += strspn(in, spaces)) {
        *next++ = out;
        for (; *in != '\0' && (quote != '\0' || strchr(spaces, *in) == NULL); in++) {
            if (*in == quote) {
                quote = '\0';
            } else if (quote == '\0' && (*in == '"' || *in == '\'')) {
                quote = *in;
            } else {
                *out++ = *in;
            }
        }
        *out++ = '\0';
    }
    if (quote != '\0' || next == *words) {
        return hecs_fail(context, HECS_INVALID,
                         "--mpi %s; expected a command such as \"mpirun -n 4\"",
                         quote != '\0' ? "has a quote that is not closed" : "is blank");
    }
    for (; *more != NULL; more++) {
        *next++ = out;
        out = stpcpy(out, *more) + 1;
    }
    return HECS_OK;
}

/* The daemon blocks some signals and ignores others, and a child would inherit that. */
static int spawn(pid_t *process, char *const *words, const posix_spawn_file_actions_t *actions)
{
    sigset_t none, all;
    (void)sigemptyset(&none);
    (void)sigfillset(&all);
    posix_spawnattr_t attributes;
    int error = posix_spawnattr_init(&attributes);
    if (error != 0) {
        return error;
    }
    const short flags = POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF;
    error = posix_spawnattr_setflags(&attributes, flags);
    error = error != 0 ? error : posix_spawnattr_setsigmask(&attributes, &none);
    error = error != 0 ? error : posix_spawnattr_setsigdefault(&attributes, &all);
    error =
        error != 0 ? error : posix_spawnp(process, words[0], actions, &attributes, words, environ);
    (void)posix_spawnattr_destroy(&attributes);
    return error;
}

static int spawn_with_streams(pid_t *process, char *const *words, int input, int output)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0) {
        return error;
    }
    const int streams[] = {[STDIN_FILENO] = input, output, output};
    for (int stream = 0; error == 0 && stream <= STDERR_FILENO; stream++) {
        error = posix_spawn_file_actions_adddup2(&actions, streams[stream], stream);
    }
    error = error != 0 ? error : spawn(process, words, &actions);
    (void)posix_spawn_file_actions_destroy(&actions);
    return error;
}

int launcher_start(launcher *self, char *const *words)
{
    int to[2] = {-1, -1}, from[2] = {-1, -1};
    pid_t process = 0;
    const bool piped = pipe2(to, O_CLOEXEC) == 0 && pipe2(from, O_CLOEXEC) == 0 &&
                       fcntl(to[1], F_SETFL, O_NONBLOCK) == 0 &&
                       fcntl(from[0], F_SETFL, O_NONBLOCK) == 0;
    const int error = piped ? spawn_with_streams(&process, words, to[0], from[1]) : errno;
    file_close(to[0]);
    file_close(from[1]);
    if (error != 0) {
        file_close(to[1]);
        file_close(from[0]);
        return error;
    }
    *self = (launcher){.process = process, .input = to[1], .output = from[0]};
    return 0;
}

void launcher_write(const launcher *self, const char *text)
{
    while (write(self->input, text, strlen(text)) < 0 && errno == EINTR) {
    }
}

static void take_byte(launcher *self, char byte, launcher_listener *hear, void *user)
{
    if (byte != '\n' && byte != '\r' && byte != '\0') {
        self->line[self->filled++] = byte;
    }
    if (self->filled > 0 && (byte == '\n' || self->filled == sizeof self->line - 1)) {
        self->line[self->filled] = '\0';
        self->filled = 0;
        hear(user, self->line);
    }
}

void launcher_listen(launcher *self, int wake, double seconds, launcher_listener *hear, void *user)
{
    struct pollfd sources[] = {{self->output, POLLIN, 0}, {wake, POLLIN, 0}};
    /* The end of the output comes just before that of the process, which nothing announces. */
    (void)poll(sources, 2, (int)(1000 * (self->output < 0 ? tick_seconds : seconds)));
    for (int reads = 0; self->output >= 0 && reads < MOST_READS; reads++) {
        char bytes[4096];
        const ssize_t count = read(self->output, bytes, sizeof bytes);
        if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
            return;
        }
        for (ssize_t index = 0; index < count; index++) {
            take_byte(self, bytes[index], hear, user);
        }
        if (count <= 0) {
            take_byte(self, '\n', hear, user);
            file_close(self->output);
            self->output = -1;
        }
    }
}

/* It is not reaped here, so that no other session can come to have its number. */
bool launcher_has_ended(const launcher *self, char *how, size_t room)
{
    siginfo_t end = {0};
    if (waitid(P_PID, (id_t)self->process, &end, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        end.si_pid == 0) {
        return false;
    }
    (void)snprintf(how, room, "%s %d",
                   end.si_code == CLD_EXITED ? "exited with status" : "was killed by signal",
                   end.si_status);
    return true;
}

static void await_end(launcher *self, double seconds, launcher_listener *hear, void *user)
{
    const double limit = hecs_now() + seconds;
    while (!launcher_has_ended(self, NULL, 0) && hecs_now() < limit) {
        launcher_listen(self, -1, tick_seconds, hear, user);
    }
}

static bool is_zombie(pid_t process)
{
    char path[32], text[128] = "";
    (void)snprintf(path, sizeof path, "/proc/%d/stat", process);
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const bool known = file >= 0 && read(file, text, sizeof text - 1) > 0;
    file_close(file);
    const char *after_name = strrchr(text, ')');
    return !known || after_name == NULL || strncmp(after_name, ") Z", 3) == 0;
}

/* Open MPI gives each rank a process group of its own, so only the session holds them all. Returns
 * whether any was still alive. */
static bool kill_session(pid_t leader)
{
    bool alive = false;
    DIR *processes = opendir("/proc");
    const struct dirent *item = NULL;
    while (processes != NULL && (item = readdir(processes)) != NULL) {
        const pid_t process = (pid_t)strtol(item->d_name, NULL, 10);
        if (process > 0 && getsid(process) == leader) {
            (void)kill(process, SIGKILL);
            alive = alive || !is_zombie(process);
            if (process != leader) { /* as a container's first process, the daemon gets orphans */
                (void)waitpid(process, NULL, WNOHANG);
            }
        }
    }
    if (processes != NULL) {
        (void)closedir(processes);
    }
    return alive;
}

void launcher_end(launcher *self, double seconds, launcher_listener *hear, void *user)
{
    file_close(self->input);
    await_end(self, seconds, hear, user);
    (void)kill(self->process, SIGTERM);
    await_end(self, terminating_seconds, hear, user);
    (void)kill(-self->process, SIGKILL);
    const double limit = hecs_now() + killing_seconds;
    while (kill_session(self->process) && hecs_now() < limit) {
        launcher_listen(self, -1, tick_seconds, hear, user);
    }
    launcher_listen(self, -1, 0, hear, user);
    (void)waitpid(self->process, NULL, WNOHANG);
    file_close(self->output);
    *self = (launcher){0};
}
