/* hecsd-matlab reads one .mat file for the daemon; records.h says how it is called.
 *
 * matio and HDF5 print, abort, allocate what a header claims, and follow links to other files. In
 * a process of their own, each of these can be limited, and none can harm the daemon. */
#include <errno.h>
#include <matio.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "proto/matlab_program/output.h"

/* What any file is granted, and one more second for so many bytes of MEMORY. */
enum { BASE_BYTES = 16 << 20, BASE_SECONDS = 5, BYTES_A_SECOND = 4 << 20 };

/* What matio or HDF5 first complained of since `complaint` was emptied. */
static char complaint[200];
static int last_error;

static void note_error(void)
{
    last_error = errno == ENOMEM || errno == EMFILE ? errno : last_error;
}

static void note_complaint(int level, const char *message)
{
    note_error();
    if (level <= (MATIO_LOG_LEVEL_CRITICAL) && complaint[0] == '\0') {
        (void)snprintf(complaint, sizeof complaint, "%s", message);
    }
}

/* Both libraries may go on after a failure, and leave zeros. */
static void check(bool succeeded, const char *name)
{
    note_error();
    if (last_error == EMFILE) {
        output_end(PROTO_MATLAB_UNSUPPORTED, name, "a link to another file, or needs a plug-in");
    }
    if (last_error == ENOMEM) {
        output_end(PROTO_MATLAB_PAST_MEMORY, name, "");
    }
    if (!succeeded || complaint[0] != '\0') {
        const bool is_clear = complaint[0] != '\0' && strncmp(complaint, "HDF5", 4) != 0;
        output_end(PROTO_MATLAB_DAMAGED, name, is_clear ? complaint : "matio cannot read it");
    }
}

/* Lowers a limit for good. */
static void limit(int resource, rlim_t most)
{
    struct rlimit now;
    if (getrlimit(resource, &now) != 0) {
        _exit(EXIT_FAILURE);
    }
    now.rlim_cur = now.rlim_max = most < now.rlim_max ? most : now.rlim_max;
    if (setrlimit(resource, &now) != 0) {
        _exit(EXIT_FAILURE);
    }
}

/* Before its data is read. */
static void check_header(const matvar_t *variable, size_t content)
{
    const enum matio_classes class = variable->class_type;
    if (class != MAT_C_CELL && (class < MAT_C_CHAR || class > MAT_C_UINT64)) {
        output_end(PROTO_MATLAB_UNSUPPORTED, variable->name, "a structure or an object");
    }
    if (variable->isComplex) {
        output_end(PROTO_MATLAB_UNSUPPORTED, variable->name, "complex");
    }
    if (variable->rank != 2 || variable->dims == NULL) {
        output_end(PROTO_MATLAB_UNSUPPORTED, variable->name, "an array without exactly two axes");
    }
    size_t count = 0;
    if (class != MAT_C_SPARSE &&
        (__builtin_mul_overflow(variable->dims[0], variable->dims[1], &count) || count > content)) {
        output_end(PROTO_MATLAB_PAST_CONTENT, variable->name, "");
    }
}

static void pass_on(mat_t *file, matvar_t *variable, size_t content, char **wanted)
{
    const char *name = variable->name == NULL ? "" : variable->name;
    while (*wanted != NULL && (name[0] == '\0' || strcmp(*wanted + 1, name) != 0)) {
        wanted++;
    }
    if (*wanted == NULL) {
        complaint[0] = '\0';
        output_unwanted(name);
        return;
    }
    check(true, name);
    check_header(variable, content);
    check(Mat_VarReadDataAll(file, variable) == 0, name);
    output_variable(variable, (proto_matlab_form)(*wanted)[0]);
}

int main(int count, char **arguments)
{
    if (count < 4) {
        (void)fputs("hecsd-matlab reads .mat files for hecsd, which runs it.\n", stderr);
        return EXIT_FAILURE;
    }
    const size_t memory = strtoull(arguments[1], NULL, 10);
    const size_t content = strtoull(arguments[2], NULL, 10);
    closefrom(STDERR_FILENO + 1);
    void *listener = note_complaint; /* older versions of matio declare its text without const */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || setenv("TZ", "UTC0", 1) != 0 ||
        Mat_LogInitFunc("matio", listener) != 0) {
        return EXIT_FAILURE;
    }
    limit(RLIMIT_CORE, 0);
    limit(RLIMIT_DATA, BASE_BYTES + memory);
    limit(RLIMIT_CPU, BASE_SECONDS + memory / BYTES_A_SECOND);
    mat_t *file = Mat_Open("/proc/self/fd/0", MAT_ACC_RDONLY);
    /* From here on every attempt to open a file fails with EMFILE, before its path is looked up. */
    limit(RLIMIT_NOFILE, 0);
    check(file != NULL, "");
    for (matvar_t *variable; (variable = Mat_VarReadNextInfo(file)) != NULL;) {
        pass_on(file, variable, content, arguments + 3);
        Mat_VarFree(variable);
    }
    check(true, "");
    output_end(PROTO_MATLAB_END, "", "");
}
