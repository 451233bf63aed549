/* The complexes that are in memory. The lock is taken inside the budget's `reserve`, so whoever
 * holds it must neither allocate nor wait for the disk. Functions marked "locked" need it held. */
#ifndef SERVER_REGISTRY_TABLE_H
#define SERVER_REGISTRY_TABLE_H

#include <pthread.h>

#include "server/store/record.h"

enum { TABLE_BUCKETS = 1024 };

typedef struct table_entry {
    struct table_entry *next; /* in its bucket */
    record about;
    proto_dataset *dataset;
    double last_used;
    /* Reweighted copies share boundaries and labels. These count once, with the entry that lends.
     */
    const void *topology;
    size_t topology_bytes;
    bool borrows, lends;
} table_entry;

typedef struct table {
    pthread_mutex_t lock;
    table_entry *buckets[TABLE_BUCKETS];
    size_t count;
    budget *memory;
    bool on_disk; /* every entry can be loaded again, and so may be evicted */
    uint64_t factor_evictions, complex_evictions;
    size_t evicted_since_trim;
} table;

void table_lock(table *resident);
void table_unlock(table *resident);

/* An entry that holds a reference to `dataset` and is in no table yet, or NULL. */
table_entry *table_entry_create(hecs_context *context, const record *about, proto_dataset *dataset);
void table_entry_destroy(table_entry *entry);

/* What an entry costs beyond its dataset's own count of bytes, at most. */
enum { TABLE_ENTRY_OVERHEAD = 4096 };

/* Locked. The entry, or NULL. */
table_entry *table_find(table *resident, const char *id);

/* Locked. The entry after `previous`, the first if that is NULL, and NULL after the last. */
table_entry *table_next(table *resident, const table_entry *previous);

/* Locked. Takes `entry` in place of any with its id, and returns a new reference to what the id now
 * names: the old dataset, with its factors, if the content is the same. */
proto_dataset *table_insert(table *resident, table_entry *entry);

/* Locked. Takes NULL. */
void table_remove(table *resident, table_entry *entry);

/* Locked. The bytes that the complexes would take with `added` in place of any with its id, and
 * those of the largest of them. */
size_t table_bytes_with(table *resident, const table_entry *added, size_t *largest);

/* Locked. The bytes of the entry, without its factors and without what it borrows. */
size_t table_entry_bytes(const table_entry *entry);

/* Reweighted copies share the factors that depend only on their topology. */
typedef struct table_factors {
    size_t own;   /* bytes that would go with the entry */
    size_t share; /* its equal part of those that it has with others */
} table_factors;

/* Locked. */
table_factors table_factors_of(const table_entry *entry);

/* ---- evict.c -------------------------------------------------------------------------------- */

/* The budget_reclaimer of a table. */
bool table_reclaim(void *user, size_t bytes);

/* Locked. See registry_unload_idle. */
void table_unload_idle(table *resident, double used_before);

#endif
