#include "server/registry/table.h"

#include <string.h>

#include "hecs_support.h"
#include "proto/simplices/naming.h"

enum { FIRST_BUCKETS = 64 };

/* Two hash tables with chaining, in one array. */
typedef struct table_bucket {
    table_list by_id, by_topology;
} bucket;

hecs_status table_open(hecs_context *context, table *resident, budget *memory, bool on_disk)
{
    *resident = (table){.lock = PTHREAD_MUTEX_INITIALIZER,
                        .buckets = hecs_allocate_zeroed(context, FIRST_BUCKETS, sizeof(bucket)),
                        .bucket_count = FIRST_BUCKETS,
                        .memory = memory,
                        .on_disk = on_disk};
    return resident->buckets == NULL ? HECS_NO_MEMORY : HECS_OK;
}

void table_close(table *resident)
{
    for (table_entry *entry = table_next(resident, NULL), *after; entry != NULL; entry = after) {
        after = table_next(resident, entry);
        table_entry_destroy(entry);
    }
    hecs_free(resident->buckets);
}

/* A default mutex reports no errors. */
void table_lock(table *resident)
{
    (void)pthread_mutex_lock(&resident->lock);
}

void table_unlock(table *resident)
{
    (void)pthread_mutex_unlock(&resident->lock);
}

table_entry *table_entry_create(hecs_context *context, const record *about, proto_dataset *dataset)
{
    table_entry *entry = hecs_allocate(context, 1, sizeof *entry);
    if (entry != NULL) {
        const hecs_holdings holdings = hecs_complex_holdings(dataset->complex);
        *entry = (table_entry){.about = *about,
                               .dataset = proto_dataset_retain(dataset),
                               .topology = holdings.topology,
                               .topology_bytes =
                                   holdings.topology_bytes + proto_naming_bytes(dataset->naming)};
        record_measure(dataset, &entry->about); /* a file's figure may be another release's */
    }
    return entry;
}

void table_entry_destroy(table_entry *entry)
{
    if (entry != NULL) {
        proto_dataset_release(entry->dataset);
        hecs_free(entry);
    }
}

/* FNV-1a. */
static bucket *bucket_of(const table *resident, const void *key, size_t length)
{
    uint32_t hash = 2166136261U;
    for (size_t index = 0; index < length; index++) {
        hash = (hash ^ ((const uint8_t *)key)[index]) * 16777619U;
    }
    return &resident->buckets[hash % resident->bucket_count];
}

static table_list *chain_of_id(const table *resident, const char *id)
{
    return &bucket_of(resident, id, strlen(id))->by_id;
}

static table_list *chain_of_topology(const table *resident, const void *topology)
{
    return &bucket_of(resident, &topology, sizeof topology)->by_topology;
}

static void index_entry(table *resident, table_entry *entry)
{
    table_list *ids = chain_of_id(resident, entry->about.id);
    table_list *topologies = chain_of_topology(resident, entry->topology);
    LIST_INSERT_HEAD(ids, entry, by_id);
    LIST_INSERT_HEAD(topologies, entry, by_topology);
}

/* Outside the budget, as the lock is held: TABLE_ENTRY_OVERHEAD covers it. If it fails, the chains
 * only get longer. */
static void double_buckets(table *resident)
{
    bucket *more =
        hecs_allocate_zeroed(&(hecs_context){0}, 2 * resident->bucket_count, sizeof *more);
    if (more == NULL) {
        return;
    }
    hecs_free(resident->buckets);
    resident->buckets = more;
    resident->bucket_count *= 2;
    for (table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        index_entry(resident, entry);
    }
}

table_entry *table_find(table *resident, const char *id)
{
    table_entry *entry = LIST_FIRST(chain_of_id(resident, id));
    while (entry != NULL && strcmp(entry->about.id, id) != 0) {
        entry = LIST_NEXT(entry, by_id);
    }
    return entry;
}

table_entry *table_next(table *resident, const table_entry *previous)
{
    return previous == NULL ? LIST_FIRST(&resident->all) : LIST_NEXT(previous, among_all);
}

/* An entry with this topology, other than `skipped`; or NULL. */
static table_entry *find_sharer(table *resident, const void *topology, const table_entry *skipped)
{
    table_entry *entry = LIST_FIRST(chain_of_topology(resident, topology));
    while (entry != NULL && (entry == skipped || entry->topology != topology)) {
        entry = LIST_NEXT(entry, by_topology);
    }
    return entry;
}

/* The entry with which the topology will count once `leaving` has gone, if that changes. */
static table_entry *heir_of(table *resident, const table_entry *leaving)
{
    return leaving->borrows ? NULL : find_sharer(resident, leaving->topology, leaving);
}

size_t table_entry_bytes(const table_entry *entry)
{
    return entry->about.bytes - (entry->borrows ? entry->topology_bytes : 0);
}

table_factors table_factors_of(const table_entry *entry)
{
    const hecs_holdings holdings = hecs_complex_holdings(entry->dataset->complex);
    const size_t own = holdings.own_factor_bytes, shared = holdings.shared_factor_bytes;
    return holdings.sharers == 1 ? (table_factors){own + shared, 0}
                                 : (table_factors){own, shared / (size_t)holdings.sharers};
}

void table_remove(table *resident, table_entry *entry)
{
    if (entry == NULL) {
        return;
    }
    table_entry *heir = heir_of(resident, entry);
    if (heir != NULL) {
        heir->borrows = false;
        resident->bytes += heir->topology_bytes;
    }
    LIST_REMOVE(entry, among_all);
    LIST_REMOVE(entry, by_id);
    LIST_REMOVE(entry, by_topology);
    resident->count--;
    resident->bytes -= table_entry_bytes(entry);
    table_entry_destroy(entry);
}

static void add(table *resident, table_entry *entry)
{
    if (resident->count >= resident->bucket_count) {
        double_buckets(resident);
    }
    entry->borrows = find_sharer(resident, entry->topology, NULL) != NULL;
    LIST_INSERT_HEAD(&resident->all, entry, among_all);
    index_entry(resident, entry);
    resident->count++;
    resident->bytes += table_entry_bytes(entry);
    if (entry->about.bytes > resident->largest_bound) {
        resident->largest_bound = entry->about.bytes;
    }
}

proto_dataset *table_insert(table *resident, table_entry *entry)
{
    table_entry *old = table_find(resident, entry->about.id);
    if (old != NULL && digest_equal(&old->about.content, &entry->about.content)) {
        memcpy(old->about.owner, entry->about.owner, sizeof old->about.owner);
        table_entry_destroy(entry);
        entry = old;
    } else {
        table_remove(resident, old);
        add(resident, entry);
    }
    entry->last_used = hecs_now();
    return proto_dataset_retain(entry->dataset);
}

size_t table_bytes_with(table *resident, const table_entry *added)
{
    const table_entry *replaced = table_find(resident, added->about.id);
    const bool borrows = find_sharer(resident, added->topology, replaced) != NULL;
    const size_t bytes = resident->bytes + resident->count * TABLE_ENTRY_OVERHEAD +
                         added->about.bytes - (borrows ? added->topology_bytes : 0);
    if (replaced == NULL) {
        return bytes + TABLE_ENTRY_OVERHEAD;
    }
    const table_entry *heir = heir_of(resident, replaced);
    return bytes - table_entry_bytes(replaced) + (heir != NULL ? heir->topology_bytes : 0);
}

size_t table_find_largest(table *resident, const table_entry *skipped)
{
    size_t largest = 0;
    for (const table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        largest = entry != skipped && entry->about.bytes > largest ? entry->about.bytes : largest;
    }
    resident->largest_bound =
        skipped != NULL && skipped->about.bytes > largest ? skipped->about.bytes : largest;
    return largest;
}
