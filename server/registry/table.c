#include "server/registry/table.h"

#include <string.h>

#include "hecs_support.h"
#include "proto/simplices/naming.h"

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
static size_t bucket_of(const char *id)
{
    uint32_t hash = 2166136261U;
    for (; *id != '\0'; id++) {
        hash = (hash ^ (uint8_t)*id) * 16777619U;
    }
    return hash % TABLE_BUCKETS;
}

/* The pointer to the entry with this id, or the null pointer that ends its bucket. */
static table_entry **link_to(table *resident, const char *id)
{
    table_entry **link = &resident->buckets[bucket_of(id)];
    while (*link != NULL && strcmp((*link)->about.id, id) != 0) {
        link = &(*link)->next;
    }
    return link;
}

table_entry *table_find(table *resident, const char *id)
{
    return *link_to(resident, id);
}

table_entry *table_next(table *resident, const table_entry *previous)
{
    if (previous != NULL && previous->next != NULL) {
        return previous->next;
    }
    const size_t first = previous == NULL ? 0 : bucket_of(previous->about.id) + 1;
    for (size_t bucket = first; bucket < TABLE_BUCKETS; bucket++) {
        if (resident->buckets[bucket] != NULL) {
            return resident->buckets[bucket];
        }
    }
    return NULL;
}

/* An entry that shares its topology with `entry`, and borrows it or does not; or NULL. */
static table_entry *sibling_of(table *resident, const table_entry *entry, bool borrows)
{
    for (table_entry *other = table_next(resident, NULL); other != NULL;
         other = table_next(resident, other)) {
        if (other->topology == entry->topology && other->borrows == borrows) {
            return other;
        }
    }
    return NULL;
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
    *link_to(resident, entry->about.id) = entry->next;
    resident->count--;
    table_entry *heir = entry->lends ? sibling_of(resident, entry, true) : NULL;
    if (heir != NULL) {
        heir->borrows = false;
        heir->lends = true;
    }
    table_entry_destroy(entry);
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
        table_entry *lender = sibling_of(resident, entry, false);
        if (lender != NULL) {
            lender->lends = entry->borrows = true;
        }
        *link_to(resident, entry->about.id) = entry;
        resident->count++;
    }
    entry->last_used = hecs_now();
    return proto_dataset_retain(entry->dataset);
}

size_t table_bytes_with(table *resident, const table_entry *added, size_t *largest)
{
    const table_entry *replaced = table_find(resident, added->about.id);
    size_t bytes = TABLE_ENTRY_OVERHEAD;
    bool borrows = false;
    *largest = added->about.bytes;
    for (const table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        if (entry != replaced) {
            bytes += TABLE_ENTRY_OVERHEAD + table_entry_bytes(entry);
            *largest = entry->about.bytes > *largest ? entry->about.bytes : *largest;
        } else if (entry->lends) {
            bytes += entry->topology_bytes;
        } else {
            continue;
        }
        borrows = borrows || entry->topology == added->topology;
    }
    return bytes + added->about.bytes - (borrows ? added->topology_bytes : 0);
}
