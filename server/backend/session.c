#include "server/backend/session.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "server/process/log.h"

static const double listening_seconds = 0.25;
/* For ranks that are well to end by themselves. */
static const double leaving_seconds = 1;
/* A launcher has this many times --mpi-timeout to start the ranks. */
static const double starting_patience = 3;
enum { MOST_RANKS = 1 << 20 };

const char *session_stage_name(order_stage stage)
{
    static const char *const names[ORDER_STAGES] = {
        "starting", "loading", "partitioning", "multigrid", "projection", "whole",
        "up",       "down",    "gradient",     "curl",      "potential",  "copotential"};
    return names[(unsigned)stage < ORDER_STAGES ? stage : STAGE_STARTING];
}

__attribute__((format(printf, 2, 3))) static void blame(session *self, const char *format, ...)
{
    if (self->fault[0] == '\0') {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(self->fault, sizeof self->fault, format, arguments);
        va_end(arguments);
    }
}

static void keep_letter(session *self, char letter)
{
    const size_t first = strlen(self->first_words);
    size_t last = strlen(self->last_words);
    if (first < sizeof self->first_words - 1) {
        self->first_words[first] = letter;
        return;
    }
    if (last == sizeof self->last_words - 1) {
        memmove(self->last_words, self->last_words + 1, last--);
        self->words_left_out = true;
    }
    self->last_words[last] = letter;
}

/* Some launchers give the cause first and others last, so both ends are kept. */
static void keep_words(session *self, const char *line)
{
    if (line[strspn(line, "-=* \t")] == '\0') {
        return;
    }
    log_message(LOG_WARN, "launcher: %s", line);
    bool gap = self->first_words[0] != '\0';
    for (; *line != '\0'; line++) {
        if (isspace((unsigned char)*line)) {
            gap = true;
            continue;
        }
        if (gap) {
            keep_letter(self, ' ');
        }
        keep_letter(self, *line);
        gap = false;
    }
}

static void hear_ready(session *self, const char *text)
{
    char *version = NULL;
    const long ranks = strtol(text, &version, 10);
    if (self->ranks > 0) {
        blame(self, "the launcher started separate programs, not the ranks of one; it must suit "
                    "the MPI that hecsd-petsc was built with");
    } else if (strcmp(version, " " ORDER_VERSION) != 0 || ranks < 1 || ranks > MOST_RANKS) {
        blame(self, "hecsd-petsc is version%.20s, and this daemon needs " ORDER_VERSION, version);
    } else if ((self->heard = hecs_allocate(&(hecs_context){0}, (size_t)ranks, sizeof(double))) ==
               NULL) {
        blame(self, "there is no memory to watch %ld ranks", ranks);
    } else {
        self->ranks = (int)ranks;
        self->asked = 0;
        for (int rank = 0; rank < self->ranks; rank++) {
            self->heard[rank] = hecs_now();
        }
        log_message(LOG_INFO, "%d ranks are ready", self->ranks);
    }
}

static void hear_alive(session *self, const char *text)
{
    const long rank = strtol(text, NULL, 10);
    if (rank >= 0 && rank < self->ranks) {
        self->heard[rank] = hecs_now();
    }
}

static void hear_step(session *self, const char *text)
{
    char *rest = NULL;
    self->progress.stage = session_stage_name((order_stage)strtol(text, &rest, 10));
    self->progress.iteration = strtoll(rest, &rest, 10);
    self->progress.residual = strtod(rest, NULL);
    self->asked = 0;
}

static void hear_done(session *self, const char *text)
{
    self->verdict = (order_verdict)strtol(text, NULL, 10);
    self->has_verdict = true;
    self->asked = 0;
}

static void hear_failed(session *self, const char *text)
{
    blame(self, "%s", text);
}

/* A launcher may put the rank's number before a line, so the mark is looked for anywhere. */
static void hear(void *user, const char *line)
{
    static const struct {
        const char *start;
        void (*take)(session *self, const char *text);
    } kinds[] = {{ORDER_MARK "alive ", hear_alive},
                 {ORDER_MARK "step ", hear_step},
                 {ORDER_MARK "done ", hear_done},
                 {ORDER_MARK "ready ", hear_ready},
                 {ORDER_MARK "failed ", hear_failed}};
    for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds; kind++) {
        const char *found = strstr(line, kinds[kind].start);
        if (found != NULL) {
            kinds[kind].take(user, found + strlen(kinds[kind].start));
            return;
        }
    }
    keep_words(user, line);
}

static void await_answer(session *self, order_stage stage)
{
    self->asked = hecs_now();
    self->progress = (hecs_progress){session_stage_name(stage), 0, -1};
    self->has_verdict = false;
}

void session_start(session *self, char *const *command)
{
    char reason[128];
    const int error = launcher_start(&self->child, command);
    if (error != 0) {
        blame(self, "the launcher %.100s (--mpi) cannot be run: %s", command[0],
              strerror_r(error, reason, sizeof reason));
    }
    await_answer(self, STAGE_STARTING);
}

void session_run(session *self, int slot, const char *name)
{
    char line[sizeof(file_name) + 32];
    (void)snprintf(line, sizeof line, "run %d %s\n", slot, name);
    launcher_write(&self->child, line);
    await_answer(self, STAGE_LOADING);
    memset(self->first_words, 0, sizeof self->first_words);
    memset(self->last_words, 0, sizeof self->last_words);
    self->words_left_out = false;
}

void session_stop(const session *self)
{
    launcher_write(&self->child, "stop\n");
}

void session_forget(const session *self, int slot)
{
    char line[32];
    (void)snprintf(line, sizeof line, "forget %d\n", slot);
    launcher_write(&self->child, line);
}

void session_listen(session *self, int wake)
{
    launcher_listen(&self->child, wake, listening_seconds, hear, self);
    char how[48];
    if (launcher_has_ended(&self->child, how, sizeof how)) {
        launcher_listen(&self->child, -1, 0, hear, self); /* a rank may have said why */
        blame(self, "the launcher %s", how);
    }
    const double now = hecs_now();
    for (int rank = 0; rank < self->ranks; rank++) {
        if (now - self->heard[rank] > self->timeout) {
            blame(self,
                  "rank %d has been silent for %g s (--mpi-timeout): it hangs, or its machine "
                  "cannot be reached",
                  rank, self->timeout);
        }
    }
    const double waited = self->asked > 0 ? now - self->asked : 0;
    if (self->ranks == 0 && waited > starting_patience * self->timeout) {
        blame(self, "the ranks were not ready within %g s (%g times --mpi-timeout)",
              starting_patience * self->timeout, starting_patience);
    } else if (self->ranks > 0 && waited > starting_patience * self->timeout) {
        blame(self, "rank 0 does not answer; the launcher must pass its standard input to it");
    }
}

proto_problem session_end(session *self)
{
    const bool failed = self->fault[0] != '\0';
    if (session_is_open(self)) {
        launcher_end(&self->child, failed ? 0 : leaving_seconds, hear, self);
    }
    proto_problem problem = {0};
    if (failed) {
        problem = proto_problem_make(
            PROTO_RANKS_FAILED, "%s%s%s%s%s", self->fault,
            self->first_words[0] != '\0' ? "; the launcher's last words: " : "", self->first_words,
            self->words_left_out ? " ... " : "", self->last_words);
        log_message(LOG_ERROR, "%s", self->fault);
    } else {
        log_message(LOG_INFO, "the ranks have ended");
    }
    hecs_free(self->heard);
    *self = (session){.timeout = self->timeout};
    return problem;
}
