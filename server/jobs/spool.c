#include "server/jobs/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/process/log.h"

enum { MOST_IN_MEMORY = 256 << 10 };

static int open_nameless(const char *directory)
{
    int file = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    char path[PATH_MAX];
    if (file < 0 && errno == EOPNOTSUPP &&
        snprintf(path, sizeof path, "%s/.hecsd-spool-XXXXXX", directory) < PATH_MAX) {
        file = mkostemp(path, O_CLOEXEC);
        if (file >= 0) {
            (void)unlink(path);
        }
    }
    return file;
}

static bool write_at(int file, proto_span text, size_t offset)
{
    for (size_t done = 0; done < text.size;) {
        const ssize_t size =
            pwrite(file, text.data + done, text.size - done, (off_t)(offset + done));
        if (size < 0 && errno != EINTR) {
            return false;
        }
        done += size > 0 ? (size_t)size : 0;
    }
    return true;
}

static bool move_to_file(spool *self)
{
    const char *temporary = getenv("TMPDIR");
    int file = open_nameless(temporary != NULL && *temporary != '\0' ? temporary : "/tmp");
    if (file < 0 && self->daemon->settings.data_dir != NULL) { /* as in a read-only container */
        file = open_nameless(self->daemon->settings.data_dir);
    }
    if (file < 0) {
        return false;
    }
    if (!write_at(file, (proto_span){self->memory, self->size}, 0)) {
        const int error = errno;
        (void)close(file);
        errno = error;
        return false;
    }
    hecs_free(self->memory);
    self->memory = NULL;
    self->file = file;
    return true;
}

static bool append_in_memory(spool *self, proto_span text, bool last_words)
{
    hecs_context context = {.budget = last_words ? NULL : &self->daemon->memory.account};
    char *memory = hecs_reallocate(&context, self->memory, self->size + text.size, 1);
    if (memory != NULL) {
        memcpy(memory + self->size, text.data, text.size);
        self->memory = memory;
        self->size += text.size;
    }
    return memory != NULL;
}

/* A stream without end keeps its file for as long as it is sent, and must not stop all others. So
 * the last eighth of --max-spool is for those that have no more than a sixteenth. */
static size_t limit_for(size_t size, size_t max_spool)
{
    return size > max_spool / 16 ? max_spool - max_spool / 8 : max_spool;
}

bool spool_has_room(const service *daemon, size_t bytes)
{
    return daemon->spooled + bytes <= limit_for(bytes, daemon->settings.max_spool);
}

/* One line a minute, as each piece of a body may try again. */
static void log_failure(void)
{
    static _Atomic double next;
    const int error = errno;
    if (hecs_now() >= next) {
        next = hecs_now() + 60;
        log_message(LOG_ERROR, "a spool file cannot be written to TMPDIR (%m)");
    }
    errno = error;
}

static spool_result append_to_file(spool *self, proto_span text, bool last_words)
{
    service *daemon = self->daemon;
    const size_t size = self->size + text.size;
    const size_t charge = size - self->charged;
    const size_t limit = limit_for(size, daemon->settings.max_spool);
    const bool full = atomic_fetch_add(&daemon->spooled, charge) + charge > limit && !last_words;
    if (!full && (self->file >= 0 || move_to_file(self)) &&
        write_at(self->file, text, self->size)) {
        self->size = self->charged = size;
        return SPOOL_OK;
    }
    daemon->spooled -= charge;
    if (full) {
        return SPOOL_FULL;
    }
    log_failure();
    return SPOOL_FAILED;
}

spool_result spool_write(spool *self, proto_span text)
{
    return append_to_file(self, text, false);
}

spool_result spool_append(spool *self, proto_span text, bool last_words)
{
    const bool small = self->file < 0 && (self->size + text.size <= MOST_IN_MEMORY || last_words);
    return text.size == 0 || (small && append_in_memory(self, text, last_words))
               ? SPOOL_OK
               : append_to_file(self, text, last_words);
}

hecs_status spool_read(hecs_context *context, const spool *self, char *out)
{
    for (size_t done = 0; done < self->size;) {
        const ssize_t size = pread(self->file, out + done, self->size - done, (off_t)done);
        if (size == 0 || (size < 0 && errno != EINTR)) {
            return hecs_fail(context, HECS_FAILED, "the body cannot be read back from TMPDIR (%m)");
        }
        done += size > 0 ? (size_t)size : 0;
    }
    return HECS_OK;
}

spool spool_create(service *daemon)
{
    return (spool){.daemon = daemon, .file = -1};
}

void spool_clear(spool *self)
{
    if (self->file >= 0) {
        (void)close(self->file);
    }
    hecs_free(self->memory);
    self->daemon->spooled -= self->charged;
    *self = spool_create(self->daemon);
}
