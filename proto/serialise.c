/* A dataset's canonical form. Nothing is padded, and m_k is the size of level k:
 *
 *     i32 dimension, i32 named, i32 m_0 .. m_dimension
 *     for k = 1 .. dimension:  i32 start[m_k + 1], i32 row[entries], i8 sign[entries]
 *     for k = 0 .. dimension:  i32 weight_kind, and for LISTED f64 weight[m_k]
 *     if named:                u8 is_text[m_0], i64 value[m_0], u64 text_size, text
 *       for k = 1 .. dimension:  i32 vertices[m_k (k + 1)], i32 counted, and if so u32 count[m_k]
 */
#include "proto/dataset.h"

#include "hecs_support.h"
#include "proto/simplices/naming.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "arrays are written as they lie");

enum weight_kind { ALL_ONE, LISTED, RULE_MIN, RULE_PRODUCT };

typedef struct writer {
    proto_sink sink;
    void *user;
    hecs_status status;
} writer;

static void put(writer *out, const void *items, size_t count, size_t size)
{
    if (out->status == HECS_OK && count > 0) {
        out->status = out->sink(out->user, items, count * size);
    }
}

static void put_integer(writer *out, int32_t value)
{
    put(out, &value, 1, sizeof value);
}

static enum weight_kind kind_of(hecs_weights weights, int32_t size)
{
    if (weights.rule != HECS_WEIGHTS_GIVEN) {
        return weights.rule == HECS_WEIGHTS_MIN ? RULE_MIN : RULE_PRODUCT;
    }
    for (int32_t simplex = 0; simplex < size; simplex++) {
        if (weights.values[simplex] != 1) {
            return LISTED;
        }
    }
    return ALL_ONE;
}

static void put_naming(writer *out, const proto_naming *naming, int dimension)
{
    const proto_labels *labels = &naming->labels;
    const uint64_t text_size = labels->text_size;
    put(out, labels->is_text, (size_t)labels->count, 1);
    put(out, labels->value, (size_t)labels->count, sizeof *labels->value);
    put(out, &text_size, 1, sizeof text_size);
    put(out, labels->text, labels->text_size, 1);
    for (int k = 1; k <= dimension; k++) {
        const size_t size = (size_t)naming->sizes[k];
        put(out, naming->vertices[k], size * (k + 1U), sizeof(int32_t));
        put_integer(out, naming->counts[k] != NULL);
        put(out, naming->counts[k], naming->counts[k] != NULL ? size : 0, sizeof(uint32_t));
    }
}

hecs_status proto_dataset_serialise(hecs_context *context, const proto_dataset *dataset,
                                    proto_sink sink, void *user)
{
    HECS_TRY(hecs_poll(context, "storing", 0, -1));
    const hecs_complex *complex = dataset->complex;
    const int dimension = hecs_complex_dimension(complex);
    writer out = {sink, user, HECS_OK};
    put_integer(&out, dimension);
    put_integer(&out, dataset->naming != NULL);
    for (int k = 0; k <= dimension; k++) {
        put_integer(&out, hecs_complex_size(complex, k));
    }
    for (int k = 1; k <= dimension; k++) {
        const hecs_boundary boundary = hecs_complex_boundary(complex, k);
        const size_t entries = (size_t)boundary.start[boundary.columns];
        put(&out, boundary.start, (size_t)boundary.columns + 1, sizeof *boundary.start);
        put(&out, boundary.row, entries, sizeof *boundary.row);
        put(&out, boundary.sign, entries, sizeof *boundary.sign);
    }
    for (int k = 0; k <= dimension; k++) {
        const hecs_weights weights = hecs_complex_weights(complex, k);
        const int32_t size = hecs_complex_size(complex, k);
        const enum weight_kind kind = kind_of(weights, size);
        put_integer(&out, kind);
        put(&out, weights.values, kind == LISTED ? (size_t)size : 0, sizeof *weights.values);
    }
    if (dataset->naming != NULL) {
        put_naming(&out, dataset->naming, dimension);
    }
    return out.status;
}

/* After a failure nothing more is taken: arrays are NULL and integers 0. */
typedef struct reader {
    hecs_context *context;
    const char *next;
    size_t left;
    hecs_status status;
} reader;

static bool expect(reader *in, bool holds, const char *fault)
{
    if (in->status == HECS_OK && !holds) {
        in->status = hecs_fail(in->context, HECS_INVALID, "the stored complex %s", fault);
    }
    return in->status == HECS_OK;
}

static const void *skip(reader *in, size_t count, size_t size)
{
    if (!expect(in, count <= in->left / size, "is cut off")) {
        return NULL;
    }
    const char *items = in->next;
    in->next += count * size;
    in->left -= count * size;
    return items;
}

static void *take(reader *in, size_t count, size_t size)
{
    const void *items = skip(in, count, size);
    void *copy = items == NULL ? NULL : hecs_duplicate(in->context, items, count, size);
    if (items != NULL && copy == NULL) {
        in->status = HECS_NO_MEMORY;
    }
    return copy;
}

static uint64_t take_unsigned(reader *in, size_t size, uint64_t most)
{
    uint64_t value = 0;
    const void *bytes = skip(in, 1, size);
    if (bytes != NULL) {
        memcpy(&value, bytes, size);
    }
    return expect(in, value <= most, "has a number out of range") ? value : 0;
}

static int32_t take_integer(reader *in, int32_t most)
{
    return (int32_t)take_unsigned(in, sizeof(int32_t), (uint64_t)most);
}

static hecs_complex *take_complex(reader *in, int dimension, const int32_t *sizes)
{
    hecs_boundary boundaries[HECS_MAX_DIMENSION] = {0};
    hecs_weights weights[HECS_MAX_DIMENSION + 1] = {0};
    for (int k = 1; k <= dimension; k++) {
        const int32_t *start = take(in, (size_t)sizes[k] + 1, sizeof *start);
        const size_t entries = start == NULL ? 0 : (uint32_t)start[sizes[k]];
        const int32_t *row = take(in, entries, sizeof *row);
        const int8_t *sign = skip(in, entries, sizeof *sign);
        boundaries[k - 1] = (hecs_boundary){sizes[k - 1], sizes[k], start, row, sign};
    }
    for (int k = 0; k <= dimension; k++) {
        const int32_t kind = take_integer(in, RULE_PRODUCT);
        if (kind == LISTED) {
            weights[k].values = take(in, (size_t)sizes[k], sizeof(double));
        } else if (kind != ALL_ONE) {
            weights[k].rule = kind == RULE_MIN ? HECS_WEIGHTS_MIN : HECS_WEIGHTS_PRODUCT;
        }
    }
    hecs_complex *complex = NULL;
    if (in->status == HECS_OK) {
        in->status = hecs_complex_create(in->context, dimension, boundaries, weights, &complex);
    }
    for (int k = 0; k < dimension; k++) {
        hecs_free((void *)boundaries[k].start);
        hecs_free((void *)boundaries[k].row);
    }
    for (int k = 0; k <= dimension; k++) {
        hecs_free((void *)weights[k].values);
    }
    return complex;
}

static bool strings_lie_in_order(const proto_labels *labels)
{
    size_t offset = 0;
    for (int32_t vertex = 0; vertex < labels->count; vertex++) {
        if (labels->is_text[vertex]) {
            const char *end = memchr(labels->text + offset, '\0', labels->text_size - offset);
            if (labels->is_text[vertex] != 1 || labels->value[vertex] != (int64_t)offset ||
                end == NULL) {
                return false;
            }
            offset = (size_t)(end - labels->text) + 1;
        }
    }
    return offset == labels->text_size;
}

static proto_naming *take_naming(reader *in, int dimension, const int32_t *sizes)
{
    proto_naming *naming = proto_naming_create(in->context);
    if (naming == NULL) {
        in->status = HECS_NO_MEMORY;
        return NULL;
    }
    memcpy(naming->sizes, sizes, sizeof naming->sizes);
    proto_labels *labels = &naming->labels;
    labels->count = sizes[0];
    labels->is_text = take(in, (size_t)sizes[0], 1);
    labels->value = take(in, (size_t)sizes[0], sizeof *labels->value);
    labels->text_size = take_unsigned(in, sizeof(uint64_t), SIZE_MAX);
    labels->text = take(in, labels->text_size, 1);
    expect(in, in->status == HECS_OK && strings_lie_in_order(labels), "has damaged labels");
    for (int k = 1; k <= dimension; k++) {
        const size_t corners = (size_t)sizes[k] * (k + 1U);
        int32_t *vertices = take(in, corners, sizeof *vertices);
        naming->vertices[k] = vertices;
        for (size_t corner = 0; vertices != NULL && corner < corners; corner++) {
            expect(in, (uint32_t)vertices[corner] < (uint32_t)sizes[0], "names an unknown vertex");
        }
        if (take_integer(in, 1)) {
            naming->counts[k] = take(in, (size_t)sizes[k], sizeof(uint32_t));
        }
    }
    return naming;
}

hecs_status proto_dataset_deserialise(hecs_context *context, const void *bytes, size_t length,
                                      proto_dataset **dataset)
{
    *dataset = NULL;
    reader in = {context, bytes, length, HECS_OK};
    const int dimension = take_integer(&in, HECS_MAX_DIMENSION);
    const bool named = take_integer(&in, 1);
    expect(&in, dimension >= 2, "has fewer than three levels");
    int32_t sizes[HECS_MAX_DIMENSION + 1] = {0};
    for (int k = 0; k <= dimension; k++) {
        sizes[k] = take_integer(&in, INT32_MAX / 2);
    }
    hecs_complex *complex = take_complex(&in, dimension, sizes);
    proto_naming *naming = named && complex != NULL ? take_naming(&in, dimension, sizes) : NULL;
    if (expect(&in, in.left == 0, "has bytes after its end")) {
        in.status = proto_dataset_create(context, complex, naming, NULL, dataset);
    }
    hecs_complex_release(complex);
    proto_naming_release(naming);
    return in.status;
}
