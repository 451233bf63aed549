/* NumPy's files: which are read in place, and each allocation refused in turn. */
#include <stdio.h>
#include <zip.h>

#include "proto/arrays/boundary.h"
#include "proto/arrays/npy.h"
#include "unit.h"

enum { HEADER = 128, ROOM = 2048 };

static size_t write_npy(char *out, const char *type, size_t count, proto_span data)
{
    const int length =
        snprintf(out + 10, HEADER - 9, "{'descr': '%s', 'fortran_order': False, 'shape': (%zu,)}",
                 type, count);
    memcpy(out, (const char[]){'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, HEADER - 10, 0}, 10);
    memset(out + 10 + length, ' ', (size_t)(HEADER - 10 - length));
    memcpy(out + HEADER, data.data, data.size);
    return HEADER + data.size;
}

static void doubles_are_read_in_place_if_they_are_aligned(void **state)
{
    (void)state;
    static const double values[] = {0.1, -2, 3e300};
    for (size_t offset = 0; offset < 2; offset++) {
        _Alignas(double) char room[ROOM];
        const proto_span file = {
            room + offset,
            write_npy(room + offset, "<f8", 3, (proto_span){(const char *)values, sizeof values})};
        hecs_context context = {0};
        proto_array array = {0};
        assert_int_equal(proto_read_npy(&(proto_call){.context = &context}, file, &array), HECS_OK);
        assert_memory_equal(array.values, values, sizeof values);
        assert_int_equal((const char *)array.values == file.data + HEADER, offset == 0);
        proto_array_clear(&array);
    }
}

/* B1 of a path of two edges, as scipy.sparse.save_npz writes it in CSC. */
static proto_span write_npz(char out[ROOM])
{
    static const struct {
        const char *name;
        size_t count;
        int32_t values[4];
    } members[] = {{"format.npy", 3, {'c', 's', 'c'}},
                   {"shape.npy", 2, {3, 2}},
                   {"indptr.npy", 3, {0, 2, 4}},
                   {"indices.npy", 4, {0, 1, 1, 2}},
                   {"data.npy", 4, {-1, 1, -1, 1}}};
    char files[sizeof members / sizeof *members][2 * HEADER];
    zip_source_t *source = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *zip = zip_open_from_source(source, ZIP_TRUNCATE, NULL);
    zip_source_keep(source);
    for (size_t i = 0; i < sizeof members / sizeof *members; i++) {
        const proto_span data = {(const char *)members[i].values,
                                 members[i].count * sizeof(int32_t)};
        const size_t size = write_npy(files[i], i == 0 ? "<U1" : "<i4", members[i].count, data);
        assert_true(
            zip_file_add(zip, members[i].name, zip_source_buffer(zip, files[i], size, 0), 0) >= 0);
    }
    assert_int_equal(zip_close(zip), 0);
    assert_int_equal(zip_source_open(source), 0);
    const zip_int64_t size = zip_source_read(source, out, ROOM);
    zip_source_free(source);
    assert_in_range(size, 1, ROOM - 1);
    return (proto_span){out, (size_t)size};
}

/* As B1 it is used where it lies; as B1t it goes through triplets. */
static hecs_status read_both_ways(hecs_context *context, void *value)
{
    static const int32_t rows[2][4] = {{0, 1, 1, 2}, {0, 0, 1, 1}};
    hecs_status status = HECS_OK;
    for (int transposed = 0; status == HECS_OK && transposed < 2; transposed++) {
        proto_compressed columns = {0};
        status =
            proto_read_boundary(&(proto_call){.context = context}, value, 1, transposed, &columns);
        if (status == HECS_OK) {
            assert_int_equal(columns.boundary.columns, 2 + transposed);
            assert_memory_equal(columns.boundary.row, rows[transposed], sizeof rows[0]);
            assert_int_equal(columns.row != NULL, transposed);
        }
        proto_compressed_clear(&columns);
    }
    return status;
}

static void an_archive_may_find_no_memory(void **state)
{
    (void)state;
    char room[ROOM];
    proto_value value = {.source = PROTO_FROM_FILE, .text = write_npz(room)};
    fail_every_allocation(read_both_ways, &value);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(doubles_are_read_in_place_if_they_are_aligned),
        cmocka_unit_test(an_archive_may_find_no_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
