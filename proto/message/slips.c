#include "proto/message/slips.h"

#include "proto/text/rows.h"

enum { LONGEST_PATH = 255, LONGEST_NAME = 16, LONGEST_COVER = 4096 };

static bool holds(proto_span text, const char *mark)
{
    return text.size > 0 && memmem(text.data, text.size, mark, strlen(mark)) != NULL;
}

static bool is_file_name(proto_span text)
{
    static const char *const endings[] = {".csv", ".tsv", ".txt", ".dat", ".mtx", ".json", ".npy",
                                          ".npz", ".obj", ".off", ".ply", ".stl", ".mat",  ".gz"};
    if (text.size > LONGEST_PATH || holds(text, "\n") || holds(text, " ") || holds(text, ",")) {
        return false;
    }
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        const size_t size = strlen(endings[i]);
        if (text.size > size &&
            proto_span_is_caseless((proto_span){text.data + text.size - size, size}, endings[i])) {
            return true;
        }
    }
    return false;
}

/* "k=1&tol=1e-3"; but "edges=[[1, 2]]" may be a file that was written for another program. */
static bool is_query(proto_route route, proto_span head)
{
    const size_t size = head.size;
    const proto_span name = proto_span_split(&head, '=');
    return name.size < size && name.size <= LONGEST_NAME && !proto_span_starts(head, "[") &&
           proto_is_field(route, name);
}

/* A string that holds an array or an object. */
static bool is_json_in_quotes(proto_span file)
{
    const proto_span text = proto_span_trim(file);
    const char *end = text.data + text.size;
    if (text.size < 4 || text.data[0] != '"' || end[-1] != '"' ||
        !((text.data[1] == '[' && end[-2] == ']') || (text.data[1] == '{' && end[-2] == '}'))) {
        return false;
    }
    const char *at = text.data + 1;
    while (at < end - 1 && *at != '"' && *at != '\n') {
        at += *at == '\\' ? 2 : 1;
    }
    return at == end - 1;
}

/* The line on which JSON starts below comments or a Markdown fence, or 0. Lists of integers are
 * not counted in an upload, which reads those wherever they stand. */
static size_t find_covered_json(proto_route route, proto_span file)
{
    const proto_span head = {file.data, file.size < LONGEST_COVER ? file.size : LONGEST_COVER};
    const char *fence = head.size > 0 ? memmem(head.data, head.size, "```", 3) : NULL;
    proto_rows rows = proto_rows_of(head, ' ');
    bool prose = false;
    while (proto_next_row(&rows) && fence != NULL && rows.rest.data < fence &&
           !proto_looks_like_json(rows.rest)) {
        prose = true;
    }
    if (rows.rest.size == 0 || (!prose && proto_looks_like_json(head)) || rows.line == 1 ||
        !proto_looks_like_json(rows.rest)) {
        return 0;
    }
    const char *first = rows.rest.data;
    while (first + 1 < rows.end && strchr("[{ \t\r\n", *first) != NULL) {
        first++;
    }
    const bool has_words = *first == '"' || memchr(rows.rest.data, '"', rows.rest.size) != NULL;
    const bool has_numbers = *first == '-' || (*first >= '0' && *first <= '9');
    return has_words || (has_numbers && (prose || route != PROTO_ROUTE_UPLOAD)) ? rows.line : 0;
}

hecs_status proto_refuse_slips(proto_call *call, proto_route route, proto_span file)
{
    const proto_span head = {file.data, file.size < LONGEST_PATH ? file.size : LONGEST_PATH};
    if (is_file_name(file)) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "`%s` is a file's name; expected its bytes (with curl: --data-binary "
                          "@FILE, or -F NAME=@FILE)",
                          proto_excerpt_of(file).text);
    }
    if (is_query(route, head)) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "`%s` is written like a query; put it after a ? in the URL, or send a "
                          "JSON object or a multipart form (with curl: -F)",
                          proto_excerpt_of(file).text);
    }
    if (proto_span_starts(head, "--") && holds(head, "form-data; name=")) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "this is a form; expected the Content-Type multipart/form-data with its "
                          "boundary");
    }
    if (is_json_in_quotes(file)) {
        return proto_fail(
            call, PROTO_INVALID_JSON,
            "this is JSON that was encoded twice, and so one string; expected the "
            "array or object itself (with requests: json=value, not json=dumps(value))");
    }
    const size_t line = find_covered_json(route, file);
    return line == 0 ? HECS_OK
                     : proto_fail(call, PROTO_INVALID_JSON,
                                  "line %zu: this is JSON under a comment or in a Markdown fence, "
                                  "which JSON does not allow; expected the JSON alone",
                                  line);
}
