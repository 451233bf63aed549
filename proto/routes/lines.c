/* Streams: each message is a line of JSON or a .npy, and those that are waiting form one block. */
#include "hecs_support.h"
#include "proto/answers/files.h"
#include "proto/answers/json_answer.h"
#include "proto/arrays/any.h"
#include "proto/arrays/json_array.h"
#include "proto/message/suggest.h"
#include "proto/routes/exchange.h"
#include "proto/stream.h"

/* Lines are answered in blocks of at most this many, which bounds what is kept for each. */
enum { BLOCK = 256 };

enum { VECTOR, TAG, GUESS, KEY_COUNT };

typedef struct line {
    proto_json member[KEY_COUNT];
    bool binary;
    size_t count; /* vectors, of which only a .npy may have several */
    proto_layout layout;
    size_t error_start, error_size; /* its problem document in `errors`, if it was refused */
} line;

typedef struct stream {
    const char *keys[KEY_COUNT]; /* NULL for one that the route does not take */
    proto_route plain_route;     /* the one for a single request */
    proto_step *computation;
    size_t index; /* of the next line to be answered */
    proto_buffer errors;
} stream;

static hecs_status refuse_key(proto_call *call, const stream *self, proto_json key)
{
    proto_suggestion suggestion = {.typed = {key.text.data + 1, key.text.size - 2}};
    for (int i = 0; i < KEY_COUNT && self->keys[i] != NULL; i++) {
        proto_suggest(&suggestion, self->keys[i]);
    }
    return proto_fail(call, PROTO_UNKNOWN_FIELD,
                      "`%s` is not a field of a line; the nearest is `%s` (of: %s), and a stream's "
                      "options go in the query",
                      proto_excerpt_of(suggestion.typed).text, suggestion.nearest, suggestion.all);
}

/* Goes on past a wrong member, so that the refusal carries the line's tag. */
static hecs_status find_members(proto_call *call, const stream *self, proto_json object,
                                line *found)
{
    hecs_status status = HECS_OK;
    proto_json_cursor cursor = proto_json_enter(object);
    proto_json key;
    proto_json value;
    while (proto_json_next_member(&cursor, &key, &value)) {
        int i = 0;
        while (i < KEY_COUNT && (self->keys[i] == NULL || !proto_json_is(key, self->keys[i]))) {
            i++;
        }
        if (i < KEY_COUNT && found->member[i].kind == PROTO_JSON_ABSENT) {
            found->member[i] = value;
        } else if (status == HECS_OK) {
            status = i == KEY_COUNT ? refuse_key(call, self, key)
                                    : proto_fail(call, PROTO_INVALID_OPTION, "%s is given twice",
                                                 self->keys[i]);
        }
    }
    if (status == HECS_OK && found->member[VECTOR].kind == PROTO_JSON_ABSENT) {
        return proto_fail(call, PROTO_MISSING_FIELD, "`%s` is missing", self->keys[VECTOR]);
    }
    return status;
}

static hecs_status parse_line(proto_call *call, const stream *self, proto_span text, line *parsed)
{
    proto_json document;
    HECS_TRY(proto_json_check(call, text, &document));
    if (document.kind == PROTO_JSON_OBJECT) {
        return find_members(call, self, document, parsed);
    }
    parsed->member[VECTOR] = document;
    return HECS_OK;
}

/* Reads into the place of `block` that follows the lines read so far. */
static hecs_status read_vector(proto_exchange *exchange, proto_json list, const char *name,
                               proto_vectors *block)
{
    proto_call *call = &exchange->call;
    const int k = exchange->options.k;
    const size_t length = block->length;
    double *place = block->array.storage + exchange->input.count * length;
    proto_array found = {.rows = 1};
    hecs_status status = proto_read_json_numbers(call, list, length, place, &found.columns);
    if (status == HECS_OK && found.columns != length) {
        status = proto_refuse_length(call, exchange->dataset, k, &found);
    }
    return proto_blame_field(call, status, name, PROTO_INVALID_VECTOR);
}

/* Reads a line into the next place of `input`, and of `guess` if it has one. */
static hecs_status read_line(proto_exchange *exchange, const stream *self, proto_span text,
                             line *parsed)
{
    proto_vectors *input = &exchange->input;
    proto_vectors *guess = &exchange->guess;
    HECS_TRY(parse_line(&exchange->call, self, text, parsed));
    HECS_TRY(read_vector(exchange, parsed->member[VECTOR], self->keys[VECTOR], input));
    if (parsed->member[GUESS].kind != PROTO_JSON_ABSENT) {
        if (guess->values == NULL) {
            guess->values = guess->array.storage = hecs_allocate_zeroed(
                exchange->call.context, input->array.rows * input->length, sizeof(double));
        }
        if (guess->values == NULL) {
            return HECS_NO_MEMORY;
        }
        const hecs_status status = read_vector(exchange, parsed->member[GUESS], "x0", guess);
        if (status != HECS_OK) {
            memset(guess->array.storage + input->count * input->length, 0,
                   input->length * sizeof(double));
            return status;
        }
    }
    input->count++;
    parsed->count = 1;
    parsed->layout.single = true;
    return HECS_OK;
}

/* Reads a .npy as a request's body would be, into the next places of `input`. */
static hecs_status read_array(proto_exchange *exchange, const stream *self, proto_span file,
                              line *parsed)
{
    proto_call *call = &exchange->call;
    if (!proto_is_npy(file)) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "a binary message must be a .npy; send JSON as a text message");
    }
    proto_vectors *input = &exchange->input;
    proto_vectors found = {0};
    proto_message request = {.route = self->plain_route};
    request.field[PROTO_FIELD_MAIN] = (proto_value){.source = PROTO_FROM_FILE, .text = file};
    hecs_status status = proto_read_vectors(call, &request, PROTO_FIELD_MAIN, exchange->dataset,
                                            exchange->options.k, &found);
    if (status == HECS_OK && found.count * found.length > 0) {
        memcpy(input->array.storage + input->count * input->length, found.values,
               found.count * found.length * sizeof(double));
    }
    if (status == HECS_OK && found.count == 0) {
        status = proto_fail(call, PROTO_INVALID_VECTOR, "%s holds no vector", self->keys[VECTOR]);
    }
    if (status == HECS_OK) {
        input->count += parsed->count = found.count;
        parsed->layout = found.layout;
    }
    proto_array_clear(&found.array);
    return status;
}

/* These spoil the whole call; any other failure is the answer to the lines that met it. */
static bool is_fatal(hecs_status status)
{
    return status == HECS_NO_MEMORY || status == HECS_CANCELLED;
}

static void record_error(proto_exchange *exchange, stream *self, hecs_status status, line *refused)
{
    const proto_problem problem = proto_problem_of(&exchange->call, status);
    exchange->call.code = PROTO_OK;
    refused->error_start = self->errors.size;
    proto_put_open_problem(&self->errors, &problem);
    proto_put(&self->errors, "}");
    refused->error_size = self->errors.size - refused->error_start;
}

/* As it was written, but for a carriage return, at which some readers would end the line. */
static void put_tag(proto_buffer *body, proto_span tag)
{
    proto_put_member_name(body, "tag");
    while (tag.size > 0) {
        const proto_span piece = proto_span_split(&tag, '\r');
        proto_put_bytes(body, piece.data, piece.size);
    }
}

/* Returns whether it is a success. */
static bool put_answer(proto_exchange *exchange, const line *asked, size_t first)
{
    proto_buffer *body = &exchange->body;
    const proto_selection own = {first, asked->count, asked->layout.single};
    proto_verdict verdict;
    proto_account(exchange, own, &verdict);
    if (verdict.problem.code != PROTO_OK) {
        proto_put_member_name(body, "error");
        proto_put_open_problem(body, &verdict.problem);
    }
    if (!asked->binary) {
        proto_put_outputs(body, &exchange->answer, own);
    }
    proto_put_figures(body, &exchange->answer, own);
    proto_put(body, verdict.problem.code != PROTO_OK ? "}" : "");
    return verdict.problem.code == PROTO_OK;
}

/* The main output's vectors from `first` on, in the shape of those that were asked about. */
static void put_array(proto_exchange *exchange, const line *asked, size_t first)
{
    proto_buffer *body = &exchange->body;
    const proto_output *output = &exchange->answer.outputs[0];
    const proto_npy_shape shape = proto_shape_of(output, asked->count, asked->layout);
    const bool turn = asked->layout.columns && asked->count > 1 && !shape.fortran_order;
    char header[PROTO_NPY_HEADER_BYTES];
    proto_npy_header(&shape, header);
    const size_t start = proto_begin_message(body, true);
    proto_put_bytes(body, header, sizeof header);
    for (size_t layer = 0; layer < output->layers; layer++) {
        const double *values =
            output->values + (layer * exchange->answer.count + first) * output->length;
        for (size_t row = 0; turn && row < output->length; row++) {
            for (size_t vector = 0; vector < asked->count; vector++) {
                proto_put_bytes(body, values + vector * output->length + row, sizeof *values);
            }
        }
        proto_put_bytes(body, values, turn ? 0 : asked->count * output->length * sizeof *values);
    }
    proto_end_message(body, true, start, true);
}

/* So that the body of large arrays is allocated once. */
static void make_room_for_arrays(proto_exchange *exchange, const line *lines, size_t count)
{
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        if (lines[i].binary && lines[i].error_size == 0) {
            bytes +=
                PROTO_STATS_BYTES +
                proto_output_size(&exchange->answer.outputs[0], lines[i].count) * sizeof(double);
        }
    }
    (void)proto_buffer_room(&exchange->body, bytes);
}

static void put_lines(proto_exchange *exchange, stream *self, const line *lines, size_t count)
{
    proto_buffer *body = &exchange->body;
    const bool prefixed = exchange->request->prefixed;
    make_room_for_arrays(exchange, lines, count);
    for (size_t i = 0, first = 0; i < count; first += lines[i++].count) {
        const size_t start = proto_begin_message(body, prefixed);
        bool succeeded = false;
        proto_put(body, "{\"index\":");
        proto_put_integer(body, (int64_t)self->index++);
        if (lines[i].member[TAG].kind != PROTO_JSON_ABSENT) {
            put_tag(body, lines[i].member[TAG].text);
        }
        if (lines[i].error_size > 0) {
            proto_put_member_name(body, "error");
            proto_put_bytes(body, self->errors.data + lines[i].error_start, lines[i].error_size);
        } else {
            succeeded = put_answer(exchange, &lines[i], first);
        }
        proto_put(body, "}");
        proto_end_message(body, prefixed, start, false);
        if (succeeded && lines[i].binary) {
            put_array(exchange, &lines[i], first);
        }
    }
}

/* The most vectors of this length that a message can yield. In JSON an entry needs two bytes. */
static size_t most_vectors(proto_stream_message message, size_t length)
{
    if (!message.binary) {
        return message.content.size + 1 >= 2 * length;
    }
    proto_call call = {.context = &(hecs_context){0}};
    proto_npy npy;
    proto_typed numbers;
    if (length == 0 || !proto_is_npy(message.content) ||
        proto_npy_open(&call, message.content, &npy) != HECS_OK ||
        proto_npy_numbers(&call, &npy, &numbers) != HECS_OK) {
        return 0;
    }
    return numbers.count / length;
}

/* Reads at most `limit` messages from `rest`. Those that are too short for a vector share one
 * place, in which they fail. */
static hecs_status read_block(proto_exchange *exchange, stream *self, proto_span *rest,
                              size_t limit, line *lines, size_t *count)
{
    proto_answer_clear(&exchange->answer);
    proto_array_clear(&exchange->input.array);
    proto_array_clear(&exchange->guess.array);
    const size_t length = (size_t)proto_dataset_size(exchange->dataset, exchange->options.k);
    exchange->input = exchange->guess = (proto_vectors){.length = length};
    self->errors.size = 0;

    const bool prefixed = exchange->request->prefixed;
    proto_stream_message message;
    proto_span ahead = *rest;
    size_t places = 0;
    bool any_short = false;
    for (*count = 0; *count < limit && proto_next_message(&ahead, prefixed, &message); ++*count) {
        const size_t vectors = most_vectors(message, length);
        places += vectors;
        any_short = any_short || vectors == 0;
    }
    HECS_TRY(
        proto_array_dense(&exchange->call, places + any_short, length, &exchange->input.array));
    exchange->input.values = exchange->input.array.values;
    for (size_t i = 0; i < *count && proto_next_message(rest, prefixed, &message); i++) {
        lines[i] = (line){.binary = message.binary};
        const hecs_status status =
            (message.binary ? read_array : read_line)(exchange, self, message.content, &lines[i]);
        HECS_TRY(is_fatal(status) ? status : HECS_OK);
        if (status != HECS_OK) {
            record_error(exchange, self, status, &lines[i]);
        }
    }
    return proto_buffer_status(&self->errors);
}

static hecs_status answer_blocks(proto_exchange *exchange, stream *self, line *lines)
{
    proto_span rest = exchange->request->body;
    for (size_t singly = 0; rest.size > 0 && !exchange->body.failed;) {
        const proto_span start = rest;
        size_t count = 0;
        HECS_TRY(read_block(exchange, self, &rest, singly > 0 ? 1 : BLOCK, lines, &count));
        if (count == 0) {
            break;
        }
        singly -= singly > 0;
        const hecs_status status =
            exchange->input.count == 0 ? HECS_OK : proto_compute(exchange, self->computation);
        HECS_TRY(is_fatal(status) ? status : HECS_OK);
        if (status == HECS_INVALID && count > 1 && exchange->call.code != PROTO_RANKS_FAILED) {
            rest = start; /* one vector may be at fault, and must spoil no other */
            singly = count;
            continue;
        }
        const proto_code code = exchange->call.code;
        for (size_t i = 0; status != HECS_OK && i < count; i++) {
            if (lines[i].error_size == 0) {
                exchange->call.code = code;
                record_error(exchange, self, status, &lines[i]);
            }
        }
        HECS_TRY(proto_buffer_status(&self->errors));
        put_lines(exchange, self, lines, count);
    }
    return proto_respond(&exchange->body, PROTO_NDJSON_TYPE, exchange->response);
}

static hecs_status answer_lines(proto_exchange *exchange)
{
    stream *self = exchange->argument;
    self->errors.context = exchange->call.context;
    line *lines = hecs_allocate(exchange->call.context, BLOCK, sizeof *lines);
    const hecs_status status =
        lines == NULL ? HECS_NO_MEMORY : answer_blocks(exchange, self, lines);
    hecs_free(lines);
    hecs_free(self->errors.data);
    return status;
}

static hecs_status run_stream(hecs_context *context, proto_dataset *dataset,
                              const proto_request *request, proto_response *response,
                              proto_route route, stream self)
{
    proto_request now = *request;
    now.received = 0;
    return proto_run(context, dataset, &now, response, route, answer_lines, &self);
}

hecs_status proto_solve_lines(hecs_context *context, proto_dataset *dataset,
                              const proto_request *request, size_t first_index,
                              proto_response *response)
{
    const stream self = {
        {"rhs", "tag", "x0"}, PROTO_ROUTE_SOLVE, proto_compute_solution, first_index, {0}};
    return run_stream(context, dataset, request, response, PROTO_ROUTE_SOLVE_LINES, self);
}

hecs_status proto_decompose_lines(hecs_context *context, proto_dataset *dataset,
                                  const proto_request *request, size_t first_index,
                                  proto_response *response)
{
    const stream self = {
        {"flow", "tag"}, PROTO_ROUTE_DECOMPOSE, proto_compute_decomposition, first_index, {0}};
    return run_stream(context, dataset, request, response, PROTO_ROUTE_DECOMPOSE_LINES, self);
}
