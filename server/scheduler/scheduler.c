#include "server/scheduler/scheduler.h"

#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "server/process/heap.h"
#include "server/scheduler/turns.h"

enum { TICK_MILLISECONDS = 20 };

/* A task that has not noticed by then that it should stop is taken to be stuck. */
static const double stopping_seconds = 0.5;
/* How long a task that failed alone waits, while nothing runs, for bodies and answers to go. */
static const double crowd_patience = 5;

static void schedule(scheduler *queue);

/* ---- Running -------------------------------------------------------------------------------- */

static bool report_progress(void *user, const hecs_progress *progress)
{
    task *self = user;
    atomic_store_explicit(&self->stage, progress->stage, memory_order_relaxed);
    atomic_store_explicit(&self->iteration, progress->iteration, memory_order_relaxed);
    atomic_store_explicit(&self->residual, progress->residual, memory_order_relaxed);
    const double deadline = self->context->deadline;
    const double trial_end = self->trial_end;
    const double now = deadline > 0 || trial_end > 0 ? hecs_now() : 0;
    const bool late = deadline > 0 && now > deadline; /* it is about to stop by itself */
    atomic_store_explicit(&self->deadline, late ? 0 : deadline, memory_order_relaxed);
    if (trial_end > 0 && now > trial_end && !late) {
        self->stopping = true;
    }
    return !self->stopping;
}

static void work(void *argument)
{
    task *self = argument;
    scheduler *queue = self->queue;
    hecs_context context = {.budget = &queue->memory->account,
                            .threads = queue->helpers,
                            .progress = report_progress,
                            .user = self,
                            .deadline = self->deadline};
    self->context = &context;
    hecs_threads_enter(&context);
    self->status = self->run(self->user, &context);
    hecs_threads_leave(&context);
    self->context = NULL;
    self->needed_bytes = context.needed_bytes;
    heap_trim(queue->memory->used);
}

/* ---- Waiting -------------------------------------------------------------------------------- */

static void enqueue(scheduler *queue, task *self, task_state state)
{
    self->state = state;
    self->since = hecs_now();
    self->stage = NULL;
    self->iteration = 0;
    self->residual = -1;
    TAILQ_INSERT_TAIL(&queue->waiting, self, link);
    queue->waiting_count++;
}

static void dequeue(scheduler *queue, task *self)
{
    TAILQ_REMOVE(&queue->waiting, self, link);
    queue->waiting_count--;
    self->waited += hecs_now() - self->since;
}

static void finish(task *self, hecs_status status)
{
    self->state = TASK_IDLE;
    self->done(self->user, status);
}

bool scheduler_negligible(const scheduler *queue, size_t bytes)
{
    return bytes <= queue->memory->account.limit / 16;
}

/* After HECS_NO_MEMORY: whether another attempt might go better. */
static bool worth_waiting(scheduler *queue, task *self)
{
    if (self->needed_bytes > queue->memory->account.limit) {
        return false;
    }
    const size_t others = others_in_transit(queue, self);
    self->transit_at_failure = self->alone ? others : 0;
    return !self->alone || !scheduler_negligible(queue, others);
}

static void after_work(void *argument)
{
    task *self = argument;
    scheduler *queue = self->queue;
    TAILQ_REMOVE(&queue->running, self, link);
    queue->running_count--;
    if (self->cancelled_at > 0) {
        finish(self, self->status == HECS_NO_MEMORY ? HECS_CANCELLED : self->status);
    } else if (self->status == HECS_CANCELLED && self->stopping) {
        queue->unwound++;
        enqueue(queue, self, TASK_QUEUED);
    } else if (self->status == HECS_NO_MEMORY && worth_waiting(queue, self)) {
        queue->memory_waits++;
        self->patience = fmax(1, fmax(2 * self->patience, 4 * (hecs_now() - self->since)));
        enqueue(queue, self, TASK_STARVED);
    } else {
        finish(self, self->status);
    }
    schedule(queue);
}

/* ---- Starting ------------------------------------------------------------------------------- */

static void note_rivals(scheduler *queue, task *self, bool rival)
{
    self->rival = rival;
    task *other = NULL;
    TAILQ_FOREACH(other, &queue->running, link)
    {
        self->alone = self->alone && !other->rival;
        other->alone = other->alone && !rival;
    }
}

static void give_worker(scheduler *queue, task *self)
{
    self->trial_end = 0;
    queue->turn = self->turn > queue->turn ? self->turn : queue->turn;
}

static void begin_trial(scheduler *queue, task *self, double now)
{
    self->trial_end = now + trial_seconds(self, now);
    self->overdue = self->overdue || is_overdue(self, now);
    self->trials++;
    queue->trials++;
}

/* False if there is no thread for it. */
static bool start(scheduler *queue, task *self, bool trial)
{
    if (!pool_find_thread(queue->threads)) {
        return false;
    }
    dequeue(queue, self);
    self->reserved = !trial && self->state == TASK_STARVED;
    self->alone = !trial;
    note_rivals(queue, self, !trial || is_rival_on_trial(self));
    self->since = hecs_now();
    if (trial) {
        begin_trial(queue, self, self->since);
    } else {
        give_worker(queue, self);
    }
    self->deadline = queue->max_seconds > 0 ? self->since + queue->max_seconds : 0;
    self->stopping = self->reported_stuck = false;
    self->state = TASK_RUNNING;
    TAILQ_INSERT_TAIL(&queue->running, self, link);
    queue->running_count++;
    pool_run(queue->threads, self);
    return true;
}

/* Starts a starved task if its time has come. True while one needs the others to stand back. */
static bool serve_starved(scheduler *queue)
{
    bool rivals = false;
    const task *other = NULL;
    TAILQ_FOREACH(other, &queue->running, link)
    {
        if (other->reserved && hecs_now() - other->since < other->patience) {
            return true;
        }
        rivals = rivals || other->rival;
    }
    task *due = due_starved_task(queue);
    if (due != NULL && !rivals) {
        (void)start(queue, due, false);
    }
    return due != NULL;
}

static void fill_workers(scheduler *queue)
{
    for (task *next = next_for_worker(queue); next != NULL; next = next_for_worker(queue)) {
        if (next->state == TASK_RUNNING) {
            note_rivals(queue, next, true);
            give_worker(queue, next);
        } else if (!start(queue, next, false)) {
            return;
        }
    }
}

/* ---- As time passes ------------------------------------------------------------------------- */

static void report_stuck(scheduler *queue, double now)
{
    task *each = NULL;
    TAILQ_FOREACH(each, &queue->running, link)
    {
        const double due = each->cancelled_at > 0 ? each->cancelled_at : each->deadline;
        if (due > 0 && now > due + stopping_seconds && !each->reported_stuck) {
            each->reported_stuck = true;
            each->stuck(each->user);
        }
    }
}

static void tick(uv_timer_t *timer)
{
    scheduler *queue = timer->data;
    const double now = hecs_now();
    report_stuck(queue, now);
    /* The task that a starved one waits for may run for hours, and not be what was in its way. */
    task *each = NULL;
    TAILQ_FOREACH(each, &queue->waiting, link)
    {
        if (each->state == TASK_STARVED && now - each->since > each->patience &&
            (each->transit_at_failure == 0 || each == due_starved_task(queue))) {
            each->state = TASK_QUEUED;
        }
    }
    schedule(queue);
    /* Starved tasks can wait for each other's bodies for ever, so the first of them yields. */
    task *first = TAILQ_FIRST(&queue->waiting);
    if (first != NULL && first->state == TASK_STARVED && queue->running_count == 0 &&
        now - first->since > crowd_patience) {
        dequeue(queue, first);
        first->crowded = true;
        finish(first, HECS_NO_MEMORY);
    }
    if (queue->waiting_count + queue->running_count == 0) {
        (void)uv_timer_stop(timer);
    }
}

static void schedule(scheduler *queue)
{
    const bool stand_back = serve_starved(queue);
    if (!stand_back) {
        fill_workers(queue);
    }
    task *next = next_for_trial(queue, stand_back);
    while (next != NULL && start(queue, next, true)) {
        next = next_for_trial(queue, stand_back);
    }
    if (!uv_is_active((uv_handle_t *)&queue->timer)) {
        (void)uv_timer_start(&queue->timer, tick, TICK_MILLISECONDS, TICK_MILLISECONDS);
    }
}

/* ---- Interface ------------------------------------------------------------------------------ */

size_t scheduler_waiting_of(const scheduler *queue, const char *owner)
{
    size_t count = 0;
    const task *each = NULL;
    TAILQ_FOREACH(each, &queue->waiting, link)
    {
        count += strcmp(each->owner, owner) == 0;
    }
    return count;
}

void scheduler_submit(scheduler *queue, task *self)
{
    self->queue = queue;
    self->trials = 0;
    self->deadline = 0;
    self->patience = self->cancelled_at = 0;
    self->crowded = self->overdue = false;
    self->turn = next_turn(queue, self->owner);
    enqueue(queue, self, TASK_QUEUED);
    schedule(queue);
}

void scheduler_cancel(task *self)
{
    if (self->state == TASK_RUNNING && self->cancelled_at == 0) {
        self->cancelled_at = hecs_now();
        self->stopping = true;
        self->reported_stuck = false;
    } else if (self->state == TASK_QUEUED || self->state == TASK_STARVED) {
        dequeue(self->queue, self);
        finish(self, HECS_CANCELLED);
    }
}

hecs_status scheduler_open(hecs_context *context, scheduler *queue, uv_loop_t *loop)
{
    TAILQ_INIT(&queue->waiting);
    TAILQ_INIT(&queue->running);
    if (uv_timer_init(loop, &queue->timer) != 0) {
        return hecs_fail(context, HECS_FAILED, "cannot set up the job queue");
    }
    queue->timer.data = queue;
    const pool_options options = {queue->workers, queue->workers + queue->spare_threads, work,
                                  after_work};
    HECS_TRY(pool_open(context, loop, options, &queue->threads));
    return hecs_threads_create(context, (int)queue->workers, &queue->helpers);
}

void scheduler_close(scheduler *queue)
{
    pool_close(queue->threads);
    queue->threads = NULL;
    hecs_threads_destroy(queue->helpers);
    queue->helpers = NULL;
}
