/* filter: a rational function or a power of L, applied to signals. */
#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/routes/exchange.h"

typedef struct filter {
    hecs_gain gain;
    proto_array numerator, denominator;
} filter;

static hecs_status read_polynomial(proto_exchange *exchange, proto_field field, proto_array *array,
                                   size_t *count, const double **coefficients)
{
    static const double one = 1;
    proto_call *call = &exchange->call;
    *count = 1;
    *coefficients = &one;
    if (!proto_given(&exchange->message, field)) {
        return HECS_OK;
    }
    hecs_status status = proto_read_list(call, exchange->message.field[field], array);
    if (status == HECS_OK && array->columns == 0) {
        status = proto_fail(call, PROTO_INVALID_OPTION,
                            "it is empty; expected coefficients, from the constant up");
    }
    *count = array->columns;
    *coefficients = array->values;
    return proto_blame_field(call, status, proto_name_field(PROTO_ROUTE_FILTER, field).text,
                             PROTO_INVALID_OPTION);
}

static hecs_status read_gain(proto_exchange *exchange, filter *asked)
{
    const proto_message *message = &exchange->message;
    hecs_gain *gain = &asked->gain;
    const bool is_power = proto_given(message, PROTO_FIELD_POWER);
    const bool is_rational = proto_given(message, PROTO_FIELD_NUMERATOR) ||
                             proto_given(message, PROTO_FIELD_DENOMINATOR);
    if (is_power && is_rational) {
        return proto_fail(
            &exchange->call, PROTO_INVALID_OPTION,
            "`power` is given with `numerator` or `denominator`; expected one kind of "
            "filter");
    }
    if (is_power) {
        gain->power = message->field[PROTO_FIELD_POWER].number;
        gain->shift = exchange->options.shift;
        return HECS_OK;
    }
    if (proto_given(message, PROTO_FIELD_SHIFT)) {
        return proto_fail(
            &exchange->call, PROTO_INVALID_OPTION,
            "`shift` is given without `power`; a rational filter has its shift in its "
            "coefficients, as in denominator=0.5,1");
    }
    HECS_TRY(read_polynomial(exchange, PROTO_FIELD_NUMERATOR, &asked->numerator,
                             &gain->numerator_count, &gain->numerator));
    return read_polynomial(exchange, PROTO_FIELD_DENOMINATOR, &asked->denominator,
                           &gain->denominator_count, &gain->denominator);
}

static hecs_status compute(proto_exchange *exchange)
{
    const filter *asked = exchange->argument;
    const proto_vectors *signals = &exchange->input;
    proto_answer *answer = &exchange->answer;
    double *x = proto_answer_allocate(exchange->call.context, answer,
                                      proto_vectors_on(exchange, "x", exchange->options.k));
    if (x == NULL) {
        return HECS_NO_MEMORY;
    }
    return hecs_filter(exchange->call.context, exchange->dataset->complex, &exchange->options,
                       &asked->gain, signals->count, signals->values, x, &answer->report);
}

static hecs_status apply_filter(proto_exchange *exchange)
{
    HECS_TRY(read_gain(exchange, exchange->argument));
    HECS_TRY(proto_read_input(exchange));
    HECS_TRY(proto_check_finite(&exchange->call, &exchange->input, "signal"));
    HECS_TRY(proto_expect_answer(exchange, exchange->input.count, exchange->input.count));
    return proto_compute_and_send(exchange, compute);
}

hecs_status proto_filter(hecs_context *context, proto_dataset *dataset,
                         const proto_request *request, proto_response *response)
{
    filter asked = {0};
    const hecs_status status =
        proto_run(context, dataset, request, response, PROTO_ROUTE_FILTER, apply_filter, &asked);
    proto_array_clear(&asked.numerator);
    proto_array_clear(&asked.denominator);
    return status;
}
