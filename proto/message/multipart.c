#include "proto/message/multipart.h"

#include "hecs_support.h"
#include "proto/request.h"

enum { LONGEST_BOUNDARY = 70 };

bool proto_is_multipart(const char *content_type)
{
    return proto_span_is_caseless(proto_media_type(proto_span_of(content_type)),
                                  "multipart/form-data");
}

static proto_span after(proto_span span, size_t count)
{
    return (proto_span){span.data + count, span.size - count};
}

/* Takes from `rest` what stands before `mark`, and the mark. False if there is none. */
static bool take_until(proto_span *rest, const char *mark, proto_span *before)
{
    const char *found = rest->size == 0 ? NULL : memmem(rest->data, rest->size, mark, strlen(mark));
    if (found != NULL) {
        *before = (proto_span){rest->data, (size_t)(found - rest->data)};
        *rest = after(*rest, before->size + strlen(mark));
    }
    return found != NULL;
}

hecs_status proto_multipart_open(proto_call *call, const char *content_type, proto_span body,
                                 proto_multipart *form)
{
    const proto_span boundary = proto_header_parameter(proto_span_of(content_type), "boundary");
    if (boundary.size == 0 || boundary.size > LONGEST_BOUNDARY) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "the Content-Type of a form needs a boundary of 1 to %d characters; let "
                          "the HTTP library set that header",
                          LONGEST_BOUNDARY);
    }
    *form = (proto_multipart){.rest = body, .delimiter = "\r\n--"};
    memcpy(form->delimiter + strlen(form->delimiter), boundary.data, boundary.size);
    proto_span preamble;
    if (proto_span_starts(body, form->delimiter + 2)) {
        form->rest = after(body, strlen(form->delimiter + 2));
    } else if (!take_until(&form->rest, form->delimiter, &preamble)) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "the form lacks the boundary `%s` that its Content-Type names",
                          proto_excerpt_of(boundary).text);
    }
    return HECS_OK;
}

static bool is_verbatim(proto_span encoding)
{
    return proto_span_is_caseless(encoding, "binary") || proto_span_is_caseless(encoding, "8bit") ||
           proto_span_is_caseless(encoding, "7bit");
}

static hecs_status read_headers(proto_call *call, size_t part, proto_span headers,
                                proto_part *found)
{
    if (proto_span_trim(proto_span_split(&headers, '\n')).size > 0) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "part %zu of the form has other text on the line of its boundary", part);
    }
    while (headers.size > 0) {
        proto_span value = proto_span_split(&headers, '\n');
        const proto_span header = proto_span_split(&value, ':');
        value = proto_span_trim(value);
        if (proto_span_is_caseless(header, "Content-Disposition")) {
            found->name = proto_header_parameter(value, "name");
        } else if (proto_span_is_caseless(header, "Content-Type")) {
            found->charset = proto_header_parameter(value, "charset");
        } else if (proto_span_is_caseless(header, "Content-Transfer-Encoding") &&
                   !is_verbatim(value)) {
            return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                              "part %zu of the form is encoded as %s; expected its plain bytes",
                              part, proto_excerpt_of(value).text);
        }
    }
    if (found->name.size == 0) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "part %zu of the form has no name in its Content-Disposition", part);
    }
    return HECS_OK;
}

hecs_status proto_multipart_next(proto_call *call, proto_multipart *form, proto_part *found)
{
    *found = (proto_part){0};
    if (proto_span_starts(form->rest, "--")) {
        return HECS_OK;
    }
    form->parts++;
    proto_span part;
    if (!take_until(&form->rest, form->delimiter, &part)) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "the form is cut off in part %zu; expected a closing boundary",
                          form->parts);
    }
    /* The blank line of an empty part may be the one that begins the next delimiter. */
    proto_span rest = {part.data, part.size + 2};
    proto_span headers;
    if (!take_until(&rest, "\r\n\r\n", &headers)) {
        return proto_fail(call, PROTO_BAD_REQUEST,
                          "part %zu of the form has no blank line after its headers", form->parts);
    }
    found->content = (proto_span){rest.data, rest.size < 2 ? 0 : rest.size - 2};
    return read_headers(call, form->parts, headers, found);
}
