#include "proto/simplices/flips.h"

#include "proto/geometry.h"
#include "proto/simplices/build.h"
#include "proto/simplices/naming.h"
#include "proto/simplices/shape.h"

static const char purpose[] = "weights=delaunay";

typedef struct rebuilding {
    proto_call *call;
    const proto_dataset *mesh;
    proto_shape shape;
    bool *flipped;
    proto_list corners[3]; /* of the edges and of the triangles, in their old rows */
    proto_list order[3];   /* for each new row, the old one */
    proto_list rank;       /* for each old row of an edge, the new one */
    bool *fixed[3];
    proto_skeleton skeleton;
} rebuilding;

/* Whether each row ascends, and comes after the one before it. */
static bool is_sorted(const proto_corners *level)
{
    const int width = level->widest;
    for (int32_t row = 0; row < level->rows; row++) {
        const int32_t *own = level->vertices + (size_t)row * (size_t)width;
        int same = 0;
        while (row > 0 && same < width && own[same] == own[same - width]) {
            same++;
        }
        if (own[0] > own[1] || own[width - 2] > own[width - 1] ||
            (row > 0 && same < width && own[same] < own[same - width])) {
            return false;
        }
    }
    return true;
}

/* Turns and reverses a triangle until its corners ascend. */
static void orient_triangle(const int32_t *ends, int32_t *sides)
{
    for (int turn = 0; turn < 6; turn++) {
        if (ends[sides[0]] <= ends[sides[1]] && ends[sides[1]] <= ends[sides[2]]) {
            return;
        }
        const int32_t turned[3] = {sides[1], sides[2], sides[0]};
        const int32_t reversed[3] = {sides[2] ^ 1, sides[1] ^ 1, sides[0] ^ 1};
        memcpy(sides, turn == 2 ? reversed : turned, sizeof turned);
    }
}

static void orient_ascending(const hecs_triangulation *surface)
{
    int32_t *ends = surface->ends;
    for (int32_t place = 0; place < 3 * surface->triangles; place++) {
        const int32_t tail = surface->sides[place] & ~1;
        surface->sides[place] ^= ends[tail] > ends[tail + 1];
    }
    for (size_t edge = 0; edge < (size_t)surface->edges; edge++) {
        proto_sort_integers(ends + 2 * edge, 2);
    }
    for (size_t triangle = 0; triangle < (size_t)surface->triangles; triangle++) {
        orient_triangle(ends, surface->sides + 3 * triangle);
    }
}

/* A stable counting sort by each column of the corners, from the last to the first. */
static hecs_status sort_rows(hecs_context *context, const proto_list *corners, size_t width,
                             size_t vertices, proto_list *order)
{
    int32_t *next = hecs_allocate(context, vertices + 1 + order->count, sizeof *next);
    if (next == NULL) {
        return HECS_NO_MEMORY;
    }
    int32_t *before = next + vertices + 1;
    for (size_t column = width; column-- > 0;) {
        const int32_t *keys = corners->items + column;
        memcpy(before, order->items, order->count * sizeof *before);
        memset(next, 0, (vertices + 1) * sizeof *next);
        for (size_t row = 0; row < order->count; row++) {
            next[keys[row * width] + 1]++;
        }
        for (size_t vertex = 0; vertex < vertices; vertex++) {
            next[vertex + 1] += next[vertex];
        }
        for (size_t at = 0; at < order->count; at++) {
            order->items[next[keys[(size_t)before[at] * width]]++] = before[at];
        }
    }
    hecs_free(next);
    return HECS_OK;
}

static hecs_status order_level(rebuilding *work, int k, bool sorted)
{
    hecs_context *context = work->call->context;
    const hecs_triangulation *surface = &work->shape.surface;
    const size_t rows = (size_t)work->shape.corners[k].rows;
    proto_list *corners = &work->corners[k];
    HECS_TRY(proto_list_pad(context, corners, rows * (k + 1U)));
    HECS_TRY(proto_list_pad(context, &work->order[k], rows));
    for (size_t at = 0; at < corners->count; at++) {
        corners->items[at] = surface->ends[k == 1 ? at : (size_t)surface->sides[at]];
    }
    for (size_t row = 0; row < rows; row++) {
        work->order[k].items[row] = (int32_t)row;
    }
    return sorted ? sort_rows(context, corners, k + 1U, (size_t)surface->vertices, &work->order[k])
                  : HECS_OK;
}

/* The rows of `size` bytes each in their new order, or NULL. */
static void *reordered(const rebuilding *work, int k, const void *rows, size_t size)
{
    const proto_list *order = &work->order[k];
    char *copy = hecs_allocate(work->call->context, order->count, size);
    for (size_t row = 0; copy != NULL && row < order->count; row++) {
        memcpy(copy + row * size, (const char *)rows + (size_t)order->items[row] * size, size);
    }
    return copy;
}

static hecs_status add_level(rebuilding *work, int k)
{
    const size_t count = work->corners[k].count;
    proto_list vertices = {reordered(work, k, work->corners[k].items, (k + 1U) * sizeof(int32_t)),
                           count, count};
    const hecs_status status =
        vertices.items == NULL
            ? HECS_NO_MEMORY
            : proto_skeleton_add_level(work->call->context, k, &vertices, &work->skeleton);
    hecs_free(vertices.items);
    return status;
}

static hecs_status add_geometry(rebuilding *work)
{
    hecs_context *context = work->call->context;
    const proto_geometry *old = work->mesh->geometry;
    const hecs_triangulation *surface = &work->shape.surface;
    const proto_array points = {
        .rows = (size_t)old->count, .columns = (size_t)old->dimension, .values = old->points};
    HECS_TRY(proto_geometry_set_points(work->call, &points, &work->skeleton.geometry));
    HECS_TRY(proto_list_pad(context, &work->rank, (size_t)surface->edges));
    proto_geometry *geometry = work->skeleton.geometry;
    geometry->lengths = reordered(work, 1, surface->lengths, sizeof(double));
    geometry->sides = reordered(work, 2, surface->sides, 3 * sizeof(int32_t));
    if (geometry->lengths == NULL || geometry->sides == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t edge = 0; edge < surface->edges; edge++) {
        work->rank.items[work->order[1].items[edge]] = edge;
    }
    for (int32_t *side = geometry->sides; side < geometry->sides + work->corners[2].count; side++) {
        *side = 2 * work->rank.items[*side / 2] + *side % 2;
    }
    return HECS_OK;
}

/* A loop has no boundary. */
static void link_edges(const proto_skeleton *skeleton)
{
    const hecs_boundary *matrix = &skeleton->boundaries[0];
    const int32_t *ends = skeleton->naming->vertices[1];
    int32_t filled = 0;
    for (int32_t end = 0; end < 2 * matrix->columns; end++) {
        ((int32_t *)matrix->row)[filled] = ends[end];
        ((int8_t *)matrix->sign)[filled] = (int8_t)(end % 2 == 0 ? -1 : 1);
        filled += ends[end] != ends[end ^ 1];
        ((int32_t *)matrix->start)[end / 2 + 1] = filled;
    }
}

/* A triangle that is folded onto itself runs along one edge there and back, which cancels. */
static void link_triangles(const proto_skeleton *skeleton)
{
    const hecs_boundary *matrix = &skeleton->boundaries[1];
    int32_t filled = 0;
    for (int32_t place = 0; place < 3 * matrix->columns; place++) {
        const int32_t *own = skeleton->geometry->sides + (place - place % 3);
        const int32_t side = own[place % 3];
        ((int32_t *)matrix->row)[filled] = side / 2;
        ((int8_t *)matrix->sign)[filled] = (int8_t)(1 - 2 * (side % 2));
        filled += own[(place + 1) % 3] != (side ^ 1) && own[(place + 2) % 3] != (side ^ 1);
        ((int32_t *)matrix->start)[place / 3 + 1] = filled;
    }
}

/* A complex that was given as matrices gets the numbers of its vertices as labels. */
static hecs_status add_vertices(rebuilding *work)
{
    hecs_context *context = work->call->context;
    if (work->mesh->naming != NULL) {
        return proto_skeleton_start(context, &work->mesh->naming->labels, &work->skeleton);
    }
    proto_records numbered = {0};
    hecs_status status = proto_records_number(context, &numbered, work->shape.surface.vertices);
    if (status == HECS_OK) {
        status = proto_skeleton_start(context, &numbered.table.labels, &work->skeleton);
    }
    proto_records_clear(&numbered);
    return status;
}

static hecs_status assemble(rebuilding *work, proto_dataset **made)
{
    hecs_context *context = work->call->context;
    const bool *fixed[3] = {hecs_complex_fixed(work->mesh->complex, 0)};
    for (int k = 1; fixed[0] != NULL && k <= 2; k++) {
        fixed[k] = work->fixed[k] =
            reordered(work, k, hecs_complex_fixed(work->mesh->complex, k), sizeof(bool));
        if (fixed[k] == NULL) {
            return HECS_NO_MEMORY;
        }
    }
    const hecs_complex_parts parts = {2, work->skeleton.boundaries, .fixed = fixed, .loops = true};
    const proto_dataset whole = {.naming = work->skeleton.naming,
                                 .geometry = work->skeleton.geometry};
    hecs_complex *complex = NULL;
    HECS_TRY(hecs_complex_assemble(context, &parts, &complex));
    const hecs_status status =
        proto_dataset_like(context, &whole, complex, work->mesh->format, made);
    hecs_complex_release(complex);
    return status;
}

static hecs_status rebuild(rebuilding *work, proto_dataset **made)
{
    const bool sorted = is_sorted(&work->shape.corners[1]) && is_sorted(&work->shape.corners[2]);
    if (sorted) {
        orient_ascending(&work->shape.surface);
    }
    HECS_TRY(add_vertices(work));
    for (int k = 1; k <= 2; k++) {
        HECS_TRY(order_level(work, k, sorted));
        HECS_TRY(add_level(work, k));
    }
    HECS_TRY(add_geometry(work));
    link_edges(&work->skeleton);
    link_triangles(&work->skeleton);
    return assemble(work, made);
}

static hecs_status flip(rebuilding *work, proto_dataset **made)
{
    proto_call *call = work->call;
    HECS_TRY(proto_shape_open(call, work->mesh, purpose, &work->shape));
    if (work->shape.embedding.top != 2) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "%s is for triangle meshes, and this complex has the dimension %d; "
                          "weights=dec takes any",
                          purpose, work->shape.embedding.top);
    }
    HECS_TRY(proto_shape_triangulate(call->context, work->mesh, &work->shape));
    const size_t edges = (size_t)work->shape.surface.edges;
    work->flipped = hecs_allocate_zeroed(call->context, edges, sizeof *work->flipped);
    if (work->flipped == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(hecs_flip_to_delaunay(call->context, &work->shape.surface,
                                   hecs_complex_fixed(work->mesh->complex, 1), work->flipped));
    const bool *first = memchr(work->flipped, true, edges);
    if (first != NULL && proto_has_filtration(work->mesh)) {
        return proto_fail(
            call, PROTO_INVALID_COMPLEX,
            "%s would flip the edge %s, and the filtration has no value for a new edge; use "
            "weights=dec",
            purpose,
            proto_quote_row(&work->shape.corners[1], (int32_t)(first - work->flipped)).text);
    }
    return first == NULL ? HECS_OK : rebuild(work, made);
}

hecs_status proto_flip_mesh(proto_call *call, const proto_dataset *mesh, proto_dataset **made)
{
    *made = NULL;
    rebuilding work = {.call = call, .mesh = mesh};
    const hecs_status status = flip(&work, made);
    proto_shape_clear(&work.shape);
    proto_skeleton_clear(&work.skeleton);
    hecs_free(work.flipped);
    hecs_free(work.rank.items);
    for (int k = 1; k <= 2; k++) {
        hecs_free(work.corners[k].items);
        hecs_free(work.order[k].items);
        hecs_free(work.fixed[k]);
    }
    return status;
}
