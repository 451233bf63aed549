/* solve, prepare and decompose: the routes that report on each vector. */
#include "hecs_support.h"
#include "proto/routes/exchange.h"

/* The library looks for NaN as it reads the vectors, so only its refusal is worth a second pass. */
static hecs_status explain(proto_exchange *exchange, hecs_status status, const char *name)
{
    if (status == HECS_INVALID) {
        HECS_TRY(proto_check_finite(&exchange->call, &exchange->input, name));
        HECS_TRY(proto_check_finite(&exchange->call, &exchange->guess, "x0"));
    }
    return status;
}

hecs_status proto_compute_solution(proto_exchange *exchange)
{
    hecs_context *context = exchange->call.context;
    proto_answer *answer = &exchange->answer;
    answer->has_history = exchange->options.history;
    HECS_TRY(proto_answer_allocate_stats(context, answer));
    proto_task task = proto_begin_task(exchange);
    task.x = proto_answer_allocate(context, answer,
                                   proto_vectors_on(exchange, "x", exchange->options.k));
    if (task.x == NULL) {
        return HECS_NO_MEMORY;
    }
    return explain(exchange, exchange->backend->solve(&exchange->call, &task), "rhs");
}

hecs_status proto_read_system(proto_exchange *exchange)
{
    HECS_TRY(proto_use_request_weights(exchange));
    HECS_TRY(proto_read_input(exchange));
    return proto_given(&exchange->message, PROTO_FIELD_X0)
               ? proto_read_like_input(exchange, PROTO_FIELD_X0, &exchange->guess)
               : HECS_OK;
}

static hecs_status solve(proto_exchange *exchange)
{
    HECS_TRY(proto_read_system(exchange));
    HECS_TRY(proto_expect_answer(exchange, exchange->input.count, exchange->input.count));
    return proto_compute_and_send(exchange, proto_compute_solution);
}

hecs_status proto_solve(hecs_context *context, proto_dataset *dataset, const proto_request *request,
                        proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_SOLVE, solve, NULL);
}

static hecs_status build_factors(proto_exchange *exchange)
{
    const proto_task task = proto_begin_task(exchange);
    return exchange->backend->prepare(&exchange->call, &task);
}

/* A solve's own request may be sent here; its vectors are then checked as they would be there. */
static hecs_status prepare(proto_exchange *exchange)
{
    const bool has_vectors = proto_given(&exchange->message, PROTO_FIELD_MAIN) ||
                             proto_given(&exchange->message, PROTO_FIELD_X0);
    HECS_TRY(has_vectors ? proto_read_system(exchange) : proto_use_request_weights(exchange));
    return proto_compute(exchange, build_factors);
}

hecs_status proto_prepare(hecs_context *context, proto_dataset *dataset,
                          const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_SOLVE, prepare, NULL);
}

/* The three parts lie in one block, which is the main output. */
static hecs_status allocate_parts(proto_exchange *exchange, hecs_decomposition *parts)
{
    static const char *const names[] = {"gradient", "curl", "harmonic"};
    double **const places[] = {&parts->gradient, &parts->curl, &parts->harmonic};
    proto_answer *answer = &exchange->answer;
    proto_output stack = proto_vectors_on(exchange, "part", exchange->options.k);
    stack.kind = PROTO_OUTPUT_STACK;
    stack.layers = sizeof names / sizeof *names;
    stack.hidden = true;
    double *values = proto_answer_allocate(exchange->call.context, answer, stack);
    if (values == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t layer = 0; layer < stack.layers; layer++) {
        proto_output part = proto_vectors_on(exchange, names[layer], stack.level);
        *places[layer] = part.values = values + layer * answer->count * stack.length;
        proto_answer_add(answer, part);
    }
    return HECS_OK;
}

static bool outputs_a_potential(const proto_exchange *exchange)
{
    const proto_span output = exchange->message.field[PROTO_FIELD_OUTPUT].text;
    return proto_span_is(output, "potential") || proto_span_is(output, "copotential");
}

static hecs_status allocate_potentials(proto_exchange *exchange, hecs_decomposition *parts)
{
    if (!outputs_a_potential(exchange) && !proto_flag(&exchange->message, PROTO_FIELD_POTENTIALS)) {
        return HECS_OK;
    }
    hecs_context *context = exchange->call.context;
    const int k = exchange->options.k;
    parts->potential = proto_answer_allocate(context, &exchange->answer,
                                             proto_vectors_on(exchange, "potential", k - 1));
    if (parts->potential != NULL) {
        parts->copotential = proto_answer_allocate(
            context, &exchange->answer, proto_vectors_on(exchange, "copotential", k + 1));
    }
    return parts->copotential == NULL ? HECS_NO_MEMORY : HECS_OK;
}

hecs_status proto_compute_decomposition(proto_exchange *exchange)
{
    hecs_context *context = exchange->call.context;
    proto_answer *answer = &exchange->answer;
    HECS_TRY(proto_answer_allocate_stats(context, answer));
    answer->shares = hecs_allocate_zeroed(context, answer->count, sizeof *answer->shares);
    if (answer->shares == NULL) {
        return HECS_NO_MEMORY;
    }
    proto_task task = proto_begin_task(exchange);
    task.parts = (hecs_decomposition){.shares = answer->shares, .stats = answer->stats};
    HECS_TRY(allocate_parts(exchange, &task.parts));
    HECS_TRY(allocate_potentials(exchange, &task.parts));
    return explain(exchange, exchange->backend->decompose(&exchange->call, &task), "flow");
}

static hecs_status decompose(proto_exchange *exchange)
{
    HECS_TRY(proto_use_request_weights(exchange));
    HECS_TRY(proto_read_input(exchange));
    const size_t parts = 3 * exchange->input.count;
    const size_t shown = proto_given(&exchange->message, PROTO_FIELD_OUTPUT) ? parts / 3 : parts;
    HECS_TRY(proto_expect_answer(exchange, parts, outputs_a_potential(exchange) ? 0 : shown));
    return proto_compute_and_send(exchange, proto_compute_decomposition);
}

hecs_status proto_decompose(hecs_context *context, proto_dataset *dataset,
                            const proto_request *request, proto_response *response)
{
    return proto_run(context, dataset, request, response, PROTO_ROUTE_DECOMPOSE, decompose, NULL);
}
