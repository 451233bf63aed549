/* The diagonal Hodge stars of a surface, from the lengths of its edges alone. */
#include <math.h>
#include <string.h>

#include "geometry/angle.h"
#include "hecs_support.h"

enum { TRIANGLES_BETWEEN_POLLS = 1 << 16 };

typedef struct triangle {
    double length[3];
    hecs_half_angle facing[3]; /* each side */
    double area;
} triangle;

static triangle measure(const hecs_triangulation *surface, int32_t row)
{
    triangle shape;
    for (size_t side = 0; side < 3; side++) {
        shape.length[side] = surface->lengths[surface->sides[3 * (size_t)row + side] / 2];
    }
    for (int side = 0; side < 3; side++) {
        shape.facing[side] = hecs_angle_between(shape.length[(side + 1) % 3],
                                                shape.length[(side + 2) % 3], shape.length[side]);
    }
    shape.area = shape.length[1] * shape.length[2] *
                 sqrt(shape.facing[0].sine_squared * shape.facing[0].cosine_squared);
    return shape;
}

int32_t hecs_find_flat_triangle(const hecs_triangulation *surface)
{
    for (int32_t row = 0; row < surface->triangles; row++) {
        if (!(measure(surface, row).area > 0)) {
            return row;
        }
    }
    return -1;
}

static void add_triangle(const hecs_triangulation *surface, int32_t row,
                         const hecs_hodge_stars *stars)
{
    const triangle shape = measure(surface, row);
    stars->circumcentric[2][row] = stars->barycentric[2][row] = 1 / shape.area;
    for (size_t i = 0; i < 3; i++) {
        const int32_t side = surface->sides[3 * (size_t)row + i];
        const double one = shape.length[(i + 1) % 3];
        const double other = shape.length[(i + 2) % 3];
        const hecs_half_angle angle = shape.facing[i];
        const double cotangent =
            (angle.cosine_squared - angle.sine_squared) * one * other / (2 * shape.area);
        const double median =
            sqrt((one - other) * (one - other) / 4 + one * other * angle.cosine_squared);
        stars->circumcentric[1][side / 2] += cotangent / 2;
        stars->barycentric[1][side / 2] += median / (3 * shape.length[i]);
        stars->barycentric[0][surface->ends[side]] += shape.area / 3;
    }
}

hecs_status hecs_stars_of_triangulation(hecs_context *context, const hecs_triangulation *surface,
                                        const hecs_hodge_stars *stars)
{
    for (int32_t row = 0; row < surface->triangles; row++) {
        add_triangle(surface, row, stars);
        if (row % TRIANGLES_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "weighing", row, -1));
        }
    }
    memcpy(stars->circumcentric[0], stars->barycentric[0],
           (size_t)surface->vertices * sizeof(double));
    return HECS_OK;
}
