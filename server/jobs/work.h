/* A job's task: what a body and a stream share on the way to a worker and back. */
#ifndef SERVER_WORK_H
#define SERVER_WORK_H

#include "server/jobs/state.h"

/* False, having refused, if the key has too many jobs waiting. */
bool work_admit(job *self);

/* Queues the job's task, whose callbacks are set, for this input or for `body_file`. */
void work_enqueue(job *self, proto_span input);

/* On a worker: finds the complex that the path names, once for a job. */
hecs_status work_find_complex(job *self, proto_call *call);

/* On a worker of a daemon with --mpi: reads what the header of that complex says, once for a job.
 */
hecs_status work_describe_complex(job *self, proto_call *call);

typedef hecs_status work_step(job *self, hecs_context *context, proto_dataset *dataset);

/* On a worker: runs a step of solve, prepare or decompose on the back end that it asks for. If that
 * is `auto` and the native one cannot have the memory, it runs again on the ranks, unless the
 * caller `can_split` its work and will try with less. */
hecs_status work_on_backend(job *self, proto_call *call, work_step *step, bool can_split);

/* On a worker, before it changes what is stored. It fails if the job has been cancelled. Otherwise
 * the job can no longer be, and its client waits to be told of the change. */
hecs_status work_commit(job *self, proto_call *call);

/* For a task's `stuck`: lets the client have its refusal now. */
void work_abandon(job *self);

/* For a task's `done`: counts what it solved. */
void work_count(job *self);

/* For a task's `done`: why it failed with `status`. */
proto_problem work_problem(const job *self, hecs_status status);

#endif
