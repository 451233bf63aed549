#include "server/scheduler/turns.h"

#include <math.h>
#include <string.h>

/* Each trial is four times as long as the one before. */
enum { MOST_TRIALS = 4, FAR_LARGER = 8 };
static const double first_trial_seconds = 0.05;

/* A task is tried once those ahead of it have run this many times as long as the trial would, so
 * that a queue of like tasks neither wastes work nor takes more cores than --workers. */
static const double trial_patience = 3;

static bool is_on_trial(const task *self)
{
    return self->trial_end > 0;
}

/* By one owner, or by all if that is NULL. */
static size_t workers_held(const scheduler *queue, const char *owner)
{
    size_t count = 0;
    const task *each = NULL;
    TAILQ_FOREACH(each, &queue->running, link)
    {
        count += !is_on_trial(each) && (owner == NULL || strcmp(each->owner, owner) == 0);
    }
    return count;
}

static uint64_t last_turn(const task *first, const char *owner, uint64_t last)
{
    for (const task *each = first; each != NULL; each = TAILQ_NEXT(each, link)) {
        last = each->turn > last && strcmp(each->owner, owner) == 0 ? each->turn : last;
    }
    return last;
}

uint64_t next_turn(const scheduler *queue, const char *owner)
{
    const uint64_t on_trial = last_turn(TAILQ_FIRST(&queue->running), owner, queue->turn);
    return last_turn(TAILQ_FIRST(&queue->waiting), owner, on_trial) + 1;
}

typedef struct candidate {
    task *self;
    size_t held;
} candidate;

/* The owner that holds the fewest workers goes first, and among those each in turn. */
static void consider(const scheduler *queue, candidate *best, task *self)
{
    const size_t held = workers_held(queue, self->owner);
    if (best->self == NULL || held < best->held ||
        (held == best->held && self->turn < best->self->turn)) {
        *best = (candidate){self, held};
    }
}

task *next_for_worker(const scheduler *queue)
{
    candidate best = {NULL, SIZE_MAX};
    task *each = NULL;
    TAILQ_FOREACH(each, &queue->running, link)
    {
        if (is_on_trial(each)) {
            consider(queue, &best, each);
        }
    }
    TAILQ_FOREACH(each, &queue->waiting, link)
    {
        if (each->state == TASK_QUEUED) {
            consider(queue, &best, each);
        }
    }
    return best.held == 0 || workers_held(queue, NULL) < queue->workers ? best.self : NULL;
}

bool is_overdue(const task *self, double now)
{
    const double deadline = self->deadline;
    return !self->overdue && deadline > 0 && deadline < now;
}

double trial_seconds(const task *self, double now)
{
    return ldexp(first_trial_seconds, 2 * (is_overdue(self, now) ? MOST_TRIALS - 1 : self->trials));
}

bool is_rival_on_trial(const task *self)
{
    return !self->slight || self->trials > 0;
}

/* `other` is a running task of the same owner. */
static bool may_pass(const task *self, const task *other, double now)
{
    if (is_overdue(self, now)) {
        return !(is_on_trial(other) && other->overdue);
    }
    if (other->size / FAR_LARGER > self->size) {
        return true;
    }
    return is_on_trial(other) ? self->trials == 0 && other->trials > 1
                              : now - other->since > trial_patience * trial_seconds(self, now);
}

static bool may_be_tried(const scheduler *queue, const task *self, double now)
{
    const task *other = NULL;
    TAILQ_FOREACH(other, &queue->running, link)
    {
        if (strcmp(other->owner, self->owner) == 0 && !may_pass(self, other, now)) {
            return false;
        }
    }
    return self->trials < MOST_TRIALS || is_overdue(self, now);
}

task *next_for_trial(const scheduler *queue, bool stand_back)
{
    const double now = hecs_now();
    task *best = NULL;
    task *each = NULL;
    TAILQ_FOREACH(each, &queue->waiting, link)
    {
        const bool wants = is_overdue(each, now) ||
                           (each->state == TASK_QUEUED && !(stand_back && is_rival_on_trial(each)));
        const bool before = best == NULL || each->trials < best->trials ||
                            (each->trials == best->trials && each->size < best->size);
        if (wants && before && may_be_tried(queue, each, now)) {
            best = each;
        }
    }
    return best;
}

size_t others_in_transit(const scheduler *queue, const task *self)
{
    const size_t all = queue->in_transit;
    return all > self->held ? all - self->held : 0;
}

task *due_starved_task(const scheduler *queue)
{
    task *each = NULL;
    TAILQ_FOREACH(each, &queue->waiting, link)
    {
        bool due = each->state == TASK_STARVED &&
                   (each->transit_at_failure == 0 ||
                    others_in_transit(queue, each) < each->transit_at_failure);
        for (const task *other = TAILQ_FIRST(&queue->running); due && other != NULL;
             other = TAILQ_NEXT(other, link)) {
            due = other->since > each->since;
        }
        if (due) {
            return each;
        }
    }
    return NULL;
}
