#include "proto/simplices/rips.h"

#include "proto/simplices/build.h"

enum { SMALLEST_SAMPLE = 512, FEW_EDGES_A_POINT = 24 };

static proto_extent extent_of(int32_t points, size_t edges)
{
    proto_extent extent = {0};
    proto_extent_add(&extent, 0, points);
    proto_extent_add(&extent, 1, (double)edges);
    return extent;
}

static size_t most_edges(const proto_call *call, int32_t points)
{
    size_t most = 0;
    for (size_t step = (size_t)1 << 30; step > 0; step /= 2) {
        most += proto_extent_fits(call, extent_of(points, most + step)) ? step : 0;
    }
    return most;
}

static hecs_status join(const proto_levels *limits, const hecs_cloud *cloud, hecs_joining rule,
                        hecs_graph *graph)
{
    const hecs_status status = hecs_join_points(limits->call->context, cloud, rule, graph);
    if (status == HECS_TOO_LARGE) {
        HECS_TRY(proto_levels_check(limits,
                                    extent_of(cloud->count * (int32_t)cloud->step, graph->edges)));
    }
    return status;
}

/* The edges alone may fill the memory before their cliques can be counted. But the complex of every
 * step-th point is a subcomplex, with only 1 / step^2 of them. So ever larger samples are counted,
 * unless one shows that the edges will be few. */
static hecs_status count_samples(const proto_levels *limits, const hecs_cloud *cloud,
                                 hecs_joining rule, int max_dim)
{
    hecs_cloud sample = *cloud;
    while ((size_t)cloud->count / sample.step >= (size_t)2 * SMALLEST_SAMPLE) {
        sample.step *= 2;
    }
    for (bool many = true; many && sample.step > 1; sample.step /= 2) {
        hecs_graph graph = {0};
        sample.count = cloud->count / (int32_t)sample.step;
        hecs_status status = join(limits, &sample, rule, &graph);
        many = graph.edges * sample.step > (size_t)FEW_EDGES_A_POINT * (size_t)sample.count;
        hecs_free(graph.lengths);
        if (status == HECS_OK && many) {
            status = proto_count_cliques(limits->call, limits->subject, sample.count, graph.edges,
                                         graph.ends, max_dim);
        }
        hecs_free(graph.ends);
        HECS_TRY(status);
    }
    return HECS_OK;
}

static hecs_status start(hecs_context *context, int32_t points, proto_skeleton *skeleton)
{
    proto_records records = {0};
    hecs_status status = proto_records_number(context, &records, points);
    if (status == HECS_OK) {
        status = proto_skeleton_start(context, &records.table.labels, skeleton);
    }
    proto_records_clear(&records);
    return status;
}

static hecs_status add_edges(const proto_levels *limits, const hecs_cloud *cloud, hecs_joining rule,
                             proto_skeleton *skeleton, double **lengths)
{
    hecs_graph graph = {0};
    hecs_status status = join(limits, cloud, rule, &graph);
    proto_list ends = {graph.ends, 2 * graph.edges, 2 * graph.edges};
    *lengths = graph.lengths;
    if (status == HECS_OK) {
        status = proto_levels_check(limits, extent_of(cloud->count, graph.edges));
    }
    if (status == HECS_OK) {
        status = proto_skeleton_add_level(limits->call->context, 1, &ends, skeleton);
    }
    hecs_free(ends.items);
    return status == HECS_OK ? proto_skeleton_link(limits->call, 1, skeleton) : status;
}

hecs_status proto_build_rips(proto_call *call, const hecs_cloud *cloud, hecs_joining rule,
                             int max_dim, proto_skeleton *skeleton, double **lengths)
{
    const proto_levels limits = {.call = call,
                                 .subject = rule.neighbors > 0
                                                ? "with so many `neighbors` the complex"
                                                : "with this `radius` the complex"};
    rule.most_edges = most_edges(call, cloud->count);
    if (max_dim > 1 && rule.neighbors == 0) {
        HECS_TRY(count_samples(&limits, cloud, rule, max_dim));
    }
    HECS_TRY(start(call->context, cloud->count, skeleton));
    if (max_dim > 0) {
        HECS_TRY(add_edges(&limits, cloud, rule, skeleton, lengths));
    }
    if (max_dim > 1) {
        HECS_TRY(proto_skeleton_fill(call, limits.subject, max_dim, skeleton));
    }
    return proto_skeleton_finish(call->context, skeleton);
}
