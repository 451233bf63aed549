/* A complex's coordinates: from an upload's field, and back to the client. */
#include "proto/routes/points.h"

#include "hecs_support.h"
#include "proto/answers/files.h"
#include "proto/arrays/any.h"
#include "proto/geometry.h"

static hecs_status read_rows(proto_exchange *exchange, proto_array *rows)
{
    proto_call *call = &exchange->call;
    const proto_value *value = &exchange->message.field[PROTO_FIELD_POINTS];
    const proto_level level = {exchange->dataset, .k = 0};
    bool keyed = false;
    HECS_TRY(proto_is_text_file(value)
                 ? proto_read_text_vectors(call, value->text, &level, rows, &keyed)
                 : proto_read_array(call, value, rows));
    const size_t vertices = (size_t)hecs_complex_size(exchange->dataset->complex, 0);
    const size_t count = rows->flat ? rows->columns : rows->rows;
    /* A transpose is not read, since 4 points in space would pass for 3 in four dimensions. */
    if (count != vertices) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "it has %zu points; expected %zu, one row for each vertex in the order "
                          "of simplices?k=0%s",
                          count, vertices,
                          rows->columns == vertices ? " (is it transposed?)"
                          : count > vertices ? " (a point that no simplex names is no vertex)"
                                             : "");
    }
    HECS_TRY(proto_array_densify(call, rows));
    if (rows->flat) {
        rows->rows = count;
        rows->columns = 1;
    }
    return proto_geometry_set_points(call, rows, &exchange->dataset->geometry);
}

hecs_status proto_read_points(proto_exchange *exchange)
{
    proto_array rows = {0};
    const hecs_status status = read_rows(exchange, &rows);
    proto_array_clear(&rows);
    return proto_blame_field(&exchange->call, status, "points", PROTO_INVALID_COMPLEX);
}

static void put_json(proto_buffer *body, const proto_geometry *geometry)
{
    const size_t dimension = (size_t)geometry->dimension;
    proto_put(body, "{\"points\":[");
    for (size_t point = 0; point < (size_t)geometry->count && !body->failed; point++) {
        proto_put(body, point > 0 ? "," : "");
        proto_put_doubles(body, geometry->points + point * dimension, dimension);
    }
    proto_put(body, "]}\n");
}

static hecs_status show_points(proto_exchange *exchange)
{
    HECS_TRY(proto_require_points(&exchange->call, exchange->dataset, "this route"));
    const proto_geometry *geometry = exchange->dataset->geometry;
    const proto_media media =
        proto_choose_media(exchange->request->accept, PROTO_MEDIA_NPY | PROTO_MEDIA_CSV);
    exchange->answer.count = (size_t)geometry->count;
    proto_answer_add(&exchange->answer, (proto_output){.name = "points",
                                                       .length = (size_t)geometry->dimension,
                                                       .values = geometry->points});
    if (media == PROTO_MEDIA_NPY) {
        proto_put_npy(&exchange->body, &exchange->answer);
    } else if (media == PROTO_MEDIA_CSV) {
        HECS_TRY(proto_put_csv(&exchange->body, &exchange->answer, exchange->dataset));
    } else {
        put_json(&exchange->body, geometry);
    }
    return proto_send(exchange, media);
}

hecs_status proto_points(hecs_context *context, proto_dataset *dataset,
                         const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_PLAIN, show_points, NULL);
}
