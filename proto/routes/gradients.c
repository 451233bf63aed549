/* vjp: the gradient of a solve. */
#include "proto/routes/gradients.h"

#include "hecs_support.h"
#include "proto/arrays/any.h"

#define TEN_NAMES(stem)                                                                            \
    stem "0", stem "1", stem "2", stem "3", stem "4", stem "5", stem "6", stem "7", stem "8",      \
        stem "9"

static const char *const names[] = {TEN_NAMES("d_w"), TEN_NAMES("d_w1"), TEN_NAMES("d_w2"),
                                    TEN_NAMES("d_w3")};
_Static_assert(sizeof names / sizeof *names > HECS_MAX_DIMENSION, "each level needs a name");

hecs_status proto_allocate_gradients(proto_exchange *exchange, proto_output_kind kind,
                                     double **gradients)
{
    for (int k = 0; k <= hecs_complex_dimension(exchange->dataset->complex); k++) {
        proto_output output = proto_vectors_on(exchange, names[k], k);
        output.kind = kind;
        gradients[k] = proto_answer_allocate(exchange->call.context, &exchange->answer, output);
        if (gradients[k] == NULL) {
            return HECS_NO_MEMORY;
        }
    }
    return HECS_OK;
}

static hecs_status compute_vjp(proto_exchange *exchange)
{
    const proto_vectors *cotangent = exchange->argument;
    proto_answer *answer = &exchange->answer;
    double *weight_gradients[HECS_MAX_DIMENSION + 1];
    double *rhs_gradient = proto_answer_allocate(
        exchange->call.context, answer, proto_vectors_on(exchange, "d_rhs", exchange->options.k));
    if (rhs_gradient == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(proto_allocate_gradients(exchange, PROTO_OUTPUT_LIST, weight_gradients));
    const hecs_status status =
        hecs_vjp(exchange->call.context, exchange->dataset->complex, &exchange->options,
                 answer->count, exchange->input.values, cotangent->values, exchange->guess.values,
                 rhs_gradient, weight_gradients, &answer->report);
    return proto_blame_field(&exchange->call, status, NULL, PROTO_INVALID_OPTION);
}

static hecs_status vjp(proto_exchange *exchange)
{
    proto_call *call = &exchange->call;
    proto_vectors *cotangent = exchange->argument;
    if (!proto_given(&exchange->message, PROTO_FIELD_COTANGENT)) {
        return proto_fail(
            call, PROTO_MISSING_FIELD,
            "`cotangent` is missing; give it beside `rhs`, in a JSON object or a form");
    }
    HECS_TRY(proto_read_system(exchange));
    HECS_TRY(proto_read_like_input(exchange, PROTO_FIELD_COTANGENT, cotangent));
    HECS_TRY(proto_check_finite(call, &exchange->input, "rhs"));
    HECS_TRY(proto_check_finite(call, cotangent, "cotangent"));
    HECS_TRY(proto_check_finite(call, &exchange->guess, "x0"));
    HECS_TRY(proto_expect_answer(exchange, exchange->input.count, exchange->input.count));
    return proto_compute_and_send(exchange, compute_vjp);
}

hecs_status proto_vjp(hecs_context *context, proto_dataset *dataset, const proto_request *request,
                      proto_response *response)
{
    proto_vectors cotangent = {0};
    const hecs_status status =
        proto_run(context, dataset, request, response, PROTO_ROUTE_VJP, vjp, &cotangent);
    proto_array_clear(&cotangent.array);
    return status;
}
