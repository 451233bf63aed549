/* persistent: Betti numbers and eigenvalues between two stages of a filtration. */
#include <math.h>
#include <stdio.h>

#include "hecs_support.h"
#include "proto/answers/json_answer.h"
#include "proto/arrays/any.h"
#include "proto/geometry.h"
#include "proto/routes/exchange.h"

enum { DEFAULT_EIGENVALUES = 6, MOST_PAIRS = 100000 };

typedef struct question {
    proto_array given;
    hecs_interval *pairs;
    size_t pair_count;
    hecs_persistence found;
    char shortfall[256];
} question;

/* Rows of two; or in a query, where there are no rows, a, b, a, b and so on. */
static hecs_status read_pairs(proto_call *call, const proto_value *value, question *q)
{
    proto_array *given = &q->given;
    HECS_TRY(proto_read_array(call, value, given));
    const size_t numbers = given->rows * given->columns;
    if (given->flat ? numbers % 2 != 0 : given->columns != 2 && numbers > 0) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "it is %zu by %zu; expected a list of pairs [a, b]", given->rows,
                          given->columns);
    }
    if (numbers / 2 > MOST_PAIRS) {
        return proto_fail(call, PROTO_TOO_LARGE, "there are %zu; at most %d are answered at once",
                          numbers / 2, MOST_PAIRS);
    }
    HECS_TRY(proto_array_densify(call, given));
    q->pair_count = numbers / 2;
    q->pairs = hecs_allocate(call->context, q->pair_count, sizeof *q->pairs);
    const bool by_columns = given->by_columns && !given->flat;
    for (size_t i = 0; q->pairs != NULL && i < q->pair_count; i++) {
        const double *a = given->values + (by_columns ? i : 2 * i);
        const hecs_interval pair = q->pairs[i] =
            (hecs_interval){*a, a[by_columns ? given->rows : 1]};
        if (!(pair.from <= pair.to && isfinite(pair.from) && isfinite(pair.to))) {
            return proto_fail(call, PROTO_INVALID_OPTION,
                              "pair %zu is [%.15g, %.15g]; expected finite numbers a <= b", i,
                              pair.from, pair.to);
        }
    }
    return q->pairs == NULL ? HECS_NO_MEMORY : HECS_OK;
}

static hecs_status compute(proto_exchange *exchange)
{
    question *q = exchange->argument;
    const proto_message *message = &exchange->message;
    const hecs_filtered filtered = {exchange->dataset->complex,
                                    (const double *const *)exchange->dataset->geometry->filtration};
    const hecs_persistent_request request = {
        .pair_count = q->pair_count,
        .pairs = q->pairs,
        .count = (size_t)proto_integer_or(message, PROTO_FIELD_COUNT, DEFAULT_EIGENVALUES),
        .intervals = proto_flag(message, PROTO_FIELD_INTERVALS)};
    HECS_TRY(hecs_persistent(exchange->call.context, &filtered, &exchange->options, &request,
                             &q->found));
    exchange->answer.report = q->found.report;
    (void)snprintf(
        q->shortfall, sizeof q->shortfall,
        "for pair %zu it could not be shown that each eigenvalue meets tol and that none "
        "was skipped; a larger tol or a narrower range of weights would help, and "
        "count=0 asks for the Betti numbers alone",
        q->found.worst);
    exchange->answer.shortfall = q->shortfall;
    return HECS_OK;
}

static void put_lists(proto_buffer *body, const question *q)
{
    const hecs_persistence *found = &q->found;
    proto_put_member_name(body, "betti");
    proto_put(body, "[");
    for (size_t i = 0; i < q->pair_count; i++) {
        proto_put(body, i > 0 ? "," : "");
        proto_put_integer(body, found->betti[i]);
    }
    proto_put(body, "],\"values\":[");
    for (size_t i = 0; i < q->pair_count; i++) {
        proto_put(body, i > 0 ? "," : "");
        proto_put_doubles(body, found->values + i * found->stride, found->found[i]);
    }
    proto_put(body, found->intervals == NULL ? "" : "],\"intervals\":[");
    for (size_t i = 0; found->intervals != NULL && i < found->interval_count; i++) {
        proto_put(body, i > 0 ? "," : "");
        proto_put_doubles(body, (const double[]){found->intervals[i].from, found->intervals[i].to},
                          2);
    }
    proto_put(body, "]");
}

static hecs_status send(proto_exchange *exchange)
{
    const proto_selection whole = {.count = 1, .single = true};
    proto_verdict verdict;
    proto_account(exchange, whole, &verdict);
    proto_open_answer(exchange, &verdict.problem);
    put_lists(&exchange->body, exchange->argument);
    return proto_close_answer(exchange, whole, &verdict.problem);
}

static hecs_status answer(proto_exchange *exchange)
{
    proto_call *call = &exchange->call;
    const proto_message *message = &exchange->message;
    if (!proto_has_filtration(exchange->dataset)) {
        return proto_fail(call, PROTO_INVALID_INPUT,
                          "the complex has no filtration; upload it with f0, f1, ..., or make it "
                          "from points with `radius` or `neighbors`");
    }
    if (proto_given(message, PROTO_FIELD_PAIRS)) {
        const hecs_status status =
            read_pairs(call, &message->field[PROTO_FIELD_PAIRS], exchange->argument);
        HECS_TRY(proto_blame_field(call, status, "pairs", PROTO_INVALID_OPTION));
    } else if (!proto_flag(message, PROTO_FIELD_INTERVALS)) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "`pairs` is missing; expected a list such as [[0.1, 0.2], [0.2, 0.2]], "
                          "or intervals=true to see at which values the holes are born and filled");
    }
    HECS_TRY(proto_compute(exchange, compute));
    return send(exchange);
}

hecs_status proto_persistent(hecs_context *context, proto_dataset *dataset,
                             const proto_request *request, proto_response *response)
{
    question q = {0};
    const hecs_status status =
        proto_run(context, dataset, request, response, PROTO_ROUTE_PERSISTENT, answer, &q);
    proto_array_clear(&q.given);
    hecs_free(q.pairs);
    hecs_persistence_clear(&q.found);
    return status;
}
