/* XGI's JSON: "edge-dict" holds the nodes of each hyperedge, and the keys of "node-data" are all
 * nodes. */
#include "hecs_support.h"
#include "proto/formats/readers.h"
#include "proto/number.h"

typedef struct xgi {
    proto_call *call;
    proto_records *records;
    proto_buffer scratch;
} xgi;

/* XGI writes every node as a string, so "7" is the integer that it was. */
static hecs_status read_node(xgi *file, proto_json node, int32_t *vertex)
{
    proto_label label;
    HECS_TRY(proto_read_json_label(file->call, node, &file->scratch, &label));
    int64_t integer = 0;
    char printed[PROTO_NUMBER_BYTES];
    if (label.text.size > 0 &&
        proto_parse_integer(label.text.data, label.text.data + label.text.size, &integer) != NULL &&
        proto_span_equals(
            label.text,
            (proto_span){printed, (size_t)(proto_print_integer(printed, integer) - printed)})) {
        label = (proto_label){.integer = integer};
    }
    return proto_label_intern(file->call->context, &file->records->table, label, vertex);
}

static hecs_status read_hyperedge(xgi *file, proto_json nodes)
{
    if (nodes.kind != PROTO_JSON_ARRAY) {
        return proto_fail(file->call, PROTO_INVALID_FILE, "found %s; XGI has a list of nodes there",
                          proto_excerpt_of(nodes.text).text);
    }
    proto_json_cursor cursor = proto_json_enter(nodes);
    for (proto_json node; proto_json_next(&cursor, &node);) {
        int32_t vertex = 0;
        HECS_TRY(read_node(file, node, &vertex));
        HECS_TRY(proto_records_add(file->call->context, file->records, vertex, NULL));
    }
    return proto_records_end(file->call->context, file->records);
}

static hecs_status read_member(xgi *file, proto_json object, bool hyperedges)
{
    if (object.kind != PROTO_JSON_OBJECT) {
        return proto_fail(file->call, PROTO_INVALID_FILE, "found %s; XGI has an object there",
                          proto_json_kind_name(object.kind));
    }
    proto_json_cursor cursor = proto_json_enter(object);
    for (proto_json key, value; proto_json_next_member(&cursor, &key, &value);) {
        int32_t vertex = 0;
        const hecs_status status =
            hyperedges ? read_hyperedge(file, value) : read_node(file, key, &vertex);
        if (status != HECS_OK) {
            return proto_blame(file->call, status, proto_excerpt_of(key.text).text);
        }
    }
    return HECS_OK;
}

hecs_status proto_read_xgi(proto_call *call, proto_json document, proto_records *records)
{
    xgi file = {call, records, {.context = call->context}};
    hecs_status status = HECS_OK;
    proto_json_cursor cursor = proto_json_enter(document);
    for (proto_json key, value;
         status == HECS_OK && proto_json_next_member(&cursor, &key, &value);) {
        const bool hyperedges = proto_json_is(key, "edge-dict");
        if (hyperedges || proto_json_is(key, "node-data")) {
            status = proto_blame(call, read_member(&file, value, hyperedges),
                                 hyperedges ? "edge-dict" : "node-data");
        }
    }
    hecs_free(file.scratch.data);
    return status;
}
