#include "proto/routes/filtration.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/geometry.h"
#include "proto/routes/cloud.h"
#include "proto/routes/weights.h"
#include "proto/simplices/corners.h"
#include "proto/simplices/naming.h"

enum { AHEAD = 47 }; /* entries: to the last face of a triangle, which lies the farthest off */

static hecs_status quote_row(proto_exchange *exchange, int k, int32_t row, proto_quotation *text)
{
    proto_corners corners;
    const hecs_status status =
        proto_corners_of(exchange->call.context, exchange->dataset, k, &corners);
    if (status == HECS_OK) {
        const int32_t *vertices = NULL;
        const int32_t count = proto_corners_row(&corners, row, &vertices);
        *text = proto_quote_simplex(corners.labels, vertices, count);
    }
    proto_corners_clear(&corners);
    return status;
}

static hecs_status refuse_early(proto_exchange *exchange, int k, int32_t simplex, int32_t face)
{
    double *const *filtration = exchange->dataset->geometry->filtration;
    proto_quotation early, late;
    HECS_TRY(quote_row(exchange, k, simplex, &early));
    HECS_TRY(quote_row(exchange, k - 1, face, &late));
    return proto_fail(&exchange->call, PROTO_INVALID_COMPLEX,
                      "f%d[%d] is %.15g, so %s would enter before its face %s, which has f%d[%d] = "
                      "%.15g%s; expected no simplex before its faces",
                      k, simplex, filtration[k][simplex], early.text, late.text, k - 1, face,
                      filtration[k - 1][face],
                      proto_given(&exchange->message, PROTO_FIELD_FILTRATION + k - 1)
                          ? ""
                          : " as that level is not given");
}

/* The face that enters last, or -1. A loop's column is empty, but it has a vertex. */
static int32_t last_face(const proto_dataset *dataset, const hecs_boundary *boundary, int k,
                         int32_t simplex)
{
    const double *below = dataset->geometry->filtration[k - 1];
    const int32_t *range = boundary->start + simplex;
    if (range[0] == range[1]) {
        return k == 1 ? dataset->naming->vertices[1][2 * (size_t)simplex] : -1;
    }
    if (boundary->start[boundary->columns] - range[1] > AHEAD) {
        __builtin_prefetch(below + boundary->row[range[1] + AHEAD]);
    }
    int32_t last = boundary->row[range[0]];
    for (int32_t entry = range[0] + 1; entry < range[1]; entry++) {
        last = below[boundary->row[entry]] > below[last] ? boundary->row[entry] : last;
    }
    return last;
}

static hecs_status read_level(proto_exchange *exchange, int k, double **values)
{
    const size_t size = (size_t)hecs_complex_size(exchange->dataset->complex, k);
    const proto_field field = PROTO_FIELD_FILTRATION + k;
    hecs_free(*values);
    *values = NULL;
    hecs_status status = proto_read_level(exchange, &exchange->message.field[field], k, values);
    for (size_t simplex = 0; status == HECS_OK && simplex < size; simplex++) {
        (*values)[simplex] += 0.0; /* -0 and 0 are one value, and so one content */
        if (!isfinite((*values)[simplex])) {
            status = proto_fail(&exchange->call, PROTO_INVALID_COMPLEX,
                                "entry %zu is %g; expected a finite number", simplex,
                                (*values)[simplex]);
        }
    }
    return proto_blame_field(&exchange->call, status,
                             proto_name_field(PROTO_ROUTE_UPLOAD, field).text,
                             PROTO_INVALID_COMPLEX);
}

/* A level that is not given enters with its last face, and a cloud's edge not before its length. */
static hecs_status fill_level(proto_exchange *exchange, int k)
{
    const proto_dataset *dataset = exchange->dataset;
    const hecs_boundary boundary = hecs_complex_whole_boundary(dataset->complex, k);
    double **level = dataset->geometry->filtration + k;
    const bool given = proto_given(&exchange->message, PROTO_FIELD_FILTRATION + k);
    const bool has_values = given || *level != NULL;
    if (given) {
        HECS_TRY(read_level(exchange, k, level));
    } else if (!has_values) {
        *level =
            hecs_allocate_zeroed(exchange->call.context, (size_t)boundary.columns, sizeof **level);
        HECS_TRY(*level == NULL ? HECS_NO_MEMORY : HECS_OK);
    }
    for (int32_t simplex = 0; k > 0 && simplex < boundary.columns; simplex++) {
        const int32_t face = last_face(dataset, &boundary, k, simplex);
        if (face >= 0 && (!has_values || (*level)[simplex] < level[-1][face])) {
            if (given) {
                return refuse_early(exchange, k, simplex, face);
            }
            (*level)[simplex] = level[-1][face];
        }
    }
    return hecs_poll(exchange->call.context, "building", k, -1);
}

hecs_status proto_read_filtration(proto_exchange *exchange)
{
    proto_dataset *dataset = exchange->dataset;
    const int dimension = hecs_complex_dimension(dataset->complex);
    const bool is_cloud = proto_is_cloud(&exchange->message) && dataset->naming != NULL;
    bool any = is_cloud;
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        const bool given = proto_given(&exchange->message, PROTO_FIELD_FILTRATION + k);
        if (given && k > dimension) {
            return proto_fail(&exchange->call, PROTO_INVALID_COMPLEX,
                              "f%d is given, but the complex has the levels 0 to %d", k, dimension);
        }
        any = any || given;
    }
    if (!any) {
        return HECS_OK;
    }
    HECS_TRY(proto_geometry_ensure(exchange->call.context, &dataset->geometry));
    proto_geometry *geometry = dataset->geometry;
    if (is_cloud && geometry->lengths != NULL) { /* edges have been flipped */
        hecs_free(geometry->filtration[1]);
        HECS_TRY(proto_edge_lengths(exchange->call.context, dataset, &geometry->filtration[1]));
    }
    for (int k = 0; k <= dimension; k++) {
        HECS_TRY(fill_level(exchange, k));
    }
    return HECS_OK;
}
