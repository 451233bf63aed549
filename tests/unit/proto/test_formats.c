/* The readers without memory, when cancelled, and through the stored form. What they read is tested
 * through the daemon, in tests/api. */
#include "unit.h"

#include "hecs_support.h"
#include "proto/formats/arrays.h"
#include "proto/formats/complexes.h"
#include "proto/formats/gzip.h"
#include "proto/simplices/listing.h"

typedef struct upload {
    const char *text;
    const char *nverts;    /* for ScHoLP */
    const char *triangles; /* for JSON, whose edges are `text` */
    bool fill;
    int32_t sizes[4];
} upload;

static const upload uploads[] = {
    {"1 2 3 4\n4 5\n9\n1 2 3\n", .sizes = {6, 7, 4, 1}},
    {"a b\nb c\na c\nc d\n", .fill = true, .sizes = {4, 4, 1}},
    {"from;to;weight\nZo\xeb;\"a\"\"b\";1,5\n\"a\"\"b\";c;2\nc;Zo\xeb;1\n", .fill = true,
     .sizes = {3, 3, 1}},
    {"OFF 5 1 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n4 0 1 2 4\n", .sizes = {5, 5, 2}},
    {"v 0 0 0\nv 0 0 0\nv 0 0 0\nf 1 2 3\nl 1 2\n", .sizes = {3, 3, 1}},
    {"% sym posweighted\n3 2 1.5\n1 2 2\n2 2 1\n", .sizes = {3, 2}},
    {"from,to,weight\nZo\xc3\xab,a,\"1,200.5\"\na,b,2\n", .sizes = {3, 2}},
    {"a,,b,c\n1,,2,3\n2,,3,4\n", .sizes = {4, 5, 2}},
    {"#\n# GMT Thu\na b c\nb c\n", .sizes = {3, 3}},
    {"%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n2 1 5\n", .sizes = {3, 1}},
    {"{\"edge-dict\":{\"e\":[\"1\",\"a\"]}}", .sizes = {2, 1}},
    {"K := [[1,2,3],[3,4]];", .sizes = {4, 4, 1}},
    {"[[\"a\",2,3]]", .sizes = {3, 3, 1}},
    {"{\"incidences\":[{\"edge\":\"e\",\"node\":\"a\"},{\"edge\":\"e\",\"node\":1}]}",
     .sizes = {2, 1}},
    {"{\"incidences\":[]}", .sizes = {0}},
    {"1\n2\n3\n3\n4\n", .nverts = "3\n2\n", .sizes = {4, 4, 1}},
    {"[[1,\"a\"],[2,1],[2,\"a\"]]", .triangles = "[[2,1,\"a\"]]", .sizes = {3, 3, 1}},
};

static hecs_status read_skeleton(proto_call *call, const upload *given, proto_skeleton *skeleton)
{
    const proto_skeleton_options options = {.max_dim = 3, .fill_cliques = given->fill};
    const proto_span text = proto_span_of(given->text);
    if (given->nverts != NULL) {
        return proto_read_scholp(call, proto_span_of(given->nverts), text, &options, skeleton);
    }
    if (given->triangles == NULL) {
        return proto_read_complex_file(call, text, &options, skeleton);
    }
    proto_simplex_fields fields = {0};
    HECS_TRY(proto_json_check(call, text, &fields.edges));
    HECS_TRY(proto_json_check(call, proto_span_of(given->triangles), &fields.triangles));
    return proto_read_simplex_fields(call, &fields, &options, skeleton);
}

static hecs_status read_dataset(proto_call *call, const upload *given, bool named,
                                proto_dataset **dataset)
{
    proto_skeleton skeleton = {0};
    hecs_complex *complex = NULL;
    double *counts = NULL;
    hecs_status status = read_skeleton(call, given, &skeleton);
    if (status == HECS_OK) {
        status = proto_skeleton_counts(call, &skeleton, 1, &counts);
    }
    if (status == HECS_OK) {
        const hecs_weights weights[4] = {{0}, {.values = counts}, {.rule = HECS_WEIGHTS_MIN}};
        status = hecs_complex_create(call->context, skeleton.dimension, skeleton.boundaries,
                                     weights, &complex);
    }
    if (status == HECS_OK) {
        status = proto_dataset_create(call->context, complex, named ? skeleton.naming : NULL, NULL,
                                      dataset);
    }
    hecs_free(counts);
    hecs_complex_release(complex);
    proto_skeleton_clear(&skeleton);
    return status;
}

static hecs_status append(void *buffer, const void *bytes, size_t length)
{
    proto_put_bytes(buffer, bytes, length);
    return proto_buffer_status(buffer);
}

static hecs_status read_store_and_load(hecs_context *context, void *argument)
{
    const upload *given = argument;
    proto_call call = {.context = context};
    proto_dataset *datasets[2] = {0};
    proto_buffer forms[2] = {{.context = context}, {.context = context}};
    hecs_status status = read_dataset(&call, given, true, &datasets[0]);
    for (int copy = 0; status == HECS_OK && copy < 2; copy++) {
        if (copy == 1) {
            status = proto_dataset_deserialise(context, forms[0].data, forms[0].size, &datasets[1]);
        }
        if (status == HECS_OK) {
            status = proto_dataset_serialise(context, datasets[copy], append, &forms[copy]);
        }
        if (status == HECS_OK && copy == 1) {
            assert_int_equal(forms[0].size, forms[1].size);
            assert_memory_equal(forms[0].data, forms[1].data, forms[0].size);
            for (int k = 0; k < 4; k++) {
                assert_int_equal(hecs_complex_size(datasets[1]->complex, k), given->sizes[k]);
            }
        }
    }
    for (int copy = 0; copy < 2; copy++) {
        proto_dataset_release(datasets[copy]);
        hecs_free(forms[copy].data);
    }
    return status;
}

static void complexes_survive_every_failed_allocation(void **state)
{
    (void)state;
    for (size_t row = 0; row < sizeof uploads / sizeof *uploads; row++) {
        fail_every_allocation(read_store_and_load, (void *)&uploads[row]);
    }
}

static hecs_status list_and_read_back(hecs_context *context, void *dataset)
{
    static const double values[] = {1.5, -2, 3, 4, 5, 6, 7};
    proto_call call = {.context = context};
    hecs_status status = HECS_OK;
    for (int k = 0; status == HECS_OK && k <= 3; k++) {
        proto_buffer text = {.context = context};
        proto_array array = {0};
        bool keyed = false;
        status = proto_put_simplices(&text, dataset, k);
        text.size = 0;
        if (status == HECS_OK) {
            status = proto_put_keyed_table(&text, dataset, k, "x", values, 1);
        }
        if (status == HECS_OK) {
            status =
                proto_read_text_vectors(&call, (proto_span){text.data, text.size},
                                        &(proto_level){.dataset = dataset, .k = k}, &array, &keyed);
        }
        if (status == HECS_OK) {
            assert_true(keyed);
            assert_int_equal(array.rows, uploads[0].sizes[k]);
            assert_memory_equal(array.values, values, array.rows * sizeof *values);
        }
        proto_array_clear(&array);
        hecs_free(text.data);
    }
    return status;
}

static void listings_survive_every_failed_allocation(void **state)
{
    (void)state;
    hecs_context context = {0};
    proto_call call = {.context = &context};
    for (int named = 0; named < 2; named++) {
        proto_dataset *dataset = NULL;
        assert_int_equal(read_dataset(&call, &uploads[0], named, &dataset), HECS_OK);
        fail_every_allocation(list_and_read_back, dataset);
        proto_dataset_release(dataset);
    }
}

static hecs_status read_array(hecs_context *context, void *file)
{
    proto_call call = {.context = context};
    proto_span text = *(const proto_span *)file;
    char *storage = NULL;
    proto_array array = {0};
    hecs_status status = proto_gunzip(&call, &text, &storage);
    if (status == HECS_OK) {
        status = proto_read_text_array(&call, text, &array);
    }
    if (status == HECS_OK) {
        assert_true(array.rows == 2 && array.columns == 2 && array.values[0] == 1.5);
    }
    proto_array_clear(&array);
    hecs_free(storage);
    return status;
}

static void arrays_survive_every_failed_allocation(void **state)
{
    (void)state;
    /* "1.5 2\n3 4\n" */
    static const char gzipped[] = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x33\xd4\x33\x55\x30\xe2"
                                  "\x32\x56\x30\xe1\x02\x00\x85\x09\x36\xae\x0a\x00\x00\x00";
    proto_span files[] = {
        {gzipped, sizeof gzipped - 1},
        proto_span_of("Gr\xf6\xdf\x65;b\n1,5;2\n3;4\n"),
        proto_span_of("%%MatrixMarket matrix array real symmetric\n2 2\n1.5\n2\n3\n"),
        proto_span_of("%%MatrixMarket matrix coordinate real general\n2 2 1\n2 1 1.5\n"),
    };
    for (size_t file = 0; file < sizeof files / sizeof *files; file++) {
        fail_every_allocation(read_array, &files[file]);
    }
}

static void a_stored_form_that_is_cut_off_is_refused(void **state)
{
    (void)state;
    hecs_context context = {0};
    proto_call call = {.context = &context};
    proto_dataset *dataset = NULL;
    proto_buffer form = {.context = &context};
    assert_int_equal(read_dataset(&call, &uploads[2], true, &dataset), HECS_OK);
    assert_int_equal(proto_dataset_serialise(&context, dataset, append, &form), HECS_OK);
    proto_dataset_release(dataset);
    for (size_t size = 0; size < form.size; size++) {
        assert_int_equal(proto_dataset_deserialise(&context, form.data, size, &dataset),
                         HECS_INVALID);
    }
    hecs_free(form.data);
}

static bool cancel(void *user, const hecs_progress *progress)
{
    (void)user;
    (void)progress;
    return false;
}

static void a_large_closure_can_be_cancelled(void **state)
{
    (void)state;
    hecs_context context = {.progress = cancel};
    proto_call call = {.context = &context};
    const proto_skeleton_options options = {.max_dim = 20};
    proto_skeleton skeleton = {0};
    const proto_span line = proto_span_of("1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20");
    assert_int_equal(proto_read_complex_file(&call, line, &options, &skeleton), HECS_CANCELLED);
    assert_int_equal(skeleton.dimension, 0);
    proto_skeleton_clear(&skeleton);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(complexes_survive_every_failed_allocation),
        cmocka_unit_test(listings_survive_every_failed_allocation),
        cmocka_unit_test(arrays_survive_every_failed_allocation),
        cmocka_unit_test(a_stored_form_that_is_cut_off_is_refused),
        cmocka_unit_test(a_large_closure_can_be_cancelled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
