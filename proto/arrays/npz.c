#include "proto/arrays/npz.h"

#include <stdio.h>
#include <zip.h>

#include "hecs_support.h"
#include "proto/arrays/npy.h"
#include "proto/foreign.h"

enum { MOST_MEMBERS = 64, BEST_DEFLATE_RATIO = 1032 };

typedef struct archive {
    proto_call *call;
    zip_t *zip;
    size_t size, inflated;
    proto_npz *npz;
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

static hecs_status read_member(archive *self, zip_uint64_t index)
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
    self->npz->members[self->npz->count++] = bytes;
    self->npz->last = (proto_span){bytes, member.size};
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
    HECS_TRY(proto_blame(self->call, read_member(self, (zip_uint64_t)index), path));
    return proto_blame(self->call, proto_npy_open(self->call, self->npz->last, npy), path);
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

/* SciPy's newer form of COO: one array, with a row of indices for each axis. */
static hecs_status read_coords(archive *self, proto_sparse *matrix)
{
    proto_npy npy = {0};
    proto_typed indices = {0};
    HECS_TRY(open_named(self, "coords", &npy));
    HECS_TRY(proto_blame(self->call, proto_npy_numbers(self->call, &npy, &indices), "coords"));
    if (matrix->shape.count == 0 || npy.shape.axes != 2 ||
        npy.shape.length[0] != matrix->shape.count || npy.shape.fortran_order) {
        return proto_fail(self->call, PROTO_INVALID_FILE,
                          "coords is %zu by %zu; expected a row for each of the %zu axes, in C "
                          "order, as scipy.sparse.save_npz writes it",
                          npy.shape.length[0], npy.shape.length[1], matrix->shape.count);
    }
    indices.count = npy.shape.length[1];
    matrix->index[0] = indices;
    indices.data = (const char *)indices.data + (matrix->flat ? 0 : indices.count * indices.width);
    matrix->index[1] = indices;
    return HECS_OK;
}

static hecs_status read_matrix(archive *self, proto_sparse *matrix)
{
    HECS_TRY(read_format(self, matrix));
    HECS_TRY(read_numbers(self, "shape", &matrix->shape));
    HECS_TRY(read_numbers(self, "data", &matrix->data));
    matrix->flat = matrix->shape.count == 1;
    if (matrix->format == PROTO_COO && zip_name_locate(self->zip, "coords.npy", 0) >= 0) {
        return read_coords(self, matrix);
    }
    HECS_TRY(read_numbers(self, proto_sparse_index_name(matrix, 0), &matrix->index[0]));
    return read_numbers(self, proto_sparse_index_name(matrix, 1), &matrix->index[1]);
}

hecs_status proto_npz_open(proto_call *call, proto_span file, proto_npz *npz)
{
    HECS_TRY(proto_refuse_foreign(call, file));
    if (has_too_many_members(file)) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the zip archive has more than %d members; expected one matrix",
                          MOST_MEMBERS);
    }
    archive self = {.call = call, .size = file.size, .npz = npz};
    HECS_TRY(open_archive(&self, file));
    npz->is_sparse = zip_get_num_entries(self.zip, 0) != 1;
    const hecs_status status =
        npz->is_sparse ? read_matrix(&self, &npz->matrix) : read_member(&self, 0);
    zip_discard(self.zip);
    return status;
}

hecs_status proto_npz_array(proto_call *call, proto_npz *npz, proto_array *array)
{
    if (npz->is_sparse) {
        return proto_read_sparse(call, &npz->matrix, array);
    }
    HECS_TRY(proto_read_npy(call, npz->last, array));
    if (array->storage == NULL) {
        array->storage = (double *)(void *)npz->members[--npz->count];
    }
    return HECS_OK;
}

void proto_npz_clear(proto_npz *npz)
{
    while (npz->count > 0) {
        hecs_free(npz->members[--npz->count]);
    }
}
