/* Reading needs no lock: a name changes atomically, and the file behind it never does. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hecs_support.h"
#include "server/store/files.h"
#include "server/store/header.h"

enum { BYTES_BETWEEN_POLLS = 16 << 20 };

typedef struct source {
    file_name name;
    int descriptor;
    size_t length;
} source;

static hecs_status read_exactly(proto_call *call, const source *file, size_t offset, uint8_t *bytes,
                                size_t length)
{
    for (size_t done = 0; done < length;) {
        if (done > 0) {
            HECS_TRY(hecs_poll(call->context, "loading", 0, -1));
        }
        const size_t step =
            length - done < BYTES_BETWEEN_POLLS ? length - done : BYTES_BETWEEN_POLLS;
        const ssize_t got = pread(file->descriptor, bytes + done, step, (off_t)(offset + done));
        if (got > 0) {
            done += (size_t)got;
        } else if (got == 0) {
            return header_damaged(call, file->name.text, "it was cut short while it was read");
        } else if (errno != EINTR) {
            return file_failure(call, "read", file->name.text);
        }
    }
    return HECS_OK;
}

/* The caller closes the descriptor, after a failure too. */
static hecs_status open_source(const store *disk, proto_call *call, const char *id, source *file,
                               record *about)
{
    *file = (source){.name = file_name_of(id)};
    file->descriptor = openat(disk->complexes, file->name.text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file->descriptor < 0) {
        return errno == ENOENT ? record_not_found(call, id)
                               : file_failure(call, "open", file->name.text);
    }
    struct stat status;
    if (fstat(file->descriptor, &status) != 0) {
        return file_failure(call, "examine", file->name.text);
    }
    if (!S_ISREG(status.st_mode)) {
        return header_damaged(call, file->name.text, "it is not a regular file");
    }
    file->length = (size_t)status.st_size;

    uint8_t header[HEADER_BYTES] = {0};
    HECS_TRY(read_exactly(call, file, 0, header,
                          file->length < sizeof header ? file->length : sizeof header));
    *about = (record){0};
    (void)snprintf(about->id, sizeof about->id, "%s", id);
    return header_decode(call, file->name.text, header, file->length, about);
}

hecs_status store_describe(const store *disk, proto_call *call, const char *id, record *about)
{
    source file;
    const hecs_status status = open_source(disk, call, id, &file, about);
    file_close(file.descriptor);
    return status;
}

static hecs_status read_content(proto_call *call, const source *file, const record *about,
                                uint8_t *content, proto_dataset **dataset)
{
    const size_t length = file->length - HEADER_BYTES;
    digest found;
    HECS_TRY(read_exactly(call, file, HEADER_BYTES, content, length));
    HECS_TRY(digest_of_bytes(call->context, content, length, &found));
    if (!digest_equal(&found, &about->content)) {
        return header_damaged(call, file->name.text, "its content does not match its checksum");
    }
    const hecs_status status = proto_dataset_deserialise(call->context, content, length, dataset);
    return status == HECS_INVALID
               ? header_damaged(call, file->name.text, "its content is not a valid complex")
               : status;
}

hecs_status store_load(const store *disk, proto_call *call, const char *id, record *about,
                       proto_dataset **dataset)
{
    source file;
    hecs_status status = open_source(disk, call, id, &file, about);
    if (status == HECS_OK) {
        uint8_t *content = hecs_allocate(call->context, file.length - HEADER_BYTES, 1);
        status =
            content == NULL ? HECS_NO_MEMORY : read_content(call, &file, about, content, dataset);
        hecs_free(content);
    }
    file_close(file.descriptor);
    return status;
}

hecs_status store_list(const store *disk, proto_call *call, proto_buffer *ids)
{
    DIR *reader = file_browse(disk->complexes);
    if (reader == NULL) {
        return file_failure(call, "list", "complexes/");
    }
    const struct dirent *item = NULL;
    while (errno = 0, (item = readdir(reader)) != NULL) {
        char id[REGISTRY_ID_SIZE];
        if (file_id_of(item->d_name, id)) {
            proto_put_bytes(ids, id, sizeof id);
        }
    }
    const hecs_status status =
        errno != 0 ? file_failure(call, "list", "complexes/") : proto_buffer_status(ids);
    (void)closedir(reader);
    return status;
}
