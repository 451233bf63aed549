/* Binary files from the fuzz corpus, with each allocation refused in turn and with cancelling. */
#include <errno.h>
#include <stdio.h>
#include <sys/wait.h>

#include "hecs_support.h"
#include "proto/dataset.h"
#include "proto/operations.h"
#include "unit.h"

static proto_span load(const char *name)
{
    static char bytes[1 << 14];
    char path[4096];
    assert_in_range(snprintf(path, sizeof path, "%s/%s", FUZZ_CORPUS, name), 1, sizeof path - 1);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    const size_t size = fread(bytes, 1, sizeof bytes, file);
    assert_int_equal(fclose(file), 0);
    return (proto_span){bytes, size};
}

/* Each of the files holds the four faces of a tetrahedron. */
static hecs_status upload(hecs_context *context, void *file)
{
    proto_response response;
    proto_dataset *made = NULL;
    const proto_request request = {.body = *(proto_span *)file};
    const hecs_status status = proto_upload(context, NULL, &request, &made, &response);
    if (status == HECS_OK) {
        assert_int_equal(hecs_complex_size(made->complex, 0), 4);
        assert_int_equal(hecs_complex_size(made->complex, 2), 4);
    }
    proto_dataset_release(made);
    return status;
}

static void every_allocation_may_fail(void **state)
{
    (void)state;
    const char *const names[] = {"mesh_file/big-endian.ply", "mesh_file/rounded.stl",
                                 "mesh_file/text.stl", "matlab/compressed.mat"};
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        proto_span file = load(names[index]);
        assert_int_equal(upload(&(hecs_context){0}, &file), HECS_OK);
        fail_every_allocation(upload, &file);
    }
}

static void a_deadline_ends_the_other_process(void **state)
{
    (void)state;
    proto_span file = load("matlab/hdf5.mat");
    assert_int_equal(upload(&(hecs_context){0}, &file), HECS_OK);
    assert_int_equal(upload(&(hecs_context){.deadline = hecs_now()}, &file), HECS_DEADLINE);
    assert_int_equal(waitpid(-1, NULL, WNOHANG), -1);
    assert_int_equal(errno, ECHILD);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_allocation_may_fail),
                                       cmocka_unit_test(a_deadline_ends_the_other_process)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
