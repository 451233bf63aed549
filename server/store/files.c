#include "server/store/files.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static const char suffix[] = ".hecs";

/* A capital A is written +a, for file systems that ignore case. */
file_name file_name_of(const char *id)
{
    file_name name;
    char *out = name.text;
    for (; *id != '\0'; id++) {
        if (*id >= 'A' && *id <= 'Z') {
            *out++ = '+';
            *out++ = (char)(*id - 'A' + 'a');
        } else {
            *out++ = *id;
        }
    }
    memcpy(out, suffix, sizeof suffix);
    return name;
}

bool file_id_of(const char *name, char id[REGISTRY_ID_SIZE])
{
    memset(id, 0, REGISTRY_ID_SIZE);
    const char *end = strrchr(name, '.');
    size_t length = 0;
    for (const char *in = name; end != NULL && in < end && length < REGISTRY_ID_SIZE - 1; in++) {
        if (*in == '+') {
            id[length++] = (char)(*++in - 'a' + 'A');
        } else {
            id[length++] = *in;
        }
    }
    return record_is_id(id) && strcmp(file_name_of(id).text, name) == 0;
}

static proto_code code_of(int error)
{
    switch (error) {
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        return PROTO_STORAGE_FULL;
    case EMFILE:
    case ENFILE:
    case ESTALE: /* another machine replaced the file while it was being read */
        return PROTO_BUSY;
    default:
        return PROTO_STORAGE_FAILED;
    }
}

hecs_status file_failure(proto_call *call, const char *action, const char *name)
{
    const int error = errno;
    char reason[128];
    return proto_fail(call, code_of(error), "cannot %s %s in the data directory: %s", action, name,
                      strerror_r(error, reason, sizeof reason));
}

void file_close(int descriptor)
{
    const int error = errno;
    if (descriptor >= 0) {
        (void)close(descriptor);
    }
    errno = error;
}

void file_discard(const store *disk, const char *name)
{
    const int error = errno;
    (void)unlinkat(disk->incoming, name, 0);
    errno = error;
}

DIR *file_browse(int directory)
{
    const int descriptor = openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *reader = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (reader == NULL) {
        file_close(descriptor);
    }
    return reader;
}

int file_create_incoming(const store *disk, file_name *name)
{
    /* A daemon that is starting may sweep the file away before it is locked. Then take another. */
    for (;;) {
        uint8_t random[16];
        randombytes_buf(random, sizeof random);
        sodium_bin2hex(name->text, sizeof name->text, random, sizeof random);
        const int file =
            openat(disk->incoming, name->text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
        if (file < 0) {
            return -1;
        }
        struct stat status;
        if (flock(file, LOCK_EX) != 0 || fstat(file, &status) != 0) {
            file_discard(disk, name->text);
            file_close(file);
            return -1;
        }
        if (status.st_nlink > 0) {
            return file;
        }
        file_close(file);
    }
}

int file_open_lock(const store *disk)
{
    return openat(disk->root, "lock", O_RDWR | O_CREAT | O_CLOEXEC, FILE_MODE);
}
