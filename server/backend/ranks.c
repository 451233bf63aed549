#include "server/backend/ranks.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/backend/session.h"

static const char program_name[] = "hecsd-petsc";
/* After a deadline, for the ranks to write their best answer. */
static const double stopping_seconds = 2;
/* Between looks at the data directory, for complexes that were replaced or deleted. */
static const double review_seconds = 0.5;
enum { POLL_NANOSECONDS = 10000000 };

/* A complex that the ranks keep. A free slot has an empty id. */
typedef struct slot {
    record complex;
    bool too_large;
    double last_used;
} slot;

typedef enum turn_state { TURN_FREE, TURN_TAKEN, TURN_POSTED, TURN_DONE } turn_state;

/* The one order. It is the worker's, but while it is posted. */
typedef struct turn {
    turn_state state;
    int slot;
    int file; /* open, so that it is locked and no daemon clears it up */
    file_name name;
    bool stop;      /* the worker wants the ranks to */
    bool abandoned; /* the worker has left, so the watching thread ends the turn */

    hecs_progress progress;
    order_verdict verdict;
    bool answered; /* the verdict is the ranks' */
    proto_problem failure;
} turn;

struct ranks {
    store disk;
    char **command;
    double idle_seconds;
    int wake; /* an eventfd, for the watching thread */
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    turn current;
    slot slots[ORDER_SLOTS];
    int rank_count;
    bool closing;

    /* The watching thread's. */
    session run;
    bool sent, told_to_stop;
    double reviewed;
};

static void lock(ranks *self)
{
    (void)pthread_mutex_lock(&self->lock);
}

static void unlock(ranks *self)
{
    (void)pthread_mutex_unlock(&self->lock);
}

static void end_turn(ranks *self)
{
    if (self->current.file >= 0) {
        file_discard(&self->disk, self->current.name.text);
        file_close(self->current.file);
    }
    lock(self);
    self->current.state = TURN_FREE;
    (void)pthread_cond_broadcast(&self->changed);
    unlock(self);
}

/* ---- The watching thread -------------------------------------------------------------------- */

static void finish_order(ranks *self, order_verdict verdict, const proto_problem *failure)
{
    turn *current = &self->current;
    lock(self);
    current->state = TURN_DONE;
    current->verdict = verdict;
    current->answered = self->sent;
    current->failure = failure != NULL ? *failure : (proto_problem){0};
    self->slots[current->slot].last_used = hecs_now();
    if (!session_is_open(&self->run)) {
        self->slots[current->slot] = (slot){0};
    }
    const bool abandoned = current->abandoned;
    (void)pthread_cond_broadcast(&self->changed);
    unlock(self);
    self->sent = self->told_to_stop = false;
    if (abandoned) {
        end_turn(self);
    }
}

/* The slot of an order that has been posted meanwhile stays, for the next ranks. */
static proto_problem end_session(ranks *self)
{
    const proto_problem problem = session_end(&self->run);
    lock(self);
    for (int index = 0; index < ORDER_SLOTS; index++) {
        if (self->current.state != TURN_POSTED || self->current.slot != index) {
            self->slots[index] = (slot){0};
        }
    }
    self->rank_count = 0;
    unlock(self);
    return problem;
}

static bool is_stale(const ranks *self, const slot *held)
{
    record now;
    proto_call call = {.context = &(hecs_context){0}};
    return hecs_now() - held->last_used > self->idle_seconds ||
           store_describe(&self->disk, &call, held->complex.id, &now) != HECS_OK ||
           !digest_equal(&now.content, &held->complex.content);
}

static void review_slots(ranks *self)
{
    bool needed = false;
    for (int index = 0; index < ORDER_SLOTS; index++) {
        lock(self);
        const slot held = self->slots[index];
        unlock(self);
        const bool stale = held.complex.id[0] != '\0' && is_stale(self, &held);
        lock(self);
        if (stale && self->slots[index].last_used == held.last_used) {
            self->slots[index] = (slot){0};
            session_forget(&self->run, index);
        }
        needed = needed || self->slots[index].complex.id[0] != '\0';
        unlock(self);
    }
    self->reviewed = hecs_now();
    if (!needed) {
        (void)end_session(self);
    }
}

static void advance_order(ranks *self, bool stop)
{
    session *run = &self->run;
    if (self->sent && run->has_verdict) {
        finish_order(self, run->verdict, NULL);
    } else if (self->sent && stop && !self->told_to_stop) {
        session_stop(run);
        self->told_to_stop = true;
    } else if (!self->sent && stop) {
        finish_order(self, ORDER_STOPPED, NULL);
    } else if (!session_is_open(run)) {
        session_start(run, self->command);
    } else if (!self->sent && run->ranks > 0) {
        session_run(run, self->current.slot, self->current.name.text);
        self->sent = true;
    }
}

static void *watch(void *user)
{
    ranks *self = user;
    session *run = &self->run;
    for (bool closing = false; !closing;) {
        eventfd_t wakes = 0;
        if (session_is_open(run)) {
            session_listen(run, self->wake);
        } else {
            (void)poll(&(struct pollfd){self->wake, POLLIN, 0}, 1, -1);
        }
        (void)eventfd_read(self->wake, &wakes);
        lock(self);
        const bool posted = self->current.state == TURN_POSTED, stop = self->current.stop;
        closing = self->closing;
        self->rank_count = run->ranks;
        if (posted && (self->sent || (session_is_open(run) && run->ranks == 0))) {
            self->current.progress = run->progress;
        }
        unlock(self);
        if (posted && run->fault[0] == '\0') {
            advance_order(self, stop);
        }
        if (run->fault[0] != '\0') {
            const proto_problem failure = end_session(self);
            if (posted) {
                finish_order(self, ORDER_STOPPED, &failure);
            }
        } else if (!posted && session_is_open(run) &&
                   hecs_now() - self->reviewed > review_seconds) {
            review_slots(self);
        }
    }
    if (session_is_open(run)) {
        (void)end_session(self);
    }
    return NULL;
}

/* ---- On a worker ---------------------------------------------------------------------------- */

/* Locked. Waits for a change, but not for longer than a poll may take. */
static hecs_status await(ranks *self, hecs_context *context, hecs_progress progress)
{
    struct timespec until = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += POLL_NANOSECONDS;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    (void)pthread_cond_clockwait(&self->changed, &self->lock, CLOCK_MONOTONIC, &until);
    return hecs_poll(context, progress.stage, progress.iteration, progress.residual);
}

static hecs_status take_turn(ranks *self, hecs_context *context)
{
    const hecs_progress waiting = {"waiting", 0, -1};
    hecs_status status = hecs_poll(context, waiting.stage, 0, -1);
    lock(self);
    while (status == HECS_OK && self->current.state != TURN_FREE) {
        status = await(self, context, waiting);
    }
    if (status == HECS_OK) {
        self->current = (turn){.state = TURN_TAKEN, .file = -1, .progress = waiting};
    }
    unlock(self);
    return status;
}

/* Locked. The slot with this content, or else the one that was used longest ago. */
static int choose_slot(const ranks *self, const digest *content)
{
    int oldest = 0;
    for (int index = 0; index < ORDER_SLOTS; index++) {
        if (digest_equal(&self->slots[index].complex.content, content)) {
            return index;
        }
        oldest = self->slots[index].last_used < self->slots[oldest].last_used ? index : oldest;
    }
    return oldest;
}

/* Locked. */
static void post(ranks *self, const ranks_errand *errand)
{
    self->current.slot = choose_slot(self, &errand->complex->content);
    self->current.state = TURN_POSTED;
    slot *held = &self->slots[self->current.slot];
    const bool known = digest_equal(&held->complex.content, &errand->complex->content);
    *held = (slot){*errand->complex, errand->too_large || (known && held->too_large), hecs_now()};
    (void)eventfd_write(self->wake, 1);
}

/* Posts the order and waits. After a failure the turn is no longer the worker's. */
static hecs_status carry_out(ranks *self, hecs_context *context, ranks_errand *errand)
{
    turn *current = &self->current;
    hecs_status status = HECS_OK;
    lock(self);
    post(self, errand);
    for (double limit = INFINITY;
         current->state == TURN_POSTED && status != HECS_CANCELLED && hecs_now() < limit;) {
        status = await(self, context, current->progress);
        if (status != HECS_OK && !current->stop) {
            current->stop = true;
            limit = hecs_now() + stopping_seconds;
            (void)eventfd_write(self->wake, 1);
        }
    }
    const bool abandoned = current->abandoned = current->state == TURN_POSTED;
    errand->rank_count = self->rank_count;
    unlock(self);
    if (status == HECS_CANCELLED && !abandoned) {
        end_turn(self);
    }
    return abandoned || status == HECS_CANCELLED ? status : HECS_OK;
}

/* On a network file system, one machine's writes are sure to reach another only if the first
 * closes the file and the second then opens it. So each use has its own descriptor. */
static hecs_status use_file(ranks *self, proto_call *call, const ranks_errand *errand, int mode)
{
    const char *name = self->current.name.text;
    const int file = openat(self->disk.incoming, name, mode | O_CLOEXEC);
    if (file < 0) {
        return file_failure(call, "open", name);
    }
    const hecs_status status = mode == O_WRONLY
                                   ? errand->write(call, errand->user, file)
                                   : errand->read(call, errand->user, file, errand->rank_count);
    return close(file) != 0 && status == HECS_OK ? file_failure(call, "write", name) : status;
}

static hecs_status run_in_turn(ranks *self, proto_call *call, ranks_errand *errand)
{
    turn *current = &self->current;
    current->file = file_create_incoming(&self->disk, &current->name);
    hecs_status status = current->file < 0 ? file_failure(call, "create", "a file for the ranks")
                                           : use_file(self, call, errand, O_WRONLY);
    if (status == HECS_OK) {
        HECS_TRY(carry_out(self, call->context, errand));
        errand->verdict = current->verdict;
        if (current->failure.code != PROTO_OK) {
            status = proto_fail(call, current->failure.code, "%s", current->failure.detail);
        } else if (current->answered && current->verdict <= ORDER_STOPPED) {
            status = use_file(self, call, errand, O_RDONLY);
        }
    }
    end_turn(self);
    return status;
}

hecs_status ranks_run(ranks *self, proto_call *call, ranks_errand *errand)
{
    errand->verdict = ORDER_STOPPED;
    hecs_status status = take_turn(self, call->context);
    status = status == HECS_OK ? run_in_turn(self, call, errand) : status;
    return status == HECS_DEADLINE ? HECS_OK : status;
}

bool ranks_hold_too_large(ranks *self, const digest *content)
{
    lock(self);
    const slot *held = &self->slots[choose_slot(self, content)];
    const bool too_large = held->too_large && digest_equal(&held->complex.content, content);
    unlock(self);
    return too_large;
}

const store *ranks_store(const ranks *self)
{
    return &self->disk;
}

/* ---- Opening and closing -------------------------------------------------------------------- */

/* The launcher's words, then the program that lies beside the daemon, and its arguments. */
static hecs_status make_command(hecs_context *context, const config *settings, char ***command)
{
    char program[PATH_MAX + sizeof program_name] = "", directory[PATH_MAX], timeout[32];
    if (readlink("/proc/self/exe", program, PATH_MAX - 1) <= 0 ||
        realpath(settings->data_dir, directory) == NULL) {
        return hecs_fail(context, HECS_FAILED, "cannot find the paths for --mpi: %s",
                         strerror(errno));
    }
    memcpy(strrchr(program, '/') + 1, program_name, sizeof program_name);
    (void)snprintf(timeout, sizeof timeout, "%g", settings->mpi_timeout);
    HECS_TRY(launcher_split(context, settings->mpi,
                            (const char *[]){program, directory, timeout, NULL}, command));
    return access(program, X_OK) == 0
               ? HECS_OK
               : hecs_fail(context, HECS_FAILED,
                           "--mpi needs the program %.300s, which `./run.sh petsc` builds: %s",
                           program, strerror(errno));
}

hecs_status ranks_open(hecs_context *context, const config *settings, ranks **opened)
{
    ranks *self = *opened = hecs_allocate(context, 1, sizeof *self);
    if (self == NULL) {
        return HECS_NO_MEMORY;
    }
    *self = (ranks){.disk = {-1, -1, -1},
                    .idle_seconds = settings->mpi_idle,
                    .wake = -1,
                    .lock = PTHREAD_MUTEX_INITIALIZER,
                    .changed = PTHREAD_COND_INITIALIZER,
                    .run.timeout = settings->mpi_timeout};
    HECS_TRY(store_open(context, settings->data_dir, &self->disk));
    HECS_TRY(make_command(context, settings, &self->command));
    /* Were SIGCHLD ignored, as a parent may leave it, the launcher's status would be lost. */
    self->has_thread = signal(SIGCHLD, SIG_DFL) != SIG_ERR &&
                       (self->wake = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) >= 0 &&
                       pthread_create(&self->thread, NULL, watch, self) == 0;
    return self->has_thread ? HECS_OK
                            : hecs_fail(context, HECS_FAILED, "cannot start a thread for --mpi");
}

void ranks_close(ranks *self)
{
    if (self == NULL) {
        return;
    }
    if (self->has_thread) {
        lock(self);
        self->closing = true;
        unlock(self);
        (void)eventfd_write(self->wake, 1);
        (void)pthread_join(self->thread, NULL);
    }
    if (self->current.state != TURN_FREE) {
        end_turn(self);
    }
    file_close(self->wake);
    store_close(&self->disk);
    hecs_free(self->command);
    hecs_free(self);
}
