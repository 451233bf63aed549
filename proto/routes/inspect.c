/* simplices, boundary and factor: a stored complex, read back. */
#include "hecs_support.h"
#include "proto/answers/json_answer.h"
#include "proto/answers/tree.h"
#include "proto/geometry.h"
#include "proto/routes/exchange.h"
#include "proto/simplices/listing.h"

enum { DEFAULT_BOUNDARY = 2 };

static void put_element(proto_buffer *body, int32_t position, int64_t value)
{
    proto_put(body, position == 0 ? "" : ",");
    proto_put_integer(body, value);
}

static void put_fixed_rows(proto_buffer *body, const hecs_complex *complex, int k)
{
    const bool *fixed = hecs_complex_fixed(complex, k);
    if (fixed == NULL) {
        return;
    }
    proto_put_member_name(body, "fixed");
    proto_put(body, "[");
    for (int32_t row = 0, count = 0; row < hecs_complex_size(complex, k); row++) {
        if (fixed[row]) {
            put_element(body, count++, row);
        }
    }
    proto_put(body, "]");
}

static hecs_status list_simplices(proto_exchange *exchange)
{
    const proto_dataset *dataset = exchange->dataset;
    proto_buffer *body = &exchange->body;
    const int k = exchange->options.k;
    const double *weights = hecs_complex_whole_weights(dataset->complex, k).values;
    const proto_media media = proto_choose_media(exchange->request->accept, PROTO_MEDIA_CSV);
    if (media == PROTO_MEDIA_CSV) {
        HECS_TRY(proto_put_keyed_table(body, dataset, k, "weight", weights, 1));
    } else {
        proto_put(body, "{\"simplices\":");
        HECS_TRY(proto_put_simplices(body, dataset, k));
        proto_put_member_name(body, "weights");
        proto_put_doubles(body, weights, (size_t)hecs_complex_size(dataset->complex, k));
        put_fixed_rows(body, dataset->complex, k);
        if (proto_has_filtration(dataset)) {
            proto_put_member_name(body, "filtration");
            proto_put_doubles(body, dataset->geometry->filtration[k],
                              (size_t)hecs_complex_size(dataset->complex, k));
        }
        proto_put(body, "}\n");
    }
    return proto_send(exchange, media);
}

hecs_status proto_simplices(hecs_context *context, proto_dataset *dataset,
                            const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_INSPECT, list_simplices,
                     NULL);
}

static void put_triplets(proto_buffer *body, const hecs_boundary *matrix)
{
    const int32_t entries = matrix->start[matrix->columns];
    proto_put(body, "{");
    proto_put_integers(body, "shape", (const int32_t[]){matrix->rows, matrix->columns}, 2);
    proto_put_integers(body, "row", matrix->row, entries);
    proto_put(body, ",\"col\":[");
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            put_element(body, entry, column);
        }
    }
    proto_put(body, "],\"data\":[");
    for (int32_t entry = 0; entry < entries; entry++) {
        put_element(body, entry, matrix->sign[entry]);
    }
    proto_put(body, "]}\n");
}

static void put_line_of_three(proto_buffer *body, int32_t first, int32_t second, int32_t third)
{
    proto_put_integer(body, first);
    proto_put(body, " ");
    proto_put_integer(body, second);
    proto_put(body, " ");
    proto_put_integer(body, third);
    proto_put(body, "\n");
}

static void put_market(proto_buffer *body, const hecs_boundary *matrix)
{
    proto_put(body, "%%MatrixMarket matrix coordinate integer general\n");
    put_line_of_three(body, matrix->rows, matrix->columns, matrix->start[matrix->columns]);
    for (int32_t column = 0; column < matrix->columns; column++) {
        for (int32_t entry = matrix->start[column]; entry < matrix->start[column + 1]; entry++) {
            put_line_of_three(body, matrix->row[entry] + 1, column + 1, matrix->sign[entry]);
        }
    }
}

static hecs_status show_boundary(proto_exchange *exchange)
{
    const int k = (int)proto_integer_or(&exchange->message, PROTO_FIELD_K, DEFAULT_BOUNDARY);
    const hecs_boundary matrix = hecs_complex_boundary(exchange->dataset->complex, k);
    const proto_media media = proto_choose_media(exchange->request->accept, PROTO_MEDIA_MARKET);
    (media == PROTO_MEDIA_MARKET ? put_market : put_triplets)(&exchange->body, &matrix);
    return proto_send(exchange, media);
}

hecs_status proto_boundary(hecs_context *context, proto_dataset *dataset,
                           const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_INSPECT, show_boundary, NULL);
}

static hecs_status put_subcomplex(proto_exchange *exchange)
{
    hecs_subcomplex found = {0};
    HECS_TRY(hecs_heavy_subcomplex(exchange->call.context, exchange->dataset->complex,
                                   exchange->options.k, &found));
    proto_buffer *body = &exchange->body;
    proto_tree tree = proto_tree_create();
    proto_add_integer(&tree, tree.root, "core", found.core);
    proto_add_double(&tree, tree.root, "weight_fraction", found.weight_fraction);
    proto_add_flag(&tree, tree.root, "complete", found.complete);
    proto_put_open_tree(body, &tree);
    proto_put_integers(body, "pivots", found.pivots, found.count);
    proto_put_integers(body, "cofaces", found.cofaces, found.count);
    proto_put(body, "}\n");
    hecs_free(found.pivots);
    hecs_free(found.cofaces);
    return HECS_OK;
}

static hecs_status show_factor(proto_exchange *exchange)
{
    HECS_TRY(proto_compute(exchange, put_subcomplex));
    return proto_send(exchange, PROTO_MEDIA_JSON);
}

hecs_status proto_factor(hecs_context *context, proto_dataset *dataset,
                         const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_FACTOR, show_factor, NULL);
}
