#include "proto/simplices/list.h"

#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"

enum { FIRST_CAPACITY = 16, LONGEST_SHELL_SORT = 2048 };

hecs_status proto_list_grow(hecs_context *context, proto_list *list, size_t capacity)
{
    if (capacity > INT32_MAX) {
        return hecs_fail(context, HECS_TOO_LARGE, "the input names vertices more than %d times",
                         INT32_MAX);
    }
    const size_t doubled = list->capacity == 0 ? FIRST_CAPACITY : 2 * list->capacity;
    if (capacity < doubled) {
        capacity = doubled < INT32_MAX ? doubled : INT32_MAX;
    }
    int32_t *items = hecs_reallocate(context, list->items, capacity, sizeof *items);
    if (items == NULL) {
        return HECS_NO_MEMORY;
    }
    list->items = items;
    list->capacity = capacity;
    return HECS_OK;
}

hecs_status proto_list_pad(hecs_context *context, proto_list *list, size_t count)
{
    HECS_TRY(proto_list_reserve(context, list, count));
    if (count > list->count) {
        memset(list->items + list->count, 0, (count - list->count) * sizeof *list->items);
        list->count = count;
    }
    return HECS_OK;
}

hecs_status proto_list_take(hecs_context *context, proto_list *list, int32_t **items)
{
    *items = hecs_reallocate(context, list->items, list->count, sizeof **items);
    if (*items == NULL) {
        return HECS_NO_MEMORY;
    }
    *list = (proto_list){0};
    return HECS_OK;
}

static int compare(const void *left, const void *right)
{
    const int32_t first = *(const int32_t *)left;
    const int32_t second = *(const int32_t *)right;
    return (first > second) - (first < second);
}

static inline void insert_with_gap(int32_t *items, size_t count, size_t gap)
{
    for (size_t sorted = gap; sorted < count; sorted++) {
        const int32_t item = items[sorted];
        size_t place = sorted;
        for (; place >= gap && items[place - gap] > item; place -= gap) {
            items[place] = items[place - gap];
        }
        items[place] = item;
    }
}

/* Nearly every call has a handful of items, where qsort's overhead would be most of the time. */
void proto_sort_integers(int32_t *items, size_t count)
{
    if (count > LONGEST_SHELL_SORT) {
        qsort(items, count, sizeof *items, compare);
        return;
    }
    for (size_t gap = count / 5; gap > 3; gap = gap / 4 + 1) {
        insert_with_gap(items, count, gap);
    }
    insert_with_gap(items, count, 1);
}
