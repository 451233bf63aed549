/* The client's names for vertices: integers and strings. */
#ifndef PROTO_SIMPLICES_LABELS_H
#define PROTO_SIMPLICES_LABELS_H

#include "proto/buffer.h"
#include "proto/problem.h"
#include "proto/simplices/list.h"

enum { PROTO_MOST_VERTICES = INT32_MAX / 2 };

/* An integer if text.data is NULL. A string is UTF-8 without a NUL. */
typedef struct proto_label {
    proto_span text;
    int64_t integer;
} proto_label;

/* Vertex v's label is value[v], or if is_text[v] the NUL-terminated string at that offset of
 * `text`. The strings lie there in the order of their vertices. */
typedef struct proto_labels {
    int32_t count;
    int64_t *value;
    uint8_t *is_text;
    char *text;
    size_t text_size;
} proto_labels;

/* Without `labels`, a vertex's label is its number. */
proto_label proto_labels_get(const proto_labels *labels, int32_t vertex);
void proto_labels_clear(proto_labels *labels);

uint64_t proto_label_hash(uint64_t seed, proto_label label);

/* For messages: 7 or "seven". */
typedef struct proto_quotation {
    char text[160];
} proto_quotation;

proto_quotation proto_quote_label(proto_label label);
/* (7, "seven"), cut short if need be. */
proto_quotation proto_quote_simplex(const proto_labels *labels, const int32_t *vertices, int count);

/* Numbers labels in the order in which they first come. Start from {0}. */
typedef struct proto_label_table {
    proto_labels labels;
    size_t capacity, text_capacity;
    /* Integers from 0 to below this limit index `direct`, and are not hashed. A reader may set it,
     * before the first label, to what the size of its input warrants. */
    size_t direct_limit;
    proto_list direct; /* vertex + 1, or 0 */
    int32_t *slots;    /* the same; at most half are taken */
    size_t slot_count, hashed;
    uint64_t seed;
} proto_label_table;

static inline bool proto_label_is_direct(const proto_label_table *known, proto_label label)
{
    return label.text.data == NULL && (uint64_t)label.integer < known->direct_limit;
}

void proto_label_table_clear(proto_label_table *table);

/* The label's vertex, or -1. */
int32_t proto_label_find(const proto_label_table *table, proto_label label);
/* The label's vertex, which is new if the label is. */
hecs_status proto_label_intern(hecs_context *context, proto_label_table *table, proto_label label,
                               int32_t *vertex);

/* Writes the vertices in ascending order: integers by value, then strings by their bytes. */
void proto_label_table_order(const proto_label_table *table, int32_t *order);
/* The labels of order[0], order[1], ..., a permutation; NULL keeps their order. */
hecs_status proto_labels_copy(hecs_context *context, const proto_labels *labels,
                              const int32_t *order, proto_labels *copy);

#endif
