/* A body goes into one aligned block, which is charged to the budget before the client is asked
 * for it. Without room the connection is not read, and TCP makes the client wait. */
#include "hecs_support.h"
#include "server/http/exchange.h"
#include "server/jobs/stream.h"

enum {
    /* A body of this size, or this fraction of the budget, waits behind no other. */
    SMALL_BYTES = 64 << 10,
    SMALL_FRACTION = 256,
    /* Larger ones take turns within this fraction, which leaves room to work on them. */
    TRANSIT_FRACTION = 4
};

void body_account(exchange *self)
{
    const size_t held = hecs_allocated_bytes(self->body.data) + stream_bytes(self->lines) +
                        (self->answered ? hecs_allocated_bytes(self->response.body) : 0);
    self->daemon->queue.in_transit += held - self->task.held;
    self->task.held = held;
}

static void stop_waiting(exchange *self)
{
    self->daemon->waiting_bodies -= self->wanted > 0;
    self->wanted = 0;
}

void body_discard(exchange *self)
{
    stop_waiting(self);
    hecs_free(self->body.data);
    self->body = (proto_buffer){0};
    body_account(self);
}

static bool others_hold_memory(const exchange *self)
{
    const scheduler *queue = &self->daemon->queue;
    return !scheduler_negligible(queue, queue->in_transit - self->task.held);
}

/* A body that has begun to arrive is never held back: others may be waiting for it to go. */
static bool has_turn(const exchange *self, size_t capacity)
{
    const service *daemon = self->daemon;
    const size_t limit = daemon->memory.account.limit;
    if (capacity <= SMALL_BYTES || capacity <= limit / SMALL_FRACTION || self->received > 0) {
        return true;
    }
    for (const exchange *other = TAILQ_FIRST(&daemon->exchanges);
         daemon->waiting_bodies > 0 && other != self; other = TAILQ_NEXT(other, link)) {
        if (other->wanted > 0) {
            return false;
        }
    }
    return !others_hold_memory(self) ||
           daemon->queue.in_transit + capacity <= limit / TRANSIT_FRACTION;
}

static bool grow(exchange *self, size_t capacity)
{
    hecs_context context = {.budget = &self->daemon->memory.account};
    char *data = hecs_reallocate(&context, self->body.data, capacity, 1);
    if (data != NULL) {
        self->body.data = data;
        self->body.capacity = capacity;
        body_account(self);
    }
    return data != NULL;
}

static body_room try_for(exchange *self, size_t capacity, proto_problem *problem)
{
    const service *daemon = self->daemon;
    const size_t limit = daemon->memory.account.limit;
    const bool possible = capacity < limit;
    const bool turn = possible && has_turn(self, capacity);
    if (capacity <= self->body.capacity || (turn && grow(self, capacity))) {
        return BODY_ROOM;
    }
    /* Jobs end, but half-read bodies could wait for each other for ever. */
    if (possible && daemon->queue.running_count > 0 &&
        !(self->received > 0 && others_hold_memory(self))) {
        return BODY_WAIT;
    }
    if (!possible || (turn && !others_hold_memory(self))) {
        *problem = proto_problem_make(PROTO_OUT_OF_MEMORY,
                                      "the body needs %zu bytes, but %zu of the memory budget of "
                                      "%zu are taken; delete complexes or raise --max-memory",
                                      capacity, (size_t)daemon->memory.used, limit);
        return BODY_NO_ROOM;
    }
    *problem = proto_problem_make(
        PROTO_BUSY, "other requests hold the %zu bytes of memory that the body needs; try again",
        capacity);
    return hecs_now() - self->wanted_since < daemon->settings.idle_timeout ? BODY_WAIT
                                                                           : BODY_NO_ROOM;
}

body_room body_make_room(exchange *self, size_t bytes, size_t most, proto_problem *problem)
{
    const size_t needed = self->body.size + bytes;
    const size_t doubled = self->body.capacity < most / 2 ? 2 * self->body.capacity : most;
    if (needed <= self->body.capacity || (doubled > needed && grow(self, doubled))) {
        stop_waiting(self);
        return BODY_ROOM;
    }
    if (self->wanted == 0) {
        self->wanted_since = hecs_now();
    }
    const body_room room = try_for(self, needed, problem);
    stop_waiting(self);
    if (room == BODY_WAIT) {
        self->wanted = needed;
        self->daemon->waiting_bodies++;
    }
    return room;
}

void body_wake_waiting(service *daemon)
{
    for (exchange *each = TAILQ_FIRST(&daemon->exchanges);
         daemon->waiting_bodies > 0 && each != NULL; each = TAILQ_NEXT(each, link)) {
        proto_problem problem;
        if (each->wanted > 0 && each->paused &&
            try_for(each, each->wanted, &problem) != BODY_WAIT) {
            exchange_wake(each);
        }
    }
}
