/* The complexes that are in memory. The lock is taken inside the budget's `reserve`, so whoever
 * holds it must neither ask the budget nor wait for the disk. "Locked" functions need it held. */
#ifndef SERVER_REGISTRY_TABLE_H
#define SERVER_REGISTRY_TABLE_H

#include <pthread.h>
#include <sys/queue.h>

#include "server/store/record.h"

typedef struct table_entry {
    LIST_ENTRY(table_entry) among_all, by_id, by_topology;
    record about;
    proto_dataset *dataset;
    double last_used;
    /* Reweighted copies share boundaries and labels. These count with one of them, and the others
     * borrow. */
    const void *topology;
    size_t topology_bytes;
    bool borrows;
} table_entry;

typedef LIST_HEAD(table_list, table_entry) table_list;

/* Finding, inserting and removing an entry take constant time on average. */
typedef struct table {
    pthread_mutex_t lock;
    table_list all;
    struct table_bucket *buckets;
    size_t count, bucket_count;
    size_t bytes;         /* the sum of table_entry_bytes */
    size_t largest_bound; /* no complex has more bytes */
    budget *memory;
    bool on_disk; /* every entry can be loaded again, and so may be evicted */
    uint64_t factor_evictions, complex_evictions;
    size_t evicted_since_trim;
} table;

/* Close it after a failure too. */
hecs_status table_open(hecs_context *context, table *resident, budget *memory, bool on_disk);
void table_close(table *resident);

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

/* Locked. The bytes that the complexes would take with `added` in place of any with its id. */
size_t table_bytes_with(table *resident, const table_entry *added);

/* Locked. The bytes of the largest complex but `skipped`, which may be NULL. It visits every entry,
 * and makes `largest_bound` exact. */
size_t table_find_largest(table *resident, const table_entry *skipped);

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
