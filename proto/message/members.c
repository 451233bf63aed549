#include "proto/message/members.h"

#include <cJSON.h>

#include "hecs_support.h"
#include "proto/buffer.h"

/* cJSON's memory is outside the budget, so the outline is bounded. */
enum { MOST_MEMBERS = 256, LONGEST_STRING = 4096, FIRST_MEMBERS = 8 };

static hecs_status add_to_outline(proto_call *call, proto_json key, proto_json value,
                                  proto_members *members, proto_buffer *outline)
{
    const bool is_string = value.kind == PROTO_JSON_STRING;
    if (members->count == MOST_MEMBERS) {
        return proto_fail(call, PROTO_UNKNOWN_FIELD,
                          "the object has more than %d members; expected named fields, with "
                          "vectors and matrices as arrays",
                          MOST_MEMBERS);
    }
    if (key.text.size > LONGEST_STRING || (is_string && value.text.size > LONGEST_STRING)) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "%s: a name or a string has more than %d bytes; send numbers as arrays, "
                          "and a file as the body or as a part of a form",
                          proto_excerpt_of(key.text).text, LONGEST_STRING);
    }
    if (members->count == 0 || members->count == FIRST_MEMBERS) {
        const size_t capacity = members->count == 0 ? FIRST_MEMBERS : MOST_MEMBERS;
        proto_member *list = hecs_reallocate(call->context, members->list, capacity, sizeof *list);
        if (list == NULL) {
            return HECS_NO_MEMORY;
        }
        members->list = list;
    }
    proto_put(outline, members->count == 0 ? "" : ",");
    proto_put_bytes(outline, key.text.data, key.text.size);
    proto_put(outline, ":");
    const proto_span shown = is_string ? value.text : proto_span_of("null");
    proto_put_bytes(outline, shown.data, shown.size);
    members->list[members->count++] = (proto_member){.json = value, .text = value.text};
    return HECS_OK;
}

static hecs_status write_outline(proto_call *call, proto_json object, proto_members *members,
                                 proto_buffer *outline)
{
    proto_json_cursor cursor = proto_json_enter(object);
    proto_json key;
    proto_json value;
    proto_put(outline, "{");
    while (proto_json_next_member(&cursor, &key, &value)) {
        HECS_TRY(add_to_outline(call, key, value, members, outline));
    }
    proto_put(outline, "}");
    return proto_buffer_status(outline);
}

hecs_status proto_members_read(proto_call *call, proto_json object, proto_members *members)
{
    proto_buffer outline = {.context = call->context};
    const hecs_status status = write_outline(call, object, members, &outline);
    if (status == HECS_OK) {
        members->tree = cJSON_ParseWithLength(outline.data, outline.size);
    }
    hecs_free(outline.data);
    HECS_TRY(status);
    if (members->tree == NULL) {
        return hecs_fail(call->context, HECS_NO_MEMORY, "no room for the fields of the request");
    }
    const cJSON *item = members->tree->child;
    for (size_t i = 0; i < members->count; i++, item = item->next) {
        members->list[i].name = proto_span_of(item->string);
        if (cJSON_IsString(item)) {
            members->list[i].text = proto_span_of(cJSON_GetStringValue(item));
        }
    }
    return HECS_OK;
}

void proto_members_clear(proto_members *members)
{
    cJSON_Delete(members->tree);
    hecs_free(members->list);
    *members = (proto_members){0};
}
