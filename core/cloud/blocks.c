/* |x - y|^2 / 2 = |x|^2 / 2 + (|y|^2 / 2 - x . y), and the bracket for a block of pairs is one
 * matrix product. In single precision its error is under (d + 4) u (|x|^2 / 2 + |y|^2), for the
 * dimension d and the unit roundoff u. Both squares are lowered by more than that, so the sum is a
 * lower bound: it rules out nearly every pair, and never a neighbour. */
#include "cloud/blocks.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "support/blas.h"

enum { TILE = 512, RUN = 32, SCALED_EXPONENT = 30 };

static const double underflow = 1e-30; /* more than the products of one pair can lose to it */

static double find_centre(const hecs_cloud *cloud, double *centre)
{
    for (int32_t point = 0; point < cloud->count; point++) {
        cblas_daxpy((int)cloud->width, 1.0 / cloud->count, hecs_cloud_row(cloud, point), 1, centre,
                    1);
    }
    double farthest = HECS_LEAST_DISTANCE * HECS_LEAST_DISTANCE;
    for (int32_t point = 0; point < cloud->count; point++) {
        farthest = fmax(farthest,
                        hecs_squared_distance(hecs_cloud_row(cloud, point), centre, cloud->width));
    }
    return sqrt(farthest);
}

hecs_status hecs_blocks_create(hecs_context *context, const hecs_cloud *cloud, hecs_blocks *blocks)
{
    *blocks = (hecs_blocks){.cloud = cloud};
    if (cloud->has_distances) {
        return HECS_OK;
    }
    const size_t dimension = cloud->width;
    blocks->rows = hecs_allocate(context, (size_t)cloud->count, (dimension + 1) * sizeof(float));
    double *centre = hecs_allocate_zeroed(context, dimension, sizeof *centre);
    if (blocks->rows == NULL || centre == NULL) {
        hecs_free(centre);
        return HECS_NO_MEMORY;
    }
    blocks->scale = ldexp(1, SCALED_EXPONENT - ilogb(find_centre(cloud, centre)));
    const double kept = 1 - 2 * ((double)dimension + 8) * FLT_EPSILON;
    for (int32_t point = 0; point < cloud->count; point++) {
        const double *given = hecs_cloud_row(cloud, point);
        float *row = blocks->rows + (size_t)point * (dimension + 1);
        double square = 0;
        for (size_t axis = 0; axis < dimension; axis++) {
            const double coordinate = (given[axis] - centre[axis]) * blocks->scale;
            row[axis] = (float)coordinate;
            square += coordinate * coordinate;
        }
        row[dimension] = (float)(kept * square / 2);
    }
    hecs_free(centre);
    return HECS_OK;
}

static const float *row_of(const hecs_blocks *blocks, int32_t point)
{
    return blocks->rows + (size_t)point * (blocks->cloud->width + 1);
}

/* The greatest bracket that a point within reach can have. */
static float bound_of(const hecs_blocks *blocks, const hecs_query *query)
{
    const double reach = query->reach * blocks->scale;
    const double bound = (1 + 4 * FLT_EPSILON) * reach * reach / 2 + underflow -
                         row_of(blocks, query->point)[blocks->cloud->width];
    return bound < FLT_MAX ? (float)bound : FLT_MAX;
}

static void offer(const hecs_cloud *cloud, hecs_query *query, int32_t point)
{
    hecs_query_offer(query, point, hecs_cloud_distance(cloud, query->point, point));
}

/* `brackets` is padded to a whole run. */
static void scan(const hecs_blocks *blocks, const float *brackets, int32_t first, int32_t count,
                 hecs_query *query)
{
    float bound = bound_of(blocks, query);
    for (int32_t start = 0; start < count; start += RUN) {
        int any = 0;
#pragma GCC unroll 1 /* unrolled first, it would not be vectorised */
        for (int32_t j = 0; j < RUN; j++) {
            any |= -(brackets[start + j] <= bound);
        }
        for (int32_t j = start; any != 0 && j < start + RUN && j < count; j++) {
            if (brackets[j] <= bound) {
                offer(blocks->cloud, query, first + j);
                bound = bound_of(blocks, query);
            }
        }
    }
}

/* The tile that holds the queries comes first: in points that follow a curve, it has the nearest.
 */
static hecs_status search_tiles(hecs_context *context, const hecs_blocks *blocks, size_t count,
                                hecs_query *queries, const float *factors, float *brackets)
{
    const hecs_cloud *cloud = blocks->cloud;
    const int width = (int)cloud->width + 1;
    const int32_t lowest = queries[0].first / TILE, tiles = (cloud->count - 1) / TILE + 1;
    const int32_t own = queries[0].point / TILE > lowest ? queries[0].point / TILE - lowest : 0;
    for (int32_t turn = 0; turn < tiles - lowest; turn++) {
        const int32_t first = (lowest + (own + turn) % (tiles - lowest)) * TILE;
        const int32_t size = cloud->count - first < TILE ? cloud->count - first : TILE;
        HECS_TRY(hecs_poll(context, "neighbours", queries[0].point, -1));
        if (!cloud->has_distances) {
            cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)count, size, width, 1,
                        factors, width, row_of(blocks, first), width, 0, brackets, TILE);
        }
        for (size_t i = 0; i < count; i++) {
            if (!cloud->has_distances) {
                scan(blocks, brackets + i * TILE, first, size, &queries[i]);
            }
            for (int32_t j = 0; cloud->has_distances && j < size; j++) {
                offer(cloud, &queries[i], first + j);
            }
            if (queries[i].twin >= 0) {
                return HECS_OK;
            }
        }
    }
    return HECS_OK;
}

hecs_status hecs_blocks_search(hecs_context *context, const hecs_blocks *blocks, size_t count,
                               hecs_query *queries)
{
    if (blocks->cloud->has_distances) {
        return search_tiles(context, blocks, count, queries, NULL, NULL);
    }
    const size_t dimension = blocks->cloud->width;
    float *brackets = hecs_allocate_zeroed(context, count, (TILE + dimension + 1) * sizeof(float));
    if (brackets == NULL) {
        return HECS_NO_MEMORY;
    }
    float *factors = brackets + count * TILE; /* -x, and then 1 */
    for (size_t i = 0; i < count; i++) {
        const float *row = row_of(blocks, queries[i].point);
        for (size_t axis = 0; axis < dimension; axis++) {
            factors[i * (dimension + 1) + axis] = -row[axis];
        }
        factors[i * (dimension + 1) + dimension] = 1;
    }
    const hecs_status status = search_tiles(context, blocks, count, queries, factors, brackets);
    hecs_free(brackets);
    return status;
}
