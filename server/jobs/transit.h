/* The memory of what arrives and leaves, whose pace a client sets. What arrives goes into a job's
 * `body`, one aligned block that grows with it. Without room the client is not read from, and TCP
 * makes it wait. */
#ifndef SERVER_TRANSIT_H
#define SERVER_TRANSIT_H

#include "server/jobs/state.h"

typedef enum transit_room { TRANSIT_ROOM, TRANSIT_WAIT, TRANSIT_NO_ROOM } transit_room;

/* Room for `bytes` more, and if it can be had at once, a capacity of `liked`. After TRANSIT_WAIT
 * the job is woken to ask again. After TRANSIT_NO_ROOM `problem` says why. */
transit_room transit_make_room(job *self, size_t bytes, size_t liked, proto_problem *problem);

bool transit_wait_is_over(job *self);
void transit_stop_waiting(job *self);

/* The capacity that the body would like for `bytes` more, if it never needs more than `most`. */
size_t transit_next_capacity(const job *self, size_t bytes, size_t most);

/* Asks the budget for this capacity, and never waits. */
bool transit_grow(job *self, size_t capacity);

/* Whether a whole body or answer of this size belongs in a file, so that slow clients cannot fill
 * the budget. `own` of its bytes are in transit already. For any thread. */
bool transit_is_crowded(const service *daemon, size_t bytes, size_t own);

/* Frees the body, or stops waiting for it. */
void transit_discard_body(job *self);

/* Tells the scheduler how much the job holds. */
void transit_account(job *self);

#endif
