#include "server/process/file.h"

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#include "hecs_support.h"

enum { LARGEST_FILE = 1 << 20 };

hecs_status file_read_secret(hecs_context *context, const char *flag, const char *path, char **text)
{
    char *bytes = hecs_allocate_zeroed(context, LARGEST_FILE + 2, 1);
    *text = NULL;
    if (bytes == NULL) {
        return HECS_NO_MEMORY;
    }
    FILE *file = fopen(path, "re");
    const size_t size = file == NULL ? 0 : fread(bytes, 1, LARGEST_FILE + 1, file);
    const char *fault = file == NULL || ferror(file) ? strerror(errno)
                        : size > LARGEST_FILE        ? "it is larger than 1 MiB"
                        : strlen(bytes) != size      ? "it is not text"
                                                     : NULL;
    if (file != NULL) {
        (void)fclose(file);
    }
    if (fault != NULL) {
        file_forget_secret(bytes);
        return hecs_fail(context, HECS_INVALID, "cannot read %s %s: %s", flag, path, fault);
    }
    *text = bytes;
    return HECS_OK;
}

void file_forget_secret(char *text)
{
    if (text != NULL) {
        sodium_memzero(text, strlen(text));
        hecs_free(text);
    }
}
