/* hecsd-petsc DATA_DIR TIMEOUT: one rank of the PETSc back end. Only the daemon starts it, through
 * the launcher of --mpi. Any error ends the rank, and so all of them. */
#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <unistd.h>

#include "server/ranks/answer.h"
#include "server/ranks/console.h"

_Static_assert(sizeof(PetscScalar) == sizeof(double), "PETSc must be real, in double precision");

static PetscErrorCode answer_vector(assignment *work, size_t vector)
{
    const double began = hecs_now(), setup_before = work->setup_seconds;
    vector_answer *answer = work->asked.kind == ORDER_SOLVE ? answer_solve : answer_decompose;
    vector_units units = {.vector = vector};
    order_report report = {.finished = true};
    double tol_met = INFINITY;
    Vec input;
    PetscCall(VecDuplicate(work->complex->levels[work->asked.options.k].root, &input));
    PetscCall(vectors_load(work, &units, input));
    PetscCall(answer(work, &units, input, &report, &tol_met));
    PetscCall(VecDestroy(&input));
    hecs_stats *stats = &report.stats;
    stats->outcome = tol_met <= work->asked.options.tol ? HECS_CONVERGED
                     : work->stopped                    ? HECS_TIMED_OUT
                                                        : HECS_NOT_CONVERGED;
    stats->setup_seconds = work->setup_seconds;
    stats->solve_seconds = hecs_now() - began - (work->setup_seconds - setup_before);
    return vectors_store_report(work, &units, &report);
}

static PetscErrorCode answer_order(assignment *work)
{
    if (work->asked.kind == ORDER_PREPARE) {
        return answer_prepare(work);
    }
    for (size_t vector = 0;
         vector < work->asked.count && work->verdict == ORDER_DONE && !work->stopped; vector++) {
        PetscCall(answer_vector(work, vector));
        PetscCall(work->stopped ? 0 : console_step(STAGE_WHOLE, 0, -1, &work->stopped));
    }
    return 0;
}

static PetscErrorCode carry_out(const char *path, const char *name, held_complex *complex)
{
    char incoming[sizeof "incoming/" + sizeof(file_name)];
    (void)snprintf(incoming, sizeof incoming, "incoming/%s", name);
    const int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    assignment work = {.file = directory < 0 ? -1 : openat(directory, incoming, O_RDWR | O_CLOEXEC),
                       .complex = complex};
    PetscCheck(work.file >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN,
               "every machine must share the data directory, but %s/%s cannot be opened: %s", path,
               incoming, strerror(errno));
    PetscCall(read_at(work.file, 0, &work.asked, sizeof work.asked));
    PetscCall(held_load(&work, directory));
    PetscCall(work.verdict == ORDER_DONE && !work.stopped ? answer_order(&work) : 0);
    PetscCheck(close(work.file) == 0 && close(directory) == 0, PETSC_COMM_SELF,
               PETSC_ERR_FILE_WRITE, "cannot write to the data directory: %s", strerror(errno));
    return console_done(work.verdict == ORDER_DONE && work.stopped ? ORDER_STOPPED : work.verdict);
}

static PetscErrorCode serve(const char *path)
{
    static held_complex slots[ORDER_SLOTS];
    for (console_command command = {0}; !command.quit;) {
        PetscCall(console_next(&command));
        for (int slot = 0; slot < ORDER_SLOTS; slot++) {
            PetscCall(command.quit || (command.forget >> slot & 1) ? held_free(&slots[slot]) : 0);
        }
        PetscCall(command.run ? carry_out(path, command.name.text, &slots[command.slot]) : 0);
    }
    return 0;
}

/* In place of PETSc's trace, which every rank would print at length. */
static PetscErrorCode fail(MPI_Comm ranks, int line, const char *function, const char *file,
                           PetscErrorCode code, PetscErrorType type, const char *message,
                           void *user)
{
    (void)ranks, (void)line, (void)file, (void)type, (void)user;
    char reason[400];
    (void)snprintf(reason, sizeof reason, "%s (in %s)",
                   code == PETSC_ERR_MEM ? "it is out of memory" : message, function);
    console_fail(reason);
}

int main(int count, char **arguments)
{
    const double timeout = count == 3 ? strtod(arguments[2], NULL) : 0;
    if (!(timeout > 0)) {
        (void)fputs("hecsd-petsc is started by hecsd --mpi, and not by hand.\n", stderr);
        return EXIT_FAILURE;
    }
    /* --mpi alone says how many cores work, so PT-Scotch starts no threads. */
    if (setenv("SCOTCH_PTHREAD_NUMBER", "1", 1) != 0 || sodium_init() < 0) {
        console_fail("it cannot set up its libraries");
    }
    PETSC_MPI_THREAD_REQUIRED = MPI_THREAD_MULTIPLE; /* Debian's PT-Scotch insists */
    /* PETSc gets no arguments, and leaves a signal for the launcher to report. */
    PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
    PetscCall(PetscInitializeNoArguments());
    PetscCall(PetscPushErrorHandler(fail, NULL));
    PetscCall(console_open(timeout));
    PetscCall(serve(arguments[1]));
    console_close();
    return PetscFinalize();
}
