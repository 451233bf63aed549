/* libuv 1.44 reads neither version 2 control groups nor CPU quotas, so they are read here. */
#include "server/process/machine.h"

#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

#include "proto/span.h"

/* The file's first or second number; infinity if it is missing, "max" or -1. */
static double read_limit(const char *directory, const char *name, bool second)
{
    char path[PATH_MAX];
    char line[64] = "";
    const int length = snprintf(path, sizeof path, "%s/%s", directory, name);
    FILE *file = length > 0 && length < PATH_MAX ? fopen(path, "re") : NULL;
    if (file == NULL) {
        return INFINITY;
    }
    const bool found = fgets(line, sizeof line, file) != NULL;
    (void)fclose(file);
    const double value = found ? strtod(line + (second ? strcspn(line, " ") : 0), NULL) : 0;
    return value > 0 ? value : INFINITY;
}

static void tighten(size_t *usable, double limit)
{
    if (limit >= 1 && limit < (double)*usable) {
        *usable = (size_t)limit;
    }
}

static void apply_group(const char *group, machine *usable)
{
    tighten(&usable->memory, read_limit(group, "memory.max", false));
    tighten(&usable->memory, read_limit(group, "memory.high", false));
    tighten(&usable->memory, read_limit(group, "memory.limit_in_bytes", false));
    tighten(&usable->cores,
            ceil(read_limit(group, "cpu.max", false) / read_limit(group, "cpu.max", true)));
    tighten(&usable->cores, ceil(read_limit(group, "cpu.cfs_quota_us", false) /
                                 read_limit(group, "cpu.cfs_period_us", false)));
}

/* `line` is "number:controllers:path". A container may see only the top of that path. */
static void apply_hierarchy(const char *root, proto_span line, machine *usable)
{
    proto_span_split(&line, ':');
    const proto_span controllers = proto_span_split(&line, ':');
    char group[PATH_MAX];
    const int top = snprintf(group, sizeof group, "%s/sys/fs/cgroup/%.*s", root,
                             (int)controllers.size, controllers.data);
    if (top < 0 || (size_t)top + line.size >= sizeof group) {
        return;
    }
    (void)snprintf(group + top, sizeof group - (size_t)top, "%.*s", (int)line.size, line.data);
    for (char *end = strchr(group, '\0'); end != NULL; end = strrchr(group + top, '/')) {
        *end = '\0';
        apply_group(group, usable);
    }
}

machine machine_measure(const char *root)
{
    cpu_set_t allowed;
    const int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    machine usable = {(size_t)cores, (size_t)uv_get_total_memory()};
    char line[PATH_MAX];
    (void)snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    if (groups != NULL) {
        while (fgets(line, sizeof line, groups) != NULL) {
            apply_hierarchy(root, proto_span_trim(proto_span_of(line)), &usable);
        }
        (void)fclose(groups);
    }
    return usable;
}
