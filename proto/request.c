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

bool proto_is_stream(const char *content_type)
{
    const proto_span type = proto_media_type(proto_span_of(content_type));
    return proto_span_is_caseless(type, PROTO_NDJSON_TYPE) ||
           proto_span_is_caseless(type, "application/ndjson") ||
           proto_span_is_caseless(type, "application/jsonl");
}
