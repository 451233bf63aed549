/* resistance: of each simplex, or between named vertices. */
#include "hecs_support.h"
#include "proto/formats/readers.h"
#include "proto/routes/exchange.h"
#include "proto/simplices/corners.h"

typedef struct pairs {
    proto_corners corners;
    proto_label_table labels;
    proto_buffer scratch;
    int32_t *vertices;
    size_t count;
} pairs;

static hecs_status read_vertex(proto_exchange *exchange, pairs *in, proto_json value,
                               int32_t *vertex)
{
    proto_label label;
    HECS_TRY(proto_read_json_label(&exchange->call, value, &in->scratch, &label));
    *vertex = proto_find_vertex(&in->corners, &in->labels, label, (proto_span){0});
    return *vertex >= 0
               ? HECS_OK
               : proto_fail(&exchange->call, PROTO_INVALID_INPUT, "the complex has no vertex %s%s",
                            proto_quote_label(label).text,
                            in->corners.labels == NULL ? "; its vertices are B1's rows, from 0"
                                                       : "");
}

static hecs_status read_pair(proto_exchange *exchange, pairs *in, proto_json pair)
{
    if (pair.kind != PROTO_JSON_ARRAY || proto_json_count(pair) != 2) {
        return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                          "entry %zu is `%s`; expected a list of two labels", in->count,
                          proto_excerpt_of(pair.text).text);
    }
    int32_t *vertex = in->vertices + 2 * in->count++;
    proto_json end;
    for (proto_json_cursor cursor = proto_json_enter(pair); proto_json_next(&cursor, &end);) {
        HECS_TRY(read_vertex(exchange, in, end, vertex++));
    }
    return HECS_OK;
}

/* R and MATLAB write a list of one pair as that pair. */
static hecs_status read_pairs(proto_exchange *exchange, pairs *in, proto_value value)
{
    hecs_context *context = exchange->call.context;
    if (value.json.kind != PROTO_JSON_ARRAY) {
        return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                          "found `%s`; expected JSON such as [[0, 1], [\"a\", \"b\"]]",
                          proto_excerpt_of(value.text).text);
    }
    in->vertices = hecs_allocate(context, proto_json_count(value.json), 2 * sizeof *in->vertices);
    if (in->vertices == NULL) {
        return HECS_NO_MEMORY;
    }
    HECS_TRY(proto_corners_of(context, exchange->dataset, 0, &in->corners));
    HECS_TRY(proto_corners_labels(context, &in->corners, &in->labels));
    proto_json pair;
    for (proto_json_cursor cursor = proto_json_enter(value.json);
         proto_json_next(&cursor, &pair);) {
        if (in->count == 0 && pair.kind != PROTO_JSON_ARRAY) {
            return read_pair(exchange, in, value.json);
        }
        HECS_TRY(read_pair(exchange, in, pair));
    }
    return HECS_OK;
}

static hecs_status compute(proto_exchange *exchange)
{
    const pairs *in = exchange->argument;
    const proto_value *field = exchange->message.field;
    const hecs_resistance_query query = {in->count, in->vertices, field[PROTO_FIELD_EPSILON].number,
                                         (uint64_t)field[PROTO_FIELD_SEED].integer};
    proto_answer *answer = &exchange->answer;
    proto_output output = proto_vectors_on(exchange, "resistance", exchange->options.k + 1);
    output.kind = PROTO_OUTPUT_LIST;
    output.length = in->vertices != NULL ? in->count : output.length;
    answer->layout.keyed = in->vertices == NULL && output.length > 0;
    double *resistance = proto_answer_allocate(exchange->call.context, answer, output);
    if (resistance == NULL) {
        return HECS_NO_MEMORY;
    }
    if (query.epsilon > 0) {
        answer->shortfall = "the solves were not accurate enough for epsilon; a narrower range of "
                            "weights would help";
    }
    return hecs_resistance(exchange->call.context, exchange->dataset->complex, &exchange->options,
                           &query, resistance, &answer->report);
}

static hecs_status find_resistances(proto_exchange *exchange)
{
    const proto_message *message = &exchange->message;
    exchange->options.k = (int)proto_integer_or(message, PROTO_FIELD_K, 0);
    if (proto_given(message, PROTO_FIELD_PAIRS)) {
        const hecs_status status =
            read_pairs(exchange, exchange->argument, message->field[PROTO_FIELD_PAIRS]);
        HECS_TRY(proto_blame(&exchange->call, status, "pairs"));
    }
    return proto_compute_and_send(exchange, compute);
}

hecs_status proto_resistance(hecs_context *context, proto_dataset *dataset,
                             const proto_request *request, proto_response *response)
{
    pairs in = {.scratch.context = context};
    const hecs_status status = proto_run(context, dataset, request, response,
                                         PROTO_ROUTE_RESISTANCE, find_resistances, &in);
    proto_corners_clear(&in.corners);
    proto_label_table_clear(&in.labels);
    hecs_free(in.scratch.data);
    hecs_free(in.vertices);
    return status;
}
