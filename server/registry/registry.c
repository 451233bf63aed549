/* Without a data directory the table is all there is. With one the directory is the truth and the
 * table a cache: each use compares the file's header with it, and so sees other daemons' changes.
 */
#include "server/registry.h"

#include <sodium.h>
#include <string.h>
#include <time.h>

#include "hecs_support.h"
#include "server/registry/state.h"

enum {
    /* Room that is kept for solving one vector on the largest complex, as a multiple of its bytes
     * and a constant. An unweighted surface without labels needs the most, and a solid half of it.
     */
    SOLVING_MULTIPLE = 7,
    SOLVING_BYTES = 1 << 20,
    LOAD_RETRY_NANOSECONDS = 1000000,
};

registry *registry_open(hecs_context *context, const registry_options *options)
{
    if (sodium_init() < 0) {
        hecs_set_failure(context, HECS_FAILED, "libsodium cannot be initialised");
        return NULL;
    }
    registry *complexes = hecs_allocate(context, 1, sizeof *complexes);
    if (complexes == NULL) {
        return NULL;
    }
    *complexes = (registry){.disk = {-1, -1, -1}, .warn = options->warn, .user = options->user};
    const bool on_disk = options->directory != NULL;
    if (table_open(context, &complexes->resident, options->memory, on_disk) != HECS_OK ||
        (on_disk && store_open(context, options->directory, &complexes->disk) != HECS_OK)) {
        table_close(&complexes->resident);
        hecs_free(complexes);
        return NULL;
    }
    options->memory->reclaim = table_reclaim;
    options->memory->reclaim_user = &complexes->resident;
    return complexes;
}

void registry_close(registry *complexes)
{
    if (complexes == NULL) {
        return;
    }
    table *resident = &complexes->resident;
    resident->memory->reclaim = NULL;
    table_close(resident);
    store_close(&complexes->disk);
    hecs_free(complexes);
}

hecs_status registry_check_name(proto_call *call, const char *id)
{
    if (!record_is_id(id)) {
        return proto_fail(call, PROTO_INVALID_ID,
                          "the id \"%.80s\" is not valid: expected a letter or digit, then at most "
                          "63 letters, digits, dots, underscores and hyphens",
                          id);
    }
    if (digest_is_content_id(id)) {
        return proto_fail(call, PROTO_INVALID_ID,
                          "the id \"%s\" has the form of a content id, which only POST "
                          "/v1/complexes gives; choose another",
                          id);
    }
    return HECS_OK;
}

static bool is_clients_fault(const proto_call *call)
{
    return call->code != PROTO_OK && proto_code_status(call->code) < 500;
}

hecs_status registry_report(registry *complexes, const proto_call *call, hecs_status status)
{
    if (status == HECS_INVALID && !is_clients_fault(call)) {
        complexes->storage_errors++;
        if (complexes->warn != NULL) {
            complexes->warn(complexes->user, call->context->message);
        }
    }
    return status;
}

static void forget(registry *complexes, const char *id)
{
    table_lock(&complexes->resident);
    table_remove(&complexes->resident, table_find(&complexes->resident, id));
    table_unlock(&complexes->resident);
}

proto_dataset *registry_find(registry *complexes, const char *id, const digest *content, bool use)
{
    proto_dataset *dataset = NULL;
    table_lock(&complexes->resident);
    table_entry *entry = table_find(&complexes->resident, id);
    if (entry != NULL && (content == NULL || digest_equal(content, &entry->about.content))) {
        dataset = proto_dataset_retain(entry->dataset);
        entry->last_used = use ? hecs_now() : entry->last_used;
    }
    table_unlock(&complexes->resident);
    return dataset;
}

/* False if another thread is loading that id. */
static bool begin_load(registry *complexes, load *mine)
{
    table_lock(&complexes->resident);
    load **link = &complexes->loading;
    while (*link != NULL && strcmp((*link)->id, mine->id) != 0) {
        link = &(*link)->next;
    }
    const bool first = *link == NULL;
    if (first) {
        *link = mine;
    }
    table_unlock(&complexes->resident);
    return first;
}

static void end_load(registry *complexes, const load *mine)
{
    table_lock(&complexes->resident);
    for (load **link = &complexes->loading; *link != NULL; link = &(*link)->next) {
        if (*link == mine) {
            *link = mine->next;
            break;
        }
    }
    table_unlock(&complexes->resident);
}

static hecs_status load_into_table(registry *complexes, proto_call *call, const char *id,
                                   proto_dataset **dataset, digest *content)
{
    record about;
    proto_dataset *loaded = NULL;
    HECS_TRY(store_load(&complexes->disk, call, id, &about, &loaded));
    table_entry *entry = table_entry_create(call->context, &about, loaded);
    proto_dataset_release(loaded);
    if (entry == NULL) {
        return HECS_NO_MEMORY;
    }
    *content = about.content;
    complexes->loads++;
    table_lock(&complexes->resident);
    *dataset = table_insert(&complexes->resident, entry);
    table_unlock(&complexes->resident);
    return HECS_OK;
}

static hecs_status get_stored(registry *complexes, proto_call *call, const char *id,
                              proto_dataset **dataset, digest *content)
{
    record about;
    hecs_status status = store_describe(&complexes->disk, call, id, &about);
    if (status != HECS_OK) {
        if (call->code == PROTO_NOT_FOUND) {
            forget(complexes, id);
        }
        return status;
    }
    *content = about.content;
    *dataset = registry_find(complexes, id, content, true);
    if (*dataset != NULL) {
        return HECS_OK;
    }
    /* One thread loads, and the others that want the same id find its result. */
    load mine = {.id = id};
    while (!begin_load(complexes, &mine)) {
        HECS_TRY(hecs_poll(call->context, "loading", 0, -1));
        (void)nanosleep(&(struct timespec){.tv_nsec = LOAD_RETRY_NANOSECONDS}, NULL);
    }
    *dataset = registry_find(complexes, id, content, true);
    if (*dataset == NULL) {
        status = load_into_table(complexes, call, id, dataset, content);
    }
    end_load(complexes, &mine);
    return status;
}

static hecs_status get(registry *complexes, proto_call *call, const char *id,
                       proto_dataset **dataset, digest *content)
{
    table *resident = &complexes->resident;
    *dataset = NULL;
    if (resident->on_disk && record_is_id(id)) {
        return registry_report(complexes, call, get_stored(complexes, call, id, dataset, content));
    }
    table_lock(resident);
    table_entry *entry = table_find(resident, id);
    if (entry != NULL) {
        *dataset = proto_dataset_retain(entry->dataset);
        *content = entry->about.content;
        entry->last_used = hecs_now();
    }
    table_unlock(resident);
    return entry != NULL ? HECS_OK : record_not_found(call, id);
}

hecs_status registry_get(registry *complexes, proto_call *call, const char *id,
                         proto_dataset **dataset)
{
    return get(complexes, call, id, dataset, &(digest){0});
}

hecs_status registry_get_tagged(registry *complexes, proto_call *call, const char *id,
                                proto_dataset **dataset, entity_tag *tag)
{
    digest content = {0};
    HECS_TRY(get(complexes, call, id, dataset, &content));
    *tag = entity_tag_of(&content);
    return HECS_OK;
}

hecs_status registry_check_terms(registry *complexes, proto_call *call, const char *id,
                                 registry_terms terms)
{
    HECS_TRY(registry_check_name(call, id));
    table *resident = &complexes->resident;
    if (resident->on_disk) {
        record old;
        proto_call reading = *call;
        const bool exists = store_describe(&complexes->disk, &reading, id, &old) == HECS_OK;
        /* A file that cannot be read is left to registry_put. */
        return exists || reading.code == PROTO_NOT_FOUND
                   ? record_permit(call, id, exists ? &old : NULL, terms)
                   : HECS_OK;
    }
    table_lock(resident);
    const table_entry *old = table_find(resident, id);
    const hecs_status status = record_permit(call, id, old == NULL ? NULL : &old->about, terms);
    table_unlock(resident);
    return status;
}

static size_t room_to_solve(const table_entry *added, size_t largest_other)
{
    const size_t largest = added->about.bytes > largest_other ? added->about.bytes : largest_other;
    return SOLVING_MULTIPLE * largest + SOLVING_BYTES;
}

/* Locked. Nothing can be evicted from a table that is all there is, so it must leave room to solve
 * what it holds. */
static hecs_status admit(table *resident, proto_call *call, const table_entry *entry,
                         registry_terms terms, bool *created)
{
    const table_entry *old = table_find(resident, entry->about.id);
    *created = old == NULL;
    HECS_TRY(record_permit(call, entry->about.id, old == NULL ? NULL : &old->about, terms));
    if (old != NULL && digest_equal(&old->about.content, &entry->about.content)) {
        return HECS_OK;
    }
    const size_t stored = table_bytes_with(resident, entry);
    const size_t limit = resident->memory->account.limit;
    size_t solving = room_to_solve(entry, resident->largest_bound);
    if (stored + solving > limit) {
        solving = room_to_solve(entry, table_find_largest(resident, old));
    }
    if (stored + solving <= limit) {
        return HECS_OK;
    }
    return proto_fail(call, PROTO_OUT_OF_MEMORY,
                      "with this complex of %zu bytes the stored ones would take %zu, and solving "
                      "the largest needs %zu more, but the memory budget is %zu bytes; delete "
                      "complexes, raise --max-memory, or give hecsd a --data-dir",
                      entry->about.bytes, stored, solving, limit);
}

size_t registry_max_bytes(const registry *complexes)
{
    const table *resident = &complexes->resident;
    return resident->on_disk ? 0 : resident->memory->account.limit / (1 + SOLVING_MULTIPLE);
}

hecs_status registry_put(registry *complexes, proto_call *call, const char *id,
                         registry_terms terms, proto_dataset *dataset, registry_receipt *receipt)
{
    *receipt = (registry_receipt){0};
    if (id != NULL) {
        HECS_TRY(registry_check_name(call, id));
    }
    record about;
    HECS_TRY(record_describe(call, id, terms.owner, dataset, &about));
    table_entry *entry = table_entry_create(call->context, &about, dataset);
    if (entry == NULL) {
        return HECS_NO_MEMORY;
    }
    table *resident = &complexes->resident;
    hecs_status status = HECS_OK;
    if (resident->on_disk) {
        /* Even where the content is there already: that mends a damaged file. */
        status = registry_report(
            complexes, call,
            store_save(&complexes->disk, call, &about, terms, dataset, &receipt->created));
    }
    table_lock(resident);
    if (!resident->on_disk) {
        status = admit(resident, call, entry, terms, &receipt->created);
    }
    if (status == HECS_OK) {
        memcpy(receipt->id, about.id, sizeof receipt->id);
        receipt->dataset = table_insert(resident, entry);
    } else {
        table_entry_destroy(entry);
    }
    table_unlock(resident);
    return status;
}

hecs_status registry_delete(registry *complexes, proto_call *call, const char *id,
                            registry_terms terms)
{
    table *resident = &complexes->resident;
    if (resident->on_disk && record_is_id(id)) {
        HECS_TRY(registry_report(complexes, call, store_remove(&complexes->disk, call, id, terms)));
        forget(complexes, id);
        return HECS_OK;
    }
    table_lock(resident);
    table_entry *entry = table_find(resident, id);
    const hecs_status status =
        entry == NULL ? record_not_found(call, id) : record_permit(call, id, &entry->about, terms);
    if (status == HECS_OK) {
        table_remove(resident, entry);
    }
    table_unlock(resident);
    return status;
}

size_t registry_resident_bytes(registry *complexes, const char *id)
{
    table_lock(&complexes->resident);
    const table_entry *entry = table_find(&complexes->resident, id);
    const size_t bytes = entry == NULL ? 0 : entry->about.bytes;
    table_unlock(&complexes->resident);
    return bytes;
}

void registry_unload_idle(registry *complexes, double used_before)
{
    table_lock(&complexes->resident);
    table_unload_idle(&complexes->resident, used_before);
    table_unlock(&complexes->resident);
}

registry_metrics registry_measure(registry *complexes)
{
    table *resident = &complexes->resident;
    table_lock(resident);
    registry_metrics metrics = {.complexes = resident->count,
                                .loads = complexes->loads,
                                .factor_evictions = resident->factor_evictions,
                                .complex_evictions = resident->complex_evictions,
                                .storage_errors = complexes->storage_errors};
    for (const table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        const table_factors factors = table_factors_of(entry);
        metrics.complex_bytes += table_entry_bytes(entry);
        metrics.factor_bytes += factors.own + factors.share;
    }
    table_unlock(resident);
    return metrics;
}
