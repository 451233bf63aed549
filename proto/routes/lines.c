/* Streams: each line of NDJSON is a vector, and the lines that are waiting form one block. */
#include "hecs_support.h"
#include "proto/answers/json_answer.h"
#include "proto/arrays/any.h"
#include "proto/arrays/json_array.h"
#include "proto/message/suggest.h"
#include "proto/number.h"
#include "proto/routes/exchange.h"

/* Lines are answered in blocks of at most this many, which bounds what is kept for each. */
enum { BLOCK = 256 };

enum { VECTOR, TAG, GUESS, KEY_COUNT };

typedef struct line {
    proto_json member[KEY_COUNT];
    size_t error_start, error_size; /* its problem document in `errors`, if it was refused */
} line;

typedef struct stream {
    const char *keys[KEY_COUNT]; /* NULL for one that the route does not take */
    proto_step *computation;
    size_t index; /* of the next line to be answered */
    proto_buffer errors;
} stream;

/* Takes the next line that is not blank. */
static bool next_line(proto_span *rest, proto_span *text)
{
    while (rest->size > 0) {
        *text = proto_span_trim(proto_span_split(rest, '\n'));
        if (text->size > 0) {
            return true;
        }
    }
    return false;
}

size_t proto_count_lines(proto_span lines)
{
    size_t count = 0;
    for (proto_span text; next_line(&lines, &text);) {
        count++;
    }
    return count;
}

size_t proto_line_error(size_t index, const proto_problem *problem,
                        char out[PROTO_LINE_ERROR_BYTES])
{
    char *end = proto_print_integer(stpcpy(out, "{\"index\":"), (int64_t)index);
    end = stpcpy(end, ",\"error\":");
    end = stpcpy(end + proto_problem_print(problem, end), "}\n");
    return (size_t)(end - out);
}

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
        status = proto_refuse_length(call, exchange->dataset->complex, k, &found);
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
    return HECS_OK;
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

static void put_answer(proto_exchange *exchange, size_t vector)
{
    proto_buffer *body = &exchange->body;
    const proto_selection one = {vector, 1, true};
    proto_verdict verdict;
    proto_account(exchange, one, &verdict);
    if (verdict.problem.code != PROTO_OK) {
        proto_put_member_name(body, "error");
        proto_put_open_problem(body, &verdict.problem);
    }
    proto_put_outputs(body, &exchange->answer, one);
    proto_put_figures(body, &exchange->answer, one);
    proto_put(body, verdict.problem.code != PROTO_OK ? "}" : "");
}

static void put_lines(proto_exchange *exchange, stream *self, const line *lines, size_t count)
{
    proto_buffer *body = &exchange->body;
    for (size_t i = 0, vector = 0; i < count; i++) {
        proto_put(body, "{\"index\":");
        proto_put_integer(body, (int64_t)self->index++);
        if (lines[i].member[TAG].kind != PROTO_JSON_ABSENT) {
            put_tag(body, lines[i].member[TAG].text);
        }
        if (lines[i].error_size > 0) {
            proto_put_member_name(body, "error");
            proto_put_bytes(body, self->errors.data + lines[i].error_start, lines[i].error_size);
        } else {
            put_answer(exchange, vector++);
        }
        proto_put(body, "}\n");
    }
}

/* Reads at most `limit` lines from `rest`. A vector needs two bytes an entry, so lines that are
 * shorter share one place, in which they fail. */
static hecs_status read_block(proto_exchange *exchange, stream *self, proto_span *rest,
                              size_t limit, line *lines, size_t *count)
{
    proto_answer_clear(&exchange->answer);
    proto_array_clear(&exchange->input.array);
    proto_array_clear(&exchange->guess.array);
    const size_t length =
        (size_t)hecs_complex_size(exchange->dataset->complex, exchange->options.k);
    exchange->input = exchange->guess = (proto_vectors){.length = length};
    self->errors.size = 0;

    proto_span text;
    proto_span ahead = *rest;
    size_t long_enough = 0;
    for (*count = 0; *count < limit && next_line(&ahead, &text); ++*count) {
        long_enough += text.size + 1 >= 2 * length;
    }
    const size_t places = long_enough + (long_enough < *count);
    HECS_TRY(proto_array_dense(&exchange->call, places, length, &exchange->input.array));
    exchange->input.values = exchange->input.array.values;
    for (size_t i = 0; i < *count && next_line(rest, &text); i++) {
        lines[i] = (line){0};
        const hecs_status status = read_line(exchange, self, text, &lines[i]);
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
        if (status == HECS_INVALID && exchange->input.count > 1) {
            rest = start; /* one vector may be at fault, and must spoil no other */
            singly = count;
            continue;
        }
        for (size_t i = 0; status != HECS_OK && i < count; i++) {
            if (lines[i].error_size == 0) {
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
    const stream self = {{"rhs", "tag", "x0"}, proto_compute_solution, first_index, {0}};
    return run_stream(context, dataset, request, response, PROTO_ROUTE_SOLVE_LINES, self);
}

hecs_status proto_decompose_lines(hecs_context *context, proto_dataset *dataset,
                                  const proto_request *request, size_t first_index,
                                  proto_response *response)
{
    const stream self = {{"flow", "tag"}, proto_compute_decomposition, first_index, {0}};
    return run_stream(context, dataset, request, response, PROTO_ROUTE_DECOMPOSE_LINES, self);
}
