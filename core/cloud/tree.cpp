#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <nanoflann.hpp>
#include <new>

extern "C" {
#include "cloud/tree.h"
}

namespace
{

constexpr size_t leaf_size = 16, reads_between_checks = 1 << 10, reads_between_polls = 1 << 20;
constexpr uintptr_t most_stack = 1 << 18;
/* At worst two nodes a point, and two boxes for each level of the recursion that builds them. */
constexpr size_t bytes_per_point = 104, bytes_per_level_and_axis = 32, most_levels = 2048;
constexpr size_t bytes_of_pool = 1 << 14;
/* The tree's distance to a box is a running sum, which rounding may leave too large. */
constexpr double margin = 1 + 1e-9;

/* Ends a build; with HECS_OK, because it has recursed too far. */
struct interruption {
    hecs_status status;
};

uintptr_t stack_position()
{
    return reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
}

/* The points as nanoflann reads them. It has no other call from which to stop a build. */
struct source {
    hecs_cloud cloud;
    hecs_context *builder;
    uintptr_t stack_start;
    mutable size_t reads;
    size_t *measured;

    size_t kdtree_get_point_count() const
    {
        return static_cast<size_t>(cloud.count);
    }

    const double *row(size_t point) const
    {
        return hecs_cloud_row(&cloud, static_cast<int32_t>(point));
    }

    double kdtree_get_pt(size_t point, size_t axis) const
    {
        if (builder != nullptr && ++reads % reads_between_checks == 0) {
            const hecs_status status =
                reads % reads_between_polls == 0 ? hecs_poll(builder, "tree", 0, -1) : HECS_OK;
            if (status != HECS_OK || stack_position() + most_stack < stack_start) {
                throw interruption{status};
            }
        }
        return row(point)[axis];
    }

    template <class box> bool kdtree_get_bbox(box & /*unused*/) const
    {
        return false;
    }
};

struct metric {
    using ElementType = double;
    using DistanceType = double;
    const source &points;

    explicit metric(const source &given) : points(given)
    {
    }

    double evalMetric(const double *from, size_t point, size_t dimension) const
    {
        if (points.measured != nullptr) {
            ++*points.measured;
        }
        return hecs_squared_distance(from, points.row(point), dimension);
    }

    static double accum_dist(double from, double to, size_t /*axis*/)
    {
        return (from - to) * (from - to);
    }
};

/* nanoflann's result set: it calls `visit` for each point within `reach`, which may shrink. */
template <class visitor> struct results {
    using DistanceType = double;
    const double &reach;
    visitor visit;

    bool addPoint(double square, size_t point)
    {
        visit(static_cast<int32_t>(point), square);
        return true;
    }

    double worstDist() const
    {
        return margin * (reach * reach + HECS_LEAST_DISTANCE * HECS_LEAST_DISTANCE);
    }

    static bool full()
    {
        return true;
    }

    static void sort()
    {
    }
};

hecs_status refused(hecs_context *context)
{
    return hecs_fail(context, HECS_NO_MEMORY, "the system refused the k-d tree's memory");
}

} // namespace

struct hecs_tree {
    const hecs_budget *budget;
    size_t reserved;
    source points;
    nanoflann::KDTreeSingleIndexAdaptor<metric, source> index;

    hecs_tree(hecs_context *context, const hecs_cloud &cloud, size_t bytes)
        : budget(context->budget),
          reserved(bytes), points{cloud, context, stack_position(), 0, nullptr},
          index(static_cast<int32_t>(cloud.width), points, {leaf_size})
    {
        points.builder = nullptr;
    }

    template <class visitor>
    hecs_status search(hecs_context *context, int32_t point, const double &reach,
                       visitor visit) const
    {
        try {
            results<visitor> found{reach, visit};
            index.findNeighbors(found, hecs_cloud_row(&points.cloud, point), {});
            return HECS_OK;
        } catch (const std::exception &) {
            return refused(context);
        }
    }
};

hecs_status hecs_tree_create(hecs_context *context, const hecs_cloud *cloud, hecs_tree **tree)
{
    *tree = nullptr;
    const auto count = static_cast<size_t>(cloud->count);
    const size_t bytes = bytes_of_pool + bytes_per_point * count +
                         bytes_per_level_and_axis * std::min(count, most_levels) * cloud->width;
    HECS_TRY(hecs_reserve(context, bytes));
    hecs_status status = HECS_OK;
    try {
        *tree = new hecs_tree(context, *cloud, bytes);
        return HECS_OK;
    } catch (const interruption &stop) {
        status = stop.status;
    } catch (const std::exception &) {
        status = refused(context);
    }
    hecs_unreserve(context->budget, bytes);
    return status;
}

void hecs_tree_destroy(hecs_tree *tree)
{
    if (tree != nullptr) {
        const hecs_budget *budget = tree->budget;
        const size_t bytes = tree->reserved;
        delete tree;
        hecs_unreserve(budget, bytes);
    }
}

hecs_status hecs_tree_order(hecs_context *context, const hecs_tree *tree, int32_t *order)
{
    return tree->search(context, 0, std::numeric_limits<double>::infinity(),
                        [&order](int32_t point, double /*square*/) { *order++ = point; });
}

hecs_status hecs_tree_search(hecs_context *context, const hecs_tree *tree, hecs_query *query)
{
    return tree->search(context, query->point, query->reach, [query](int32_t point, double square) {
        hecs_query_offer(query, point, std::sqrt(square));
    });
}

hecs_status hecs_tree_try(hecs_context *context, hecs_tree *tree, hecs_query *query,
                          size_t *measured)
{
    tree->points.measured = measured;
    const hecs_status status = hecs_tree_search(context, tree, query);
    tree->points.measured = nullptr;
    return status;
}
