/* Control groups, as files under a root of the test's own. */
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "server/process/machine.h"
#include "unit.h"

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts;
    (void)kind;
    (void)place;
    return remove(path);
}

/* `files` is paths and contents in turn, and then NULL. */
static machine measure_with(const char *const *files)
{
    char root[] = "/tmp/hecs-machine-XXXXXX";
    assert_non_null(mkdtemp(root));
    for (; *files != NULL; files += 2) {
        char path[PATH_MAX];
        (void)snprintf(path, sizeof path, "%s/%s", root, files[0]);
        for (char *slash = path + sizeof root; (slash = strchr(slash, '/')) != NULL; slash++) {
            *slash = '\0';
            (void)mkdir(path, 0700);
            *slash = '/';
        }
        FILE *file = fopen(path, "w");
        assert_non_null(file);
        assert_true(fputs(files[1], file) >= 0 && fclose(file) == 0);
    }
    const machine usable = machine_measure(root);
    assert_int_equal(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    return usable;
}

static void the_tightest_ancestor_counts(void **state)
{
    (void)state;
    const machine usable = measure_with(
        (const char *[]){"proc/self/cgroup", "0::/lab/job\n", "sys/fs/cgroup/lab/memory.max",
                         "1048576\n", "sys/fs/cgroup/lab/job/memory.max", "8388608\n",
                         "sys/fs/cgroup/lab/job/cpu.max", "50000 100000\n", NULL});
    assert_int_equal(usable.memory, 1048576);
    assert_int_equal(usable.cores, 1);
}

static void a_container_sees_only_the_top_of_version_1(void **state)
{
    (void)state;
    const machine usable = measure_with(
        (const char *[]){"proc/self/cgroup", "5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n",
                         "sys/fs/cgroup/memory/memory.limit_in_bytes", "2097152\n",
                         "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "100000\n",
                         "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n", NULL});
    assert_int_equal(usable.memory, 2097152);
    assert_int_equal(usable.cores, 1);
}

static void no_limit_leaves_the_hardware(void **state)
{
    (void)state;
    const machine hardware = measure_with((const char *[]){NULL});
    const machine usable =
        measure_with((const char *[]){"proc/self/cgroup", "0::/\n", "sys/fs/cgroup/memory.max",
                                      "max\n", "sys/fs/cgroup/cpu.max", "max 100000\n", NULL});
    assert_true(hardware.memory > 0 && hardware.cores > 0);
    assert_int_equal(usable.memory, hardware.memory);
    assert_int_equal(usable.cores, hardware.cores);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_tightest_ancestor_counts),
                                       cmocka_unit_test(a_container_sees_only_the_top_of_version_1),
                                       cmocka_unit_test(no_limit_leaves_the_hardware)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
