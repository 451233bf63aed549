/* The scheduler, with jobs that hold memory until the test lets them go. */
#include <unistd.h>

#include "hecs_support.h"
#include "server/scheduler/scheduler.h"
#include "unit.h"

enum { LIMIT = 1 << 20, LARGE = 100 << 20 };

static uv_loop_t loop;
static budget memory;
static scheduler queue;

typedef struct errand {
    task task;
    const char *owner;
    size_t bytes;
    atomic_int attempts, holding;
    hecs_status status;
    bool deaf; /* in a step that cannot be interrupted */
    atomic_bool held;
    bool over, stuck;
} errand;

static hecs_status run(void *user, hecs_context *context)
{
    errand *self = user;
    self->attempts++;
    HECS_TRY(hecs_reserve(context, self->bytes));
    self->holding = 1;
    hecs_status status = HECS_OK;
    while (self->held && status == HECS_OK) {
        status = self->deaf ? HECS_OK : hecs_poll(context, "holding", 0, -1);
        (void)usleep(500);
    }
    self->holding = 0;
    hecs_unreserve(context->budget, self->bytes);
    return status;
}

static void done(void *user, hecs_status status)
{
    errand *self = user;
    self->over = true;
    self->status = status;
}

static void note_stuck(void *user)
{
    errand *self = user;
    self->stuck = true;
}

static void submit(errand *self, size_t size)
{
    self->task = (task){.run = run,
                        .done = done,
                        .stuck = note_stuck,
                        .user = self,
                        .owner = self->owner != NULL ? self->owner : "",
                        .size = size};
    scheduler_submit(&queue, &self->task);
}

static void turn(double started)
{
    assert_true(hecs_now() - started < 60);
    (void)uv_run(&loop, UV_RUN_NOWAIT);
    (void)usleep(500);
}

#define UNTIL(condition)                                                                           \
    for (const double started = hecs_now(); !(condition);) {                                       \
        turn(started);                                                                             \
    }

static void a_job_without_memory_runs_again_after_the_other(void **state)
{
    (void)state;
    errand first = {.bytes = LIMIT - 1, .held = true};
    errand second = {.bytes = 2};
    errand bystander = {.bytes = 1};
    submit(&first, LARGE);
    UNTIL(first.holding)
    submit(&second, LARGE);
    UNTIL(second.task.state == TASK_STARVED)
    submit(&bystander, LARGE);
    UNTIL(bystander.over)
    assert_int_equal(second.attempts, 1);
    first.held = false;
    UNTIL(second.over)
    assert_int_equal(second.status, HECS_OK);
    assert_int_equal(second.attempts, 2);
}

static void a_starved_job_does_not_wait_for_a_long_bystander(void **state)
{
    (void)state;
    errand long_one = {.held = true};
    errand starved = {.bytes = LIMIT};
    memory.used = 1;
    submit(&long_one, LARGE);
    submit(&starved, LARGE);
    UNTIL(starved.task.state == TASK_STARVED)
    memory.used = 0;
    UNTIL(starved.over)
    assert_int_equal(starved.status, HECS_OK);
    scheduler_cancel(&long_one.task);
    UNTIL(long_one.over)
    assert_int_equal(long_one.status, HECS_CANCELLED);
}

static void a_job_that_fails_alone_is_refused(void **state)
{
    (void)state;
    errand alone = {.bytes = LIMIT};
    assert_int_equal(hecs_reserve(&(hecs_context){.budget = &memory.account}, 1), HECS_OK);
    submit(&alone, 0);
    UNTIL(alone.over)
    hecs_unreserve(&memory.account, 1);
    assert_int_equal(alone.status, HECS_NO_MEMORY);
    assert_int_equal(alone.attempts, 1);
    assert_false(alone.task.crowded);
}

static void a_job_waits_for_bodies_to_go(void **state)
{
    (void)state;
    errand waiting = {.bytes = LIMIT};
    memory.used = queue.in_transit = LIMIT / 2;
    submit(&waiting, 0);
    UNTIL(waiting.task.state == TASK_STARVED)
    memory.used = queue.in_transit = 0;
    UNTIL(waiting.over)
    assert_int_equal(waiting.status, HECS_OK);
}

static void a_long_job_cannot_stay_on_trial(void **state)
{
    (void)state;
    errand long_ones[] = {{.held = true}, {.held = true}, {.held = true}};
    errand brief = {0};
    submit(&long_ones[0], LARGE);
    submit(&long_ones[1], LARGE);
    submit(&long_ones[2], 0);
    UNTIL(long_ones[2].attempts == 2)
    submit(&brief, 0);
    UNTIL(brief.over)
    for (size_t index = 0; index < 3; index++) {
        assert_false(long_ones[index].over);
        long_ones[index].held = false;
    }
    UNTIL(queue.running_count + queue.waiting_count == 0)
    assert_int_equal(long_ones[0].attempts, 1);
    assert_int_equal(long_ones[2].status, HECS_OK);
}

static void a_tiny_job_passes_those_that_cannot_be_interrupted(void **state)
{
    (void)state;
    static errand stuck[10];
    for (size_t index = 0; index < 10; index++) {
        stuck[index] = (errand){.deaf = true, .held = true};
        submit(&stuck[index], index < 2 ? LARGE : 500 << 10);
    }
    static errand tiny;
    submit(&tiny, 1000);
    const bool passed = tiny.task.state != TASK_QUEUED;
    for (size_t index = 0; index < 10; index++) {
        stuck[index].held = false;
    }
    UNTIL(queue.running_count + queue.waiting_count == 0)
    assert_true(passed);
}

static void an_owner_without_a_worker_gets_one_and_no_more(void **state)
{
    (void)state;
    errand greedy[] = {{.held = true}, {.held = true}, {.held = true}};
    errand modest[] = {{.owner = "ada", .held = true}, {.owner = "ada", .held = true}};
    for (size_t index = 0; index < 3; index++) {
        submit(&greedy[index], LARGE);
    }
    submit(&modest[0], LARGE);
    submit(&modest[1], LARGE);
    assert_int_equal(modest[0].task.state, TASK_RUNNING);
    assert_int_equal(modest[1].task.state, TASK_QUEUED);
    greedy[0].held = false;
    UNTIL(greedy[0].over && queue.running_count == 2)
    assert_int_equal(greedy[2].task.state, TASK_QUEUED); /* the two workers are held again */
    greedy[1].held = greedy[2].held = modest[0].held = modest[1].held = false;
    UNTIL(queue.running_count + queue.waiting_count == 0)
    assert_int_equal(modest[0].attempts, 1);
}

static void a_task_that_does_not_hear_its_cancellation_is_reported(void **state)
{
    (void)state;
    errand deaf = {.deaf = true, .held = true};
    submit(&deaf, 0);
    UNTIL(deaf.holding)
    scheduler_cancel(&deaf.task);
    UNTIL(deaf.stuck)
    assert_false(deaf.over);
    deaf.held = false;
    UNTIL(deaf.over)
}

int main(void)
{
    budget_init(&memory, LIMIT);
    queue = (scheduler){.memory = &memory, .workers = 2, .spare_threads = 64};
    if (uv_loop_init(&loop) != 0 || scheduler_open(&(hecs_context){0}, &queue, &loop) != HECS_OK) {
        return 1;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_job_without_memory_runs_again_after_the_other),
        cmocka_unit_test(a_starved_job_does_not_wait_for_a_long_bystander),
        cmocka_unit_test(a_job_that_fails_alone_is_refused),
        cmocka_unit_test(a_job_waits_for_bodies_to_go),
        cmocka_unit_test(a_long_job_cannot_stay_on_trial),
        cmocka_unit_test(an_owner_without_a_worker_gets_one_and_no_more),
        cmocka_unit_test(a_task_that_does_not_hear_its_cancellation_is_reported),
        cmocka_unit_test(a_tiny_job_passes_those_that_cannot_be_interrupted)};
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    scheduler_close(&queue);
    return failures;
}
