#include "proto/simplices/records.h"

#include "hecs_support.h"

enum { RECORDS_BETWEEN_POLLS = 1 << 15, SHORT_RECORD = 16 };

proto_records proto_records_for(size_t bytes)
{
    return (proto_records){.table.direct_limit = bytes / 4 < PROTO_MOST_VERTICES
                                                     ? bytes / 4 + 1
                                                     : PROTO_MOST_VERTICES};
}

void proto_records_clear(proto_records *records)
{
    proto_label_table_clear(&records->table);
    hecs_free(records->vertices.items);
    hecs_free(records->last.items);
    *records = (proto_records){0};
}

/* A short record is searched. In a long one each vertex is marked, which may miss the cache. */
hecs_status proto_records_add(hecs_context *context, proto_records *records, int32_t vertex,
                              bool *twice)
{
    const proto_list *vertices = &records->vertices;
    const size_t size = vertices->count - records->open;
    bool held = false;
    for (size_t at = 0; at < size && at < SHORT_RECORD; at++) {
        held |= vertices->items[records->open + at] == vertex;
    }
    if (!held && size >= SHORT_RECORD) {
        HECS_TRY(proto_list_pad(context, &records->last, (size_t)vertex + 1));
        const int32_t record = (int32_t)records->count + 1;
        held = records->last.items[vertex] == record;
        records->last.items[vertex] = record;
    }
    if (held && twice != NULL) {
        *twice = true;
    }
    return held ? HECS_OK : proto_list_push(context, &records->vertices, vertex);
}

/* Gives vertices to the integers that stood for themselves. */
static hecs_status settle(hecs_context *context, proto_records *records)
{
    proto_list *vertices = &records->vertices;
    records->deferred = false;
    for (size_t at = 0; at < vertices->count; at++) {
        const proto_label label = {.integer = vertices->items[at]};
        if (label.integer != PROTO_END_OF_RECORD) {
            HECS_TRY(proto_label_intern(context, &records->table, label, &vertices->items[at]));
        }
    }
    /* The current record is added again, for its marks. */
    const size_t end = vertices->count;
    records->last.count = 0;
    for (vertices->count = records->open; vertices->count < end;) {
        HECS_TRY(proto_records_add(context, records, vertices->items[vertices->count], NULL));
    }
    return HECS_OK;
}

hecs_status proto_records_add_label(hecs_context *context, proto_records *records,
                                    proto_label label, bool *twice)
{
    const bool is_small = proto_label_is_direct(&records->table, label);
    if (is_small && records->table.labels.count == 0) {
        records->deferred = true;
        return proto_records_add(context, records, (int32_t)label.integer, twice);
    }
    if (records->deferred) {
        HECS_TRY(settle(context, records));
    }
    int32_t vertex = 0;
    HECS_TRY(proto_label_intern(context, &records->table, label, &vertex));
    return proto_records_add(context, records, vertex, twice);
}

hecs_status proto_records_end(hecs_context *context, proto_records *records)
{
    if (records->vertices.count == records->open) {
        return HECS_OK;
    }
    HECS_TRY(proto_list_push(context, &records->vertices, PROTO_END_OF_RECORD));
    records->open = records->vertices.count;
    return ++records->count % RECORDS_BETWEEN_POLLS == 0
               ? hecs_poll(context, "reading", (int64_t)records->count, -1)
               : HECS_OK;
}

hecs_status proto_records_end_polygon(hecs_context *context, proto_records *records)
{
    const size_t corners = records->vertices.count - records->open;
    if (corners > 3) {
        const size_t end = records->open + 4 * (corners - 2) - 1;
        HECS_TRY(proto_list_reserve(context, &records->vertices, end + 1));
        int32_t *polygon = records->vertices.items + records->open;
        /* From the last triangle back, so that no corner is overwritten before it is read. */
        for (size_t triangle = corners - 3; triangle > 0; triangle--) {
            const int32_t fan[] = {PROTO_END_OF_RECORD, polygon[0], polygon[triangle + 1],
                                   polygon[triangle + 2]};
            memcpy(polygon + 4 * triangle - 1, fan, sizeof fan);
        }
        records->vertices.count = end;
        records->count += corners - 3;
    }
    return proto_records_end(context, records);
}

hecs_status proto_records_number(hecs_context *context, proto_records *records, int32_t count)
{
    proto_labels *labels = &records->table.labels;
    labels->value = hecs_allocate(context, (size_t)count, sizeof *labels->value);
    labels->is_text = hecs_allocate_zeroed(context, (size_t)count, 1);
    if (labels->value == NULL || labels->is_text == NULL) {
        return HECS_NO_MEMORY;
    }
    records->ranked = true;
    for (; labels->count < count; labels->count++) {
        labels->value[labels->count] = labels->count;
    }
    return HECS_OK;
}

/* Every label is a small integer that stands for itself: a table of them gives the ranks. */
static hecs_status rank_integers(hecs_context *context, proto_records *records)
{
    int32_t *vertices = records->vertices.items;
    const size_t count = records->vertices.count;
    int32_t highest = 0;
    for (size_t at = 0; at < count; at++) {
        highest = vertices[at] > highest ? vertices[at] : highest;
    }
    proto_list *table = &records->table.direct;
    HECS_TRY(proto_list_pad(context, table, (size_t)highest + 2));
    int32_t *rank = table->items + 1; /* PROTO_END_OF_RECORD has a place too */
    for (size_t at = 0; at < count; at++) {
        rank[vertices[at]] = 1;
    }
    int32_t used = 0;
    for (int32_t integer = 0; integer <= highest; integer++) {
        used += rank[integer];
    }
    HECS_TRY(proto_records_number(context, records, used));
    used = 0;
    for (int32_t integer = 0; integer <= highest; integer++) {
        if (rank[integer] != 0) {
            records->table.labels.value[used] = integer;
            rank[integer] = used++;
        }
    }
    rank[PROTO_END_OF_RECORD] = PROTO_END_OF_RECORD;
    for (size_t at = 0; at < count; at++) {
        vertices[at] = rank[vertices[at]];
    }
    return HECS_OK;
}

hecs_status proto_records_rank(hecs_context *context, proto_records *records)
{
    if (records->ranked) {
        return HECS_OK;
    }
    if (records->deferred) {
        return rank_integers(context, records);
    }
    const int32_t count = records->table.labels.count;
    int32_t *order = hecs_allocate(context, 2 * (size_t)count, sizeof *order);
    if (order == NULL) {
        return HECS_NO_MEMORY;
    }
    proto_label_table_order(&records->table, order);
    int32_t *rank = order + count;
    for (int32_t place = 0; place < count; place++) {
        rank[order[place]] = place;
    }
    for (size_t at = 0; at < records->vertices.count; at++) {
        int32_t *vertex = &records->vertices.items[at];
        *vertex = *vertex == PROTO_END_OF_RECORD ? *vertex : rank[*vertex];
    }
    proto_labels sorted = {0};
    const hecs_status status = proto_labels_copy(context, &records->table.labels, order, &sorted);
    proto_label_table_clear(&records->table);
    records->table.labels = sorted;
    records->ranked = true;
    hecs_free(order);
    return status;
}
