#include "proto/simplices/volumes.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/geometry.h"
#include "proto/simplices/corners.h"

enum { POLL_INTERVAL = 1 << 14 };

/* Gram-Schmidt on the k sides at `apex` gives the heights, whose product is k! times the volume. */
static double volume_of(const proto_geometry *geometry, int32_t apex, const int32_t *others, int k,
                        double *sides)
{
    const size_t axes = (size_t)geometry->dimension;
    double volume = 1;
    for (int i = 0; i < k && volume > 0; i++) {
        double *side = sides + (size_t)i * axes, squares = 0;
        for (size_t axis = 0; axis < axes; axis++) {
            side[axis] = geometry->points[(size_t)others[i] * axes + axis] -
                         geometry->points[(size_t)apex * axes + axis];
        }
        for (const double *unit = sides; unit < side; unit += axes) {
            double overlap = 0;
            for (size_t axis = 0; axis < axes; axis++) {
                overlap += unit[axis] * side[axis];
            }
            for (size_t axis = 0; axis < axes; axis++) {
                side[axis] -= overlap * unit[axis];
            }
        }
        for (size_t axis = 0; axis < axes; axis++) {
            squares += side[axis] * side[axis];
        }
        const double height = sqrt(squares);
        for (size_t axis = 0; axis < axes && height > 0; axis++) {
            side[axis] /= height;
        }
        volume *= height / (i + 1);
    }
    return volume;
}

static hecs_status measure(hecs_context *context, const proto_geometry *geometry,
                           const proto_corners *corners, int k, double **volumes)
{
    double *sides = hecs_allocate(context, (size_t)k * (size_t)geometry->dimension, sizeof *sides);
    *volumes = hecs_allocate_zeroed(context, (size_t)corners->rows, sizeof **volumes);
    hecs_status status = sides == NULL || *volumes == NULL ? HECS_NO_MEMORY : HECS_OK;
    for (int32_t row = 0; status == HECS_OK && row < corners->rows; row++) {
        const int32_t *vertices = NULL;
        const int32_t width = proto_corners_row(corners, row, &vertices);
        for (int32_t first = 1; first + k <= width; first++) {
            (*volumes)[row] += volume_of(geometry, vertices[0], vertices + first, k, sides);
        }
        status = row % POLL_INTERVAL == 0 ? hecs_poll(context, "measuring", row, -1) : HECS_OK;
    }
    hecs_free(sides);
    return status;
}

hecs_status proto_volumes_of(hecs_context *context, const proto_dataset *dataset, int k,
                             double **volumes)
{
    *volumes = NULL;
    if (k == 0 || !proto_has_points(dataset)) {
        return HECS_OK;
    }
    if (k == 1) {
        return proto_edge_lengths(context, dataset, volumes);
    }
    proto_corners corners = {0};
    hecs_status status = proto_corners_of(context, dataset, k, &corners);
    if (status == HECS_OK && (k == 2 || corners.simplicial)) {
        status = measure(context, dataset->geometry, &corners, k, volumes);
    }
    proto_corners_clear(&corners);
    return status;
}
