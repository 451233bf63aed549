/* The launcher, such as mpirun: a child process in a session of its own, with pipes for its
 * standard streams. */
#ifndef SERVER_BACKEND_LAUNCHER_H
#define SERVER_BACKEND_LAUNCHER_H

#include <sys/types.h>

#include "hecs.h"

typedef struct launcher {
    pid_t process; /* 0 if there is none */
    int input;
    int output; /* its stdout and stderr; -1 after their end */
    size_t filled;
    char line[1024]; /* what it has written of the next line; a longer one is cut into several */
} launcher;

/* The words of `command` and then those of `more`, both ended by NULL, in one block for hecs_free.
 * White space separates words, except between single or double quotes. */
hecs_status launcher_split(hecs_context *context, const char *command, const char *const *more,
                           char ***words);

/* 0, or the errno that says why it could not be run. */
int launcher_start(launcher *self, char *const *words);

/* Never waits. A launcher that does not take the text is found out by its silence. */
void launcher_write(const launcher *self, const char *text);

typedef void launcher_listener(void *user, const char *line);

/* Waits so long for output, or until `wake` can be read, and passes on each whole line. */
void launcher_listen(launcher *self, int wake, double seconds, launcher_listener *hear, void *user);

/* If it has ended, `how` is set to words such as "exited with status 1". */
bool launcher_has_ended(const launcher *self, char *how, size_t room);

/* Closes its input and gives it `seconds` to end. Then it is sent SIGTERM, and at last whatever is
 * left of its session is killed. It is listened to meanwhile. */
void launcher_end(launcher *self, double seconds, launcher_listener *hear, void *user);

#endif
