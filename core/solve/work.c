#include "solve/work.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "hecs_support.h"

/* Below this, waking a thread costs more than it saves. */
static const size_t least_shared_bytes = 200000;
enum { BLOCKS_PER_SOLVE = 10 };

/* Its arrays serve one block after another, since fresh pages cost as much as a pass over them. */
typedef struct desk {
    hecs_work work;
    struct desk *next;
} desk;

typedef struct division {
    hecs_complex *complex;
    size_t count, lanes, threads;
    hecs_block_task task;
    void *argument;
    pthread_mutex_t lock;
    desk *idle;
} division;

static hecs_status run_block(hecs_context *context, void *argument, size_t index)
{
    division *all = argument;
    pthread_mutex_lock(&all->lock);
    desk *place = all->idle;
    all->idle = place == NULL ? NULL : place->next;
    pthread_mutex_unlock(&all->lock);
    if (place == NULL && (place = hecs_allocate_zeroed(context, 1, sizeof *place)) == NULL) {
        return HECS_NO_MEMORY;
    }
    const size_t first = index * all->lanes, left = all->count - first;
    const int count = (int)(left < all->lanes ? left : all->lanes);
    hecs_work *work = &place->work;
    work->scope.context = context;
    work->scope.complex = all->complex;
    work->scope.depth = 0;
    work->scope.failed = work->timed_out = false;
    work->kernels = hecs_kernels_for(count, false);
    work->first = first;
    work->count = count;
    work->blocks_ahead = ceil((double)left / (double)(all->lanes * all->threads));
    work->began = hecs_now();
    work->factor_seconds_before = hecs_factor_seconds();
    const hecs_status status = all->task(work, all->argument);
    pthread_mutex_lock(&all->lock);
    place->next = all->idle;
    all->idle = place;
    pthread_mutex_unlock(&all->lock);
    return status;
}

static hecs_status run_blocks(hecs_context *context, division *all)
{
    hecs_context own = *context;
    own.threads = all->threads > 1 ? context->threads : NULL;
    const size_t blocks = (all->count + all->lanes - 1) / all->lanes;
    const hecs_status status = hecs_parallel_for(&own, blocks, run_block, all);
    own.threads = context->threads;
    *context = own;
    while (all->idle != NULL) {
        desk *place = all->idle;
        all->idle = place->next;
        hecs_scope_close(&place->work.scope);
        hecs_free(place);
    }
    return status;
}

/* Narrows the blocks to fit a quarter of the memory, and so that every thread gets one. */
static void divide(const hecs_context *context, size_t lane_bytes, division *all)
{
    size_t room = HECS_MAX_LANES;
    all->threads = 1;
    if (lane_bytes >= least_shared_bytes / all->count) {
        room = hecs_memory_limit(context) / 4 / lane_bytes;
        all->threads = (size_t)hecs_threads_available(context);
        all->threads = room < 2 ? 1 : all->threads;
        room /= all->threads;
    }
    room = room < all->lanes ? room : all->lanes;
    const size_t widest = room >= 16 ? 16 : room >= 8 ? 8 : room >= 4 ? 4 : 1;
    const size_t share = (all->count + all->threads - 1) / all->threads;
    all->lanes = share < widest ? share : widest;
}

hecs_status hecs_for_each_block(hecs_context *context, hecs_complex *complex, size_t count,
                                size_t lane_bytes, hecs_block_task task, void *argument)
{
    return hecs_for_each_block_of(context, complex, count, HECS_MAX_LANES, lane_bytes, task,
                                  argument);
}

hecs_status hecs_for_each_block_of(hecs_context *context, hecs_complex *complex, size_t count,
                                   size_t most_lanes, size_t lane_bytes, hecs_block_task task,
                                   void *argument)
{
    if (count == 0) {
        return HECS_OK;
    }
    division all = {.complex = complex,
                    .count = count,
                    .lanes = most_lanes,
                    .task = task,
                    .argument = argument,
                    .lock = PTHREAD_MUTEX_INITIALIZER};
    hecs_threads_enter(context);
    divide(context, lane_bytes, &all);
    hecs_status status = run_blocks(context, &all);
    if (status == HECS_NO_MEMORY && count > 1 && all.lanes * all.threads > 1) {
        all.lanes = all.threads = 1;
        status = run_blocks(context, &all);
    }
    hecs_threads_leave(context);
    return status;
}

size_t hecs_lane_bytes(const hecs_complex *complex, int k)
{
    const size_t rows = (size_t)hecs_complex_size(complex, k);
    const size_t below = (size_t)hecs_complex_size(complex, k - 1);
    return BLOCKS_PER_SOLVE * sizeof(double) * (1 + (rows > below ? rows : below));
}

void hecs_work_seconds(const hecs_work *work, hecs_stats *stats)
{
    stats->setup_seconds = hecs_factor_seconds() - work->factor_seconds_before;
    stats->solve_seconds = fmax(0, hecs_now() - work->began - stats->setup_seconds);
}

double *hecs_take_block(hecs_work *work, int32_t rows)
{
    return hecs_take(&work->scope, (size_t)rows, work->kernels->row_bytes);
}

void hecs_block_clear(const hecs_work *work, int32_t rows, double *block)
{
    memset(block, 0, (size_t)rows * work->kernels->row_bytes);
}

void hecs_block_copy(const hecs_work *work, int32_t rows, const double *source, double *block)
{
    work->kernels->combine(rows, (hecs_combination){.out = block, .x = source});
}

void hecs_block_norms(const hecs_work *work, int32_t rows, const double *block, double *norms)
{
    memset(norms, 0, HECS_MAX_LANES * sizeof *norms);
    work->kernels->dot(rows, NULL, block, block, norms);
    HECS_EACH_LANE (work) {
        norms[lane] = sqrt(norms[lane]);
    }
}

void hecs_block_add(const hecs_work *work, int32_t rows, double factor, const double *x,
                    double *block)
{
    double factors[HECS_MAX_LANES] = {0};
    HECS_EACH_LANE (work) {
        factors[lane] = factor;
    }
    work->kernels->combine(rows,
                           (hecs_combination){.out = block, .a = factors, .x = x, .y = block});
}

void hecs_block_boundary(const hecs_work *work, const hecs_incidence *incidence, const double *x,
                         double *out)
{
    hecs_block_clear(work, incidence->matrix.rows, out);
    work->kernels->boundary(incidence, 1, x, out);
}
