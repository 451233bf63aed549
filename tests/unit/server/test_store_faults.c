/* Every system call of the store, failed in turn. The functions below take the place of the C
 * library's in this program, and go to the kernel unless it is their turn to fail. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "site.h"

enum { OLD = 4, NEW = 5, ROOMY = 64 << 20 };

static struct {
    bool armed;
    int countdown;    /* calls that pass before one fails */
    int error;        /* its errno */
    bool lasting;     /* all later calls fail too */
    size_t most;      /* bytes that one read or write moves; 0 for all */
    char trace[4096]; /* a letter for each call */
} fault;

static bool fails(char letter)
{
    if (!fault.armed) {
        return false;
    }
    const size_t length = strlen(fault.trace);
    if (length + 1 < sizeof fault.trace) {
        fault.trace[length] = letter;
    }
    fault.countdown--;
    if (fault.countdown == -1 || (fault.countdown < -1 && fault.lasting)) {
        errno = fault.error;
        return true;
    }
    return false;
}

static size_t portion(size_t count)
{
    return fault.armed && fault.most > 0 && fault.most < count ? fault.most : count;
}

ssize_t pwrite(int fd, const void *buf, size_t n, off_t offset)
{
    return fails('w') ? -1 : syscall(SYS_pwrite64, fd, buf, portion(n), offset);
}

ssize_t pread(int fd, void *buf, size_t nbytes, off_t offset)
{
    return fails('r') ? -1 : syscall(SYS_pread64, fd, buf, portion(nbytes), offset);
}

/* 'S' is a file's sync and 'D' a directory's. Nothing here needs the disk itself to be waited for.
 */
int fsync(int fd)
{
    struct stat status;
    assert_int_equal(fstat(fd, &status), 0);
    return fails(S_ISDIR(status.st_mode) ? 'D' : 'S') ? -1 : 0;
}

int renameat(int oldfd, const char *old, int newfd, const char *new)
{
    return fails('R') ? -1 : (int)syscall(SYS_renameat2, oldfd, old, newfd, new, 0);
}

int linkat(int fromfd, const char *from, int tofd, const char *to, int flags)
{
    return fails('l') ? -1 : (int)syscall(SYS_linkat, fromfd, from, tofd, to, flags);
}

int unlinkat(int fd, const char *name, int flag)
{
    return fails('u') ? -1 : (int)syscall(SYS_unlinkat, fd, name, flag);
}

int mkdirat(int fd, const char *path, mode_t mode)
{
    return fails('m') ? -1 : (int)syscall(SYS_mkdirat, fd, path, mode);
}

int openat(int fd, const char *file, int oflag, ...)
{
    return fails('o') ? -1 : (int)syscall(SYS_openat, fd, file, oflag, 0600);
}

int flock(int fd, int operation)
{
    return fails('k') ? -1 : (int)syscall(SYS_flock, fd, operation);
}

static void arm(int position, int error, bool lasting)
{
    memset(&fault, 0, sizeof fault);
    fault.countdown = position;
    fault.error = error;
    fault.lasting = lasting;
    fault.armed = true;
}

/* Returns whether a call failed. */
static bool disarm(void)
{
    fault.armed = false;
    return fault.countdown < 0;
}

static int count_incoming(const site *here)
{
    char path[sizeof here->directory + 16];
    (void)snprintf(path, sizeof path, "%s/incoming", here->directory);
    DIR *reader = opendir(path);
    int count = reader == NULL ? -1 : -2;
    while (reader != NULL && readdir(reader) != NULL) {
        count++;
    }
    assert_true(reader != NULL && closedir(reader) == 0);
    return count;
}

static int lowest_free_descriptor(void)
{
    const int descriptor = dup(STDERR_FILENO);
    assert_int_equal(close(descriptor), 0);
    return descriptor;
}

/* The sides of the grid before and after a change; 0 for none. */
typedef struct change {
    int before, after;
} change;

static const change changes[] = {{0, NEW}, {OLD, NEW}, {OLD, 0}};

static hecs_status become(site *here, int side)
{
    return side > 0 ? site_put(here, "a", side)
                    : registry_delete(here->complexes, call_of(here), "a", (registry_terms){0});
}

/* False once `position` is past the change's last call. */
static bool fail_change_at(change step, int position, int error, proto_code code, bool lasting)
{
    site here;
    site_open(&here, ROOMY, true);
    assert_int_equal(site_put(&here, "bystander", OLD), HECS_OK);
    assert_true(step.before == 0 || become(&here, step.before) == HECS_OK);
    const int descriptor = lowest_free_descriptor();

    arm(position, error, lasting);
    const hecs_status status = become(&here, step.after);
    const bool failed = disarm();
    if (status != HECS_OK) {
        assert_true(failed);
        assert_int_equal(here.call.code, code);
        assert_non_null(strstr(here.context.message, strerror(error)));
        assert_int_equal(here.warnings, 1);
        assert_true(lasting || count_incoming(&here) == 0);
    } else if (failed) { /* only clearing up may fail quietly, or a deletion that has no room */
        assert_true(fault.trace[position] == 'u' ||
                    (fault.trace[position] == 'R' && step.after == 0 && error != EIO));
    }
    assert_int_equal(lowest_free_descriptor(), descriptor);

    /* A disk that stays broken can also refuse to take the change back. */
    const int side = site_side(&here, "a");
    assert_true(side == (status == HECS_OK ? step.after : step.before) ||
                (lasting && strchr(fault.trace, 'D') != NULL && side == step.after));
    site_reopen(&here);
    assert_int_equal(site_side(&here, "a"), side);
    assert_int_equal(site_side(&here, "bystander"), OLD);
    assert_int_equal(become(&here, NEW + 1), HECS_OK);
    assert_int_equal(count_incoming(&here), 0);
    site_close(&here);
    return failed;
}

static void fail_every_change(int error, proto_code code, bool lasting)
{
    for (size_t index = 0; index < sizeof changes / sizeof *changes; index++) {
        int position = 0;
        while (fail_change_at(changes[index], position, error, code, lasting)) {
            position++;
        }
        assert_true(position >= 8);
    }
}

static void a_failed_call_leaves_the_old_state(void **state)
{
    (void)state;
    fail_every_change(EIO, PROTO_STORAGE_FAILED, false);
}

static void a_full_disk_leaves_the_old_state(void **state)
{
    (void)state;
    fail_every_change(ENOSPC, PROTO_STORAGE_FULL, false);
}

static void a_disk_that_stays_broken_leaves_one_whole_state(void **state)
{
    (void)state;
    fail_every_change(EIO, PROTO_STORAGE_FAILED, true);
}

/* What a power cut needs: the content is on the disk before its name is, and the name before the
 * answer. */
static void syncs_surround_the_rename(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    for (size_t index = 0; index < sizeof changes / sizeof *changes; index++) {
        arm(INT32_MAX, 0, false);
        assert_int_equal(become(&here, changes[index].after), HECS_OK);
        disarm();
        char order[8] = "";
        size_t length = 0;
        for (const char *call = fault.trace; *call != '\0' && length < sizeof order - 1; call++) {
            if (strchr("wSRD", *call) != NULL && (length == 0 || order[length - 1] != *call)) {
                order[length++] = *call;
            }
        }
        assert_string_equal(order, changes[index].after > 0 ? "wSRD" : "RD");
    }
    site_close(&here);
}

static void short_and_interrupted_transfers_go_on(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    arm(5, EINTR, false);
    fault.most = 7;
    assert_int_equal(site_put(&here, "a", NEW), HECS_OK);
    assert_true(disarm() && fault.trace[5] == 'w');
    site_reopen(&here);
    arm(5, EINTR, false);
    fault.most = 7;
    assert_int_equal(site_side(&here, "a"), NEW);
    assert_true(disarm() && fault.trace[5] == 'r');
    site_close(&here);
}

static void a_failed_read_is_not_mistaken_for_absence(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    assert_int_equal(site_put(&here, "a", OLD), HECS_OK);
    for (int position = 0, failed = true; failed; position++) {
        site_reopen(&here);
        arm(position, EIO, false);
        const int side = site_side(&here, "a");
        failed = disarm();
        assert_int_equal(side, failed ? -1 : OLD);
        assert_int_equal(here.call.code, failed ? PROTO_STORAGE_FAILED : PROTO_OK);
        assert_int_equal(site_side(&here, "a"), OLD);
    }
    for (int position = 0, failed = true; failed; position++) {
        arm(position, EMFILE, false);
        const int count = site_count(&here);
        failed = disarm();
        assert_int_equal(count, failed ? -1 : 1);
        assert_int_equal(here.call.code, failed ? PROTO_BUSY : PROTO_OK);
    }
    site_close(&here);
}

static void a_failed_start_says_why_and_spoils_no_later_one(void **state)
{
    (void)state;
    int refusals = 0;
    site here;
    site_open(&here, ROOMY, true);
    for (int position = 0, failed = true; failed; position++) {
        site_erase(&here);
        arm(position, EIO, false);
        site_reopen(&here);
        failed = disarm();
        if (here.complexes == NULL) {
            refusals++;
            assert_non_null(strstr(here.context.message, here.directory));
            assert_non_null(strstr(here.context.message, strerror(EIO)));
            site_reopen(&here);
        }
        assert_int_equal(site_put(&here, "a", OLD), HECS_OK);
    }
    assert_true(refusals >= 15);
    site_close(&here);
}

static bool give_up_soon(void *user, const hecs_progress *progress)
{
    (void)progress;
    return --*(int *)user > 0;
}

static void waiting_for_the_lock_can_be_cancelled(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    assert_int_equal(site_put(&here, "a", OLD), HECS_OK);
    char path[sizeof here.directory + 8];
    (void)snprintf(path, sizeof path, "%s/lock", here.directory);
    const int lock = open(path, O_RDWR);
    assert_int_equal(flock(lock, LOCK_EX), 0);

    int polls = 5;
    hecs_context context = {.progress = give_up_soon, .user = &polls};
    assert_int_equal(registry_delete(here.complexes, &(proto_call){.context = &context}, "a",
                                     (registry_terms){0}),
                     HECS_CANCELLED);
    assert_int_equal(site_side(&here, "a"), OLD);
    assert_int_equal(close(lock), 0);
    site_close(&here);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failed_call_leaves_the_old_state),
        cmocka_unit_test(a_full_disk_leaves_the_old_state),
        cmocka_unit_test(a_disk_that_stays_broken_leaves_one_whole_state),
        cmocka_unit_test(syncs_surround_the_rename),
        cmocka_unit_test(short_and_interrupted_transfers_go_on),
        cmocka_unit_test(a_failed_read_is_not_mistaken_for_absence),
        cmocka_unit_test(a_failed_start_says_why_and_spoils_no_later_one),
        cmocka_unit_test(waiting_for_the_lock_can_be_cancelled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
