/* Listing the complexes without loading any, and without holding the lock over the visitor. */
#include <stdlib.h>
#include <string.h>

#include "hecs_support.h"
#include "server/registry/state.h"

enum { LISTING_WARNING_SECONDS = 60 };

/* Appends the ids as store_list does. The room is found first, as the lock forbids allocating. */
static hecs_status list_resident(table *resident, proto_buffer *ids)
{
    table_lock(resident);
    while (ids->data == NULL || ids->capacity < resident->count * REGISTRY_ID_SIZE) {
        const size_t bytes = (resident->count + 1) * REGISTRY_ID_SIZE;
        table_unlock(resident);
        if (proto_buffer_room(ids, bytes) == NULL) {
            return HECS_NO_MEMORY;
        }
        table_lock(resident);
    }
    for (const table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        memcpy(ids->data + ids->size, entry->about.id, REGISTRY_ID_SIZE);
        ids->size += REGISTRY_ID_SIZE;
    }
    table_unlock(resident);
    return HECS_OK;
}

/* Skips a complex that has gone since it was listed, and a file that cannot be read. */
static hecs_status visit_one(registry *complexes, proto_call *call, const char *id, bool warn,
                             registry_visitor visit, void *user)
{
    record about = {0};
    registry_row row = {.id = id, .sizes = about.sizes};
    if (complexes->resident.on_disk) {
        proto_call reading = *call;
        const hecs_status status = store_describe(&complexes->disk, &reading, id, &about);
        if (status != HECS_OK && reading.code == PROTO_BUSY) {
            *call = reading;
            return status;
        }
        if (status != HECS_OK) {
            (void)registry_report(complexes, &reading, warn ? status : HECS_OK);
            return HECS_OK;
        }
        row.dataset = registry_find(complexes, id, &about.content, false);
    } else {
        row.dataset = registry_find(complexes, id, NULL, false);
        if (row.dataset == NULL) {
            return HECS_OK;
        }
        record_measure(row.dataset, &about);
    }
    row.dimension = about.dimension;
    row.bytes = about.bytes;
    const hecs_status status = visit(call, user, &row);
    proto_dataset_release(row.dataset);
    return status;
}

static int compare_ids(const void *first, const void *second)
{
    return strcmp(first, second);
}

hecs_status registry_list(registry *complexes, proto_call *call, registry_visitor visit, void *user)
{
    proto_buffer ids = {.context = call->context};
    hecs_status status =
        complexes->resident.on_disk
            ? registry_report(complexes, call, store_list(&complexes->disk, call, &ids))
            : list_resident(&complexes->resident, &ids);
    if (status == HECS_OK && ids.size > 0) {
        qsort(ids.data, ids.size / REGISTRY_ID_SIZE, REGISTRY_ID_SIZE, compare_ids);
    }
    /* The dashboard lists every few seconds, and a damaged file must not flood the log. */
    const uint64_t errors = complexes->storage_errors;
    const bool warn = hecs_now() >= complexes->next_listing_warning;
    for (size_t at = 0; status == HECS_OK && at < ids.size; at += REGISTRY_ID_SIZE) {
        const char *id = ids.data + at;
        status = hecs_poll(call->context, "listing", (int64_t)(at / REGISTRY_ID_SIZE), -1);
        /* A directory that changes while it is read may give a name twice. */
        if (status == HECS_OK && (at == 0 || strcmp(id - REGISTRY_ID_SIZE, id) != 0)) {
            status = visit_one(complexes, call, id, warn, visit, user);
        }
    }
    if (complexes->storage_errors != errors) {
        complexes->next_listing_warning = hecs_now() + LISTING_WARNING_SECONDS;
    }
    hecs_free(ids.data);
    return status;
}
