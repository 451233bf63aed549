#include "server/jobs/scheduler.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "server/jobs/turns.h"
#include "server/process/heap.h"

enum { TICK_MILLISECONDS = 20 };

/* How long an idle loop waits for a brief job, rather than pause its connection. */
static const double brief_seconds = 300e-6;
/* Enough for an overdue job to read its input and say that it has timed out. */
static const double overdue_allowance = 2;
/* How long a job that failed alone waits, while nothing runs, for bodies and answers to go. */
static const double crowd_patience = 5;

static void schedule(scheduler *queue);

/* ---- Running -------------------------------------------------------------------------------- */

static bool report_progress(void *user, const hecs_progress *progress)
{
    job *task = user;
    atomic_store_explicit(&task->stage, progress->stage, memory_order_relaxed);
    atomic_store_explicit(&task->iteration, progress->iteration, memory_order_relaxed);
    atomic_store_explicit(&task->residual, progress->residual, memory_order_relaxed);
    const double until = task->until;
    if (until > 0 && hecs_now() > until) {
        task->deadline = task->context->deadline;
        task->stopping = true;
    }
    return !task->stopping;
}

static void work(void *argument)
{
    job *task = argument;
    scheduler *queue = task->queue;
    hecs_context context = {.budget = &queue->memory->account,
                            .threads = queue->threads,
                            .progress = report_progress,
                            .user = task};
    task->context = &context;
    hecs_threads_enter(&context);
    task->status = task->run(task->user, &context);
    hecs_threads_leave(&context);
    task->context = NULL;
    task->needed_bytes = context.needed_bytes;
    heap_trim(queue->memory->used);
}

/* ---- Waiting -------------------------------------------------------------------------------- */

static void enqueue(scheduler *queue, job *task, job_state state)
{
    task->state = state;
    task->since = hecs_now();
    task->stage = NULL;
    task->iteration = 0;
    task->residual = -1;
    TAILQ_INSERT_TAIL(&queue->waiting, task, link);
    queue->waiting_count++;
}

static void dequeue(scheduler *queue, job *task)
{
    TAILQ_REMOVE(&queue->waiting, task, link);
    queue->waiting_count--;
    task->waited += hecs_now() - task->since;
}

static void finish(job *task, hecs_status status)
{
    task->state = JOB_IDLE;
    task->done(task->user, status);
}

bool scheduler_negligible(const scheduler *queue, size_t bytes)
{
    return bytes <= queue->memory->account.limit / 16;
}

/* After HECS_NO_MEMORY: whether another attempt might go better. */
static bool worth_waiting(scheduler *queue, job *task)
{
    if (task->needed_bytes > queue->memory->account.limit) {
        return false;
    }
    const size_t others = others_in_transit(queue, task);
    task->transit_at_failure = task->alone ? others : 0;
    return !task->alone || !scheduler_negligible(queue, others);
}

static void after_work(void *argument)
{
    job *task = argument;
    scheduler *queue = task->queue;
    TAILQ_REMOVE(&queue->running, task, link);
    queue->running_count--;
    if (task->cancelled) {
        finish(task, task->status == HECS_NO_MEMORY ? HECS_CANCELLED : task->status);
    } else if (task->status == HECS_CANCELLED && task->stopping) {
        queue->unwound++;
        enqueue(queue, task, JOB_QUEUED);
    } else if (task->status == HECS_NO_MEMORY && worth_waiting(queue, task)) {
        queue->memory_waits++;
        task->patience = fmax(1, fmax(2 * task->patience, 4 * (hecs_now() - task->since)));
        enqueue(queue, task, JOB_STARVED);
    } else {
        finish(task, task->status);
    }
    schedule(queue);
}

static void enter_lane(scheduler *queue, job *task, int lane)
{
    task->lane = lane;
    if (lane == WORKER) {
        task->until = 0;
        queue->turn = task->turn > queue->turn ? task->turn : queue->turn;
    } else if (lane == OVERDUE) {
        task->until = task->since + overdue_allowance;
        task->deadline = 0;
    } else {
        task->until = task->since + spare_lanes[lane].allowance;
        task->lanes_tried = lane + 1;
        queue->overtakes++;
    }
}

static void mark_running(scheduler *queue, job *task, int lane)
{
    dequeue(queue, task);
    task->alone = lane == WORKER;
    job *other = NULL;
    TAILQ_FOREACH(other, &queue->running, link)
    {
        task->alone = task->alone && !is_rival(other, other->lane);
        other->alone = other->alone && !is_rival(task, lane);
    }
    task->since = hecs_now();
    task->stopping = false;
    task->reserved = task->state == JOB_STARVED && lane == WORKER;
    enter_lane(queue, task, lane);
    task->state = JOB_RUNNING;
    TAILQ_INSERT_TAIL(&queue->running, task, link);
    queue->running_count++;
}

static void start(scheduler *queue, job *task, int lane)
{
    mark_running(queue, task, lane);
    crew_run(queue->team, task, 0);
}

/* ---- Starting ------------------------------------------------------------------------------- */

/* Starts a starved job if its time has come. True while one needs the others to stand back. */
static bool serve_starved(scheduler *queue)
{
    bool rivals = false;
    const job *other = NULL;
    TAILQ_FOREACH(other, &queue->running, link)
    {
        if (other->reserved && hecs_now() - other->since < other->patience) {
            return true;
        }
        rivals = rivals || is_rival(other, other->lane);
    }
    job *task = due_starved_job(queue);
    if (task != NULL && !rivals) {
        start(queue, task, WORKER);
    }
    return task != NULL;
}

static void fill_workers(scheduler *queue)
{
    job *task = NULL;
    while (running_in(queue, WORKER, NULL) < queue->workers &&
           (task = next_for_worker(queue)) != NULL) {
        if (task->state == JOB_RUNNING) {
            enter_lane(queue, task, WORKER);
        } else {
            start(queue, task, WORKER);
        }
    }
}

static void serve_overdue(scheduler *queue)
{
    const double now = hecs_now();
    job *task = TAILQ_FIRST(&queue->waiting);
    while (task != NULL && !(task->deadline > 0 && task->deadline < now)) {
        task = TAILQ_NEXT(task, link);
    }
    if (task != NULL && running_in(queue, OVERDUE, NULL) == 0) {
        start(queue, task, OVERDUE);
    }
}

static void tick(uv_timer_t *timer)
{
    scheduler *queue = timer->data;
    job *task = NULL;
    /* The job that a starved one waits for may run for hours, and not be what was in its way. */
    TAILQ_FOREACH(task, &queue->waiting, link)
    {
        if (task->state == JOB_STARVED && task->transit_at_failure == 0 &&
            hecs_now() - task->since > task->patience) {
            task->state = JOB_QUEUED;
        }
    }
    schedule(queue);
    /* Starved jobs can wait for each other's bodies for ever, so the first of them yields. */
    task = TAILQ_FIRST(&queue->waiting);
    if (task != NULL && task->state == JOB_STARVED && queue->running_count == 0 &&
        hecs_now() - task->since > crowd_patience) {
        dequeue(queue, task);
        task->crowded = true;
        finish(task, HECS_NO_MEMORY);
    }
}

static void schedule(scheduler *queue)
{
    const bool stand_back = serve_starved(queue);
    if (!stand_back) {
        fill_workers(queue);
    }
    for (int lane = 0; lane < SPARE_LANES; lane++) {
        job *task = NULL;
        while ((task = next_for_spare_lane(queue, lane, stand_back)) != NULL) {
            start(queue, task, lane);
        }
    }
    serve_overdue(queue);
    if (queue->waiting_count == 0) {
        (void)uv_timer_stop(&queue->timer);
    } else if (!uv_is_active((uv_handle_t *)&queue->timer)) {
        (void)uv_timer_start(&queue->timer, tick, TICK_MILLISECONDS, TICK_MILLISECONDS);
    }
}

/* ---- Interface ------------------------------------------------------------------------------ */

size_t scheduler_waiting_of(const scheduler *queue, const char *owner)
{
    size_t count = 0;
    const job *task = NULL;
    TAILQ_FOREACH(task, &queue->waiting, link)
    {
        count += strcmp(task->owner, owner) == 0;
    }
    return count;
}

void scheduler_submit(scheduler *queue, job *task)
{
    task->queue = queue;
    task->lanes_tried = 0;
    task->patience = 0;
    task->crowded = task->cancelled = false;
    task->turn = queue->turn + 1;
    const job *other = NULL;
    TAILQ_FOREACH(other, &queue->waiting, link)
    {
        if (other->turn >= task->turn && strcmp(other->owner, task->owner) == 0) {
            task->turn = other->turn + 1;
        }
    }
    enqueue(queue, task, JOB_QUEUED);
    if (task->brief && queue->running_count == 0 && queue->waiting_count == 1) {
        mark_running(queue, task, WORKER);
        crew_run(queue->team, task, brief_seconds);
    } else {
        schedule(queue);
    }
}

void scheduler_cancel(job *task)
{
    if (task->state == JOB_RUNNING) {
        task->cancelled = true;
        task->stopping = true;
    } else if (task->state != JOB_IDLE) {
        dequeue(task->queue, task);
        finish(task, HECS_CANCELLED);
    }
}

hecs_status scheduler_open(hecs_context *context, scheduler *queue, uv_loop_t *loop, budget *memory,
                           size_t workers)
{
    *queue = (scheduler){.memory = memory, .workers = workers};
    TAILQ_INIT(&queue->waiting);
    TAILQ_INIT(&queue->running);
    size_t threads = workers + 1; /* with the overdue lane */
    for (int lane = 0; lane < SPARE_LANES; lane++) {
        threads += spare_lanes[lane].slots;
    }
    if (uv_timer_init(loop, &queue->timer) != 0) {
        return hecs_fail(context, HECS_FAILED, "cannot set up the job queue");
    }
    queue->timer.data = queue;
    HECS_TRY(crew_open(context, loop, threads, work, after_work, &queue->team));
    return hecs_threads_create(context, (int)workers, &queue->threads);
}

void scheduler_close(scheduler *queue)
{
    crew_close(queue->team);
    queue->team = NULL;
    hecs_threads_destroy(queue->threads);
    queue->threads = NULL;
}
