/* A dataset's canonical form. Nothing is padded, and m_k is the size of level k. `parts` is a sum
 * of the bits below; in format 1 it is 0 or NAMED. The boundaries and weights are the whole ones.
 *
 *     i32 dimension, i32 parts, i32 m_0 .. m_dimension
 *     for k = 1 .. dimension:  i32 start[m_k + 1], i32 row[entries], i8 sign[entries]
 *     for k = 0 .. dimension:  i32 weight_kind, and for LISTED f64 weight[m_k]
 *     if FIXED:                for k = 0 .. dimension:  u8 fixed[m_k]
 *     if NAMED:                u8 is_text[m_0], i64 value[m_0], u64 text_size, text
 *       if POLYGONS:           i32 cell_start[m_2 + 1], whose last is the length of vertices on
 * level 2 for k = 1 .. dimension:  i32 vertices[m_k (k + 1)], i32 counted, and if so u32 count[m_k]
 *     if POINTS:               i32 d, f64 points[m_0 d]
 *     if INTRINSIC:            f64 lengths[m_1], i32 sides[3 m_2]
 *     if FILTRATION:           for k = 0 .. dimension:  f64 filtration[m_k]
 */
#include "proto/dataset.h"

#include "hecs_support.h"
#include "proto/geometry.h"
#include "proto/simplices/naming.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "arrays are written as they lie");

enum weight_kind { ALL_ONE, LISTED, RULE_MIN, RULE_PRODUCT };

enum part {
    NAMED = 1 << 0,
    FIXED = 1 << 1,
    POLYGONS = 1 << 2,
    POINTS = 1 << 3,
    INTRINSIC = 1 << 4,
    FILTRATION = 1 << 5,
    ALL_PARTS = (1 << 6) - 1
};

static int parts_of(const proto_dataset *dataset)
{
    const proto_naming *naming = dataset->naming;
    return (naming != NULL ? NAMED : 0) |
           (hecs_complex_fixed(dataset->complex, 0) != NULL ? FIXED : 0) |
           (naming != NULL && naming->cell_start != NULL ? POLYGONS : 0) |
           (proto_has_points(dataset) ? POINTS : 0) |
           (dataset->geometry != NULL && dataset->geometry->lengths != NULL ? INTRINSIC : 0) |
           (proto_has_filtration(dataset) ? FILTRATION : 0);
}

int proto_dataset_version(const proto_dataset *dataset)
{
    return parts_of(dataset) > NAMED ? 2 : 1;
}

static size_t corners_on(const proto_naming *naming, int k)
{
    const size_t size = (size_t)naming->sizes[k];
    return k == 2 && naming->cell_start != NULL ? (uint32_t)naming->cell_start[size]
                                                : size * (k + 1U);
}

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
    if (naming->cell_start != NULL) {
        put(out, naming->cell_start, (size_t)naming->sizes[2] + 1, sizeof *naming->cell_start);
    }
    for (int k = 1; k <= dimension; k++) {
        const size_t size = (size_t)naming->sizes[k];
        put(out, naming->vertices[k], corners_on(naming, k), sizeof(int32_t));
        put_integer(out, naming->counts[k] != NULL);
        put(out, naming->counts[k], naming->counts[k] != NULL ? size : 0, sizeof(uint32_t));
    }
}

static void put_geometry(writer *out, const proto_geometry *geometry, const hecs_complex *complex)
{
    if (geometry->points != NULL) {
        put_integer(out, geometry->dimension);
        put(out, geometry->points, (size_t)geometry->count * (size_t)geometry->dimension,
            sizeof(double));
    }
    if (geometry->lengths != NULL) {
        put(out, geometry->lengths, (size_t)hecs_complex_size(complex, 1), sizeof(double));
        put(out, geometry->sides, 3 * (size_t)hecs_complex_size(complex, 2), sizeof(int32_t));
    }
    for (int k = 0; geometry->filtration[0] != NULL && k <= hecs_complex_dimension(complex); k++) {
        put(out, geometry->filtration[k], (size_t)hecs_complex_size(complex, k), sizeof(double));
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
    put_integer(&out, parts_of(dataset));
    for (int k = 0; k <= dimension; k++) {
        put_integer(&out, hecs_complex_size(complex, k));
    }
    for (int k = 1; k <= dimension; k++) {
        const hecs_boundary boundary = hecs_complex_whole_boundary(complex, k);
        const size_t entries = (size_t)boundary.start[boundary.columns];
        put(&out, boundary.start, (size_t)boundary.columns + 1, sizeof *boundary.start);
        put(&out, boundary.row, entries, sizeof *boundary.row);
        put(&out, boundary.sign, entries, sizeof *boundary.sign);
    }
    for (int k = 0; k <= dimension; k++) {
        const hecs_weights weights = hecs_complex_whole_weights(complex, k);
        const int32_t size = hecs_complex_size(complex, k);
        const enum weight_kind kind = kind_of(weights, size);
        put_integer(&out, kind);
        put(&out, weights.values, kind == LISTED ? (size_t)size : 0, sizeof *weights.values);
    }
    for (int k = 0; hecs_complex_fixed(complex, 0) != NULL && k <= dimension; k++) {
        put(&out, hecs_complex_fixed(complex, k), (size_t)hecs_complex_size(complex, k), 1);
    }
    if (dataset->naming != NULL) {
        put_naming(&out, dataset->naming, dimension);
    }
    if (dataset->geometry != NULL) {
        put_geometry(&out, dataset->geometry, complex);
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

static const bool *skip_flags(reader *in, size_t count)
{
    const uint8_t *flags = skip(in, count, sizeof *flags);
    for (size_t at = 0; flags != NULL && at < count; at++) {
        expect(in, flags[at] <= 1, "has a damaged flag");
    }
    return (const bool *)flags;
}

static hecs_complex *take_complex(reader *in, int dimension, int parts, const int32_t *sizes)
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
    const bool *fixed[HECS_MAX_DIMENSION + 1] = {0};
    for (int k = 0; (parts & FIXED) != 0 && k <= dimension; k++) {
        fixed[k] = skip_flags(in, (size_t)sizes[k]);
    }
    const hecs_complex_parts given = {dimension, boundaries, weights, fixed,
                                      .loops = (parts & INTRINSIC) != 0};
    hecs_complex *complex = NULL;
    if (in->status == HECS_OK) {
        in->status = hecs_complex_assemble(in->context, &given, &complex);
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

static int32_t *take_cell_starts(reader *in, size_t cells)
{
    int32_t *start = take(in, cells + 1, sizeof *start);
    for (size_t cell = 0; start != NULL && cell <= cells; cell++) {
        expect(in, cell == 0 ? start[0] == 0 : start[cell] - (int64_t)start[cell - 1] >= 3,
               "has a damaged polygon");
    }
    return start;
}

static int32_t *take_indices(reader *in, size_t count, int32_t limit, const char *fault)
{
    int32_t *indices = take(in, count, sizeof *indices);
    for (size_t at = 0; indices != NULL && at < count; at++) {
        expect(in, (uint32_t)indices[at] < (uint32_t)limit, fault);
    }
    return indices;
}

static proto_naming *take_naming(reader *in, int dimension, int parts, const int32_t *sizes)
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
    if ((parts & POLYGONS) != 0) {
        naming->cell_start = take_cell_starts(in, (size_t)sizes[2]);
    }
    for (int k = 1; k <= dimension; k++) {
        naming->vertices[k] =
            take_indices(in, corners_on(naming, k), sizes[0], "names an unknown vertex");
        if (take_integer(in, 1)) {
            naming->counts[k] = take(in, (size_t)sizes[k], sizeof(uint32_t));
        }
    }
    return naming;
}

static proto_geometry *take_geometry(reader *in, int dimension, int parts, const int32_t *sizes)
{
    proto_geometry *geometry = NULL;
    in->status = proto_geometry_ensure(in->context, &geometry);
    if (in->status != HECS_OK) {
        return NULL;
    }
    if ((parts & POINTS) != 0) {
        geometry->count = sizes[0];
        geometry->dimension = take_integer(in, INT32_MAX / 2);
        expect(in, geometry->dimension > 0, "has points without coordinates");
        geometry->points = take(in, (size_t)sizes[0] * (size_t)geometry->dimension, sizeof(double));
    }
    if ((parts & INTRINSIC) != 0) {
        expect(in, (parts & (NAMED | POLYGONS | POINTS)) == (NAMED | POINTS),
               "has lengths, but is no triangle mesh");
        geometry->lengths = take(in, (size_t)sizes[1], sizeof(double));
        geometry->sides =
            take_indices(in, 3 * (size_t)sizes[2], 2 * sizes[1], "names an unknown edge");
    }
    for (int k = 0; (parts & FILTRATION) != 0 && k <= dimension; k++) {
        geometry->filtration[k] = take(in, (size_t)sizes[k], sizeof(double));
    }
    return geometry;
}

hecs_status proto_dataset_deserialise(hecs_context *context, const void *bytes, size_t length,
                                      proto_dataset **dataset)
{
    *dataset = NULL;
    reader in = {context, bytes, length, HECS_OK};
    const int dimension = take_integer(&in, HECS_MAX_DIMENSION);
    const int parts = take_integer(&in, ALL_PARTS);
    expect(&in, dimension >= 2, "has fewer than three levels");
    int32_t sizes[HECS_MAX_DIMENSION + 1] = {0};
    for (int k = 0; k <= dimension; k++) {
        sizes[k] = take_integer(&in, INT32_MAX / 2);
    }
    hecs_complex *complex = take_complex(&in, dimension, parts, sizes);
    proto_naming *naming = NULL;
    proto_geometry *geometry = NULL;
    if (in.status == HECS_OK && (parts & NAMED) != 0) {
        naming = take_naming(&in, dimension, parts, sizes);
    }
    if (in.status == HECS_OK && (parts & (POINTS | INTRINSIC | FILTRATION)) != 0) {
        geometry = take_geometry(&in, dimension, parts, sizes);
    }
    if (expect(&in, in.left == 0, "has bytes after its end")) {
        const proto_dataset whole = {.naming = naming, .geometry = geometry};
        in.status = proto_dataset_like(context, &whole, complex, NULL, dataset);
    }
    hecs_complex_release(complex);
    proto_naming_release(naming);
    proto_geometry_release(geometry);
    return in.status;
}
