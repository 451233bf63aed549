#include "proto/matlab/workspace.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "hecs_support.h"
#include "proto/matlab/level5.h"
#include "proto/matlab/process.h"

enum { SUBSYSTEM_AT = 116, VERSION_AT = 124, HDF5_AT = 512, BEST_DEFLATE_RATIO = 1032 };

/* The program is first granted twice the bytes that are known of, and then more as it runs out.
 * The last grant lets it widen each byte of the content to a double, twice over. */
enum { FIRST_GRANT = 2, GRANT_GROWTH = 4, LAST_GRANT = 16 };

typedef struct reading {
    proto_call *call;
    const proto_matlab_wanted *wanted;
    size_t wanted_count;
    proto_workspace *workspace;
    int file;          /* in memory: what the program gets to see */
    size_t known;      /* bytes that the wanted variables are known to hold */
    size_t content;    /* the most that they can hold */
    bool at_max_body;  /* --max-body has set `content` */
    bool needs_memory; /* the program ran out */
} reading;

bool proto_is_matlab(proto_span file)
{
    const size_t head = file.size < SUBSYSTEM_AT ? file.size : SUBSYSTEM_AT;
    return proto_span_starts(file, "MATLAB ") && memmem(file.data, head, "MAT-file", 8) != NULL;
}

static size_t find_wanted(const reading *self, const char *name)
{
    size_t index = 0;
    while (index < self->wanted_count && strcmp(self->wanted[index].name, name) != 0) {
        index++;
    }
    return index;
}

static void pass_over(proto_workspace *workspace, const char *name)
{
    if (name[0] == '\0') {
        return;
    }
    char *names = workspace->other_names;
    const size_t used = strlen(names);
    const size_t room = sizeof workspace->other_names - used;
    const proto_excerpt shown = proto_excerpt_of(proto_span_of(name));
    if (room > sizeof shown.text + 2) {
        (void)snprintf(names + used, room, "%s%s", used > 0 ? ", " : "", shown.text);
    }
    workspace->others++;
}

/* ---- The program's input --------------------------------------------------------------------- */

static hecs_status hand_over(reading *self, proto_span bytes)
{
    while (bytes.size > 0) {
        const ssize_t size = write(self->file, bytes.data, bytes.size);
        if (size < 0 && errno != EINTR) {
            return hecs_fail(self->call->context, HECS_NO_MEMORY,
                             "no room for a copy of the .mat file: %m");
        }
        bytes = size < 0 ? bytes : (proto_span){bytes.data + size, bytes.size - (size_t)size};
    }
    return HECS_OK;
}

/* Only the wanted variables, which are checked. */
static hecs_status hand_over_level5(reading *self, proto_span file, bool big_endian)
{
    char header[PROTO_MATLAB_HEADER_BYTES];
    memcpy(header, file.data, sizeof header);
    memset(header + SUBSYSTEM_AT, 0, VERSION_AT - SUBSYSTEM_AT);
    HECS_TRY(hand_over(self, (proto_span){header, sizeof header}));
    proto_span rest = {file.data + sizeof header, file.size - sizeof header};
    while (rest.size > 0) {
        proto_level5_element element;
        HECS_TRY(hecs_poll(self->call->context, "reading", (int64_t)(file.size - rest.size), -1));
        HECS_TRY(proto_level5_next(self->call, &rest, big_endian, &element));
        if (find_wanted(self, element.name) == self->wanted_count) {
            pass_over(self->workspace, element.name);
            continue;
        }
        HECS_TRY(proto_level5_check(self->call, &element, &self->known));
        HECS_TRY(hand_over(self, element.bytes));
    }
    self->content = self->known;
    return HECS_OK;
}

static hecs_status hand_over_file(reading *self, proto_span file)
{
    const proto_span version = {
        file.data + (file.size < PROTO_MATLAB_HEADER_BYTES ? 0 : VERSION_AT), 4};
    const bool big_endian = memcmp(version.data + 2, "MI", 2) == 0;
    const char major = version.data[big_endian ? 0 : 1];
    if ((!big_endian && memcmp(version.data + 2, "IM", 2) != 0) || (major != 1 && major != 2)) {
        return proto_refuse_matlab(
            self->call, "its header names no version from 5 to 7.3 (with curl, use --data-binary)");
    }
    if (major == 1) {
        return hand_over_level5(self, file, big_endian);
    }
    if (file.size <= HDF5_AT) {
        return proto_refuse_matlab(self->call, "it ends in its header");
    }
    const size_t max_body = self->call->max_body;
    self->known = file.size;
    self->at_max_body = max_body > 0 && max_body / BEST_DEFLATE_RATIO < file.size;
    self->content = self->at_max_body ? max_body : BEST_DEFLATE_RATIO * file.size;
    return hand_over(self, file);
}

/* ---- Its output, which a damaged file may have garbled -----------------------------------------
 */

static hecs_status refuse_size(const reading *self)
{
    return self->at_max_body
               ? proto_fail(self->call, PROTO_TOO_LARGE,
                            "the .mat file grows past %zu bytes, the limit of --max-body",
                            self->call->max_body)
               : proto_refuse_matlab(self->call, "it states a size that it cannot hold");
}

/* The bytes that follow the record; more than `rest` has if they are not all there. */
static size_t size_after(const proto_matlab_record *record, proto_span rest)
{
    if (record->kind > PROTO_MATLAB_SPARSE) {
        return (strnlen(rest.data, rest.size) / PROTO_MATLAB_ALIGNMENT + 1) *
               PROTO_MATLAB_ALIGNMENT;
    }
    const size_t each = sizeof(double) + (record->kind == PROTO_MATLAB_SPARSE ? 8 : 0);
    return record->count > rest.size ? SIZE_MAX : record->count * each;
}

static hecs_status view_array(proto_call *call, const proto_matlab_record *record, char *data,
                              proto_array *array)
{
    *array = (proto_array){.rows = record->rows,
                           .columns = record->columns,
                           .sparse = record->kind == PROTO_MATLAB_SPARSE,
                           .by_columns = record->kind == PROTO_MATLAB_DENSE,
                           .values = (double *)(void *)data};
    if (record->rows > INT32_MAX || record->columns > INT32_MAX) {
        return proto_fail(call, PROTO_TOO_LARGE, "it is %zu by %zu; each may be at most %d",
                          array->rows, array->columns, INT32_MAX);
    }
    bool fits = array->sparse || array->rows * array->columns == record->count;
    if (array->sparse) {
        array->count = record->count;
        array->row = (int32_t *)(void *)(data + array->count * sizeof(double));
        array->column = array->row + array->count;
    }
    for (size_t at = 0; at < array->count; at++) {
        fits &=
            (uint32_t)array->row[at] < array->rows && (uint32_t)array->column[at] < array->columns;
    }
    return fits ? HECS_OK : proto_refuse_matlab(call, "a matrix has entries outside its size");
}

static hecs_status add_variable(reading *self, const proto_matlab_record *record, char *data)
{
    proto_workspace *workspace = self->workspace;
    const size_t wanted = find_wanted(self, record->name);
    if (wanted == self->wanted_count || workspace->count == self->wanted_count) {
        return proto_refuse_matlab(self->call, "it holds a variable twice");
    }
    proto_variable *variable = &workspace->variables[workspace->count++];
    *variable = (proto_variable){.wanted = wanted, .kind = (proto_matlab_kind)record->kind};
    if (record->kind > PROTO_MATLAB_SPARSE) {
        variable->text = proto_span_of(data);
        return HECS_OK;
    }
    return view_array(self->call, record, data, &variable->array);
}

static hecs_status take_record(reading *self, const proto_matlab_record *record, char *data)
{
    switch (record->kind) {
    case PROTO_MATLAB_UNWANTED:
        pass_over(self->workspace, record->name);
        return HECS_OK;
    case PROTO_MATLAB_END:
        return HECS_OK;
    case PROTO_MATLAB_UNSUPPORTED:
        return proto_fail(self->call, PROTO_UNSUPPORTED_FORMAT, "%s %s; " PROTO_MATLAB_EXPECTED,
                          record->name[0] == '\0' ? "a variable is" : "it is",
                          proto_excerpt_of(proto_span_of(data)).text);
    case PROTO_MATLAB_PAST_MEMORY:
    case PROTO_MATLAB_PAST_CONTENT:
        self->needs_memory = record->kind == PROTO_MATLAB_PAST_MEMORY;
        return refuse_size(self);
    default:
        return record->kind < PROTO_MATLAB_UNWANTED
                   ? add_variable(self, record, data)
                   : proto_refuse_matlab(self->call, proto_excerpt_of(proto_span_of(data)).text);
    }
}

static hecs_status take_records(reading *self, char *data, size_t left)
{
    for (proto_matlab_record record = {0}; record.kind != PROTO_MATLAB_END;) {
        size_t size = SIZE_MAX;
        if (left >= sizeof record) {
            memcpy(&record, data, sizeof record);
            record.name[sizeof record.name - 1] = '\0';
            data += sizeof record;
            left -= sizeof record;
            size = size_after(&record, (proto_span){data, left});
        }
        if (size > left) {
            return proto_refuse_matlab(self->call, "matio crashed on it, or took too long");
        }
        const hecs_status status = take_record(self, &record, data);
        HECS_TRY(record.name[0] == '\0'
                     ? status
                     : proto_blame(self->call, status,
                                   proto_excerpt_of(proto_span_of(record.name)).text));
        data += size;
        left -= size;
    }
    return HECS_OK;
}

/* ---- Running it ------------------------------------------------------------------------------ */

static hecs_status run(reading *self, char **arguments, size_t grant)
{
    hecs_context *context = self->call->context;
    char memory[24];
    char content[24];
    (void)snprintf(memory, sizeof memory, "%zu", grant);
    (void)snprintf(content, sizeof content, "%zu", self->content);
    arguments[1] = memory;
    arguments[2] = content;
    self->needs_memory = false;
    HECS_TRY(hecs_reserve(context, grant));
    proto_buffer output = {.context = context};
    const hecs_status status = proto_matlab_run(self->call, self->file, arguments, &output);
    arguments[1] = arguments[2] = NULL;
    hecs_unreserve(context->budget, grant);
    self->workspace->storage = output.data;
    return status == HECS_OK ? take_records(self, output.data, output.size) : status;
}

static hecs_status run_with_enough_memory(reading *self)
{
    enum { FIRST_NAME = 3 };
    char **arguments = hecs_allocate_zeroed(self->call->context,
                                            FIRST_NAME + self->wanted_count + 1, sizeof *arguments);
    if (arguments == NULL) {
        return HECS_NO_MEMORY;
    }
    arguments[0] = "hecsd-matlab";
    for (size_t index = 0; index < self->wanted_count; index++) {
        arguments[FIRST_NAME + index] = (char *)&self->wanted[index];
    }
    const proto_workspace before = *self->workspace;
    size_t grant = FIRST_GRANT * self->known;
    hecs_status status = run(self, arguments, grant);
    while (self->needs_memory && grant < LAST_GRANT * self->content) {
        hecs_free(self->workspace->storage);
        *self->workspace = before;
        self->call->code = PROTO_OK;
        grant *= GRANT_GROWTH;
        status = run(self, arguments, grant);
    }
    hecs_free((void *)arguments);
    return status;
}

hecs_status proto_read_workspace(proto_call *call, proto_span file,
                                 const proto_matlab_wanted *wanted, size_t count,
                                 proto_workspace *workspace)
{
    workspace->variables = hecs_allocate(call->context, count, sizeof *workspace->variables);
    if (workspace->variables == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(hecs_reserve(call->context, file.size));
    reading self = {call, wanted, count, workspace, .file = memfd_create("mat", MFD_CLOEXEC)};
    hecs_status status =
        self.file < 0 ? proto_fail(call, PROTO_INTERNAL, "cannot make a copy of the .mat file: %m")
                      : hand_over_file(&self, file);
    if (status == HECS_OK && self.known > 0) {
        status = run_with_enough_memory(&self);
    }
    if (self.file >= 0) {
        (void)close(self.file);
    }
    hecs_unreserve(call->context->budget, file.size);
    return status;
}
