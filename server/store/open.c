/* Opening the data directory. No complex is read, so a start is quick however many there are. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/store/files.h"

/* Opens a directory, after making it durably if it is missing; -1 on failure. */
static int enter(int parent, const char *name)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC;
    const int found = openat(parent, name, flags);
    if (found >= 0 || errno != ENOENT) {
        return found;
    }
    if (mkdirat(parent, name, DIRECTORY_MODE) != 0 && errno != EEXIST) {
        return -1;
    }
    const int made = openat(parent, name, flags);
    const int above = made < 0 ? -1 : openat(made, "..", flags);
    const bool durable = above >= 0 && fsync(above) == 0;
    file_close(above);
    if (!durable) {
        file_close(made);
        return -1;
    }
    return made;
}

/* As `mkdir -p`. An ancestor that cannot be entered shows in the last step, if it matters. */
static int enter_path(const char *path)
{
    char prefix[PATH_MAX];
    for (size_t end = 1; end < strlen(path) && end < sizeof prefix; end++) {
        if (path[end] == '/') {
            memcpy(prefix, path, end);
            prefix[end] = '\0';
            file_close(enter(AT_FDCWD, prefix));
        }
    }
    return enter(AT_FDCWD, path);
}

/* Removes the files of writers that died, which are those that nobody has locked. Whatever resists
 * is left for the next start. */
static void sweep(const store *disk)
{
    DIR *reader = file_browse(disk->incoming);
    if (reader == NULL) {
        return;
    }
    for (const struct dirent *item = readdir(reader); item != NULL; item = readdir(reader)) {
        if (item->d_name[0] == '.' || strcmp(item->d_name, UNDO_NAME) == 0) {
            continue;
        }
        const int file = openat(disk->incoming, item->d_name, O_RDWR | O_NONBLOCK | O_CLOEXEC);
        if (file >= 0 && flock(file, LOCK_EX | LOCK_NB) == 0) {
            file_discard(disk, item->d_name);
        }
        file_close(file);
    }
    (void)closedir(reader);
}

/* A full disk passes: what is stored can still be solved, and deleted. */
static bool is_writable(const store *disk)
{
    file_name name;
    const int lock = file_open_lock(disk);
    const int probe = lock < 0 ? -1 : file_create_incoming(disk, &name);
    const bool writable = probe >= 0 ? unlinkat(disk->incoming, name.text, 0) == 0
                                     : errno == ENOSPC || errno == EDQUOT;
    file_close(probe);
    file_close(lock);
    return writable && faccessat(disk->complexes, ".", W_OK, AT_EACCESS) == 0;
}

hecs_status store_open(hecs_context *context, const char *path, store *disk)
{
    disk->root = enter_path(path);
    disk->complexes = disk->root < 0 ? -1 : enter(disk->root, "complexes");
    disk->incoming = disk->complexes < 0 ? -1 : enter(disk->root, "incoming");
    if (disk->incoming < 0 || !is_writable(disk)) {
        char reason[128];
        store_close(disk);
        return hecs_fail(context, HECS_INVALID, "cannot write to the data directory %s: %s", path,
                         strerror_r(errno, reason, sizeof reason));
    }
    sweep(disk);
    return HECS_OK;
}

void store_close(store *disk)
{
    file_close(disk->incoming);
    file_close(disk->complexes);
    file_close(disk->root);
    *disk = (store){-1, -1, -1};
}
