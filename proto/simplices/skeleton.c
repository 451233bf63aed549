#include "hecs_support.h"
#include "proto/geometry.h"
#include "proto/simplices/build.h"
#include "proto/simplices/index.h"
#include "proto/simplices/naming.h"

enum { SIMPLICES_BETWEEN_POLLS = 1 << 16 };

void proto_skeleton_clear(proto_skeleton *skeleton)
{
    for (int k = 0; k < HECS_MAX_DIMENSION; k++) {
        hecs_free((void *)skeleton->boundaries[k].start);
        hecs_free((void *)skeleton->boundaries[k].row);
        hecs_free((void *)skeleton->boundaries[k].sign);
    }
    proto_naming_release(skeleton->naming);
    proto_geometry_release(skeleton->geometry);
    hecs_free(skeleton->edge_weights);
    hecs_free(skeleton->edge_rows);
    hecs_free(skeleton->low_counts[0]);
    hecs_free(skeleton->low_counts[1]);
    *skeleton = (proto_skeleton){0};
}

hecs_status proto_skeleton_start(hecs_context *context, const proto_labels *labels,
                                 proto_skeleton *skeleton)
{
    skeleton->naming = proto_naming_create(context);
    if (skeleton->naming == NULL) {
        return HECS_NO_MEMORY;
    }
    skeleton->naming->sizes[0] = labels->count;
    return proto_labels_copy(context, labels, NULL, &skeleton->naming->labels);
}

hecs_status proto_skeleton_add_level(hecs_context *context, int k, proto_list *vertices,
                                     proto_skeleton *skeleton)
{
    proto_naming *naming = skeleton->naming;
    const size_t entries = vertices->count;
    const int32_t size = (int32_t)(entries / (k + 1U));
    HECS_TRY(proto_list_take(context, vertices, &naming->vertices[k]));
    naming->sizes[k] = size;
    skeleton->dimension = k;

    int32_t *start = hecs_allocate(context, (size_t)size + 1, sizeof *start);
    int32_t *row = hecs_allocate(context, entries, sizeof *row);
    int8_t *sign = hecs_allocate(context, entries, sizeof *sign);
    skeleton->boundaries[k - 1] = (hecs_boundary){naming->sizes[k - 1], size, start, row, sign};
    if (start == NULL || row == NULL || sign == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t column = 0; column <= size; column++) {
        start[column] = column * (k + 1);
    }
    return HECS_OK;
}

hecs_status proto_skeleton_add_counts(hecs_context *context, int k, proto_list *counts,
                                      proto_skeleton *skeleton)
{
    size_t ones = 0;
    while (ones < counts->count && counts->items[ones] == 1) {
        ones++;
    }
    if (ones == counts->count) {
        return HECS_OK;
    }
    int32_t *items = NULL;
    HECS_TRY(proto_list_take(context, counts, &items));
    *(k < 2 ? &skeleton->low_counts[k] : &skeleton->naming->counts[k]) = (uint32_t *)items;
    return HECS_OK;
}

static hecs_status link_faces(proto_call *call, int k, const proto_index *faces,
                              proto_skeleton *skeleton)
{
    const proto_naming *naming = skeleton->naming;
    int32_t *row = (int32_t *)skeleton->boundaries[k - 1].row;
    int8_t *sign = (int8_t *)skeleton->boundaries[k - 1].sign;
    for (int32_t column = 0; column < naming->sizes[k]; column++) {
        const int32_t *simplex = naming->vertices[k] + (size_t)column * (k + 1U);
        int32_t face[PROTO_LEVELS];
        memcpy(face, simplex, (k + 1U) * sizeof *face);
        for (int omitted = k; omitted >= 0; omitted--) {
            int parity = 1;
            *row = k == 1 ? face[0] : proto_index_find(faces, face, &parity);
            if (*row++ < 0) {
                return proto_fail(call, PROTO_INVALID_COMPLEX,
                                  "triangles[%d] is %s, but its edge %s is not in edges; list "
                                  "every edge, or send \"simplices\" to have them made",
                                  column, proto_quote_simplex(&naming->labels, simplex, k + 1).text,
                                  proto_quote_simplex(&naming->labels, face, k).text);
            }
            *sign++ = (int8_t)(omitted % 2 == 0 ? parity : -parity);
            if (omitted > 0) {
                face[omitted - 1] = simplex[omitted];
            }
        }
        if ((column + 1) % SIMPLICES_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(call->context, "building", column, -1));
        }
    }
    return HECS_OK;
}

hecs_status proto_skeleton_link(proto_call *call, int k, proto_skeleton *skeleton)
{
    const proto_naming *naming = skeleton->naming;
    proto_index faces = {0};
    hecs_status status = HECS_OK;
    if (k > 1 && naming->sizes[k] > 0) {
        status = proto_index_create(call->context, naming->vertices[k - 1], k,
                                    (size_t)naming->sizes[k - 1], &faces);
        for (int32_t row = 0; status == HECS_OK && row < naming->sizes[k - 1]; row++) {
            proto_index_add(&faces, row, NULL);
        }
    }
    if (status == HECS_OK) {
        status = link_faces(call, k, &faces, skeleton);
    }
    proto_index_clear(&faces);
    return status;
}

hecs_status proto_skeleton_finish(hecs_context *context, proto_skeleton *skeleton)
{
    while (skeleton->dimension < 2) {
        proto_list none = {0};
        HECS_TRY(proto_skeleton_add_level(context, skeleton->dimension + 1, &none, skeleton));
    }
    return HECS_OK;
}

static hecs_status weights_of(proto_call *call, const uint32_t *counts, int32_t size,
                              double **weights)
{
    *weights = hecs_allocate(call->context, (size_t)size, sizeof **weights);
    if (*weights == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t simplex = 0; simplex < size; simplex++) {
        (*weights)[simplex] = counts == NULL ? 1 : counts[simplex];
    }
    return HECS_OK;
}

hecs_status proto_skeleton_counts(proto_call *call, const proto_skeleton *skeleton, int k,
                                  double **weights)
{
    if (skeleton->naming != NULL && k < 2) {
        return weights_of(call, skeleton->low_counts[k], skeleton->naming->sizes[k], weights);
    }
    if (skeleton->filled) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "w%d is \"count\", but fill=cliques made that level and no record holds "
                          "it; use \"min\" or \"product\"",
                          k);
    }
    return proto_naming_counts(call, skeleton->naming, k, weights);
}

hecs_status proto_naming_counts(proto_call *call, const proto_naming *naming, int k,
                                double **weights)
{
    if (naming == NULL) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "w%d is \"count\", but a complex that was given as matrices has no "
                          "records to count",
                          k);
    }
    if (k < 2) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "w%d is \"count\", but the counts of vertices and edges are not stored; "
                          "name that rule when uploading",
                          k);
    }
    return weights_of(call, naming->counts[k], naming->sizes[k], weights);
}
