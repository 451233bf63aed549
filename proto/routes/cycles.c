/* cycles: a short basis of the homology. */
#include "hecs_support.h"
#include "proto/answers/json_answer.h"
#include "proto/routes/exchange.h"
#include "proto/simplices/volumes.h"

static void put_cycles(proto_buffer *body, const hecs_cycle_basis *basis)
{
    proto_put(body, "{\"cycles\":[");
    for (size_t j = 0; j < basis->count && !body->failed; j++) {
        const size_t first = basis->start[j], size = basis->start[j + 1] - first;
        proto_put(body, j == 0 ? "{" : ",{");
        proto_put_integers(body, "rows", basis->row + first, size);
        proto_put_integers(body, "coefficients", basis->coefficient + first, size);
        proto_put_member_name(body, "length");
        proto_put_double(body, basis->length[j]);
        proto_put(body, "}");
    }
    proto_put(body, "]}\n");
}

static hecs_status compute(proto_exchange *exchange)
{
    hecs_context *context = exchange->call.context;
    const size_t count = (size_t)proto_integer_or(&exchange->message, PROTO_FIELD_COUNT, -1);
    const int k = exchange->options.k;
    double *lengths = NULL;
    hecs_cycle_basis basis = {0};
    hecs_status status = proto_volumes_of(context, exchange->dataset, k, &lengths);
    if (status == HECS_OK) {
        status = hecs_cycles(context, exchange->dataset->complex, k, lengths, count, &basis);
    }
    if (status == HECS_OK) {
        put_cycles(&exchange->body, &basis);
    }
    hecs_free(lengths);
    hecs_free(basis.start);
    hecs_free(basis.row);
    hecs_free(basis.coefficient);
    hecs_free(basis.length);
    return status;
}

static hecs_status list_cycles(proto_exchange *exchange)
{
    HECS_TRY(proto_compute(exchange, compute));
    return proto_send(exchange, PROTO_MEDIA_JSON);
}

hecs_status proto_cycles(hecs_context *context, proto_dataset *dataset,
                         const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_CYCLES, list_cycles, NULL);
}
