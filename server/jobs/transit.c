#include "server/jobs/transit.h"

#include "hecs_support.h"

enum {
    SMALL_BYTES = 64 << 10, /* a body or an answer of this size is never worth a file */
    CROWDED_FRACTION = 4,   /* of the budget: when so much is in transit, more goes to files */
    OWNER_FRACTION = 2      /* and the most for one key, where there can be no file */
};

void transit_account(job *self)
{
    const bool idle = self->task.state == TASK_IDLE;
    const size_t held = hecs_allocated_bytes(self->body.data) + hecs_allocated_bytes(self->block) +
                        hecs_allocated_bytes(self->outgoing) +
                        (idle ? hecs_allocated_bytes(self->response.body) : 0) +
                        (idle ? hecs_allocated_bytes(self->answer_file.memory) : 0);
    self->daemon->queue.in_transit += held - self->task.held;
    self->task.held = held;
}

void transit_stop_waiting(job *self)
{
    self->daemon->waiting_bodies -= self->wanted > 0;
    self->wanted = 0;
}

void transit_discard_body(job *self)
{
    transit_stop_waiting(self);
    hecs_free(self->body.data);
    self->body = (proto_buffer){0};
    spool_clear(&self->body_file);
    transit_account(self);
}

bool transit_is_crowded(const service *daemon, size_t bytes, size_t own)
{
    return bytes > SMALL_BYTES &&
           daemon->queue.in_transit - own + bytes > daemon->memory.account.limit / CROWDED_FRACTION;
}

bool transit_grow(job *self, size_t capacity)
{
    hecs_context context = {.budget = &self->daemon->memory.account};
    char *data = hecs_reallocate(&context, self->body.data, capacity, 1);
    if (data != NULL) {
        self->body.data = data;
        self->body.capacity = capacity;
        transit_account(self);
    }
    return data != NULL;
}

static size_t owner_share(const service *daemon)
{
    return daemon->memory.account.limit / OWNER_FRACTION;
}

static bool is_within_share(const job *self, size_t capacity)
{
    const service *daemon = self->daemon;
    if (daemon->queue.in_transit + capacity <= owner_share(daemon) ||
        (self->messages == NULL && capacity <= SMALL_BYTES)) {
        return true;
    }
    size_t held = capacity;
    const job *other = NULL;
    TAILQ_FOREACH(other, &daemon->jobs, link)
    {
        held +=
            other != self && strcmp(other->who.name, self->who.name) == 0 ? other->task.held : 0;
    }
    return held <= owner_share(daemon);
}

static transit_room try_for(job *self, size_t capacity, proto_problem *problem)
{
    const service *daemon = self->daemon;
    const scheduler *queue = &daemon->queue;
    if (capacity > owner_share(daemon)) {
        *problem = proto_problem_make(PROTO_OUT_OF_MEMORY,
                                      "the input needs %zu bytes, and one key may send no more "
                                      "than half of the memory budget of %zu; raise --max-memory",
                                      capacity, daemon->memory.account.limit);
        return TRANSIT_NO_ROOM;
    }
    const bool allowed = is_within_share(self, capacity);
    if (capacity <= self->body.capacity || (allowed && transit_grow(self, capacity))) {
        return TRANSIT_ROOM;
    }
    /* Tasks end, but half-read bodies could wait for each other for ever. */
    const bool others_hold = !scheduler_negligible(queue, queue->in_transit - self->task.held);
    const bool half_read = self->body.size > 0 && self->task.state == TASK_IDLE;
    if (queue->running_count > 0 && !(half_read && others_hold)) {
        self->wanted_since = hecs_now();
        return TRANSIT_WAIT;
    }
    if (allowed && !others_hold && self->outgoing == NULL) {
        *problem =
            proto_problem_make(PROTO_OUT_OF_MEMORY,
                               "the input needs %zu bytes, but %zu of the memory budget of "
                               "%zu are taken; delete complexes or raise --max-memory",
                               capacity, (size_t)daemon->memory.used, daemon->memory.account.limit);
        return TRANSIT_NO_ROOM;
    }
    *problem = proto_problem_make(
        PROTO_BUSY, "other requests hold the %zu bytes of memory that the input needs; try again",
        capacity);
    return hecs_now() - self->wanted_since < daemon->settings.idle_timeout ? TRANSIT_WAIT
                                                                           : TRANSIT_NO_ROOM;
}

size_t transit_next_capacity(const job *self, size_t bytes, size_t most)
{
    const size_t needed = self->body.size + bytes;
    const size_t doubled = self->body.capacity < most / 2 ? 2 * self->body.capacity : most;
    return doubled > needed ? doubled : needed;
}

transit_room transit_make_room(job *self, size_t bytes, size_t liked, proto_problem *problem)
{
    const size_t needed = self->body.size + bytes;
    if (needed <= self->body.capacity ||
        (liked > needed && is_within_share(self, liked) && transit_grow(self, liked))) {
        transit_stop_waiting(self);
        return TRANSIT_ROOM;
    }
    if (self->wanted == 0) {
        self->wanted_since = hecs_now();
    }
    const transit_room room = try_for(self, needed, problem);
    transit_stop_waiting(self);
    if (room == TRANSIT_WAIT) {
        self->wanted = needed;
        self->daemon->waiting_bodies++;
    }
    return room;
}

bool transit_wait_is_over(job *self)
{
    proto_problem problem;
    return self->wanted > 0 && try_for(self, self->wanted, &problem) != TRANSIT_WAIT;
}
