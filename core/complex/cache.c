/* No lock is held while memory is taken or freed, because the budget may evict from here. */
#include "complex/cache.h"

#include <pthread.h>
#include <time.h>

#include "complex/complex.h"
#include "hecs_support.h"

enum { MOST_SHIFTED_FACTORS = 24, NANOSECONDS_BETWEEN_POLLS = 20000000 };

typedef struct entry {
    hecs_factor factor; /* its value is NULL while it is being built */
    struct entry *next;
    hecs_cache *cache;
    hecs_factor_key key;
    size_t bytes;
    double seconds, last_used;
    int users;
} entry;

struct hecs_cache {
    atomic_int references;
    pthread_mutex_t lock;
    pthread_cond_t built;
    entry *entries;
};

static _Thread_local double seconds_on_factors;

double hecs_factor_seconds(void)
{
    return seconds_on_factors;
}

hecs_cache *hecs_cache_create(hecs_context *context)
{
    hecs_cache *cache = hecs_allocate(context, 1, sizeof *cache);
    if (cache != NULL) {
        *cache = (hecs_cache){1, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};
    }
    return cache;
}

hecs_cache *hecs_cache_retain(hecs_cache *cache)
{
    cache->references++;
    return cache;
}

size_t hecs_cache_bytes(hecs_cache *cache, int *sharers)
{
    size_t bytes = 0;
    pthread_mutex_lock(&cache->lock);
    for (const entry *item = cache->entries; item != NULL; item = item->next) {
        bytes += item->bytes;
    }
    pthread_mutex_unlock(&cache->lock);
    *sharers = cache->references;
    return bytes;
}

static void destroy(entry *item)
{
    if (item != NULL && item->factor.value != NULL) {
        item->key.type->destroy(item->factor.value);
    }
    hecs_free(item);
}

void hecs_cache_release(hecs_cache *cache)
{
    if (cache == NULL || --cache->references > 0) {
        return;
    }
    while (cache->entries != NULL) {
        entry *item = cache->entries;
        cache->entries = item->next;
        destroy(item);
    }
    hecs_free(cache);
}

static hecs_cache *cache_for(const hecs_complex *complex, hecs_factor_key key)
{
    complex = key.unweighted && complex->base != NULL ? complex->base : complex;
    return key.type->topological ? complex->shared_factors : complex->own_factors;
}

/* The link to the key's entry, or the list's last link. */
static entry **link_to(hecs_cache *cache, hecs_factor_key key)
{
    entry **link = &cache->entries;
    while (*link != NULL &&
           ((*link)->key.type != key.type || (*link)->key.k != key.k ||
            (*link)->key.variant != key.variant || (*link)->key.shift != key.shift ||
            (*link)->key.renumbered != key.renumbered)) {
        link = &(*link)->next;
    }
    return link;
}

/* The least recently used idle entry, if more than `keep` entries qualify. */
static entry **link_to_oldest(hecs_cache *cache, bool only_shifted, int keep)
{
    entry **oldest = NULL;
    for (entry **link = &cache->entries; *link != NULL; link = &(*link)->next) {
        if ((*link)->users == 0 && (!only_shifted || (*link)->key.shift != 0)) {
            keep--;
            oldest = oldest == NULL || (*link)->last_used < (*oldest)->last_used ? link : oldest;
        }
    }
    return keep < 0 ? oldest : NULL;
}

static size_t evict(hecs_cache *cache, bool only_shifted, int keep)
{
    entry *item = NULL;
    pthread_mutex_lock(&cache->lock);
    entry **link = link_to_oldest(cache, only_shifted, keep);
    if (link != NULL) {
        item = *link;
        *link = item->next;
    }
    pthread_mutex_unlock(&cache->lock);
    const size_t bytes = item == NULL ? 0 : item->bytes;
    destroy(item);
    return bytes;
}

static double oldest_use(hecs_cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    entry **link = link_to_oldest(cache, false, 0);
    const double last_used = link == NULL ? hecs_now() + 1 : (*link)->last_used;
    pthread_mutex_unlock(&cache->lock);
    return last_used;
}

size_t hecs_complex_evict(hecs_complex *complex)
{
    const bool own = oldest_use(complex->own_factors) <= oldest_use(complex->shared_factors);
    const size_t bytes = evict(own ? complex->own_factors : complex->shared_factors, false, 0);
    return bytes > 0 ? bytes
                     : evict(own ? complex->shared_factors : complex->own_factors, false, 0);
}

size_t hecs_complex_factors(hecs_complex *complex, hecs_factor_info *factors, size_t capacity)
{
    size_t count = 0;
    hecs_cache *caches[] = {complex->own_factors, complex->shared_factors};
    for (int index = 0; index < 2; index++) {
        pthread_mutex_lock(&caches[index]->lock);
        for (const entry *item = caches[index]->entries; item != NULL; item = item->next) {
            if (item->factor.value != NULL && count++ < capacity) {
                factors[count - 1] = (hecs_factor_info){
                    .k = item->key.k,
                    .kind = item->key.kind != NULL ? item->key.kind : item->key.type->kind,
                    .bytes = item->bytes,
                    .seconds = item->seconds,
                    .last_used = item->last_used,
                    .in_use = item->users > 0};
            }
        }
        pthread_mutex_unlock(&caches[index]->lock);
    }
    return count;
}

hecs_factor *hecs_factor_find(hecs_complex *complex, hecs_factor_key key)
{
    hecs_cache *cache = cache_for(complex, key);
    key.renumbered = complex->original != NULL;
    pthread_mutex_lock(&cache->lock);
    entry *item = *link_to(cache, key);
    if (item != NULL && item->factor.value != NULL) {
        item->users++;
    } else {
        item = NULL;
    }
    pthread_mutex_unlock(&cache->lock);
    return item == NULL ? NULL : &item->factor;
}

bool hecs_factor_exists(hecs_complex *complex, hecs_factor_key key)
{
    hecs_cache *cache = cache_for(complex, key);
    key.renumbered = complex->original != NULL;
    pthread_mutex_lock(&cache->lock);
    const bool exists = *link_to(cache, key) != NULL;
    pthread_mutex_unlock(&cache->lock);
    return exists;
}

void hecs_factor_discard(hecs_complex *complex, hecs_factor_key key)
{
    hecs_cache *cache = cache_for(complex, key);
    key.renumbered = complex->original != NULL;
    pthread_mutex_lock(&cache->lock);
    entry **link = link_to(cache, key);
    entry *item = *link != NULL && (*link)->users == 0 ? *link : NULL;
    if (item != NULL) {
        *link = item->next;
    }
    pthread_mutex_unlock(&cache->lock);
    destroy(item);
}

void hecs_factor_release(hecs_factor *factor)
{
    entry *item = (entry *)factor;
    if (item != NULL) {
        hecs_cache *cache = item->cache;
        const double now = hecs_now();
        pthread_mutex_lock(&cache->lock);
        item->users--;
        item->last_used = now;
        pthread_mutex_unlock(&cache->lock);
    }
}

/* Lists `fresh` and returns true if its key is absent; else waits a little for its builder. */
static bool claim(hecs_cache *cache, entry *fresh)
{
    pthread_mutex_lock(&cache->lock);
    entry **link = link_to(cache, fresh->key);
    const bool absent = *link == NULL;
    struct timespec until;
    if (absent) {
        *link = fresh;
    } else if ((*link)->factor.value == NULL && clock_gettime(CLOCK_REALTIME, &until) == 0) {
        until.tv_nsec += NANOSECONDS_BETWEEN_POLLS;
        until.tv_sec += until.tv_nsec / 1000000000;
        until.tv_nsec %= 1000000000;
        (void)pthread_cond_timedwait(&cache->built, &cache->lock, &until);
    }
    pthread_mutex_unlock(&cache->lock);
    return absent;
}

static hecs_status build(hecs_context *context, hecs_complex *complex, entry *item)
{
    hecs_cache *cache = item->cache;
    if (item->key.shift != 0) {
        evict(cache, true, MOST_SHIFTED_FACTORS - 1);
    }
    void *value = NULL;
    size_t bytes = 0;
    const double start = hecs_now();
    const hecs_status status = item->key.type->build(context, complex, &item->key, &value, &bytes);
    pthread_mutex_lock(&cache->lock);
    if (status == HECS_OK) {
        item->factor.value = value;
        item->bytes = bytes + hecs_allocated_bytes(item);
        item->last_used = hecs_now();
        item->seconds = item->last_used - start;
    } else {
        *link_to(cache, item->key) = item->next;
    }
    pthread_cond_broadcast(&cache->built);
    pthread_mutex_unlock(&cache->lock);
    return status;
}

hecs_status hecs_factor_acquire(hecs_context *context, hecs_complex *complex, hecs_factor_key key,
                                hecs_factor **factor)
{
    *factor = hecs_factor_find(complex, key);
    if (*factor != NULL) {
        return HECS_OK;
    }
    entry *fresh = hecs_allocate(context, 1, sizeof *fresh);
    if (fresh == NULL) {
        return HECS_NO_MEMORY;
    }
    key.renumbered = complex->original != NULL;
    *fresh = (entry){.cache = cache_for(complex, key), .key = key, .users = 1};
    const double start = hecs_now();
    const double before = seconds_on_factors;
    hecs_status status = HECS_OK;
    while (status == HECS_OK && *factor == NULL) {
        if (claim(fresh->cache, fresh)) {
            status = build(context, complex, fresh);
            *factor = status == HECS_OK ? &fresh->factor : NULL;
        } else if ((*factor = hecs_factor_find(complex, key)) == NULL) {
            status = hecs_poll(context, "waiting for a factor", 0, -1);
        }
    }
    if (*factor != &fresh->factor) {
        hecs_free(fresh);
    }
    seconds_on_factors = before + (hecs_now() - start);
    return status;
}
