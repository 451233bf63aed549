/* A growing array of integers. Start from {0}, and free `items` with hecs_free. */
#ifndef PROTO_SIMPLICES_LIST_H
#define PROTO_SIMPLICES_LIST_H

#include "hecs_support.h"

typedef struct proto_list {
    int32_t *items;
    size_t count, capacity;
} proto_list;

hecs_status proto_list_grow(hecs_context *context, proto_list *list, size_t capacity);

/* Room for `capacity` items in all. Past 2^31 - 1 it is HECS_TOO_LARGE, so a position fits one. */
static inline hecs_status proto_list_reserve(hecs_context *context, proto_list *list,
                                             size_t capacity)
{
    return list->items != NULL && capacity <= list->capacity
               ? HECS_OK
               : proto_list_grow(context, list, capacity);
}

static inline hecs_status proto_list_push(hecs_context *context, proto_list *list, int32_t item)
{
    HECS_TRY(proto_list_reserve(context, list, list->count + 1));
    list->items[list->count++] = item;
    return HECS_OK;
}

/* Lengthens the list with zeros to `count` items, unless it has as many. */
hecs_status proto_list_pad(hecs_context *context, proto_list *list, size_t count);

/* Hands over the items, in a block of their size, and empties the list. */
hecs_status proto_list_take(hecs_context *context, proto_list *list, int32_t **items);

void proto_sort_integers(int32_t *items, size_t count);

#endif
