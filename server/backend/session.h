/* One run of the launcher: what the ranks say, whether they are all there, and why they failed. */
#ifndef SERVER_BACKEND_SESSION_H
#define SERVER_BACKEND_SESSION_H

#include "server/backend/launcher.h"
#include "server/backend/order.h"

enum { SESSION_FAULT_BYTES = 256, SESSION_WORDS_BYTES = 160 };

/* Start from {.timeout}. One thread uses it. */
typedef struct session {
    double timeout; /* --mpi-timeout */
    launcher child;

    int ranks;     /* 0 until they are ready */
    double *heard; /* when each last spoke */
    double asked;  /* when they were started or given an order; 0 once they have answered */

    hecs_progress progress;
    bool has_verdict;
    order_verdict verdict;

    char fault[SESSION_FAULT_BYTES]; /* the first thing that went wrong, or "" */
    /* The start of what the launcher has said since the last order, and the end of the rest. */
    char first_words[SESSION_WORDS_BYTES], last_words[SESSION_WORDS_BYTES];
    bool words_left_out;
} session;

const char *session_stage_name(order_stage stage);

static inline bool session_is_open(const session *self)
{
    return self->child.process != 0;
}

/* These leave a failure in `fault`. All but the first need an open session. */
void session_start(session *self, char *const *command);
void session_run(session *self, int slot, const char *name);
void session_stop(const session *self);
void session_forget(const session *self, int slot);
/* Waits a moment for news, or until `wake` can be read. */
void session_listen(session *self, int wake);

/* Leaves no process. Returns the fault with the launcher's last words, or PROTO_OK. */
proto_problem session_end(session *self);

#endif
