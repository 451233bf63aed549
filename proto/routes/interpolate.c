/* interpolate: whole vectors from their values on some rows. */
#include "hecs_support.h"
#include "proto/arrays/known.h"
#include "proto/routes/exchange.h"
#include "proto/warnings.h"

typedef struct known_system {
    int32_t *rows;
    proto_vectors rhs;
} known_system;

/* One right-hand side serves any number of vectors. */
static hecs_status read_rhs(proto_exchange *exchange, proto_vectors *rhs)
{
    const size_t count = exchange->input.count;
    HECS_TRY(proto_read_vectors(&exchange->call, &exchange->message, PROTO_FIELD_RHS,
                                exchange->dataset, exchange->options.k, rhs));
    HECS_TRY(proto_check_finite(&exchange->call, rhs, "rhs"));
    if (rhs->count == count) {
        return HECS_OK;
    }
    if (rhs->count != 1) {
        return proto_fail(
            &exchange->call, PROTO_INVALID_VECTOR,
            "rhs holds %zu vectors; expected one, or one for each of the %zu of values", rhs->count,
            count);
    }
    double *copies = hecs_allocate(exchange->call.context, count * rhs->length, sizeof *copies);
    if (copies == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < count * rhs->length; i++) {
        copies[i] = rhs->values[i % rhs->length];
    }
    proto_array_clear(&rhs->array);
    rhs->values = rhs->array.storage = copies;
    return HECS_OK;
}

static void warn_of_held_rows(proto_exchange *exchange, const hecs_known *known)
{
    const double *weights =
        hecs_complex_weights(exchange->dataset->complex, exchange->options.k).values;
    for (size_t i = 0; i < exchange->input.count * known->count; i++) {
        const int32_t row = known->rows[i % known->count];
        if (weights[row] == 0 && known->values[i] != 0) {
            proto_warn(
                &exchange->call,
                "values on removed or fixed rows are left out, as those stay 0; the first is "
                "on row %d",
                row);
            return;
        }
    }
}

static void warn_of_other_method(proto_exchange *exchange)
{
    const hecs_options *asked = &exchange->options;
    const hecs_stage_stats *used = &exchange->answer.stats[0].stages[0];
    const bool other =
        asked->method == HECS_METHOD_CGLS || (asked->preconditioner != HECS_PRECONDITIONER_AUTO &&
                                              asked->preconditioner != HECS_PRECONDITIONER_JACOBI);
    if (other && strcmp(used->name, "whole") == 0) {
        proto_warn(&exchange->call,
                   "this submatrix of the Hodge Laplacian has no up stage for the named method or "
                   "preconditioner to govern, and was solved by cg with jacobi");
    }
}

static hecs_status compute(proto_exchange *exchange)
{
    hecs_context *context = exchange->call.context;
    const known_system *given = exchange->argument;
    const hecs_known known = {exchange->input.length, given->rows, exchange->input.values};
    proto_answer *answer = &exchange->answer;
    answer->has_history = exchange->options.history;
    HECS_TRY(proto_answer_allocate_stats(context, answer));
    HECS_TRY(hecs_solver_create(context, exchange->dataset->complex, &exchange->options,
                                &answer->solver));
    const proto_output output = proto_vectors_on(exchange, "x", exchange->options.k);
    double *x = proto_answer_allocate(context, answer, output);
    HECS_TRY(x == NULL ? HECS_NO_MEMORY
                       : hecs_solver_interpolate(context, answer->solver, answer->count, &known,
                                                 given->rhs.values, exchange->guess.values, x,
                                                 answer->stats));
    if (answer->count > 0) {
        warn_of_held_rows(exchange, &known);
        warn_of_other_method(exchange);
    }
    return HECS_OK;
}

static hecs_status interpolate(proto_exchange *exchange)
{
    known_system *given = exchange->argument;
    HECS_TRY(proto_read_known(&exchange->call, &exchange->message, exchange->dataset,
                              exchange->options.k, &given->rows, &exchange->input));
    HECS_TRY(proto_check_finite(&exchange->call, &exchange->input, "values"));
    HECS_TRY(proto_expect_answer(exchange, exchange->input.count, exchange->input.count));
    if (proto_given(&exchange->message, PROTO_FIELD_RHS)) {
        HECS_TRY(read_rhs(exchange, &given->rhs));
    }
    if (proto_given(&exchange->message, PROTO_FIELD_X0)) {
        HECS_TRY(proto_read_like_input(exchange, PROTO_FIELD_X0, &exchange->guess));
        HECS_TRY(proto_check_finite(&exchange->call, &exchange->guess, "x0"));
    }
    return proto_compute_and_send(exchange, compute);
}

hecs_status proto_interpolate(hecs_context *context, proto_dataset *dataset,
                              const proto_request *request, proto_response *response)
{
    known_system given = {0};
    const hecs_status status = proto_run(context, dataset, request, response,
                                         PROTO_ROUTE_INTERPOLATE, interpolate, &given);
    hecs_free(given.rows);
    proto_array_clear(&given.rhs.array);
    return status;
}
