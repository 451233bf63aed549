/* reweight, sparsify and the weights of one request: a new complex with the topology of a stored
 * one. */
#include "hecs_support.h"
#include "proto/routes/derive.h"
#include "proto/routes/weights.h"

static hecs_status apply_given_weights(proto_exchange *exchange, proto_dataset **made)
{
    proto_weights weights = {0};
    hecs_status status = proto_read_weights(exchange, NULL, &weights);
    if (status == HECS_OK) {
        status = proto_apply_weights(exchange, &weights, NULL, made);
    }
    proto_weights_clear(&weights);
    return status;
}

hecs_status proto_use_request_weights(proto_exchange *exchange)
{
    bool any = false;
    for (int k = 0; k <= HECS_MAX_DIMENSION; k++) {
        any = any || proto_given(&exchange->message, PROTO_FIELD_WEIGHTS + k);
    }
    if (any) {
        HECS_TRY(apply_given_weights(exchange, &exchange->reweighted));
        hecs_complex_set_base(exchange->reweighted->complex, exchange->dataset->complex);
        exchange->dataset = exchange->reweighted;
    }
    return HECS_OK;
}

/* The registry checks the rest of its form. */
static hecs_status read_id(proto_exchange *exchange)
{
    const proto_span id = exchange->message.field[PROTO_FIELD_ID].text;
    if (id.size >= PROTO_ID_BYTES || memchr(id.data, '\0', id.size) != NULL) {
        return proto_fail(&exchange->call, PROTO_INVALID_ID,
                          "id is `%s`; expected at most %d letters, digits, `.`, `_` or `-`",
                          proto_excerpt_of(id).text, PROTO_ID_BYTES - 1);
    }
    memcpy(exchange->response->id, id.data, id.size);
    return HECS_OK;
}

static hecs_status reweight(proto_exchange *exchange)
{
    HECS_TRY(proto_given(&exchange->message, PROTO_FIELD_ID) ? read_id(exchange) : HECS_OK);
    return proto_derive(exchange, NULL, exchange->argument);
}

hecs_status proto_reweight(hecs_context *context, proto_dataset *original,
                           const proto_request *request, proto_dataset **made,
                           proto_response *response)
{
    *made = NULL;
    return proto_run(context, original, request, response, PROTO_ROUTE_REWEIGHT, reweight,
                     (void *)made);
}

static hecs_status sample(proto_exchange *exchange)
{
    hecs_context *context = exchange->call.context;
    const proto_value *field = exchange->message.field;
    proto_output output = proto_vectors_on(exchange, "weights", exchange->options.k + 1);
    output.kind = PROTO_OUTPUT_LIST;
    double *weights = proto_answer_allocate(context, &exchange->answer, output);
    if (weights == NULL) {
        return HECS_NO_MEMORY;
    }
    exchange->options.laplacian = HECS_OPERATOR_UP;
    return hecs_sparsify(
        context, exchange->dataset->complex, &exchange->options, field[PROTO_FIELD_SAMPLES].integer,
        (uint64_t)field[PROTO_FIELD_SEED].integer, weights, &exchange->answer.report);
}

/* A cell above one that was left out cannot stay. Takes the levels above k in turn. */
static hecs_status remove_cofaces(proto_exchange *exchange, int k, proto_weights *weights)
{
    const hecs_complex *complex = exchange->dataset->complex;
    for (int level = k + 1; level <= hecs_complex_dimension(complex); level++) {
        const hecs_boundary boundary = hecs_complex_boundary(complex, level);
        const double *below = weights->level[level - 1].values;
        double *kept = hecs_duplicate(exchange->call.context,
                                      hecs_complex_whole_weights(complex, level).values,
                                      (size_t)boundary.columns, sizeof *kept);
        weights->level[level].values = weights->storage[level] = kept;
        if (kept == NULL) {
            return HECS_NO_MEMORY;
        }
        for (int32_t cell = 0; cell < boundary.columns; cell++) {
            for (int32_t entry = boundary.start[cell]; entry < boundary.start[cell + 1]; entry++) {
                kept[cell] = below[boundary.row[entry]] == 0 ? 0 : kept[cell];
            }
        }
    }
    return HECS_OK;
}

static hecs_status sparsify(proto_exchange *exchange)
{
    proto_call *call = &exchange->call;
    const int sampled = exchange->options.k + 1;
    if (!proto_given(&exchange->message, PROTO_FIELD_SAMPLES)) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "`samples` is missing; expected the number of simplices to draw");
    }
    if (sampled > hecs_complex_dimension(exchange->dataset->complex)) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "k is %d, and the complex has no level %d to sample", sampled - 1,
                          sampled);
    }
    HECS_TRY(proto_compute(exchange, sample));
    proto_verdict verdict;
    proto_account(exchange, (proto_selection){0}, &verdict);
    if (verdict.problem.code != PROTO_OK) {
        return proto_fail(call, verdict.problem.code, "estimating the resistances: %s",
                          verdict.problem.detail);
    }
    proto_weights weights = {0};
    weights.level[sampled].values = exchange->answer.outputs[0].values;
    hecs_status status = remove_cofaces(exchange, sampled, &weights);
    if (status == HECS_OK) {
        status = proto_apply_weights(exchange, &weights, NULL, exchange->argument);
    }
    proto_weights_clear(&weights);
    return status;
}

hecs_status proto_sparsify(hecs_context *context, proto_dataset *original,
                           const proto_request *request, proto_dataset **made,
                           proto_response *response)
{
    *made = NULL;
    return proto_run(context, original, request, response, PROTO_ROUTE_SPARSIFY, sparsify,
                     (void *)made);
}
