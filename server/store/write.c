/* Changing the data directory: write a new file, sync it, rename it, sync the directory. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/store/files.h"
#include "server/store/header.h"

enum { BYTES_BETWEEN_POLLS = 8 << 20, LOCK_PATIENCE_SECONDS = 30, LOCK_RETRY_NANOSECONDS = 500000 };

typedef struct writer {
    proto_call *call;
    const char *target; /* the name that the file will get */
    int descriptor;
    size_t offset;
} writer;

static hecs_status append(void *user, const void *bytes, size_t length)
{
    writer *out = user;
    for (size_t done = 0; done < length;) {
        HECS_TRY(hecs_poll(out->call->context, "storing", 0, -1));
        const size_t step =
            length - done < BYTES_BETWEEN_POLLS ? length - done : BYTES_BETWEEN_POLLS;
        const ssize_t written =
            pwrite(out->descriptor, (const char *)bytes + done, step, (off_t)out->offset);
        if (written >= 0) {
            done += (size_t)written;
            out->offset += (size_t)written;
        } else if (errno != EINTR) {
            return file_failure(out->call, "write", out->target);
        }
    }
    return HECS_OK;
}

static hecs_status write_file(writer *out, const record *about, const proto_dataset *dataset)
{
    uint8_t header[HEADER_BYTES];
    out->offset = sizeof header;
    HECS_TRY(proto_dataset_serialise(out->call->context, dataset, append, out));
    header_encode(about, out->offset - sizeof header, header);
    out->offset = 0;
    HECS_TRY(append(out, header, sizeof header));
    return fsync(out->descriptor) == 0 ? HECS_OK : file_failure(out->call, "sync", out->target);
}

/* Never blocks, so that a job can be cancelled while a stopped daemon holds the lock. */
static hecs_status await_lock(proto_call *call, int lock)
{
    const double give_up = hecs_now() + LOCK_PATIENCE_SECONDS;
    while (flock(lock, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK) {
            return file_failure(call, "take", "the lock");
        }
        if (hecs_now() > give_up) {
            return proto_fail(call, PROTO_BUSY,
                              "another process has held the data directory's lock for %d seconds",
                              LOCK_PATIENCE_SECONDS);
        }
        HECS_TRY(hecs_poll(call->context, "storing", 0, -1));
        (void)nanosleep(&(struct timespec){.tv_nsec = LOCK_RETRY_NANOSECONDS}, NULL);
    }
    return HECS_OK;
}

/* Excludes other threads and other daemons until drop_lock. */
static hecs_status take_lock(const store *disk, proto_call *call, int *lock)
{
    *lock = file_open_lock(disk);
    const hecs_status status =
        *lock < 0 ? file_failure(call, "open", "the lock") : await_lock(call, *lock);
    if (status != HECS_OK) {
        file_close(*lock);
        return status;
    }
    file_discard(disk, UNDO_NAME); /* left by a daemon that died in mid-change */
    return HECS_OK;
}

static void drop_lock(const store *disk, int lock)
{
    file_discard(disk, UNDO_NAME);
    file_close(lock);
}

/* Moved to the undo name, a directory would stay there and block every later change. */
static bool is_directory(const store *disk, const char *id)
{
    struct stat status;
    return fstatat(disk->complexes, file_name_of(id).text, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           S_ISDIR(status.st_mode);
}

/* Finds whether `id` exists, and if so refuses a change that the terms do not allow. A damaged
 * header hides who owns the file, so only a client who is `entitled` whoever does may change it. */
static hecs_status permit(const store *disk, proto_call *call, const char *id, registry_terms terms,
                          bool entitled, bool *exists)
{
    record old;
    const hecs_status status = store_describe(disk, call, id, &old);
    *exists = status == HECS_OK || call->code != PROTO_NOT_FOUND;
    if (status == HECS_OK) {
        return record_permit(call, id, &old, terms);
    }
    if (*exists && !(entitled && call->code == PROTO_DAMAGED_FILE && !is_directory(disk, id))) {
        return status;
    }
    call->code = PROTO_OK;
    return *exists ? preconditions_check(call, terms.conditions, id, &(entity_tag){""}) : HECS_OK;
}

/* Makes a change to `target` durable, or else takes it back: from the undo file if there is one,
 * and by removing the name if it was `created`. If that fails too, the file is still whole. */
static hecs_status settle(const store *disk, proto_call *call, const char *target, bool created)
{
    hecs_status status = HECS_OK;
    if (fsync(disk->complexes) != 0) {
        status = file_failure(call, "sync the change to", target);
        (void)(created ? unlinkat(disk->complexes, target, 0)
                       : renameat(disk->incoming, UNDO_NAME, disk->complexes, target));
        (void)fsync(disk->complexes);
    }
    return status;
}

static hecs_status publish(const store *disk, proto_call *call, const char *id,
                           registry_terms terms, const char *incoming, bool *created)
{
    const file_name target = file_name_of(id);
    bool exists = false;
    HECS_TRY(
        permit(disk, call, id, terms, terms.owner == NULL || digest_is_content_id(id), &exists));
    if (!exists) {
        HECS_TRY(record_permit(call, id, NULL, terms));
    }
    *created = !exists;
    /* A file system without hard links does without the undo file. */
    if (exists && linkat(disk->complexes, target.text, disk->incoming, UNDO_NAME, 0) != 0 &&
        errno != EPERM && errno != ENOTSUP) {
        return file_failure(call, "keep the old", target.text);
    }
    if (renameat(disk->incoming, incoming, disk->complexes, target.text) != 0) {
        return file_failure(call, "rename a new file to", target.text);
    }
    return settle(disk, call, target.text, *created);
}

hecs_status store_save(const store *disk, proto_call *call, const record *about,
                       registry_terms terms, const proto_dataset *dataset, bool *created)
{
    const file_name target = file_name_of(about->id);
    file_name incoming;
    writer out = {call, target.text, file_create_incoming(disk, &incoming), 0};
    if (out.descriptor < 0) {
        return file_failure(call, "create", target.text);
    }
    int lock = -1;
    hecs_status status = write_file(&out, about, dataset);
    if (status == HECS_OK) {
        status = take_lock(disk, call, &lock);
    }
    if (status == HECS_OK) {
        status = publish(disk, call, about->id, terms, incoming.text, created);
        drop_lock(disk, lock);
    }
    if (status != HECS_OK) {
        file_discard(disk, incoming.text);
    }
    file_close(out.descriptor);
    return status;
}

static hecs_status withdraw(const store *disk, proto_call *call, const char *id,
                            registry_terms terms)
{
    const file_name target = file_name_of(id);
    bool exists = false;
    HECS_TRY(permit(disk, call, id, terms, terms.owner == NULL, &exists));
    if (!exists) {
        return record_not_found(call, id);
    }
    /* A full disk may have no room even for the undo file's name, and deleting is the cure. */
    if (renameat(disk->complexes, target.text, disk->incoming, UNDO_NAME) != 0 &&
        ((errno != ENOSPC && errno != EDQUOT) || unlinkat(disk->complexes, target.text, 0) != 0)) {
        return file_failure(call, "remove", target.text);
    }
    return settle(disk, call, target.text, false);
}

hecs_status store_remove(const store *disk, proto_call *call, const char *id, registry_terms terms)
{
    int lock = -1;
    HECS_TRY(take_lock(disk, call, &lock));
    const hecs_status status = withdraw(disk, call, id, terms);
    drop_lock(disk, lock);
    return status;
}
