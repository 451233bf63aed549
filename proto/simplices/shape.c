#include "proto/simplices/shape.h"

#include "proto/geometry.h"

void proto_shape_clear(proto_shape *shape)
{
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        proto_corners_clear(&shape->corners[k]);
    }
    hecs_free(shape->surface.ends);
    hecs_free(shape->surface.sides);
    hecs_free(shape->surface.lengths);
    *shape = (proto_shape){0};
}

proto_quotation proto_quote_row(const proto_corners *corners, int32_t row)
{
    const int32_t *vertices = NULL;
    const int32_t count = proto_corners_row(corners, row, &vertices);
    return proto_quote_simplex(corners->labels, vertices, count);
}

static hecs_status refuse_cell(proto_call *call, const proto_corners *corners, int k,
                               const char *purpose)
{
    const int32_t *vertices = NULL;
    int32_t row = 0;
    while (proto_corners_row(corners, row, &vertices) == k + 1) {
        row++;
    }
    return proto_fail(call, PROTO_INVALID_COMPLEX,
                      "%s needs simplices, but row %d of level %d is the cell %s; send it cut into "
                      "simplices (a mesh file is, without polygons=keep), or give w0, w1, ...",
                      purpose, row, k, proto_quote_row(corners, row).text);
}

static hecs_status refuse_flat(proto_call *call, const proto_shape *shape, int k, int32_t row,
                               const char *purpose)
{
    const proto_quotation simplex = proto_quote_row(&shape->corners[k], row);
    if (k == 1) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "the edge %s has no length or volume, as its points coincide; %s needs "
                          "them apart, so merge the two vertices",
                          simplex.text, purpose);
    }
    return proto_fail(call, PROTO_INVALID_COMPLEX,
                      "the %s %s has no %s, as %s; %s divides by it, so leave the simplex out or "
                      "move a point",
                      k == 2 ? "triangle" : "simplex", simplex.text,
                      k == 2 ? "area or volume" : "volume",
                      (size_t)k > shape->embedding.dimension ? "the points have too few coordinates"
                      : k == 2                               ? "its points lie on a line"
                               : "its points lie in a lower dimension",
                      purpose);
}

static hecs_status check_volumes(proto_call *call, const proto_dataset *dataset,
                                 const char *purpose, proto_shape *shape)
{
    int32_t row = -1;
    if (dataset->geometry->lengths != NULL) {
        HECS_TRY(proto_shape_triangulate(call->context, dataset, shape));
        row = hecs_find_flat_triangle(&shape->surface);
        return row < 0 ? HECS_OK : refuse_flat(call, shape, 2, row, purpose);
    }
    for (int k = 1; k <= shape->embedding.top; k++) {
        HECS_TRY(hecs_find_flat_simplex(call->context, &shape->embedding, k, &row));
        if (row >= 0) {
            return refuse_flat(call, shape, k, row, purpose);
        }
    }
    return HECS_OK;
}

hecs_status proto_shape_open(proto_call *call, const proto_dataset *dataset, const char *purpose,
                             proto_shape *shape)
{
    HECS_TRY(proto_require_points(call, dataset, purpose));
    hecs_embedding *embedding = &shape->embedding;
    embedding->complex = dataset->complex;
    embedding->dimension = (size_t)dataset->geometry->dimension;
    embedding->points = dataset->geometry->points;
    for (int k = 0; hecs_complex_size(dataset->complex, k) > 0; k++) {
        HECS_TRY(proto_corners_of(call->context, dataset, k, &shape->corners[k]));
        if (!shape->corners[k].simplicial) {
            return refuse_cell(call, &shape->corners[k], k, purpose);
        }
        embedding->vertices[k] = shape->corners[k].vertices;
        embedding->top = k;
    }
    return check_volumes(call, dataset, purpose, shape);
}

/* Side i of a triangle is the one that leaves its corner i. */
static void list_sides(const proto_shape *shape)
{
    const hecs_triangulation *surface = &shape->surface;
    const hecs_boundary faces = hecs_complex_whole_boundary(shape->embedding.complex, 2);
    for (int32_t entry = 0; entry < 3 * surface->triangles; entry++) {
        const int32_t first = entry - entry % 3;
        const int32_t *corners = shape->embedding.vertices[2] + first;
        const int32_t side = 2 * faces.row[entry] + (faces.sign[entry] < 0);
        const int32_t tail = surface->ends[side];
        surface->sides[first + (tail == corners[0] ? 0 : tail == corners[1] ? 1 : 2)] = side;
    }
}

hecs_status proto_shape_triangulate(hecs_context *context, const proto_dataset *dataset,
                                    proto_shape *shape)
{
    hecs_triangulation *surface = &shape->surface;
    if (surface->lengths != NULL) {
        return HECS_OK;
    }
    const int32_t *stored = dataset->geometry->sides;
    surface->vertices = shape->corners[0].rows;
    surface->edges = shape->corners[1].rows;
    surface->triangles = shape->corners[2].rows;
    const size_t sides = 3 * (size_t)surface->triangles;
    surface->ends = hecs_duplicate(context, shape->embedding.vertices[1],
                                   2 * (size_t)surface->edges, sizeof *surface->ends);
    surface->sides = stored != NULL ? hecs_duplicate(context, stored, sides, sizeof *stored)
                                    : hecs_allocate(context, sides, sizeof *stored);
    if (surface->ends == NULL || surface->sides == NULL) {
        return HECS_NO_MEMORY;
    }
    if (stored == NULL) {
        list_sides(shape);
    }
    return proto_edge_lengths(context, dataset, &surface->lengths);
}
