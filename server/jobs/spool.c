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

bool spool_append(spool *self, proto_span text, bool last_words, proto_problem *problem)
{
    service *daemon = self->daemon;
    const size_t size = self->size + text.size;
    if (text.size == 0 || (self->file < 0 && (size <= MOST_IN_MEMORY || last_words) &&
                           append_in_memory(self, text, last_words))) {
        return true;
    }
    const size_t charge = size - self->charged;
    const size_t limit = limit_for(size, daemon->settings.max_spool);
    if (atomic_fetch_add(&daemon->spooled, charge) + charge > limit && !last_words) {
        *problem = proto_problem_make(PROTO_STORAGE_FULL,
                                      "the answers of streams would pass %zu of the %zu bytes of "
                                      "--max-spool, so this one ends here; send the rest as "
                                      "another request",
                                      limit, daemon->settings.max_spool);
    } else if ((self->file >= 0 || move_to_file(self)) && write_at(self->file, text, self->size)) {
        self->size = self->charged = size;
        return true;
    } else {
        *problem = proto_problem_make(
            PROTO_STORAGE_FULL, "the stream's answers cannot be written to TMPDIR (%m), so it "
                                "ends here; send the rest as another request");
        log_message(LOG_ERROR, "%s", problem->detail);
    }
    daemon->spooled -= charge;
    return false;
}

void spool_clear(spool *self)
{
    if (self->file >= 0) {
        (void)close(self->file);
    }
    hecs_free(self->memory);
    self->daemon->spooled -= self->charged;
    *self = (spool){.daemon = self->daemon, .file = -1};
}
