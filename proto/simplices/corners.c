#include "proto/simplices/corners.h"

#include "hecs_support.h"
#include "proto/simplices/naming.h"

void proto_corners_clear(proto_corners *corners)
{
    hecs_free(corners->start.items);
    hecs_free(corners->storage.items);
    *corners = (proto_corners){0};
}

int32_t proto_corners_row(const proto_corners *corners, int32_t row, const int32_t **vertices)
{
    const int32_t *start = corners->offsets;
    *vertices = corners->vertices + (start != NULL ? start[row] : row * corners->widest);
    return start != NULL ? start[row + 1] - start[row] : corners->widest;
}

typedef struct derivation {
    hecs_context *context;
    hecs_boundary boundary;
    proto_corners faces; /* the level below */
    proto_list *out;
    proto_list leaving; /* for each vertex, an entry of the polygon that leaves it, plus 1 */
    proto_list other;   /* for each such entry, the next */
} derivation;

/* The end of an entry's edge, taken in the polygon's direction: 0 for its tail, 1 for its head. */
static int32_t end_of(const derivation *work, int32_t entry, int head)
{
    const int32_t *edge = NULL;
    proto_corners_row(&work->faces, work->boundary.row[entry], &edge);
    return edge[head == (work->boundary.sign[entry] > 0)];
}

/* Goes round from the least vertex. A boundary of several loops gives one after the other. */
static hecs_status add_polygon(derivation *work, int32_t first, int32_t end)
{
    HECS_TRY(proto_list_reserve(work->context, &work->other, (size_t)(end - first)));
    int32_t *leaving = work->leaving.items;
    int32_t vertex = INT32_MAX;
    for (int32_t entry = first; entry < end; entry++) {
        const int32_t tail = end_of(work, entry, 0);
        work->other.items[entry - first] = leaving[tail];
        leaving[tail] = entry + 1;
        vertex = tail < vertex ? tail : vertex;
    }
    for (int32_t unwalked = first, step = first; step < end; step++) {
        while (leaving[vertex] == 0) {
            vertex = end_of(work, unwalked++, 0);
        }
        HECS_TRY(proto_list_push(work->context, work->out, vertex));
        const int32_t entry = leaving[vertex] - 1;
        leaving[vertex] = work->other.items[entry - first];
        vertex = end_of(work, entry, 1);
    }
    return HECS_OK;
}

/* The faces' vertices, ascending. In a simplex the last two change places if the sign asks it. */
static hecs_status add_cell(derivation *work, int k, int32_t first, int32_t end)
{
    proto_list *out = work->out;
    const size_t begin = out->count;
    const int32_t *face = NULL;
    int32_t width = 0;
    for (int32_t entry = first; entry < end; entry++) {
        width = proto_corners_row(&work->faces, work->boundary.row[entry], &face);
        for (int32_t corner = 0; corner < width; corner++) {
            HECS_TRY(proto_list_push(work->context, out, face[corner]));
        }
    }
    proto_sort_integers(out->items + begin, out->count - begin);
    const size_t listed = out->count;
    out->count = begin;
    for (size_t at = begin; at < listed; at++) {
        if (at == begin || out->items[at] != out->items[out->count - 1]) {
            out->items[out->count++] = out->items[at];
        }
    }
    if (out->count - begin == k + 1U && width == k) {
        int32_t *cell = out->items + begin;
        int64_t missing = cell[k];
        for (int corner = 0; corner < k; corner++) {
            missing += cell[corner] - (int64_t)face[corner];
        }
        int sign = proto_sorting_sign(face, k);
        for (int corner = 0; corner < k && cell[corner] != missing; corner++) {
            sign = -sign;
        }
        if (sign != work->boundary.sign[end - 1]) {
            const int32_t last = cell[k];
            cell[k] = cell[k - 1];
            cell[k - 1] = last;
        }
    }
    return HECS_OK;
}

static hecs_status add_row(derivation *work, int k, int32_t row)
{
    if (k == 0) {
        return proto_list_push(work->context, work->out, row);
    }
    const int32_t first = work->boundary.start[row];
    const int32_t end = work->boundary.start[row + 1];
    return k == 2 ? add_polygon(work, first, end) : add_cell(work, k, first, end);
}

static void set_offsets(proto_corners *corners, int k, const int32_t *offsets)
{
    corners->offsets = offsets;
    for (int32_t row = 0; offsets != NULL && row < corners->rows; row++) {
        const int32_t width = offsets[row + 1] - offsets[row];
        corners->widest = width > corners->widest ? width : corners->widest;
        corners->simplicial &= width == k + 1;
    }
}

static hecs_status derive(derivation *work, const proto_dataset *dataset, int k,
                          proto_corners *corners)
{
    hecs_context *context = work->context;
    if (k > 0) {
        HECS_TRY(proto_corners_of(context, dataset, k - 1, &work->faces));
    }
    if (k == 2) {
        HECS_TRY(proto_list_pad(context, &work->leaving,
                                (size_t)hecs_complex_size(dataset->complex, 0)));
    }
    HECS_TRY(proto_list_pad(context, &corners->start, (size_t)corners->rows + 1));
    int32_t *start = corners->start.items;
    for (int32_t row = 0; row < corners->rows; row++) {
        HECS_TRY(add_row(work, k, row));
        start[row + 1] = (int32_t)corners->storage.count;
    }
    corners->vertices = corners->storage.items;
    set_offsets(corners, k, start);
    return HECS_OK;
}

hecs_status proto_corners_of(hecs_context *context, const proto_dataset *dataset, int k,
                             proto_corners *corners)
{
    const proto_naming *naming = dataset->naming;
    *corners = (proto_corners){
        .rows = hecs_complex_size(dataset->complex, k),
        .vertex_count = hecs_complex_size(dataset->complex, 0),
        .labels = naming != NULL ? &naming->labels : NULL,
        .widest = k + 1,
        .simplicial = true,
    };
    if (naming != NULL && k > 0) {
        corners->vertices = naming->vertices[k];
        set_offsets(corners, k, k == 2 ? naming->cell_start : NULL);
        return HECS_OK;
    }
    derivation work = {
        .context = context,
        .boundary = hecs_complex_whole_boundary(dataset->complex, k),
        .out = &corners->storage,
    };
    const hecs_status status = derive(&work, dataset, k, corners);
    proto_corners_clear(&work.faces);
    hecs_free(work.leaving.items);
    hecs_free(work.other.items);
    return status;
}

hecs_status proto_corners_labels(hecs_context *context, const proto_corners *corners,
                                 proto_label_table *table)
{
    for (int32_t vertex = 0; corners->labels != NULL && vertex < corners->vertex_count; vertex++) {
        int32_t same = 0;
        HECS_TRY(
            proto_label_intern(context, table, proto_labels_get(corners->labels, vertex), &same));
    }
    return HECS_OK;
}

int32_t proto_find_vertex(const proto_corners *corners, const proto_label_table *table,
                          proto_label label, proto_span spelling)
{
    if (corners->labels == NULL) {
        const bool known =
            label.text.data == NULL && label.integer >= 0 && label.integer < corners->vertex_count;
        return known ? (int32_t)label.integer : -1;
    }
    const int32_t vertex = proto_label_find(table, label);
    return vertex >= 0 || spelling.data == NULL
               ? vertex
               : proto_label_find(table, (proto_label){.text = spelling});
}

hecs_status proto_corners_index(hecs_context *context, const proto_corners *corners,
                                proto_index *index, int32_t twins[2])
{
    twins[0] = twins[1] = -1;
    HECS_TRY(proto_index_create(context, corners->vertices, corners->widest, (size_t)corners->rows,
                                index));
    index->offsets = corners->simplicial ? NULL : corners->offsets;
    for (int32_t row = 0; row < corners->rows; row++) {
        const int32_t first = proto_index_add(index, row, NULL);
        if (first != row && twins[0] < 0) {
            twins[0] = first;
            twins[1] = row;
        }
    }
    return HECS_OK;
}
