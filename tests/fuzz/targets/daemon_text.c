/* The text that the daemon reads for itself: a key file, flags, a Host, an Origin, a path, and the
 * name of a stored file. The whole input is the key file, and its lines are each of the others. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz.h"
#include "hecs_support.h"
#include "server/access/keys.h"
#include "server/access/origin.h"
#include "server/process/config.h"
#include "server/routes/routes.h"
#include "server/store/files.h"

enum { MOST_LINES = 16 };

static void read_as_keys(hecs_context *context, proto_span input)
{
    const int file = memfd_create("keys", MFD_CLOEXEC);
    fuzz_require(file >= 0 && write(file, input.data, input.size) == (ssize_t)input.size);
    char path[32];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    keys *known = NULL;
    fuzz_require((keys_load(context, path, &known) == HECS_OK) == (known != NULL));
    fuzz_require(known == NULL || keys_find(known, proto_span_of("")) == NULL);
    hecs_free(known);
    (void)close(file);
}

static void read_as_names(const char *line, const char *previous)
{
    fuzz_require(!host_is_loopback(line) || strchr("lL1[", *line) != NULL);
    fuzz_require(!origin_matches_host(line, previous) || strcasestr(line, previous) != NULL);

    char methods[ROUTE_METHODS_SIZE];
    proto_span parameter = proto_span_of(NULL);
    const route *found = route_find(previous, line, &parameter);
    fuzz_require(route_methods(line, methods) ? found == NULL || strstr(methods, previous) != NULL
                                              : found == NULL);
    fuzz_require(memchr(parameter.data, '/', parameter.size) == NULL);

    char id[REGISTRY_ID_SIZE];
    fuzz_require(!file_id_of(line, id) || (strchr(id, '/') == NULL && *id != '.'));
    fuzz_require(!record_is_id(line) ||
                 (file_id_of(file_name_of(line).text, id) && strcmp(id, line) == 0));
}

hecs_status fuzz_one(proto_call *call, proto_span input)
{
    read_as_keys(call->context, input);

    /* A block for each line, so that a sanitiser sees a read past its end. */
    char *lines[1 + MOST_LINES] = {"hecsd"};
    int count = 1;
    for (; count <= MOST_LINES && input.size > 0; count++) {
        const proto_span line = proto_span_split(&input, '\n');
        lines[count] = strndup(line.data, line.size);
        fuzz_require(lines[count] != NULL);
        read_as_names(lines[count], lines[count - 1]);
    }
    config settings;
    const hecs_status status = config_read(call->context, count, lines, &settings);
    fuzz_require(status != HECS_OK || (settings.port <= UINT16_MAX && settings.workers > 0 &&
                                       settings.idle_timeout >= 1 && settings.grace >= 0));
    while (--count > 0) {
        free(lines[count]);
    }
    return status;
}
