/* Making room: the factors of all complexes go first, least recently used first, and then in the
 * same order the complexes that are on disk. So that months of cold complexes do not leave the
 * factors of those in use no room, idle ones are unloaded before memory is short. */
#include <malloc.h>

#include "server/registry/table.h"

enum { MOST_FACTORS = 128, TRIM_AFTER_BYTES = 8 << 20 };

/* A sweep visits every entry, so in a large table it frees this much more than is wanted for each
 * thousand of them. An upload into a full budget then takes constant time on average. */
enum { SPARE_BYTES_A_THOUSAND = 64 << 10 };

/* Where the oldest is not enough, one sweep evicts what is at least this fraction of its age.
 * Thousands of small evictions then take a few sweeps of the table, not one each. */
static const double nearly = 0.9;

/* What could be given up: an entry's idle factors, or the entry itself. */
typedef struct offer {
    size_t bytes;        /* in all; 0 if nothing */
    size_t oldest_bytes; /* of what would go first */
    double last_used;    /* of that */
} offer;

static void add_offer(offer *sum, offer more)
{
    if (more.bytes > 0 && (sum->bytes == 0 || more.last_used < sum->last_used)) {
        sum->oldest_bytes = more.oldest_bytes;
        sum->last_used = more.last_used;
    }
    sum->bytes += more.bytes;
}

static offer offer_of_factors(const table_entry *entry)
{
    offer sum = {0};
    hecs_factor_info factors[MOST_FACTORS];
    const size_t count = hecs_complex_factors(entry->dataset->complex, factors, MOST_FACTORS);
    for (size_t i = 0; i < count && i < MOST_FACTORS; i++) {
        const size_t bytes = factors[i].in_use ? 0 : factors[i].bytes + TABLE_ENTRY_OVERHEAD;
        add_offer(&sum, (offer){bytes, bytes, factors[i].last_used});
    }
    return sum;
}

static offer offer_of_complex(const table *resident, const table_entry *entry)
{
    const bool may_go = resident->on_disk && !proto_dataset_is_shared(entry->dataset);
    const size_t bytes = may_go ? table_entry_bytes(entry) + TABLE_ENTRY_OVERHEAD : 0;
    return (offer){bytes, bytes, entry->last_used};
}

static bool is_due(const table *resident, offer next, double cutoff, size_t wanted)
{
    return next.bytes > 0 && next.last_used <= cutoff &&
           budget_shortfall(resident->memory, wanted) > 0;
}

/* These two evict what was last used by `cutoff`, until `wanted` bytes fit. */
static void evict_factors(table *resident, table_entry *entry, double cutoff, size_t wanted)
{
    while (is_due(resident, offer_of_factors(entry), cutoff, wanted)) {
        const size_t bytes = hecs_complex_evict(entry->dataset->complex);
        if (bytes == 0) {
            return; /* a solve has just taken it */
        }
        resident->factor_evictions++;
        resident->evicted_since_trim += bytes;
    }
}

static void evict_complex(table *resident, table_entry *entry, double cutoff, size_t wanted)
{
    const offer whole = offer_of_complex(resident, entry);
    if (is_due(resident, whole, cutoff, wanted)) {
        resident->complex_evictions++;
        resident->evicted_since_trim += whole.bytes;
        table_remove(resident, entry);
    }
}

/* Returns whether `wanted` bytes are worth asking for again. */
static bool sweep(table *resident, size_t wanted)
{
    offer factors = {0};
    offer complexes = {0};
    for (table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        add_offer(&factors, offer_of_factors(entry));
        add_offer(&complexes, offer_of_complex(resident, entry));
    }
    /* A factor that will be refused anyway must not empty the cache. */
    const size_t shortfall = budget_shortfall(resident->memory, wanted);
    if (shortfall == 0 || shortfall > factors.bytes + complexes.bytes) {
        return shortfall == 0; /* another thread made the room */
    }
    wanted += resident->count / 1000 * SPARE_BYTES_A_THOUSAND;
    const offer first = factors.bytes > 0 ? factors : complexes;
    const double age = hecs_now() - first.last_used;
    const bool one_will_do = budget_shortfall(resident->memory, wanted) <= first.oldest_bytes;
    const double cutoff = first.last_used + (one_will_do ? 0 : (1 - nearly) * age);
    for (table_entry *entry = table_next(resident, NULL), *after; entry != NULL; entry = after) {
        after = table_next(resident, entry);
        (factors.bytes > 0 ? evict_factors : evict_complex)(resident, entry, cutoff, wanted);
    }
    return true; /* the oldest has gone, or a solve has just taken it and another is the oldest */
}

bool table_reclaim(void *user, size_t bytes)
{
    table *resident = user;
    table_lock(resident);
    const bool hopeful = sweep(resident, bytes);
    const bool trim = resident->evicted_since_trim >= TRIM_AFTER_BYTES;
    if (trim) {
        resident->evicted_since_trim = 0;
    }
    table_unlock(resident);
    if (trim) {
        (void)malloc_trim(0); /* or freed small blocks stay resident beside their successors */
    }
    return hopeful;
}

void table_unload_idle(table *resident, double used_before)
{
    for (table_entry *entry = table_next(resident, NULL), *after; entry != NULL; entry = after) {
        after = table_next(resident, entry);
        if (entry->last_used < used_before && offer_of_complex(resident, entry).bytes > 0 &&
            table_factors_of(entry).own == 0) {
            table_remove(resident, entry);
        }
    }
}
