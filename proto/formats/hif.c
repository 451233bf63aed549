/* The Hypergraph Interchange Format: each hyperedge is the nodes of its incidences. */
#include "hecs_support.h"
#include "proto/formats/readers.h"

enum { ELEMENTS_BETWEEN_POLLS = 1 << 15 };

typedef struct hif {
    proto_call *call;
    proto_records *records;
    proto_buffer scratch;
    proto_label_table edges;
    proto_list newest; /* for each hyperedge, its last incidence, counted from 1 */
    proto_list links;  /* for each incidence, its node and the one before it in its hyperedge */
} hif;

/* The members with these two names. The first must be there. */
static hecs_status find_members(proto_call *call, proto_json object, const char *const names[2],
                                proto_json found[2])
{
    found[0] = found[1] = (proto_json){PROTO_JSON_ABSENT, proto_span_of("")};
    if (object.kind == PROTO_JSON_OBJECT) {
        proto_json_cursor cursor = proto_json_enter(object);
        for (proto_json key, value; proto_json_next_member(&cursor, &key, &value);) {
            const int which = proto_json_is(key, names[0]) ? 0 : 1;
            if (which == 1 && !proto_json_is(key, names[1])) {
                continue;
            }
            if (found[which].kind != PROTO_JSON_ABSENT) {
                return proto_fail(call, PROTO_INVALID_FILE, "\"%s\" is given twice", names[which]);
            }
            found[which] = value;
        }
    }
    return found[0].kind != PROTO_JSON_ABSENT
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_FILE, "found %s; HIF expects an object with \"%s\"",
                            proto_excerpt_of(object.text).text, names[0]);
}

static hecs_status intern(hif *file, proto_json value, proto_label_table *table, int32_t *number)
{
    proto_label label;
    HECS_TRY(proto_read_json_label(file->call, value, &file->scratch, &label));
    return proto_label_intern(file->call->context, table, label, number);
}

static hecs_status read_element(hif *file, proto_json element, bool incidence)
{
    static const char *const names[] = {"node", "edge"};
    hecs_context *context = file->call->context;
    proto_json members[2];
    int32_t node = 0;
    int32_t edge = 0;
    HECS_TRY(find_members(file->call, element, names, members));
    HECS_TRY(intern(file, members[0], &file->records->table, &node));
    if (!incidence) {
        return HECS_OK;
    }
    if (members[1].kind == PROTO_JSON_ABSENT) {
        return proto_fail(file->call, PROTO_INVALID_FILE, "found %s; HIF expects an \"edge\" too",
                          proto_excerpt_of(element.text).text);
    }
    HECS_TRY(intern(file, members[1], &file->edges, &edge));
    HECS_TRY(proto_list_pad(context, &file->newest, (size_t)edge + 1));
    HECS_TRY(proto_list_push(context, &file->links, node));
    HECS_TRY(proto_list_push(context, &file->links, file->newest.items[edge]));
    file->newest.items[edge] = (int32_t)(file->links.count / 2);
    return HECS_OK;
}

static hecs_status read_list(hif *file, const char *name, proto_json list, bool incidences)
{
    if (list.kind != PROTO_JSON_ARRAY) {
        return proto_fail(file->call, PROTO_INVALID_FILE, "%s is %s; HIF expects an array", name,
                          proto_json_kind_name(list.kind));
    }
    size_t index = 0;
    proto_json_cursor cursor = proto_json_enter(list);
    for (proto_json element; proto_json_next(&cursor, &element);) {
        const hecs_status status = read_element(file, element, incidences);
        if (status != HECS_OK) {
            return proto_blame_element(file->call, status, name, index);
        }
        if (++index % ELEMENTS_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(file->call->context, "reading", (int64_t)index, -1));
        }
    }
    return HECS_OK;
}

static hecs_status read_document(hif *file, proto_json document)
{
    static const char *const names[] = {"incidences", "nodes"};
    hecs_context *context = file->call->context;
    proto_json lists[2];
    HECS_TRY(find_members(file->call, document, names, lists));
    HECS_TRY(read_list(file, names[0], lists[0], true));
    if (lists[1].kind != PROTO_JSON_ABSENT) {
        HECS_TRY(read_list(file, names[1], lists[1], false));
    }
    for (size_t edge = 0; edge < file->newest.count; edge++) {
        for (int32_t incidence = file->newest.items[edge]; incidence > 0;) {
            const int32_t *link = file->links.items + 2 * (size_t)(incidence - 1);
            HECS_TRY(proto_records_add(context, file->records, link[0], NULL));
            incidence = link[1];
        }
        HECS_TRY(proto_records_end(context, file->records));
    }
    return HECS_OK;
}

hecs_status proto_read_hif(proto_call *call, proto_json document, proto_records *records)
{
    hif file = {.call = call, .records = records, .scratch.context = call->context};
    const hecs_status status = read_document(&file, document);
    hecs_free(file.scratch.data);
    proto_label_table_clear(&file.edges);
    hecs_free(file.newest.items);
    hecs_free(file.links.items);
    return status;
}
