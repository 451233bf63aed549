#include "server/ranks/console.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

static const double beat_seconds = 0.5;
static const double progress_seconds = 0.1;
/* How long the ranks may go without meeting, as multiples of --mpi-timeout. */
static const double step_patience = 3, set_up_patience = 30;
enum { SHORTEST_NAP_NANOSECONDS = 50000, LONGEST_NAP_NANOSECONDS = 10000000 };

static struct {
    int rank, ranks;
    double timeout;
    _Atomic double due; /* when the ranks must next have met; 0 for never */
    double reported;

    /* Rank 0's thread fills these. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    console_command pending;
    atomic_bool busy, stop;
} console = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

int rank_number(void)
{
    return console.rank;
}

int rank_count(void)
{
    return console.ranks;
}

/* In one write, so that lines do not mix. If that fails the launcher is gone. */
__attribute__((format(printf, 1, 2))) static void say(const char *format, ...)
{
    char line[512] = ORDER_MARK;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line + strlen(line), sizeof line - strlen(line) - 1, format, arguments);
    va_end(arguments);
    const size_t length = strcspn(line, "\n");
    line[length] = '\n';
    if (write(STDOUT_FILENO, line, length + 1) < 0) {
        _exit(EXIT_FAILURE);
    }
}

void console_fail(const char *reason)
{
    say("failed rank %d failed: %s", console.rank, reason);
    _exit(EXIT_FAILURE);
}

static void expect_meeting(double patience)
{
    console.due = hecs_now() + patience * console.timeout;
}

/* ---- The thread ----------------------------------------------------------------------------- */

/* NULL stands for the end of the input. */
static void obey(const char *line)
{
    console_command *pending = &console.pending;
    const char *space = line != NULL ? strchr(line, ' ') : NULL;
    char *name = NULL;
    const unsigned long slot = space != NULL ? strtoul(space, &name, 10) % ORDER_SLOTS : 0;
    (void)pthread_mutex_lock(&console.lock);
    if (line == NULL) {
        if (console.busy) {
            _exit(EXIT_FAILURE);
        }
        pending->quit = true;
    } else if (space == NULL) {
        console.stop = true;
    } else if (*name == '\0') {
        pending->forget |= 1U << slot;
    } else {
        pending->run = true;
        console.busy = true;
        pending->slot = (int)slot;
        (void)snprintf(pending->name.text, sizeof pending->name.text, "%s", name + 1);
        console.stop = false;
    }
    (void)pthread_cond_signal(&console.changed);
    (void)pthread_mutex_unlock(&console.lock);
}

/* False at the end of the input. */
static bool read_commands(void)
{
    static char line[sizeof(file_name) + 32];
    static size_t filled;
    static bool has_read;
    char bytes[256];
    const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    for (ssize_t index = 0; index < count; index++) {
        if (bytes[index] == '\n') {
            line[filled] = '\0';
            filled = 0;
            obey(line);
        } else if (filled < sizeof line - 1) {
            line[filled++] = bytes[index];
        }
    }
    has_read = has_read || count > 0;
    if (!has_read) {
        console_fail("the launcher does not pass its standard input on");
    }
    if (count <= 0) {
        obey(NULL);
    }
    return count > 0;
}

static void *attend(void *unused)
{
    struct pollfd input = {console.rank == 0 ? STDIN_FILENO : -1, POLLIN, 0};
    for (double beat = hecs_now(); true;) {
        const double wait = fmax(beat + beat_seconds - hecs_now(), 0);
        if (poll(&input, 1, (int)ceil(1000 * wait)) > 0 && !read_commands()) {
            input.fd = -1;
        }
        const double now = hecs_now(), due = console.due;
        if (due > 0 && now > due) {
            console_fail("the ranks have not met for too long (--mpi-timeout): one of them hangs, "
                         "or a link between them is cut");
        }
        if (now >= beat + beat_seconds) {
            say("alive %d", console.rank);
            beat = now;
        }
    }
    return unused;
}

/* ---- The main thread ------------------------------------------------------------------------ */

PetscErrorCode console_open(double timeout)
{
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &console.rank));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &console.ranks));
    console.timeout = timeout;
    expect_meeting(step_patience);
    pthread_t thread;
    PetscCheck(pthread_create(&thread, NULL, attend, NULL) == 0 && pthread_detach(thread) == 0,
               PETSC_COMM_SELF, PETSC_ERR_SYS, "cannot start a thread");
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    if (console.rank == 0) {
        say("ready %d %s", console.ranks, ORDER_VERSION);
    }
    return 0;
}

void console_close(void)
{
    expect_meeting(1);
}

static bool is_something(const console_command *command)
{
    return command->run || command->quit || command->forget != 0;
}

/* Gives nothing after a second, so that the other ranks learn that this one is still there. */
static console_command take_pending(void)
{
    struct timespec until = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec++;
    (void)pthread_mutex_lock(&console.lock);
    while (!is_something(&console.pending) &&
           pthread_cond_clockwait(&console.changed, &console.lock, CLOCK_MONOTONIC, &until) == 0) {
    }
    const console_command command = console.pending;
    console.pending = (console_command){0};
    (void)pthread_mutex_unlock(&console.lock);
    return command;
}

/* MPI's own waiting spins. */
static PetscErrorCode broadcast_asleep(console_command *command)
{
    MPI_Request request = MPI_REQUEST_NULL;
    int error = MPI_Ibcast(command, sizeof *command, MPI_BYTE, 0, PETSC_COMM_WORLD, &request);
    int arrived = 0;
    for (long nap = SHORTEST_NAP_NANOSECONDS; error == MPI_SUCCESS && !arrived;
         nap = PetscMin(2 * nap, LONGEST_NAP_NANOSECONDS)) {
        error = MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
        if (!arrived) {
            (void)nanosleep(&(struct timespec){.tv_nsec = nap}, NULL);
        }
    }
    PetscCallMPI(MPI_Wait(&request, MPI_STATUS_IGNORE));
    PetscCallMPI(error);
    return 0;
}

PetscErrorCode console_next(console_command *command)
{
    do {
        expect_meeting(step_patience);
        if (console.rank == 0) {
            *command = take_pending();
        }
        PetscCall(broadcast_asleep(command));
    } while (!is_something(command));
    return 0;
}

PetscErrorCode console_step(order_stage stage, int64_t iteration, double residual, bool *stop)
{
    const bool sets_up = stage <= STAGE_MULTIGRID;
    if (console.rank == 0 && (sets_up || hecs_now() > console.reported + progress_seconds)) {
        say("step %d %lld %.3e", stage, (long long)iteration, isfinite(residual) ? residual : -1);
        console.reported = sets_up ? 0 : hecs_now();
    }
    int asked = console.stop;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &asked, 1, MPI_INT, MPI_LOR, PETSC_COMM_WORLD));
    *stop = asked != 0;
    expect_meeting(sets_up ? set_up_patience : step_patience);
    return 0;
}

PetscErrorCode console_done(order_verdict verdict)
{
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    if (console.rank == 0) {
        console.busy = false;
        say("done %d", verdict);
    }
    return 0;
}
