/* A registry with its budget and a temporary data directory, and complexes to put in it. */
#ifndef TESTS_SITE_H
#define TESTS_SITE_H

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/registry.h"
#include "shapes.h"
#include "unit.h"

typedef struct site {
    budget memory;
    hecs_context context;
    proto_call call;
    registry *complexes;
    char directory[256]; /* empty for a registry in memory */
    int warnings;
} site;

static inline void count_warning(void *user, const char *message)
{
    assert_non_null(strstr(message, "data directory"));
    ((site *)user)->warnings++;
}

/* A call that has not failed yet. */
static inline proto_call *call_of(site *here)
{
    here->context = (hecs_context){.budget = &here->memory.account};
    here->call = (proto_call){.context = &here->context};
    return &here->call;
}

/* As a restart does. The new registry is NULL if it could not be opened. */
static inline void site_reopen(site *here)
{
    registry_close(here->complexes);
    assert_int_equal(here->memory.used, 0);
    const registry_options options = {
        &here->memory, here->directory[0] != '\0' ? here->directory : NULL, count_warning, here};
    here->complexes = registry_open(call_of(here)->context, &options);
}

static inline void site_open(site *here, size_t limit, bool on_disk)
{
    *here = (site){0};
    budget_init(&here->memory, limit);
    if (on_disk) {
        const char *parent = getenv("TMPDIR");
        (void)snprintf(here->directory, sizeof here->directory, "%s/hecsd-test-XXXXXX",
                       parent != NULL ? parent : "/tmp");
        assert_non_null(mkdtemp(here->directory));
    }
    site_reopen(here);
    assert_non_null(here->complexes);
}

static inline int remove_item(const char *path, const struct stat *status, int kind,
                              struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static inline void site_erase(const site *here)
{
    assert_int_equal(nftw(here->directory, remove_item, 4, FTW_DEPTH | FTW_PHYS), 0);
}

static inline void site_close(site *here)
{
    registry_close(here->complexes);
    assert_int_equal(here->memory.used, 0);
    if (here->directory[0] != '\0') {
        site_erase(here);
    }
}

/* A square grid, which its side * side vertices identify. NULL if there is no room. */
static inline proto_dataset *grid_dataset(hecs_context *context, int32_t side)
{
    shape grid = shape_grid(side, SHAPE_SQUARE, 1);
    hecs_complex *complex = NULL;
    proto_dataset *dataset = NULL;
    if (hecs_complex_create(context, 2, grid.boundaries, NULL, &complex) == HECS_OK) {
        (void)proto_dataset_create(context, complex, NULL, NULL, &dataset);
    }
    hecs_complex_release(complex);
    shape_clear(&grid);
    return dataset;
}

/* Stores the dataset and releases it. */
static inline hecs_status site_store(site *here, const char *id, const char *owner,
                                     proto_dataset *dataset)
{
    assert_non_null(dataset);
    registry_receipt receipt;
    const hecs_status status = registry_put(here->complexes, call_of(here), id,
                                            (registry_terms){.owner = owner}, dataset, &receipt);
    proto_dataset_release(receipt.dataset);
    proto_dataset_release(dataset);
    return status;
}

static inline hecs_status site_put(site *here, const char *id, int32_t side)
{
    return site_store(here, id, NULL, grid_dataset(call_of(here)->context, side));
}

/* The side of the grid that the id names; 0 if it names none, and -1 after any other failure. */
static inline int site_side(site *here, const char *id)
{
    proto_dataset *dataset = NULL;
    if (registry_get(here->complexes, call_of(here), id, &dataset) != HECS_OK) {
        assert_null(dataset);
        return here->call.code == PROTO_NOT_FOUND ? 0 : -1;
    }
    int side = 0;
    while (side * side < hecs_complex_size(dataset->complex, 0)) {
        side++;
    }
    proto_dataset_release(dataset);
    return side;
}

static inline hecs_status count_row(proto_call *call, void *user, const registry_row *row)
{
    (void)call;
    assert_true(row->dimension == 2 && row->sizes[0] > 0 && row->bytes > 0);
    ++*(int *)user;
    return HECS_OK;
}

/* How many complexes are listed; -1 after a failure. */
static inline int site_count(site *here)
{
    int count = 0;
    return registry_list(here->complexes, call_of(here), count_row, &count) == HECS_OK ? count : -1;
}

#endif
