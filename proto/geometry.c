#include "proto/geometry.h"

#include <math.h>

#include "hecs_support.h"

static const double largest_coordinate = 1e140;

hecs_status proto_geometry_ensure(hecs_context *context, proto_geometry **geometry)
{
    if (*geometry == NULL) {
        *geometry = hecs_allocate_zeroed(context, 1, sizeof **geometry);
        if (*geometry == NULL) {
            return HECS_NO_MEMORY;
        }
        (*geometry)->references = 1;
    }
    return HECS_OK;
}

proto_geometry *proto_geometry_retain(proto_geometry *geometry)
{
    if (geometry != NULL) {
        geometry->references++;
    }
    return geometry;
}

void proto_geometry_release(proto_geometry *geometry)
{
    if (geometry == NULL || --geometry->references > 0) {
        return;
    }
    hecs_free(geometry->points);
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        hecs_free(geometry->filtration[k]);
    }
    hecs_free(geometry->lengths);
    hecs_free(geometry->sides);
    hecs_free(geometry);
}

size_t proto_geometry_bytes(const proto_geometry *geometry)
{
    if (geometry == NULL) {
        return 0;
    }
    size_t bytes = hecs_allocated_bytes(geometry) + hecs_allocated_bytes(geometry->points) +
                   hecs_allocated_bytes(geometry->lengths) + hecs_allocated_bytes(geometry->sides);
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        bytes += hecs_allocated_bytes(geometry->filtration[k]);
    }
    return bytes;
}

static hecs_status refuse_coordinate(proto_call *call, size_t point, size_t axis, double value)
{
    return isnan(value)
               ? proto_fail(call, PROTO_INVALID_COMPLEX,
                            "point %zu has NaN as coordinate %zu; expected a finite number", point,
                            axis)
               : proto_fail(call, PROTO_INVALID_COMPLEX,
                            "point %zu has %g as coordinate %zu; expected a finite number of at "
                            "most %g in size",
                            point, value, axis, largest_coordinate);
}

hecs_status proto_geometry_set_points(proto_call *call, const proto_array *rows,
                                      proto_geometry **geometry)
{
    const size_t count = rows->rows;
    const size_t dimension = rows->columns;
    if (count == 0 || dimension == 0 || count > INT32_MAX / 2 || dimension > INT32_MAX / 2) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "there are %zu points of %zu coordinates; expected 1 to %d of each",
                          count, dimension, INT32_MAX / 2);
    }
    HECS_TRY(proto_geometry_ensure(call->context, geometry));
    proto_geometry *into = *geometry;
    hecs_free(into->points);
    into->points = hecs_allocate(call->context, count, dimension * sizeof *into->points);
    if (into->points == NULL) {
        return HECS_NO_MEMORY;
    }
    into->count = (int32_t)count;
    into->dimension = (int32_t)dimension;
    for (size_t point = 0, at = 0; point < count; point++) {
        for (size_t axis = 0; axis < dimension; axis++, at++) {
            into->points[at] = rows->values[rows->by_columns ? axis * count + point : at];
            if (!(fabs(into->points[at]) <= largest_coordinate)) {
                return refuse_coordinate(call, point, axis, into->points[at]);
            }
        }
    }
    return HECS_OK;
}

hecs_status proto_require_points(proto_call *call, const proto_dataset *dataset,
                                 const char *purpose)
{
    return proto_has_points(dataset)
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_INPUT,
                            "%s needs coordinates, and the complex has none; upload it with "
                            "`points`, or as a mesh file with geometry=true",
                            purpose);
}

hecs_status proto_edge_lengths(hecs_context *context, const proto_dataset *dataset,
                               double **lengths)
{
    const proto_geometry *geometry = dataset->geometry;
    const hecs_boundary graph = hecs_complex_whole_boundary(dataset->complex, 1);
    const size_t edges = (size_t)graph.columns;
    const size_t dimension = (size_t)geometry->dimension;
    *lengths = geometry->lengths != NULL
                   ? hecs_duplicate(context, geometry->lengths, edges, sizeof **lengths)
                   : hecs_allocate(context, edges, sizeof **lengths);
    if (*lengths == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t edge = 0; geometry->lengths == NULL && edge < edges; edge++) {
        const double *one = geometry->points + (size_t)graph.row[2 * edge] * dimension;
        const double *other = geometry->points + (size_t)graph.row[2 * edge + 1] * dimension;
        double squares = 0;
        for (size_t axis = 0; axis < dimension; axis++) {
            squares += (one[axis] - other[axis]) * (one[axis] - other[axis]);
        }
        (*lengths)[edge] = sqrt(squares);
    }
    return HECS_OK;
}
