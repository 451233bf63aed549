/* The table of back ends, and the choice among them, in a daemon that has --mpi. */
#ifndef SERVER_BACKEND_BACKEND_H
#define SERVER_BACKEND_BACKEND_H

#include "proto/backend.h"
#include "server/backend/choice.h"

/* Reads the header of the complex, once for a job. The registry reports a failure. */
hecs_status backend_describe(backend_choice *choice, proto_call *call);

/* For a job that may run again, and must then find what its id names by that time. */
void backend_forget_complex(backend_choice *choice);

/* Its `user` is the backend_choice. */
proto_chooser backend_choose;

/* After the chosen back end found no memory, and waiting would not help: whether there is another
 * for `auto` to take. */
bool backend_give_way(backend_choice *choice);

#endif
