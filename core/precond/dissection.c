#include "precond/dissection.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>

#include "hecs_support.h"

/* CHOLMOD's bound on what METIS allocates, for the entries of one triangle. */
enum { BYTES_PER_ENTRY = 80, BYTES_PER_ROW = 200 };

/* METIS keeps its random state and the signals' old handlers in globals. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

bool hecs_may_dissect(void)
{
    sigset_t blocked;
    return pthread_sigmask(SIG_BLOCK, NULL, &blocked) == 0 && sigismember(&blocked, SIGTERM) == 1;
}

static hecs_status wait_for_turn(hecs_context *context)
{
    while (pthread_mutex_trylock(&turn) != 0) {
        HECS_TRY(hecs_poll(context, "waiting for a factor", 0, -1));
        (void)nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
    }
    return HECS_OK;
}

hecs_status hecs_dissect(hecs_context *context, cholmod_sparse *gram, cholmod_common *common,
                         int32_t *sequence)
{
    const size_t bytes = BYTES_PER_ENTRY * gram->nzmax + BYTES_PER_ROW * gram->nrow;
    HECS_TRY(wait_for_turn(context));
    const hecs_status status = hecs_reserve(context, bytes);
    if (status == HECS_OK) {
        (void)cholmod_metis(gram, NULL, 0, false, sequence, common);
        hecs_unreserve(context->budget, bytes);
    }
    pthread_mutex_unlock(&turn);
    return status == HECS_OK ? hecs_poll(context, "ordering", 0, -1) : status;
}
