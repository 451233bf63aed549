#include "server/jobs/turns.h"

#include <string.h>

enum { FAR_LARGER = 8 };

const spare_lane spare_lanes[SPARE_LANES] = {
    {3, 1 << 20, 0.1, 0.1},
    {1, 64 << 20, 0.4, 1},
    {1, SIZE_MAX, 3, 10},
};

size_t others_in_transit(const scheduler *queue, const job *task)
{
    return queue->in_transit > task->held ? queue->in_transit - task->held : 0;
}

bool is_rival(const job *task, int lane)
{
    return lane != 0 || !task->slight;
}

size_t running_in(const scheduler *queue, int lane, const char *owner)
{
    size_t count = 0;
    const job *task = NULL;
    TAILQ_FOREACH(task, &queue->running, link)
    {
        count += task->lane == lane && (owner == NULL || strcmp(task->owner, owner) == 0);
    }
    return count;
}

/* The key that holds the fewest workers goes first, and among those each key in turn. */
static job *earlier(const scheduler *queue, job *best, job *task)
{
    if (best == NULL) {
        return task;
    }
    const size_t held = running_in(queue, WORKER, task->owner);
    const size_t fewest = running_in(queue, WORKER, best->owner);
    return held < fewest || (held == fewest && task->turn < best->turn) ? task : best;
}

job *next_for_worker(const scheduler *queue)
{
    job *best = NULL;
    job *task = NULL;
    TAILQ_FOREACH(task, &queue->running, link)
    {
        best =
            task->lane != WORKER && is_rival(task, task->lane) ? earlier(queue, best, task) : best;
    }
    TAILQ_FOREACH(task, &queue->waiting, link)
    {
        best = task->state == JOB_QUEUED ? earlier(queue, best, task) : best;
    }
    return best;
}

static bool may_overtake(const scheduler *queue, const job *task, int lane, double now)
{
    const job *other = NULL;
    TAILQ_FOREACH(other, &queue->running, link)
    {
        if (other->lane == WORKER && now - other->since < spare_lanes[lane].patience &&
            other->size / FAR_LARGER < task->size) {
            return false;
        }
    }
    return true;
}

/* A job in a call that cannot be interrupted outstays its time, so the first lane keeps its last
 * place for jobs that are too small to make a long one. */
static bool has_place(const scheduler *queue, const job *task, int lane)
{
    const size_t kept = lane == 0 && task->size > JOB_TINY_BYTES;
    return running_in(queue, lane, NULL) + kept < spare_lanes[lane].slots;
}

job *next_for_spare_lane(const scheduler *queue, int lane, bool stand_back)
{
    job *best = NULL;
    job *task = NULL;
    TAILQ_FOREACH(task, &queue->waiting, link)
    {
        int own = task->lanes_tried;
        while (own < SPARE_LANES && task->size > spare_lanes[own].largest) {
            own++;
        }
        if (task->state == JOB_QUEUED && own == lane && !(stand_back && is_rival(task, lane)) &&
            (best == NULL || task->size < best->size)) {
            best = task;
        }
    }
    return best != NULL && has_place(queue, best, lane) &&
                   may_overtake(queue, best, lane, hecs_now())
               ? best
               : NULL;
}

job *due_starved_job(const scheduler *queue)
{
    job *task = NULL;
    TAILQ_FOREACH(task, &queue->waiting, link)
    {
        bool due = task->state == JOB_STARVED &&
                   (task->transit_at_failure == 0 ||
                    others_in_transit(queue, task) < task->transit_at_failure);
        for (const job *other = TAILQ_FIRST(&queue->running); due && other != NULL;
             other = TAILQ_NEXT(other, link)) {
            due = other->since > task->since;
        }
        if (due) {
            return task;
        }
    }
    return NULL;
}
