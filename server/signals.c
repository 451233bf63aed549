/* The signals are blocked in every thread and read from a descriptor, because METIS, which CHOLMOD
 * may call, replaces the handler of SIGTERM while it runs. */
#include "server/signals.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/jobs/job.h"
#include "server/jobs/stream.h"
#include "server/process/log.h"

enum { STOPPER_MILLISECONDS = 10 };

/* After the grace period: for cancelled work to unwind and its clients to be told. */
static const double closing_seconds = 2;

/* A process has one set of signals. */
static struct {
    int descriptor;
    uv_poll_t readable;
    uv_timer_t stopper;
    double state_since;
    certificate **tls;
} watch;

/* Work that was queued or running goes on. */
static void stop_revoked(service *daemon)
{
    const proto_problem problem = proto_problem_make(PROTO_UNAUTHORIZED, "the key was revoked");
    job *each = NULL;
    TAILQ_FOREACH(each, &daemon->jobs, link)
    {
        if (each->number == 0 || !each->attached || job_decided(each) ||
            keys_still_hold(daemon->known, &each->who)) {
            continue;
        }
        each->revoked = true;
        if (each->messages != NULL) {
            stream_stop(each, &problem);
        } else if (each->task.state == TASK_IDLE) {
            job_cancel(each, &problem);
        }
    }
}

static void reload(service *daemon)
{
    const config *settings = &daemon->settings;
    hecs_context context = {0};
    keys *known = NULL;
    if (settings->api_keys != NULL) {
        if (keys_load(&context, settings->api_keys, &known) == HECS_OK) {
            hecs_free(daemon->known);
            daemon->known = known;
            log_message(LOG_INFO, "read %zu keys", keys_count(known));
            stop_revoked(daemon);
        } else {
            log_message(LOG_ERROR, "%s; the old keys stay", context.message);
        }
    }
    if (settings->tls_cert != NULL) {
        if (certificate_load(&context, settings->tls_cert, settings->tls_key, watch.tls) ==
            HECS_OK) {
            log_message(LOG_INFO, "read the certificate");
        } else {
            log_message(LOG_ERROR, "%s; the old certificate stays", context.message);
        }
    }
}

static void enter(service *daemon, service_state state)
{
    daemon->state = state;
    watch.state_since = hecs_now();
}

/* A WebSocket has no end of its own, so it gets the answers that it is owed and is closed. */
static void begin_draining(service *daemon)
{
    enter(daemon, SERVICE_DRAINING);
    const proto_problem problem = proto_problem_make(PROTO_BUSY, "the daemon is stopping");
    job *each = NULL;
    TAILQ_FOREACH(each, &daemon->jobs, link)
    {
        if (each->attached && each->messages != NULL && route_is_websocket(each->route)) {
            stream_stop(each, &problem);
        }
    }
}

static void cancel_the_rest(service *daemon)
{
    enter(daemon, SERVICE_CLOSING);
    log_message(LOG_WARN, "cancelling the work that is left");
    const proto_problem problem =
        proto_problem_make(PROTO_BUSY, "the daemon stopped before this was done; send it again");
    for (job *each = TAILQ_FIRST(&daemon->jobs), *next; each != NULL; each = next) {
        next = TAILQ_NEXT(each, link);
        job_cancel(each, &problem);
    }
}

static void advance_stop(uv_timer_t *timer)
{
    service *daemon = timer->data;
    if (daemon->state == SERVICE_LEAVING &&
        hecs_now() - watch.state_since >= daemon->settings.drain_delay) {
        begin_draining(daemon);
    }
    const double spent = hecs_now() - watch.state_since;
    if (daemon->state != SERVICE_LEAVING && TAILQ_EMPTY(&daemon->jobs)) {
        uv_stop(&daemon->loop);
    } else if (daemon->state == SERVICE_DRAINING &&
               (spent >= daemon->settings.grace || daemon->attached == 0)) {
        cancel_the_rest(daemon);
    } else if (daemon->state == SERVICE_CLOSING && spent >= closing_seconds) {
        if (daemon->queue.running_count > 0) {
            log_message(LOG_WARN, "stopped in a step that cannot be interrupted");
            _exit(EXIT_SUCCESS); /* exit() would wait for the worker; the store survives this */
        }
        uv_stop(&daemon->loop);
    }
}

static void take_signal(uv_poll_t *handle, int error, int events)
{
    (void)error;
    (void)events;
    service *daemon = handle->data;
    struct signalfd_siginfo received;
    while (read(watch.descriptor, &received, sizeof received) == sizeof received) {
        if (received.ssi_signo == SIGHUP) {
            reload(daemon);
        } else if (daemon->state == SERVICE_READY) {
            enter(daemon, SERVICE_LEAVING);
            log_message(LOG_INFO, "stopping when running work is done; signal again to cancel it");
            (void)uv_timer_start(&watch.stopper, advance_stop, 0, STOPPER_MILLISECONDS);
        } else if (daemon->state != SERVICE_CLOSING) {
            cancel_the_rest(daemon);
        }
    }
}

hecs_status signals_open(hecs_context *context, service *daemon, certificate **tls)
{
    watch.tls = tls;
    sigset_t wanted;
    (void)sigemptyset(&wanted);
    (void)sigaddset(&wanted, SIGHUP);
    (void)sigaddset(&wanted, SIGINT);
    (void)sigaddset(&wanted, SIGTERM);
    watch.readable.data = watch.stopper.data = daemon;
    /* A closed socket and a limit on the size of files are errors of a write, not reasons to die.
     */
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR || signal(SIGXFSZ, SIG_IGN) == SIG_ERR ||
        sigprocmask(SIG_BLOCK, &wanted, NULL) != 0 ||
        (watch.descriptor = signalfd(-1, &wanted, SFD_NONBLOCK | SFD_CLOEXEC)) < 0 ||
        uv_timer_init(&daemon->loop, &watch.stopper) != 0 ||
        uv_poll_init(&daemon->loop, &watch.readable, watch.descriptor) != 0 ||
        uv_poll_start(&watch.readable, UV_READABLE, take_signal) != 0) {
        return hecs_fail(context, HECS_FAILED, "cannot watch for signals: %s", strerror(errno));
    }
    return HECS_OK;
}
