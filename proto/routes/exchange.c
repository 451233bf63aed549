#include "proto/routes/exchange.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/answers/files.h"
#include "proto/answers/json_answer.h"
#include "proto/arrays/any.h"

/* In JSON a double takes at most 24 bytes and a comma, and a vector's stats about 400. A smaller
 * answer than WORTH_FORECASTING is quicker made than asked about. */
enum { JSON_NUMBER_BYTES = 25, JSON_STATS_BYTES = 400, WORTH_FORECASTING = 1 << 20 };

static hecs_status refuse_json(hecs_context *context, size_t bytes)
{
    return hecs_fail(context, HECS_NO_MEMORY,
                     "the answer is far smaller as .npy (Accept: application/x-npy); as JSON "
                     "there is no room for %zu bytes of it",
                     bytes);
}

static hecs_status read_fields(proto_exchange *exchange)
{
    proto_call *call = &exchange->call;
    proto_message *message = &exchange->message;
    HECS_TRY(proto_read_query(call, exchange->request, message));
    HECS_TRY(proto_read_body(call, exchange->request, message));
    exchange->options = proto_options_of(message);
    HECS_TRY(proto_choose_backend(exchange));
    if (exchange->dataset == NULL) {
        return HECS_OK;
    }
    const int k = exchange->options.k, dimension = proto_dataset_dimension(exchange->dataset);
    if (k > dimension) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "k is %d; this complex has the levels 0 to %d", k, dimension);
    }
    const hecs_status status =
        hecs_check_options(call->context, exchange->dataset->complex, &exchange->options);
    return proto_blame_field(call, status, NULL, PROTO_INVALID_OPTION);
}

/* A deadline that the caller set is the daemon's, and a client would not know why time ran out. */
static void name_outer_deadline(const hecs_context *context, proto_problem *problem)
{
    if (problem->code == PROTO_TIMED_OUT && context->deadline > 0 &&
        hecs_now() > context->deadline) {
        *problem = proto_problem_make(PROTO_TIMED_OUT, "at the daemon's --max-timeout, %s",
                                      problem->detail);
    }
}

hecs_status proto_run(hecs_context *context, proto_dataset *dataset, const proto_request *request,
                      proto_response *response, proto_route route, proto_step *step, void *argument)
{
    *response = (proto_response){0};
    context->message[0] = '\0';
    proto_exchange exchange = {.call = {.context = context,
                                        .max_body = request->max_body,
                                        .max_stored = request->max_stored,
                                        .warnings = response->warnings},
                               .dataset = dataset,
                               .request = request,
                               .response = response,
                               .argument = argument,
                               .backend = &proto_native,
                               .message.route = route,
                               .body.context = context};
    hecs_status status = read_fields(&exchange);
    if (status == HECS_OK) {
        status = step(&exchange);
    }
    if (status != HECS_OK) {
        *response = (proto_response){.problem = proto_problem_of(&exchange.call, status)};
        response->status = proto_code_status(response->problem.code);
        name_outer_deadline(context, &response->problem);
    }
    hecs_free(exchange.body.data);
    proto_answer_clear(&exchange.answer);
    proto_array_clear(&exchange.input.array);
    proto_array_clear(&exchange.guess.array);
    proto_message_clear(&exchange.message);
    proto_dataset_release(exchange.reweighted);
    return status;
}

hecs_status proto_no_options(const proto_request *request, proto_problem *problem)
{
    if (request->query_count == 0) {
        return HECS_OK;
    }
    hecs_context context = {0};
    proto_call call = {.context = &context};
    proto_message message = {.route = PROTO_ROUTE_PLAIN};
    const hecs_status status = proto_read_query(&call, request, &message);
    if (status != HECS_OK) {
        *problem = proto_problem_of(&call, status);
    }
    return status;
}

hecs_status proto_read_input(proto_exchange *exchange)
{
    return proto_read_vectors(&exchange->call, &exchange->message, PROTO_FIELD_MAIN,
                              exchange->dataset, exchange->options.k, &exchange->input);
}

hecs_status proto_read_like_input(proto_exchange *exchange, proto_field field,
                                  proto_vectors *vectors)
{
    const proto_message *message = &exchange->message;
    HECS_TRY(proto_read_vectors(&exchange->call, message, field, exchange->dataset,
                                exchange->options.k, vectors));
    if (vectors->count != exchange->input.count) {
        return proto_fail(&exchange->call, PROTO_INVALID_VECTOR,
                          "%s holds %zu vectors; expected %zu, one for each of %s",
                          proto_name_field(message->route, field).text, vectors->count,
                          exchange->input.count,
                          proto_name_field(message->route, PROTO_FIELD_MAIN).text);
    }
    return HECS_OK;
}

proto_output proto_vectors_on(const proto_exchange *exchange, const char *name, int k)
{
    const size_t length = (size_t)proto_dataset_size(exchange->dataset, k);
    return (proto_output){.name = name, .level = k, .length = length};
}

static proto_media media_of(const proto_exchange *exchange)
{
    return proto_choose_media(exchange->request->accept,
                              PROTO_MEDIA_NPY | PROTO_MEDIA_CSV | PROTO_MEDIA_NPZ);
}

hecs_status proto_expect_answer(proto_exchange *exchange, size_t kept, size_t shown)
{
    hecs_context *context = exchange->call.context;
    const double length = proto_dataset_size(exchange->dataset, exchange->options.k);
    const bool each = (exchange->message.route &
                       (PROTO_ROUTE_SOLVE | PROTO_ROUTE_DECOMPOSE | PROTO_ROUTE_INTERPOLATE)) != 0;
    const size_t stats = each ? exchange->input.count : 0;
    const double text =
        media_of(exchange) != PROTO_MEDIA_JSON
            ? 0
            : (double)shown * length * JSON_NUMBER_BYTES + (double)stats * JSON_STATS_BYTES;
    const double freed = (double)hecs_allocated_bytes(exchange->input.array.storage);
    const double vectors = (double)kept * length * sizeof(double);
    const size_t limit = context->budget != NULL ? context->budget->limit : 0;
    if (limit > 0 && vectors > (double)limit) {
        return HECS_OK; /* no format would help, and the computation refuses them by their size */
    }
    const double all = vectors + fmax(text - freed, 0);
    if (all < WORTH_FORECASTING) {
        return HECS_OK;
    }
    const size_t bytes = (size_t)fmin(all, 0x1p62);
    if (hecs_reserve(context, bytes) != HECS_OK) {
        return text > 0 ? refuse_json(context, bytes) : HECS_NO_MEMORY;
    }
    hecs_unreserve(context->budget, bytes);
    exchange->text_bytes = (size_t)text;
    return HECS_OK;
}

hecs_status proto_compute(proto_exchange *exchange, proto_step *computation)
{
    hecs_context *context = exchange->call.context;
    const proto_message *message = &exchange->message;
    const double outer = context->deadline;
    if (proto_given(message, PROTO_FIELD_TIMEOUT)) {
        const double received = exchange->request->received;
        const double deadline =
            (received > 0 ? received : hecs_now()) + message->field[PROTO_FIELD_TIMEOUT].number;
        context->deadline = outer > 0 && outer < deadline ? outer : deadline;
    }
    exchange->answer.count = exchange->input.count;
    exchange->answer.layout = exchange->input.layout;
    const hecs_status status = computation(exchange);
    context->deadline = outer;
    if (status == HECS_OK) { /* tells whoever watches that `timeout` no longer applies */
        (void)hecs_poll(context, "encoding", 0, -1);
    }
    if (status == HECS_OK && proto_given(message, PROTO_FIELD_OUTPUT)) {
        proto_answer_select(&exchange->answer, message->field[PROTO_FIELD_OUTPUT].text);
    }
    return status;
}

void proto_account(proto_exchange *exchange, proto_selection selection, proto_verdict *verdict)
{
    proto_judge(&exchange->answer, selection, exchange->options.tol, verdict);
    name_outer_deadline(exchange->call.context, &verdict->problem);
    exchange->response->vectors += selection.count;
    exchange->response->missed += verdict->missed;
    exchange->response->iterations += verdict->iterations;
    if (proto_flag(&exchange->message, PROTO_FIELD_BEST_EFFORT)) {
        verdict->problem.code = PROTO_OK;
    }
}

hecs_status proto_send(proto_exchange *exchange, proto_media media)
{
    if (media == PROTO_MEDIA_JSON) {
        proto_put_warnings(&exchange->body, exchange->response->warnings);
    }
    return proto_respond(&exchange->body, proto_content_type(media), exchange->response);
}

static hecs_status set_stats_header(proto_exchange *exchange, size_t vector)
{
    proto_buffer text = {.context = exchange->call.context};
    exchange->answer.has_history = false;
    proto_put_stats(&text, &exchange->answer, vector);
    if (!text.failed && text.size < sizeof exchange->response->stats) {
        memcpy(exchange->response->stats, text.data, text.size);
    }
    hecs_free(text.data);
    return proto_buffer_status(&text);
}

static hecs_status send_file(proto_exchange *exchange, proto_media media, size_t worst)
{
    if (media == PROTO_MEDIA_NPY) {
        proto_put_npy(&exchange->body, &exchange->answer);
    } else if (media == PROTO_MEDIA_NPZ) {
        HECS_TRY(proto_put_npz(&exchange->body, &exchange->answer));
    } else {
        HECS_TRY(proto_put_csv(&exchange->body, &exchange->answer, exchange->dataset));
    }
    if (!exchange->answer.is_exact) {
        HECS_TRY(set_stats_header(exchange, worst));
    }
    return proto_send(exchange, media);
}

void proto_open_answer(proto_exchange *exchange, const proto_problem *problem)
{
    proto_buffer *body = &exchange->body;
    (void)proto_buffer_room(body, exchange->text_bytes);
    if (problem->code == PROTO_OK) {
        proto_put(body, "{");
    } else {
        proto_put_open_problem(body, problem);
    }
}

hecs_status proto_close_answer(proto_exchange *exchange, proto_selection all,
                               const proto_problem *problem)
{
    proto_buffer *body = &exchange->body;
    proto_put_figures(body, &exchange->answer, all);
    proto_put(body, "}\n");
    if (proto_send(exchange, PROTO_MEDIA_JSON) != HECS_OK) {
        return refuse_json(body->context, body->context->needed_bytes);
    }
    if (problem->code != PROTO_OK) {
        exchange->response->status = proto_code_status(problem->code);
        exchange->response->content_type = PROTO_PROBLEM_TYPE;
        exchange->response->problem = *problem;
    }
    return HECS_OK;
}

hecs_status proto_compute_and_send(proto_exchange *exchange, proto_step *computation)
{
    const unsigned one_array = PROTO_MEDIA_NPY | PROTO_MEDIA_CSV;
    const proto_media media = media_of(exchange);
    if (exchange->options.history && (media & one_array) != 0) {
        return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                          "history does not fit in the header Hecs-Stats; accept application/json "
                          "or application/x-npz");
    }
    HECS_TRY(proto_compute(exchange, computation));
    /* The input is not needed again, and the text of the answer may want its room. */
    proto_array_clear(&exchange->input.array);
    proto_array_clear(&exchange->guess.array);

    const proto_selection all = {0, exchange->answer.count, exchange->answer.layout.single};
    proto_verdict verdict;
    proto_account(exchange, all, &verdict);
    if (media != PROTO_MEDIA_JSON && verdict.problem.code == PROTO_OK) {
        return send_file(exchange, media, verdict.worst);
    }
    proto_open_answer(exchange, &verdict.problem);
    proto_put_outputs(&exchange->body, &exchange->answer, all);
    return proto_close_answer(exchange, all, &verdict.problem);
}
