/* The lines between the ranks and the daemon (see server/backend/order.h), and the thread on each
 * rank that shows it to be alive and ends it when the others or the daemon are gone. */
#ifndef SERVER_RANKS_CONSOLE_H
#define SERVER_RANKS_CONSOLE_H

#include <petscsys.h>

#include "server/backend/order.h"

/* This rank's number, and how many there are. */
int rank_number(void);
int rank_count(void);

/* `timeout` is the daemon's --mpi-timeout. */
PetscErrorCode console_open(double timeout);
/* Before MPI is finalised. */
void console_close(void);

/* Tells the daemon why, and exits. */
_Noreturn void console_fail(const char *reason);

typedef struct console_command {
    unsigned forget; /* a bit for each slot; it comes before `run` */
    bool run, quit;
    int slot;
    file_name name;
} console_command;

/* These three are collective. The first sleeps until there is a command. */
PetscErrorCode console_next(console_command *command);
/* Reports progress, and sets `*stop` if the daemon has asked for that. */
PetscErrorCode console_step(order_stage stage, int64_t iteration, double residual, bool *stop);
/* When every rank has closed the order's file. */
PetscErrorCode console_done(order_verdict verdict);

#endif
