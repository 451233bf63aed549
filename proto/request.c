#include "proto/request.h"

hecs_status proto_respond(proto_buffer *buffer, const char *content_type, proto_response *response)
{
    if (proto_buffer_room(buffer, 0) == NULL) { /* even an empty body is not NULL */
        hecs_free(buffer->data);
        buffer->data = NULL;
        return HECS_NO_MEMORY;
    }
    response->status = 200;
    response->content_type = content_type;
    response->body = buffer->data;
    response->size = buffer->size;
    *buffer = (proto_buffer){.context = buffer->context};
    return HECS_OK;
}

proto_span proto_media_type(proto_span header)
{
    return proto_span_trim(proto_span_split(&header, ';'));
}

proto_span proto_header_parameter(proto_span header, const char *name)
{
    proto_span_split(&header, ';');
    while (header.size > 0) {
        const proto_span key = proto_span_trim(proto_span_split(&header, '='));
        header = proto_span_trim(header);
        const bool quoted = proto_span_starts(header, "\"");
        header = (proto_span){header.data + quoted, header.size - quoted};
        const proto_span value = proto_span_split(&header, quoted ? '"' : ';');
        if (proto_span_is_caseless(key, name)) {
            return quoted ? value : proto_span_trim(value);
        }
        if (quoted) {
            proto_span_split(&header, ';');
        }
    }
    return (proto_span){0};
}

bool proto_is_stream(const char *content_type)
{
    const proto_span type = proto_media_type(proto_span_of(content_type));
    return proto_span_is_caseless(type, PROTO_NDJSON_TYPE) ||
           proto_span_is_caseless(type, "application/ndjson") ||
           proto_span_is_caseless(type, "application/jsonl");
}
