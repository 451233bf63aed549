#include "proto/message/message.h"

#include "hecs_support.h"
#include "proto/formats/complexes.h"
#include "proto/formats/gzip.h"
#include "proto/matlab/workspace.h"
#include "proto/message/multipart.h"
#include "proto/message/slips.h"
#include "proto/message/variables.h"
#include "proto/text/decode.h"
#include "proto/text/rows.h"

static hecs_status set_field(proto_call *call, proto_message *message, proto_field field,
                             proto_value value)
{
    const bool is_data = proto_field_is_data(field);
    if (value.json.kind == PROTO_JSON_NULL) {
        return proto_fail(call, PROTO_INVALID_OPTION, "%s is null; give it a value or leave it out",
                          proto_name_field(message->route, field).text);
    }
    if (!is_data) {
        HECS_TRY(proto_read_option(call, message->route, field, &value));
    }
    proto_value *slot = &message->field[field];
    const bool compare_text = is_data || field == PROTO_FIELD_COLUMNS || field == PROTO_FIELD_ID;
    if (slot->source != PROTO_NOT_GIVEN &&
        !(compare_text ? value.array == NULL && proto_span_equals(slot->text, value.text)
                       : slot->integer == value.integer)) {
        return proto_fail(call, PROTO_INVALID_OPTION, "%s is given twice, as `%s` and as `%s`",
                          proto_name_field(message->route, field).text,
                          proto_excerpt_of(slot->text).text, proto_excerpt_of(value.text).text);
    }
    *slot = value;
    return HECS_OK;
}

static hecs_status check_if_json(proto_call *call, proto_value *value)
{
    return proto_looks_like_json(value->text) ? proto_json_check(call, value->text, &value->json)
                                              : HECS_OK;
}

hecs_status proto_read_query(proto_call *call, const proto_request *request, proto_message *message)
{
    for (size_t i = 0; i < request->query_count; i++) {
        const proto_pair pair = request->query[i];
        if (pair.name.size == 0 && pair.value.size == 0) {
            continue;
        }
        proto_field field = PROTO_FIELD_MAIN;
        HECS_TRY(proto_find_field(call, message->route, pair.name, &field));
        proto_value value = {.source = PROTO_FROM_QUERY,
                             .text = pair.value.size > 0 ? pair.value : proto_span_of("")};
        if (proto_field_is_data(field)) {
            HECS_TRY(
                proto_blame(call, check_if_json(call, &value), proto_excerpt_of(pair.name).text));
        }
        HECS_TRY(set_field(call, message, field, value));
    }
    return HECS_OK;
}

static hecs_status read_object(proto_call *call, proto_message *message, proto_json object)
{
    if (message->members.tree != NULL) {
        return proto_fail(call, PROTO_INVALID_OPTION, "file is given twice");
    }
    HECS_TRY(proto_members_read(call, object, &message->members));
    for (size_t i = 0; i < message->members.count; i++) {
        const proto_member *member = &message->members.list[i];
        const proto_value value = {
            .source = PROTO_FROM_MEMBER, .json = member->json, .text = member->text};
        proto_field field = PROTO_FIELD_MAIN;
        HECS_TRY(proto_find_field(call, message->route, member->name, &field));
        HECS_TRY(set_field(call, message, field, value));
    }
    return HECS_OK;
}

/* Takes over `storage`, which may be NULL. */
static hecs_status keep(proto_call *call, proto_message *message, void *storage)
{
    if (storage == NULL) {
        return HECS_OK;
    }
    void **list =
        hecs_reallocate(call->context, message->decoded, message->decoded_count + 1, sizeof *list);
    if (list == NULL) {
        hecs_free(storage);
        return HECS_NO_MEMORY;
    }
    list[message->decoded_count++] = storage;
    message->decoded = list;
    return HECS_OK;
}

/* A .mat file as one field, or with PROTO_FIELD_TOTAL as all that its variables name. */
static hecs_status read_workspace(proto_call *call, proto_message *message, proto_field field,
                                  proto_span file)
{
    proto_variables variables = {0};
    const hecs_status status = proto_read_variables(call, message->route, field, file, &variables);
    if (status != HECS_OK) {
        hecs_free(variables.list);
        hecs_free(variables.storage);
        return status;
    }
    const hecs_status kept = keep(call, message, variables.storage);
    HECS_TRY(keep(call, message, variables.list));
    HECS_TRY(kept);
    for (size_t i = 0; i < variables.count; i++) {
        HECS_TRY(set_field(call, message, variables.list[i].field, variables.list[i].value));
    }
    return HECS_OK;
}

/* Whether it is JSON in UTF-16, as PowerShell writes it. */
static bool is_wide_json(proto_span file)
{
    const bool big_endian = proto_span_starts(file, "\xfe\xff");
    if (!big_endian && !proto_span_starts(file, "\xff\xfe")) {
        return false;
    }
    size_t at = 2 + big_endian;
    while (at < file.size && proto_span_trim((proto_span){file.data + at, 1}).size == 0) {
        at += 2;
    }
    return at < file.size && proto_looks_like_json((proto_span){file.data + at, 1});
}

typedef hecs_status decompressor(proto_call *call, proto_span *file, char **storage);

static hecs_status decompress(proto_call *call, proto_message *message, decompressor *undo,
                              proto_span *file)
{
    char *storage = NULL;
    HECS_TRY(undo(call, file, &storage));
    message->decoded_bytes += storage == NULL ? 0 : file->size;
    HECS_TRY(keep(call, message, storage));
    if (call->max_body > 0 && message->decoded_bytes > call->max_body) {
        return proto_fail(
            call, PROTO_TOO_LARGE,
            "together the compressed files grow past %zu bytes, the limit of --max-body",
            call->max_body);
    }
    return HECS_OK;
}

/* Undoes Content-Encoding, whose codings stand in the order in which they were applied. Programs
 * put all kinds of words there, so one that names no compression is passed over. */
static hecs_status undo_codings(proto_call *call, proto_message *message, proto_span codings,
                                proto_span *body)
{
    static const char *const gzip[] = {"gzip", "x-gzip", NULL};
    static const char *const others[] = {"br",    "zstd", "compress", "x-compress",
                                         "bzip2", "xz",   "lz4",      NULL};
    while (codings.size > 0) {
        const char *comma = memrchr(codings.data, ',', codings.size);
        const size_t before = comma == NULL ? 0 : (size_t)(comma - codings.data) + 1;
        const proto_row_field coding = {
            proto_span_trim((proto_span){codings.data + before, codings.size - before}), false};
        codings.size = before - (before > 0);
        const bool gzipped = proto_field_is_one_of(coding, gzip);
        const bool deflated = proto_span_is_caseless(coding.text, "deflate");
        if (proto_field_is_one_of(coding, others) || (body == NULL && (gzipped || deflated))) {
            return proto_fail(call, PROTO_UNSUPPORTED_FORMAT, "Content-Encoding is %s; expected %s",
                              proto_excerpt_of(coding.text).text,
                              body == NULL ? "none on a stream" : "gzip, deflate or none");
        }
        if ((gzipped || deflated) && body->size > 0) {
            HECS_TRY(decompress(call, message, gzipped ? proto_gunzip : proto_inflate, body));
        }
    }
    return HECS_OK;
}

/* Gunzips a file, and brings it into UTF-8 if it is JSON or declares its charset. */
static hecs_status decode(proto_call *call, proto_message *message, proto_span charset,
                          proto_span *file)
{
    char *storage = NULL;
    HECS_TRY(decompress(call, message, proto_gunzip, file));
    HECS_TRY(proto_recode(call, charset, file, &storage));
    HECS_TRY(keep(call, message, storage));
    if (!is_wide_json(*file)) {
        return HECS_OK;
    }
    proto_text text = {0};
    HECS_TRY(proto_decode_text(call, *file, &text));
    *file = text.span;
    return keep(call, message, text.storage);
}

/* A body, or the part `file`: the request's fields in JSON or a .mat file, or its main data. */
static hecs_status read_document(proto_call *call, proto_message *message, proto_span file)
{
    proto_value value = {.source = PROTO_FROM_FILE, .text = file};
    const bool is_upload = message->route == PROTO_ROUTE_UPLOAD;
    if (proto_is_matlab(file)) {
        message->is_workspace =
            !proto_span_is(message->field[PROTO_FIELD_FORMAT].text, "adjacency-matrix");
        return read_workspace(call, message,
                              message->is_workspace ? PROTO_FIELD_TOTAL : PROTO_FIELD_MAIN, file);
    }
    if (is_upload && proto_is_binary_mesh(file)) {
        return set_field(call, message, PROTO_FIELD_MAIN, value);
    }
    HECS_TRY(proto_refuse_slips(call, message->route, file));
    /* A list of simplices may be JSON or only look like it, which its reader decides. */
    if (!is_upload || !proto_span_starts(proto_span_trim(file), "[")) {
        HECS_TRY(check_if_json(call, &value));
    }
    if (value.json.kind == PROTO_JSON_OBJECT && !(is_upload && proto_is_hypergraph(value.json))) {
        return read_object(call, message, value.json);
    }
    if (proto_name_field(message->route, PROTO_FIELD_MAIN).text[0] == '\0') {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "the body is `%s`; expected a JSON object or a form that names its "
                          "fields (options may also go in the query)",
                          proto_excerpt_of(file).text);
    }
    return set_field(call, message, PROTO_FIELD_MAIN, value);
}

static hecs_status read_part(proto_call *call, proto_message *message, proto_part part)
{
    proto_field field = PROTO_FIELD_MAIN;
    HECS_TRY(proto_find_field(call, message->route, part.name, &field));
    proto_value value = {.source = PROTO_FROM_FILE, .text = part.content};
    if (!proto_field_is_data(field)) {
        value.text = proto_span_trim(part.content);
        return set_field(call, message, field, value);
    }
    const proto_excerpt where = proto_excerpt_of(part.name);
    HECS_TRY(proto_blame(call, decode(call, message, part.charset, &value.text), where.text));
    if (field == PROTO_FIELD_MAIN && message->route == PROTO_ROUTE_UPLOAD) {
        return proto_blame(call, read_document(call, message, value.text), where.text);
    }
    if (proto_is_matlab(value.text)) {
        return proto_blame(call, read_workspace(call, message, field, value.text), where.text);
    }
    HECS_TRY(proto_blame(call, proto_refuse_slips(call, message->route, value.text), where.text));
    HECS_TRY(proto_blame(call, check_if_json(call, &value), where.text));
    return set_field(call, message, field, value);
}

static hecs_status read_form(proto_call *call, proto_message *message, const char *content_type,
                             proto_span body)
{
    proto_multipart form;
    HECS_TRY(proto_multipart_open(call, content_type, body, &form));
    for (;;) {
        proto_part part;
        HECS_TRY(proto_multipart_next(call, &form, &part));
        if (part.name.data == NULL) {
            return HECS_OK;
        }
        if (form.parts > PROTO_FIELD_TOTAL) {
            return proto_fail(call, PROTO_TOO_LARGE,
                              "the form has more parts than there are fields");
        }
        HECS_TRY(read_part(call, message, part));
    }
}

hecs_status proto_read_body(proto_call *call, const proto_request *request, proto_message *message)
{
    const proto_span codings = proto_span_of(request->content_encoding);
    if ((message->route & (PROTO_ROUTE_SOLVE_LINES | PROTO_ROUTE_DECOMPOSE_LINES)) != 0) {
        return undo_codings(call, message, codings, NULL);
    }
    const bool is_form = proto_is_multipart(request->content_type);
    const proto_span charset =
        proto_header_parameter(proto_span_of(is_form ? NULL : request->content_type), "charset");
    proto_span body = request->body;
    HECS_TRY(undo_codings(call, message, codings, &body));
    HECS_TRY(decode(call, message, charset, &body));
    if (proto_span_trim(body).size == 0) {
        return HECS_OK;
    }
    return is_form ? read_form(call, message, request->content_type, body)
                   : read_document(call, message, body);
}

void proto_message_clear(proto_message *message)
{
    proto_members_clear(&message->members);
    while (message->decoded_count > 0) {
        hecs_free(message->decoded[--message->decoded_count]);
    }
    hecs_free(message->decoded);
    message->decoded = NULL;
}

hecs_options proto_options_of(const proto_message *message)
{
    const proto_value *field = message->field;
    hecs_options options = hecs_default_options();
    options.k = (int)proto_integer_or(message, PROTO_FIELD_K, options.k);
    options.laplacian = (hecs_operator)field[PROTO_FIELD_OPERATOR].integer;
    options.method = (hecs_method)field[PROTO_FIELD_METHOD].integer;
    options.preconditioner = (hecs_preconditioner)field[PROTO_FIELD_PRECONDITIONER].integer;
    options.scaling = (hecs_scaling)field[PROTO_FIELD_SCALING].integer;
    options.shift = field[PROTO_FIELD_SHIFT].number;
    options.max_iterations = field[PROTO_FIELD_MAX_ITERATIONS].integer;
    options.min_norm = proto_integer_or(message, PROTO_FIELD_MIN_NORM, options.min_norm) != 0;
    options.history = proto_flag(message, PROTO_FIELD_HISTORY);
    if (proto_given(message, PROTO_FIELD_TOL)) {
        options.tol = field[PROTO_FIELD_TOL].number;
    }
    return options;
}
