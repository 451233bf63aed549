#include "proto/arrays/npz.h"

#include <stdio.h>
#include <zip.h>

#include "proto/arrays/npy.h"
#include "proto/arrays/sparse.h"
#include "proto/formats/foreign.h"
#include "support/context.h"
#include "support/memory.h"

enum { MOST_MEMBERS = 64, MOST_READ = 5, BEST_DEFLATE_RATIO = 1032 };

typedef struct archive {
    proto_call *call;
    zip_t *zip;
    size_t size, inflated;
    char *read[MOST_READ]; /* the members that were read */
    size_t read_count;
} archive;

bool proto_is_zip(proto_span file)
{
    return proto_span_starts(file, "PK\x03\x04") || proto_span_starts(file, "PK\x05\x06");
}

/* libzip holds the directory outside the budget, so its entries are counted first, by their mark.
 * The same four bytes in an array's data are too rare to reach the limit. */
static bool has_too_many_members(proto_span file)
{
    size_t marks = 0;
    while (file.size > 0 && marks <= MOST_MEMBERS) {
        proto_span_split(&file, 'P');
        marks += proto_span_starts(file, "K\x01\x02");
    }
    return marks > MOST_MEMBERS;
}

static hecs_status refuse(proto_call *call, zip_error_t *error)
{
    if (zip_error_code_zip(error) == ZIP_ER_MEMORY) {
        return hecs_fail(call->context, HECS_NO_MEMORY, "no room to open the .npz");
    }
    return proto_fail(call, PROTO_INVALID_FILE, "the .npz is truncated (cut off) or damaged: %s",
                      zip_error_strerror(error));
}

static hecs_status open_archive(archive *self, proto_span file)
{
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t *source = zip_source_buffer_create(file.data, file.size, 0, &error);
    self->zip = source == NULL ? NULL : zip_open_from_source(source, ZIP_RDONLY, &error);
    hecs_status status = HECS_OK;
    if (self->zip == NULL) {
        zip_source_free(source);
        status = refuse(self->call, &error);
    }
    zip_error_fini(&error);
    return status;
}

static hecs_status check_size(archive *self, const zip_stat_t *member)
{
    const size_t limit = self->call->max_body;
    if (member->comp_method != ZIP_CM_STORE && member->comp_method != ZIP_CM_DEFLATE) {
        return proto_fail(self->call, PROTO_UNSUPPORTED_FORMAT,
                          "it is compressed by zip method %d; expected deflate or none",
                          member->comp_method);
    }
    if (member->comp_size > self->size || member->size / BEST_DEFLATE_RATIO > member->comp_size) {
        return proto_fail(self->call, PROTO_INVALID_FILE,
                          "the .npz is damaged: it states a size that it cannot hold");
    }
    self->inflated += member->size;
    if (limit > 0 && self->inflated > limit) {
        return proto_fail(self->call, PROTO_TOO_LARGE,
                          "the .npz grows past %zu bytes, the limit of --max-body", limit);
    }
    return HECS_OK;
}

static hecs_status read_member(archive *self, zip_uint64_t index, proto_span *content)
{
    zip_stat_t member;
    if (zip_stat_index(self->zip, index, 0, &member) != 0) {
        return refuse(self->call, zip_get_error(self->zip));
    }
    HECS_TRY(check_size(self, &member));
    /* One byte more is asked for, so that libzip reaches the end and checks the CRC. */
    char *bytes = hecs_allocate(self->call->context, member.size + 1, 1);
    if (bytes == NULL) {
        return HECS_NO_MEMORY;
    }
    self->read[self->read_count++] = bytes;
    *content = (proto_span){bytes, member.size};
    zip_file_t *file = zip_fopen_index(self->zip, index, 0);
    if (file == NULL) {
        return refuse(self->call, zip_get_error(self->zip));
    }
    const zip_int64_t size = zip_fread(file, bytes, member.size + 1);
    const bool whole = size == (zip_int64_t)member.size && zip_fread(file, bytes + size, 1) == 0;
    const hecs_status status = whole ? HECS_OK : refuse(self->call, zip_file_get_error(file));
    (void)zip_fclose(file); /* it only repeats the error of a read */
    return status;
}

static hecs_status open_named(archive *self, const char *name, proto_npy *npy)
{
    char path[32];
    (void)snprintf(path, sizeof path, "%s.npy", name);
    const zip_int64_t index = zip_name_locate(self->zip, path, 0);
    if (index < 0) {
        return proto_fail(self->call, PROTO_INVALID_FILE,
                          "the .npz has no `%s`; expected a matrix from scipy.sparse.save_npz, or "
                          "a single array",
                          name);
    }
    proto_span content = {0};
    HECS_TRY(proto_blame(self->call, read_member(self, (zip_uint64_t)index, &content), path));
    return proto_blame(self->call, proto_npy_open(self->call, content, npy), path);
}

static hecs_status read_numbers(archive *self, const char *name, proto_typed *numbers)
{
    proto_npy npy = {0};
    HECS_TRY(open_named(self, name, &npy));
    if (npy.shape.axes != 1) {
        return proto_fail(self->call, PROTO_INVALID_FILE, "%s has %d axes; expected one", name,
                          npy.shape.axes);
    }
    return proto_blame(self->call, proto_npy_numbers(self->call, &npy, numbers), name);
}

/* The name is a byte string, or UTF-32: in both, its letters are the bytes that are not zero. */
static hecs_status read_format(archive *self, proto_sparse *matrix)
{
    proto_npy npy = {0};
    HECS_TRY(open_named(self, "format", &npy));
    char letters[8];
    size_t count = 0;
    for (size_t i = 0; i < npy.data.size && count < sizeof letters; i++) {
        letters[count] = npy.data.data[i];
        count += letters[count] != '\0';
    }
    return proto_read_sparse_format(self->call, (proto_span){letters, count}, matrix);
}

static hecs_status read_only_array(archive *self, proto_array *array)
{
    proto_span content = {0};
    HECS_TRY(read_member(self, 0, &content));
    HECS_TRY(proto_read_npy(self->call, content, array));
    if (array->storage == NULL) {
        array->storage = (double *)(void *)self->read[--self->read_count];
    }
    return HECS_OK;
}

static hecs_status read_matrix(archive *self, proto_array *array)
{
    proto_sparse matrix = {0};
    HECS_TRY(read_format(self, &matrix));
    HECS_TRY(read_numbers(self, "shape", &matrix.shape));
    HECS_TRY(read_numbers(self, "data", &matrix.data));
    for (int which = 0; which < 2; which++) {
        HECS_TRY(read_numbers(self, proto_sparse_index_name(&matrix, which), &matrix.index[which]));
    }
    return proto_read_sparse(self->call, &matrix, array);
}

hecs_status proto_read_npz(proto_call *call, proto_span file, proto_array *array)
{
    HECS_TRY(proto_refuse_foreign(call, file));
    if (has_too_many_members(file)) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the zip archive has more than %d members; expected one matrix",
                          MOST_MEMBERS);
    }
    archive self = {.call = call, .size = file.size};
    HECS_TRY(open_archive(&self, file));
    const hecs_status status = zip_get_num_entries(self.zip, 0) == 1 ? read_only_array(&self, array)
                                                                     : read_matrix(&self, array);
    zip_discard(self.zip);
    while (self.read_count > 0) {
        hecs_free(self.read[--self.read_count]);
    }
    return status;
}
