#include "proto/simplices/labels.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "hecs_support.h"

enum { FIRST_CAPACITY = 64 };

proto_label proto_labels_get(const proto_labels *labels, int32_t vertex)
{
    if (labels == NULL) {
        return (proto_label){.integer = vertex};
    }
    return labels->is_text[vertex]
               ? (proto_label){.text = proto_span_of(labels->text + labels->value[vertex])}
               : (proto_label){.integer = labels->value[vertex]};
}

void proto_labels_clear(proto_labels *labels)
{
    hecs_free(labels->value);
    hecs_free(labels->is_text);
    hecs_free(labels->text);
    *labels = (proto_labels){0};
}

proto_quotation proto_quote_label(proto_label label)
{
    proto_quotation quotation;
    if (label.text.data == NULL) {
        (void)snprintf(quotation.text, sizeof quotation.text, "%" PRId64, label.integer);
    } else {
        (void)snprintf(quotation.text, sizeof quotation.text, "\"%s\"",
                       proto_excerpt_of(label.text).text);
    }
    return quotation;
}

proto_quotation proto_quote_simplex(const proto_labels *labels, const int32_t *vertices, int count)
{
    proto_quotation quotation = {"("};
    char *end = quotation.text + 1;
    for (int corner = 0; corner < count; corner++) {
        const proto_quotation label = proto_quote_label(proto_labels_get(labels, vertices[corner]));
        const size_t used = (size_t)(end - quotation.text);
        const bool fits = used + strlen(label.text) + sizeof ", , ...)" <= sizeof quotation.text;
        end = stpcpy(stpcpy(end, corner > 0 ? ", " : ""), fits ? label.text : "...");
        if (!fits) {
            break;
        }
    }
    stpcpy(end, ")");
    return quotation;
}

void proto_label_table_clear(proto_label_table *table)
{
    proto_labels_clear(&table->labels);
    hecs_free(table->direct.items);
    hecs_free(table->slots);
    *table = (proto_label_table){0};
}

uint64_t proto_label_hash(uint64_t seed, proto_label label)
{
    if (label.text.data == NULL) {
        uint64_t state = seed ^ (uint64_t)label.integer;
        return hecs_random_bits(&state);
    }
    uint64_t hash = seed;
    for (size_t at = 0; at < label.text.size; at += sizeof hash) {
        const size_t left = label.text.size - at;
        uint64_t state = 0;
        memcpy(&state, label.text.data + at, left < sizeof state ? left : sizeof state);
        state ^= hash;
        hash = hecs_random_bits(&state);
    }
    return hash;
}

static bool has_label(const proto_labels *labels, int32_t vertex, proto_label label)
{
    if (label.text.data == NULL) {
        return labels->value[vertex] == label.integer && !labels->is_text[vertex];
    }
    if (!labels->is_text[vertex]) {
        return false;
    }
    const char *text = labels->text + labels->value[vertex];
    return strncmp(text, label.text.data, label.text.size) == 0 && text[label.text.size] == '\0';
}

/* The label's slot, or the free one where it belongs. */
static int32_t *slot_of(const proto_label_table *table, proto_label label)
{
    for (size_t at = proto_label_hash(table->seed, label);; at++) {
        int32_t *slot = &table->slots[at & (table->slot_count - 1)];
        if (*slot == 0 || has_label(&table->labels, *slot - 1, label)) {
            return slot;
        }
    }
}

int32_t proto_label_find(const proto_label_table *table, proto_label label)
{
    if (proto_label_is_direct(table, label)) {
        return (size_t)label.integer < table->direct.count ? table->direct.items[label.integer] - 1
                                                           : -1;
    }
    return table->slot_count == 0 ? -1 : *slot_of(table, label) - 1;
}

static hecs_status grow_slots(hecs_context *context, proto_label_table *table)
{
    int32_t *old = table->slots;
    const size_t old_count = table->slot_count;
    const size_t slot_count = old_count == 0 ? FIRST_CAPACITY : 2 * old_count;
    int32_t *slots = hecs_allocate_zeroed(context, slot_count, sizeof *slots);
    if (slots == NULL) {
        return HECS_NO_MEMORY;
    }
    hecs_free(old);
    table->slots = slots;
    table->slot_count = slot_count;
    table->seed = (uint64_t)(hecs_now() * 1e9); /* so that no file collides by design */
    for (int32_t vertex = 0; vertex < table->labels.count; vertex++) {
        const proto_label label = proto_labels_get(&table->labels, vertex);
        if (!proto_label_is_direct(table, label)) {
            *slot_of(table, label) = vertex + 1;
        }
    }
    return HECS_OK;
}

static hecs_status make_room(hecs_context *context, proto_label_table *table, proto_label label)
{
    proto_labels *labels = &table->labels;
    if (labels->count == PROTO_MOST_VERTICES) {
        return hecs_fail(context, HECS_TOO_LARGE, "more than %d vertices", PROTO_MOST_VERTICES);
    }
    if ((size_t)labels->count == table->capacity) {
        const size_t capacity = table->capacity == 0 ? FIRST_CAPACITY : 2 * table->capacity;
        int64_t *value = hecs_reallocate(context, labels->value, capacity, sizeof *value);
        labels->value = value != NULL ? value : labels->value;
        uint8_t *is_text =
            value == NULL ? NULL : hecs_reallocate(context, labels->is_text, capacity, 1);
        if (is_text == NULL) {
            return HECS_NO_MEMORY;
        }
        labels->is_text = is_text;
        table->capacity = capacity;
    }
    const size_t needed = labels->text_size + label.text.size + 1;
    if (label.text.data != NULL && needed > table->text_capacity) {
        char *text = hecs_reallocate(context, labels->text, needed, 2);
        if (text == NULL) {
            return HECS_NO_MEMORY;
        }
        labels->text = text;
        table->text_capacity = 2 * needed;
    }
    return HECS_OK;
}

/* There is room for the label. */
static void append(proto_labels *labels, proto_label label)
{
    const bool is_text = label.text.data != NULL;
    labels->is_text[labels->count] = is_text;
    labels->value[labels->count++] = is_text ? (int64_t)labels->text_size : label.integer;
    if (is_text) {
        memcpy(labels->text + labels->text_size, label.text.data, label.text.size);
        labels->text_size += label.text.size;
        labels->text[labels->text_size++] = '\0';
    }
}

hecs_status proto_label_intern(hecs_context *context, proto_label_table *table, proto_label label,
                               int32_t *vertex)
{
    const bool direct = proto_label_is_direct(table, label);
    if (direct && (size_t)label.integer >= table->direct.count) {
        HECS_TRY(proto_list_pad(context, &table->direct, (size_t)label.integer + 1));
    } else if (!direct && table->hashed == table->slot_count / 2) {
        HECS_TRY(grow_slots(context, table));
    }
    int32_t *slot = direct ? &table->direct.items[label.integer] : slot_of(table, label);
    if (*slot == 0) {
        HECS_TRY(make_room(context, table, label));
        append(&table->labels, label);
        *slot = table->labels.count;
        table->hashed += !direct;
    }
    *vertex = *slot - 1;
    return HECS_OK;
}

static int compare_vertices(const void *left, const void *right, void *user)
{
    const proto_labels *labels = user;
    const int32_t first = *(const int32_t *)left;
    const int32_t second = *(const int32_t *)right;
    if (labels->is_text[first] != labels->is_text[second]) {
        return labels->is_text[first] - labels->is_text[second];
    }
    const int64_t one = labels->value[first];
    const int64_t other = labels->value[second];
    return labels->is_text[first] ? strcmp(labels->text + one, labels->text + other)
                                  : (one > other) - (one < other);
}

/* The direct table lists its integers in order, so most files need no comparisons. */
void proto_label_table_order(const proto_label_table *table, int32_t *order)
{
    const proto_labels *labels = &table->labels;
    if (table->hashed == 0) {
        for (size_t integer = 0; integer < table->direct.count; integer++) {
            if (table->direct.items[integer] > 0) {
                *order++ = table->direct.items[integer] - 1;
            }
        }
        return;
    }
    for (int32_t vertex = 0; vertex < labels->count; vertex++) {
        order[vertex] = vertex;
    }
    qsort_r(order, (size_t)labels->count, sizeof *order, compare_vertices, (void *)labels);
}

hecs_status proto_labels_copy(hecs_context *context, const proto_labels *labels,
                              const int32_t *order, proto_labels *copy)
{
    *copy = (proto_labels){
        .value = hecs_allocate(context, (size_t)labels->count, sizeof *copy->value),
        .is_text = hecs_allocate(context, (size_t)labels->count, 1),
        .text = hecs_allocate(context, labels->text_size, 1),
    };
    if (copy->value == NULL || copy->is_text == NULL || copy->text == NULL) {
        return HECS_NO_MEMORY;
    }
    for (int32_t place = 0; place < labels->count; place++) {
        append(copy, proto_labels_get(labels, order == NULL ? place : order[place]));
    }
    return HECS_OK;
}
