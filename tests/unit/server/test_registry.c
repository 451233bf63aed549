/* The budget, and what the registry keeps, evicts and refuses under it. */
#include <pthread.h>

#include "complex/cache.h"
#include "hecs_support.h"
#include "site.h"

enum { ROOMY = 64 << 20, SIDE = 30, THREADS = 4 };

static void the_budget_grants_its_limit_and_no_more(void **state)
{
    (void)state;
    budget memory;
    budget_init(&memory, 100);
    const hecs_budget *account = &memory.account;
    assert_true(account->reserve(account->user, 60));
    assert_false(account->reserve(account->user, 41));
    assert_false(account->reserve(account->user, SIZE_MAX));
    assert_int_equal(budget_shortfall(&memory, 45), 5);
    assert_true(account->reserve(account->user, 40));
    account->release(account->user, 100);
    assert_true(memory.used == 0 && memory.peak == 100 && memory.refusals == 2);
}

static hecs_status build_block(hecs_context *context, hecs_complex *complex,
                               const hecs_factor_key *key, void **value, size_t *bytes)
{
    (void)key;
    *value = hecs_allocate(context, hecs_complex_bytes(complex), 1);
    *bytes = hecs_allocated_bytes(*value);
    return *value != NULL ? HECS_OK : HECS_NO_MEMORY;
}

static hecs_status use_factor_of_type(hecs_context *context, proto_dataset *dataset,
                                      const hecs_factor_type *type)
{
    hecs_factor *factor = NULL;
    const hecs_status status =
        hecs_factor_acquire(context, dataset->complex, (hecs_factor_key){.type = type}, &factor);
    hecs_factor_release(factor);
    return status;
}

/* Builds a factor as large as the complex, or uses it again. */
static hecs_status use_factor(hecs_context *context, proto_dataset *dataset)
{
    static const hecs_factor_type block = {
        .kind = "block", .build = build_block, .destroy = hecs_free};
    return use_factor_of_type(context, dataset, &block);
}

static proto_dataset *get(site *here, const char *id)
{
    proto_dataset *dataset = NULL;
    assert_int_equal(registry_get(here->complexes, call_of(here), id, &dataset), HECS_OK);
    return dataset;
}

/* The dataset stays valid while the registry has it in memory. */
static proto_dataset *put_with_factor(site *here, const char *id)
{
    assert_int_equal(site_put(here, id, SIDE), HECS_OK);
    proto_dataset *dataset = get(here, id);
    assert_int_equal(use_factor(&here->context, dataset), HECS_OK);
    proto_dataset_release(dataset);
    return dataset;
}

static bool has_factors(proto_dataset *dataset)
{
    return hecs_complex_factors(dataset->complex, NULL, 0) > 0;
}

/* Asks for `extra` bytes more than are free, and gives them back. */
static bool squeeze(site *here, size_t extra)
{
    const size_t bytes = here->memory.account.limit - here->memory.used + extra;
    const bool granted = hecs_reserve(call_of(here)->context, bytes) == HECS_OK;
    hecs_unreserve(&here->memory.account, granted ? bytes : 0);
    return granted;
}

static void in_memory_only_factors_go_and_the_oldest_first(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, false);
    proto_dataset *recent = put_with_factor(&here, "recent");
    proto_dataset *old = put_with_factor(&here, "old");
    assert_int_equal(use_factor(&here.context, recent), HECS_OK);

    assert_false(squeeze(&here, ROOMY / 2));
    assert_true(has_factors(old)); /* a hopeless request evicts nothing */
    assert_true(squeeze(&here, 1));
    assert_true(!has_factors(old) && has_factors(recent));
    assert_true(squeeze(&here, 1));
    assert_false(squeeze(&here, 1));
    const registry_metrics metrics = registry_measure(here.complexes);
    assert_true(metrics.factor_bytes == 0 && metrics.factor_evictions == 2);
    assert_true(metrics.complexes == 2 && metrics.complex_evictions == 0);
    site_close(&here);
}

static void on_disk_a_complex_follows_its_factors_unless_it_is_in_use(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    proto_dataset *idle = put_with_factor(&here, "idle");
    assert_int_equal(site_put(&here, "busy", SIDE + 1), HECS_OK);
    proto_dataset *busy = get(&here, "busy");
    assert_true(squeeze(&here, 1));
    assert_int_equal(registry_measure(here.complexes).complexes, 2);
    assert_false(has_factors(idle));
    assert_true(squeeze(&here, 1));
    assert_false(squeeze(&here, 1));
    assert_int_equal(registry_resident_bytes(here.complexes, "idle"), 0);
    assert_int_equal(registry_resident_bytes(here.complexes, "busy"), proto_dataset_bytes(busy));
    proto_dataset_release(busy);

    assert_int_equal(site_count(&here), 2);
    assert_int_equal(registry_measure(here.complexes).loads, 0);
    assert_int_equal(site_side(&here, "idle"), SIDE);
    assert_int_equal(registry_measure(here.complexes).loads, 1);
    site_close(&here);
}

static bool is_resident(site *here, const char *id)
{
    return registry_resident_bytes(here->complexes, id) > 0;
}

static void every_factor_goes_before_any_complex_and_each_kind_oldest_first(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    assert_int_equal(site_put(&here, "bare", SIDE), HECS_OK);
    proto_dataset *first = put_with_factor(&here, "first");
    proto_dataset *second = put_with_factor(&here, "second");
    assert_int_equal(use_factor(&here.context, first), HECS_OK);

    assert_true(squeeze(&here, 1));
    assert_int_equal(registry_measure(here.complexes).complexes, 3);
    assert_true(has_factors(first) && !has_factors(second));
    assert_true(squeeze(&here, 1));
    assert_int_equal(registry_measure(here.complexes).complexes, 3);
    assert_false(has_factors(first));

    const char *const in_order[] = {"bare", "first", "second"};
    for (size_t index = 0; index < 3; index++) {
        assert_true(is_resident(&here, in_order[index]) && squeeze(&here, 1));
        assert_false(is_resident(&here, in_order[index]));
    }
    site_close(&here);
}

static void one_request_may_take_factors_and_complexes(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, true);
    put_with_factor(&here, "old");
    put_with_factor(&here, "recent");
    assert_true(squeeze(&here, registry_measure(here.complexes).factor_bytes + 1));
    assert_true(!is_resident(&here, "old") && is_resident(&here, "recent"));
    assert_int_equal(registry_measure(here.complexes).factor_bytes, 0);
    site_close(&here);
}

static void an_idle_complex_is_unloaded_if_it_is_on_disk_and_has_no_factors(void **state)
{
    (void)state;
    for (int on_disk = 0; on_disk < 2; on_disk++) {
        site here;
        site_open(&here, ROOMY, on_disk);
        put_with_factor(&here, "factored");
        assert_int_equal(site_put(&here, "idle", SIDE), HECS_OK);
        assert_int_equal(site_put(&here, "recent", SIDE), HECS_OK);
        assert_int_equal(site_put(&here, "busy", SIDE), HECS_OK);
        proto_dataset *busy = get(&here, "busy");
        const double then = hecs_now();
        proto_dataset_release(get(&here, "recent"));

        registry_unload_idle(here.complexes, then);
        assert_int_equal(is_resident(&here, "idle"), !on_disk);
        assert_int_equal(registry_measure(here.complexes).complexes, 4 - on_disk);
        assert_int_equal(site_side(&here, "idle"), SIDE);
        proto_dataset_release(busy);
        site_close(&here);
    }
}

static void the_same_content_again_keeps_its_factors(void **state)
{
    (void)state;
    for (int on_disk = 0; on_disk < 2; on_disk++) {
        site here;
        site_open(&here, ROOMY, on_disk);
        put_with_factor(&here, "a");
        assert_int_equal(site_put(&here, "a", SIDE), HECS_OK);
        assert_true(registry_measure(here.complexes).factor_bytes > 0);
        assert_int_equal(site_put(&here, "a", SIDE + 1), HECS_OK);
        assert_int_equal(registry_measure(here.complexes).factor_bytes, 0);
        site_close(&here);
    }
}

static proto_dataset *reweighted(site *here, const char *id, double weight)
{
    double values[SIDE * SIDE];
    for (int vertex = 0; vertex < SIDE * SIDE; vertex++) {
        values[vertex] = weight;
    }
    const hecs_weights weights[3] = {{.values = values}};
    proto_dataset *original = get(here, id);
    hecs_complex *complex = NULL;
    proto_dataset *dataset = NULL;
    assert_int_equal(hecs_complex_reweight(&here->context, original->complex, weights, &complex),
                     HECS_OK);
    assert_int_equal(proto_dataset_create(&here->context, complex, NULL, NULL, &dataset), HECS_OK);
    hecs_complex_release(complex);
    proto_dataset_release(original);
    return dataset;
}

/* What the registry counts is what the budget was charged, but for the entries themselves. */
static void assert_all_counted(site *here, size_t idle)
{
    const registry_metrics metrics = registry_measure(here->complexes);
    assert_in_range(here->memory.used - idle, metrics.complex_bytes,
                    metrics.complex_bytes + metrics.complexes * 2048);
}

static void a_shared_topology_is_counted_once(void **state)
{
    (void)state;
    site here;
    site_open(&here, ROOMY, false);
    const size_t idle = here.memory.used;
    assert_int_equal(site_put(&here, "a", SIDE), HECS_OK);
    assert_int_equal(site_store(&here, "b", NULL, reweighted(&here, "a", 2)), HECS_OK);
    assert_all_counted(&here, idle);
    assert_int_equal(site_store(&here, "a", NULL, reweighted(&here, "a", 3)), HECS_OK);
    assert_all_counted(&here, idle);
    assert_int_equal(registry_delete(here.complexes, call_of(&here), "b", (registry_terms){0}),
                     HECS_OK);
    assert_all_counted(&here, idle);
    site_close(&here);
}

static void a_shared_factor_is_counted_once_and_keeps_only_one_copy_loaded(void **state)
{
    (void)state;
    static const hecs_factor_type block = {
        .kind = "block", .topological = true, .build = build_block, .destroy = hecs_free};
    site here;
    site_open(&here, ROOMY, true);
    assert_int_equal(site_put(&here, "a", SIDE), HECS_OK);
    proto_dataset *dataset = get(&here, "a");
    assert_int_equal(use_factor_of_type(&here.context, dataset, &block), HECS_OK);
    proto_dataset_release(dataset);
    const size_t bytes = registry_measure(here.complexes).factor_bytes;
    assert_int_equal(site_store(&here, "b", NULL, reweighted(&here, "a", 2)), HECS_OK);
    assert_in_range(registry_measure(here.complexes).factor_bytes, bytes - 1, bytes);

    registry_unload_idle(here.complexes, hecs_now() + 1);
    const registry_metrics metrics = registry_measure(here.complexes);
    assert_true(metrics.complexes == 1 && metrics.factor_bytes == bytes);
    site_close(&here);
}

static void a_full_memory_refuses_uploads_until_one_is_deleted(void **state)
{
    (void)state;
    site here;
    site_open(&here, 8 << 20, false);
    char id[16] = "0";
    int stored = 0;
    while (site_put(&here, id, SIDE) == HECS_OK) {
        (void)snprintf(id, sizeof id, "%d", ++stored);
    }
    assert_int_equal(here.call.code, PROTO_OUT_OF_MEMORY);
    assert_true(stored > 10 && site_count(&here) == stored);
    assert_int_equal(site_put(&here, "0", SIDE), HECS_OK);
    assert_int_equal(site_put(&here, "0", SIDE - 1), HECS_OK);
    assert_int_equal(registry_delete(here.complexes, call_of(&here), "1", (registry_terms){0}),
                     HECS_OK);
    assert_int_equal(site_put(&here, id, SIDE), HECS_OK);
    site_close(&here);
}

static void only_its_owner_changes_a_complex(void **state)
{
    (void)state;
    char overlong[REGISTRY_OWNER_SIZE + 1] = "";
    memset(overlong, 'n', REGISTRY_OWNER_SIZE);
    hecs_context unlimited = {0};
    for (int on_disk = 0; on_disk < 2; on_disk++) {
        site here;
        site_open(&here, ROOMY, on_disk);
        assert_int_equal(site_store(&here, "a", "one", grid_dataset(&unlimited, 4)), HECS_OK);
        assert_int_equal(site_store(&here, "a", "two", grid_dataset(&unlimited, 4)), HECS_INVALID);
        assert_int_equal(here.call.code, PROTO_FORBIDDEN);
        assert_int_equal(
            registry_delete(here.complexes, call_of(&here), "a", (registry_terms){.owner = "two"}),
            HECS_INVALID);
        assert_int_equal(here.call.code, PROTO_FORBIDDEN);
        assert_int_equal(site_store(&here, "b", overlong, grid_dataset(&unlimited, 4)),
                         HECS_INVALID);
        assert_int_equal(
            registry_delete(here.complexes, call_of(&here), "a", (registry_terms){.owner = "one"}),
            HECS_OK);
        assert_int_equal(
            registry_delete(here.complexes, call_of(&here), "a", (registry_terms){.owner = "one"}),
            HECS_INVALID);
        assert_int_equal(here.call.code, PROTO_NOT_FOUND);
        assert_int_equal(here.warnings, 0);
        site_close(&here);
    }
}

/* Stores, restarts if there is a directory, loads and lists. */
static hecs_status store_and_load(hecs_context *context, void *on_disk)
{
    site here;
    site_open(&here, ROOMY, on_disk != NULL);
    proto_call call = {.context = context};
    registry_receipt receipt;
    proto_dataset *dataset = grid_dataset(&here.context, SIDE);
    hecs_status status =
        registry_put(here.complexes, &call, "a", (registry_terms){0}, dataset, &receipt);
    proto_dataset_release(receipt.dataset);
    proto_dataset_release(dataset);
    const int stored = status == HECS_OK ? SIDE : 0;
    if (on_disk != NULL) {
        site_reopen(&here);
    }
    int count = 0;
    if (status == HECS_OK) {
        status = registry_get(here.complexes, &call, "a", &dataset);
        proto_dataset_release(dataset);
    }
    if (status == HECS_OK) {
        status = registry_list(here.complexes, &call, count_row, &count);
    }
    assert_int_equal(count, status == HECS_OK);
    assert_int_equal(site_side(&here, "a"), stored);
    assert_int_equal(here.warnings, 0);
    site_close(&here);
    return status;
}

static void every_allocation_may_fail(void **state)
{
    fail_every_allocation(store_and_load, NULL);
    fail_every_allocation(store_and_load, state);
}

typedef struct racer {
    site *shared;
    unsigned seed;
    int surprises;
} racer;

static void *race(void *argument)
{
    racer *me = argument;
    for (int step = 0; step < 300; step++) {
        hecs_context context = {.budget = &me->shared->memory.account};
        proto_call call = {.context = &context};
        registry *complexes = me->shared->complexes;
        const int index = rand_r(&me->seed) % 16;
        const int action = rand_r(&me->seed) % 16;
        const char id[] = {(char)('a' + index), '\0'};
        proto_dataset *dataset = NULL;
        hecs_status status = HECS_OK;
        if (action == 0) {
            status = registry_delete(complexes, &call, id, (registry_terms){0});
        } else if (action == 1) {
            status = registry_list(complexes, &call, count_row, &(int){0});
        } else if (action < 5 && (dataset = grid_dataset(&context, SIDE + index)) != NULL) {
            registry_receipt receipt;
            status = registry_put(complexes, &call, id, (registry_terms){0}, dataset, &receipt);
            proto_dataset_release(receipt.dataset);
        } else if ((status = registry_get(complexes, &call, id, &dataset)) == HECS_OK) {
            me->surprises +=
                hecs_complex_size(dataset->complex, 0) != (SIDE + index) * (SIDE + index);
            status = use_factor(&context, dataset);
        }
        proto_dataset_release(dataset);
        me->surprises +=
            status != HECS_OK && status != HECS_NO_MEMORY && call.code != PROTO_NOT_FOUND;
    }
    return NULL;
}

static void threads_store_load_delete_and_evict_at_once(void **state)
{
    (void)state;
    site here;
    site_open(&here, 3 << 20, true);
    pthread_t threads[THREADS];
    racer racers[THREADS];
    for (unsigned index = 0; index < THREADS; index++) {
        racers[index] = (racer){.shared = &here, .seed = index};
        assert_int_equal(pthread_create(&threads[index], NULL, race, &racers[index]), 0);
    }
    for (int index = 0; index < THREADS; index++) {
        assert_int_equal(pthread_join(threads[index], NULL), 0);
        assert_int_equal(racers[index].surprises, 0);
    }
    const registry_metrics metrics = registry_measure(here.complexes);
    assert_true(metrics.loads > 0 && metrics.factor_evictions > 0 && metrics.complex_evictions > 0);
    assert_true(here.memory.peak <= here.memory.account.limit);
    site_close(&here);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_budget_grants_its_limit_and_no_more),
        cmocka_unit_test(in_memory_only_factors_go_and_the_oldest_first),
        cmocka_unit_test(on_disk_a_complex_follows_its_factors_unless_it_is_in_use),
        cmocka_unit_test(every_factor_goes_before_any_complex_and_each_kind_oldest_first),
        cmocka_unit_test(one_request_may_take_factors_and_complexes),
        cmocka_unit_test(an_idle_complex_is_unloaded_if_it_is_on_disk_and_has_no_factors),
        cmocka_unit_test(the_same_content_again_keeps_its_factors),
        cmocka_unit_test(a_shared_topology_is_counted_once),
        cmocka_unit_test(a_shared_factor_is_counted_once_and_keeps_only_one_copy_loaded),
        cmocka_unit_test(a_full_memory_refuses_uploads_until_one_is_deleted),
        cmocka_unit_test(only_its_owner_changes_a_complex),
        cmocka_unit_test(every_allocation_may_fail),
        cmocka_unit_test(threads_store_load_delete_and_evict_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
