#include "proto/message/slips.h"

enum { LONGEST_PATH = 255, LONGEST_NAME = 16 };

static bool holds(proto_span text, const char *mark)
{
    return text.size > 0 && memmem(text.data, text.size, mark, strlen(mark)) != NULL;
}

static bool is_file_name(proto_span text)
{
    static const char *const endings[] = {".csv", ".tsv", ".txt", ".dat", ".mtx", ".json",
                                          ".npy", ".npz", ".obj", ".off", ".ply", ".gz"};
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
    return HECS_OK;
}
