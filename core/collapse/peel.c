/* Algorithm 1: while some face has exactly one coface, remove both. */
#include "collapse/peel.h"

#include "collapse/sort.h"
#include "hecs_support.h"

enum { POLL_INTERVAL = 1 << 16, LOOK_AHEAD = 6 };

hecs_status hecs_peel(hecs_context *context, const hecs_boundary *boundary, hecs_star *stars,
                      int32_t queued, int32_t last, hecs_collapse *steps)
{
    const int32_t *start = boundary->start, *row = boundary->row;
    int32_t *queue = steps->pivots;
    int32_t count = steps->count, tail = count + queued;
    for (int32_t head = count; head < tail; head++) {
        if (tail - head > 2 * LOOK_AHEAD) {
            __builtin_prefetch(&start[stars[queue[head + 2 * LOOK_AHEAD]].cofaces]);
            __builtin_prefetch(&row[start[stars[queue[head + LOOK_AHEAD]].cofaces]]);
        }
        const int32_t face = queue[head];
        if (stars[face].degree == 0) {
            continue;
        }
        const int32_t coface = stars[face].cofaces, end = start[coface + 1];
        for (int32_t entry = start[coface]; entry < end; entry++) {
            hecs_star *star = &stars[row[entry]];
            star->cofaces ^= coface;
            queue[tail] = row[entry];
            tail += --star->degree == 1;
        }
        queue[count] = face;
        steps->cofaces[count++] = coface;
        if (coface == last) {
            break;
        }
        if (count % POLL_INTERVAL == 0) {
            HECS_TRY(hecs_poll(context, "collapse", count, -1));
        }
    }
    steps->count = count;
    return HECS_OK;
}

static hecs_status peel_all(hecs_context *context, const hecs_boundary *boundary,
                            const double *weights, hecs_star *stars, hecs_collapse *collapse)
{
    int32_t present = 0, queued = 0;
    for (int32_t coface = 0; coface < boundary->columns; coface++) {
        if (weights[coface] > 0) {
            hecs_stars_change(stars, boundary, coface, 1);
            present++;
        }
    }
    for (int32_t face = 0; face < boundary->rows; face++) {
        collapse->pivots[queued] = face;
        queued += stars[face].degree == 1;
    }
    HECS_TRY(hecs_peel(context, boundary, stars, queued, -1, collapse));
    collapse->peeled = collapse->count;
    collapse->core = present - collapse->count;
    return HECS_OK;
}

static hecs_status list_core(hecs_context *context, const double *weights,
                             const hecs_collapse *collapse, hecs_core *core)
{
    const int32_t columns = core->boundary->columns;
    core->cofaces = hecs_allocate_zeroed(context, (size_t)columns, sizeof *core->cofaces);
    if (core->cofaces == NULL) {
        return HECS_NO_MEMORY;
    }
    /* The list first flags what was peeled, and then overwrites the flags that it has passed. */
    for (int32_t step = 0; step < collapse->count; step++) {
        core->cofaces[collapse->cofaces[step]] = 1;
    }
    for (int32_t coface = 0; coface < columns; coface++) {
        if (core->cofaces[coface] == 0 && weights[coface] > 0) {
            core->cofaces[core->count++] = coface;
        }
    }
    return hecs_sort_heaviest_first(context, weights, core->count, core->cofaces);
}

static hecs_status shrink(hecs_context *context, int32_t count, int32_t **array)
{
    int32_t *smaller = hecs_reallocate(context, *array, (size_t)count, sizeof **array);
    if (smaller == NULL) {
        return HECS_NO_MEMORY;
    }
    *array = smaller;
    return HECS_OK;
}

hecs_status hecs_collapse_build(hecs_context *context, const hecs_boundary *boundary,
                                const double *weights, hecs_core_choice choose, int64_t work_budget,
                                hecs_collapse *collapse)
{
    const size_t faces = (size_t)boundary->rows;
    hecs_core core = {
        .boundary = boundary,
        .stars = hecs_allocate_zeroed(context, faces, sizeof *core.stars),
    };
    *collapse = (hecs_collapse){
        .pivots = hecs_allocate(context, faces + 1, sizeof *collapse->pivots),
        .cofaces = hecs_allocate(context, faces, sizeof *collapse->cofaces),
        .complete = true,
    };
    hecs_status status = HECS_NO_MEMORY;
    if (core.stars != NULL && collapse->pivots != NULL && collapse->cofaces != NULL) {
        status = peel_all(context, boundary, weights, core.stars, collapse);
    }
    if (status == HECS_OK && choose != NULL && collapse->core > 0) {
        status = list_core(context, weights, collapse, &core);
        if (status == HECS_OK) {
            status = choose(context, &core, work_budget, collapse);
        }
    }
    hecs_free(core.stars);
    hecs_free(core.cofaces);
    if (status == HECS_OK) {
        status = shrink(context, collapse->count, &collapse->pivots);
    }
    if (status == HECS_OK) {
        status = shrink(context, collapse->count, &collapse->cofaces);
    }
    if (status != HECS_OK) {
        hecs_collapse_clear(collapse);
    }
    return status;
}

hecs_status hecs_collapse_peel(hecs_context *context, const hecs_boundary *boundary,
                               const double *weights, hecs_collapse *collapse)
{
    return hecs_collapse_build(context, boundary, weights, NULL, 0, collapse);
}

void hecs_collapse_clear(hecs_collapse *collapse)
{
    hecs_free(collapse->pivots);
    hecs_free(collapse->cofaces);
    *collapse = (hecs_collapse){0};
}
