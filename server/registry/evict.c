/* Making room. A complex gives up its factors, least recently used first, and then itself if it is
 * on disk. Between complexes the oldest goes first, so that cold ones cannot crowd out the factors
 * of those in use. */
#include <malloc.h>

#include "server/registry/table.h"

enum { MOST_FACTORS = 128, TRIM_AFTER_BYTES = 8 << 20 };

/* Where the oldest entry is not enough, one sweep evicts what is at least this fraction of its age.
 * Thousands of small evictions then take a few sweeps of the table, not one each. */
static const double nearly = 0.9;

/* What an entry could give up. */
typedef struct offer {
    size_t bytes;     /* in all; 0 if nothing */
    double last_used; /* of what would go first */
    bool is_factor;
} offer;

static size_t list_factors(const table_entry *entry, hecs_factor_info factors[MOST_FACTORS])
{
    const size_t count = hecs_complex_factors(entry->dataset->complex, factors, MOST_FACTORS);
    return count < MOST_FACTORS ? count : MOST_FACTORS;
}

size_t table_factor_bytes(const table_entry *entry)
{
    hecs_factor_info factors[MOST_FACTORS];
    size_t bytes = 0;
    for (size_t i = list_factors(entry, factors); i-- > 0;) {
        bytes += factors[i].bytes;
    }
    return bytes;
}

static offer offer_of(const table *resident, const table_entry *entry)
{
    offer best = {.last_used = entry->last_used};
    hecs_factor_info factors[MOST_FACTORS];
    for (size_t i = list_factors(entry, factors); i-- > 0;) {
        if (!factors[i].in_use) {
            if (!best.is_factor || factors[i].last_used < best.last_used) {
                best.last_used = factors[i].last_used;
            }
            best.is_factor = true;
            best.bytes += factors[i].bytes + TABLE_ENTRY_OVERHEAD;
        }
    }
    if (resident->on_disk && !proto_dataset_is_shared(entry->dataset)) {
        best.bytes += table_entry_bytes(entry) + TABLE_ENTRY_OVERHEAD;
    }
    return best;
}

/* Evicts from one entry, which may be destroyed, what was last used by `cutoff`. */
static bool evict_from(table *resident, table_entry *entry, double cutoff, size_t wanted)
{
    for (bool freed = false;; freed = true) {
        const offer next = offer_of(resident, entry);
        if (next.bytes == 0 || next.last_used > cutoff ||
            budget_shortfall(resident->memory, wanted) == 0) {
            return freed;
        }
        if (!next.is_factor) {
            resident->complex_evictions++;
            resident->evicted_since_trim += next.bytes;
            table_remove(resident, entry);
            return true;
        }
        const size_t bytes = hecs_complex_evict(entry->dataset->complex);
        if (bytes == 0) {
            return freed; /* a solve has just taken it */
        }
        resident->factor_evictions++;
        resident->evicted_since_trim += bytes;
    }
}

/* Returns whether it freed anything towards `wanted` bytes. */
static bool sweep(table *resident, size_t wanted)
{
    const double now = hecs_now();
    offer oldest = {.last_used = now};
    size_t offered = 0;
    for (table_entry *entry = table_next(resident, NULL); entry != NULL;
         entry = table_next(resident, entry)) {
        const offer next = offer_of(resident, entry);
        offered += next.bytes;
        oldest = next.bytes > 0 && next.last_used <= oldest.last_used ? next : oldest;
    }
    /* A factor that will be refused anyway must not empty the cache. */
    const size_t shortfall = budget_shortfall(resident->memory, wanted);
    if (shortfall == 0 || shortfall > offered) {
        return shortfall == 0; /* another thread made the room */
    }
    const double slack = shortfall <= oldest.bytes ? 0 : (1 - nearly) * (now - oldest.last_used);
    const double cutoff = oldest.last_used + slack;
    bool freed = false;
    for (table_entry *entry = table_next(resident, NULL), *after; entry != NULL; entry = after) {
        after = table_next(resident, entry);
        freed = evict_from(resident, entry, cutoff, wanted) || freed;
    }
    return freed;
}

bool table_reclaim(void *user, size_t bytes)
{
    table *resident = user;
    table_lock(resident);
    const bool freed = sweep(resident, bytes);
    const bool trim = resident->evicted_since_trim >= TRIM_AFTER_BYTES;
    if (trim) {
        resident->evicted_since_trim = 0;
    }
    table_unlock(resident);
    if (trim) {
        (void)malloc_trim(0); /* or freed small blocks stay resident beside their successors */
    }
    return freed;
}
