/* Two functions that this program puts in place of the libraries' own. */
#include <dlfcn.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))

/* HDF5 resolves the name of its file and fails if it cannot, but a file in memory has no name. */
EXPORTED char *realpath(const char *name, char *resolved)
{
    if (resolved == NULL) {
        return strdup(name);
    }
    (void)snprintf(resolved, PATH_MAX, "%s", name);
    return resolved;
}

/* matio 1.5.23 reads a variable's class into a string of the same size that must end in a NUL, and
 * so gets "doubl" from the files of h5py. It sizes no other type as it reads. */
EXPORTED int H5Tset_size(int64_t type, size_t size)
{
    enum { PADDED_WITH_NULS = 1 };
    int (*set_size)(int64_t, size_t) = dlsym(RTLD_NEXT, "H5Tset_size");
    int (*set_padding)(int64_t, int) = dlsym(RTLD_NEXT, "H5Tset_strpad");
    if (set_size == NULL || set_padding == NULL || set_size(type, size) < 0) {
        return -1;
    }
    return set_padding(type, PADDED_WITH_NULS);
}
