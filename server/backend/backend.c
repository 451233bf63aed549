#include "server/backend/backend.h"

#include <string.h>

#include "hecs_support.h"
#include "server/backend/petsc.h"

/* No solve fits in less than this multiple of the complex's bytes. Above it only trying tells,
 * since the native back end does without factors that do not fit. */
enum { LEAST_MULTIPLE = 2 };

typedef struct backend_row {
    const proto_backend *computes;
    bool (*fits)(const backend_choice *choice);
    hecs_status (*lend)(backend_choice *choice, proto_call *call, proto_demand demand,
                        proto_dataset **dataset);
} backend_row;

static bool fits_natively(const backend_choice *choice)
{
    return !choice->too_large && choice->stored.bytes <= choice->max_memory / LEAST_MULTIPLE &&
           !ranks_hold_too_large(choice->ranks, &choice->stored.content);
}

static bool fits_on_ranks(const backend_choice *choice)
{
    (void)choice;
    return true;
}

static hecs_status lend_complex(backend_choice *choice, proto_call *call, proto_demand demand,
                                proto_dataset **dataset)
{
    (void)demand;
    if (*choice->loaded == NULL) {
        HECS_TRY(registry_get(choice->complexes, call, choice->id, choice->loaded));
    }
    *dataset = *choice->loaded;
    return HECS_OK;
}

/* Labels must be those of the very content that the ranks will read. */
static hecs_status lend_outline(backend_choice *choice, proto_call *call, proto_demand demand,
                                proto_dataset **dataset)
{
    proto_dataset_release(*choice->loaded);
    *choice->loaded = NULL;
    *dataset = &choice->outline.dataset;
    if (!demand.reads_labels) {
        return HECS_OK;
    }
    entity_tag tag;
    const hecs_status status =
        registry_get_tagged(choice->complexes, call, choice->id, choice->loaded, &tag);
    if (status == HECS_NO_MEMORY) {
        return hecs_fail(call->context, status,
                         "vectors in .npy or JSON would do, but a text table needs the complex's "
                         "labels, and there is no room to load it");
    }
    HECS_TRY(status);
    *dataset = *choice->loaded;
    return strcmp(tag.text, entity_tag_of(&choice->stored.content).text) == 0
               ? HECS_OK
               : petsc_refuse_changed(call, choice->id);
}

/* `auto` takes the first that fits. */
static const backend_row table[] = {
    [PROTO_BACKEND_NATIVE] = {&proto_native, fits_natively, lend_complex},
    [PROTO_BACKEND_PETSC] = {&petsc_backend, fits_on_ranks, lend_outline},
};

hecs_status backend_choose(void *user, proto_call *call, proto_demand demand,
                           const proto_backend **backend, proto_dataset **dataset)
{
    backend_choice *choice = user;
    const backend_row *row = &table[demand.name];
    if (demand.name == PROTO_BACKEND_AUTO) {
        for (row = &table[PROTO_BACKEND_NATIVE]; !row->fits(choice); row++) {
            choice->too_large = true;
        }
    }
    choice->automatic = demand.name == PROTO_BACKEND_AUTO && !choice->too_large;
    *backend = row->computes;
    return row->lend(choice, call, demand, dataset);
}

bool backend_give_way(backend_choice *choice)
{
    const bool gives_way = choice->automatic;
    choice->too_large = choice->too_large || gives_way;
    choice->automatic = false;
    return gives_way;
}

hecs_status backend_describe(backend_choice *choice, proto_call *call)
{
    if (choice->stored.id[0] != '\0') {
        return HECS_OK;
    }
    const store *disk = ranks_store(choice->ranks);
    record found;
    proto_call first = *call;
    if (!record_is_id(choice->id) || store_describe(disk, &first, choice->id, &found) != HECS_OK) {
        HECS_TRY(lend_complex(choice, call, (proto_demand){0}, &(proto_dataset *){NULL}));
        HECS_TRY(store_describe(disk, call, choice->id, &found));
    }
    choice->stored = found;
    choice->outline = (proto_outline){.dimension = found.dimension, .sizes = choice->stored.sizes};
    return HECS_OK;
}

void backend_forget_complex(backend_choice *choice)
{
    choice->stored.id[0] = '\0';
}
