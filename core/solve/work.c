#include "solve/work.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "hecs_support.h"
#include "operator/renumber.h"

/* Below this, waking a thread costs more than it saves. */
static const size_t least_shared_bytes = 200000;
static const size_t large_block_bytes = 8 << 20;
enum { BLOCKS_PER_SOLVE = 10 };

/* Its arrays serve one block after another, since fresh pages cost as much as a pass over them. */
typedef struct reusable {
    hecs_work work;
    struct reusable *next;
} reusable;

typedef struct division {
    hecs_complex *complex;
    bool timed_out;
    double set_up_seconds; /* before the first block */
    size_t count, lanes, threads;
    hecs_block_task task;
    void *argument;
    pthread_mutex_t lock;
    reusable *idle;
} division;

static hecs_status run_block(hecs_context *context, void *argument, size_t index)
{
    division *all = argument;
    pthread_mutex_lock(&all->lock);
    reusable *place = all->idle;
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
    work->scope.failed = false;
    work->timed_out = all->timed_out;
    work->kernels = hecs_kernels_for(count, false);
    work->size_ahead =
        (hecs_block_size){work->kernels->lanes, all->count <= all->lanes ? (int)all->threads : 1};
    work->side_by_side = all->count <= all->lanes ? 1 : (int)all->threads;
    work->first = first;
    work->count = count;
    work->blocks_ahead = ceil((double)left / (double)(all->lanes * all->threads));
    const double set_up = index < all->threads ? all->set_up_seconds : 0;
    work->began = hecs_now() - set_up;
    work->factor_seconds_before = hecs_factor_seconds() - set_up;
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
        reusable *place = all->idle;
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

static hecs_status run_batch(hecs_scope *scope, hecs_batch batch, division *all)
{
    const double before = hecs_factor_seconds();
    hecs_status status = batch.as_given ? HECS_OK : hecs_renumber(scope, batch.k, &all->complex);
    all->timed_out = status == HECS_DEADLINE; /* the tasks still report on each vector */
    all->set_up_seconds = hecs_factor_seconds() - before;
    HECS_TRY(all->timed_out ? HECS_OK : status);
    divide(scope->context, batch.lane_bytes, all);
    status = run_blocks(scope->context, all);
    if (status == HECS_NO_MEMORY && batch.count > 1 && all->lanes * all->threads > 1) {
        all->lanes = all->threads = 1;
        status = run_blocks(scope->context, all);
    }
    return status;
}

/* Wide blocks share the reading of a factor among more vectors. But large ones fall out of the
 * cache and need more fresh pages, which costs more than that saves. */
int hecs_most_lanes(const hecs_complex *complex, int k)
{
    const size_t block = (size_t)hecs_complex_size(complex, k) * HECS_MAX_LANES * sizeof(double);
    return block < large_block_bytes ? HECS_MAX_LANES : HECS_MAX_LANES / 2;
}

hecs_status hecs_for_each_block(hecs_context *context, hecs_complex *complex, hecs_batch batch,
                                hecs_block_task task, void *argument)
{
    if (batch.count == 0) {
        return HECS_OK;
    }
    hecs_scope scope = {.context = context, .complex = complex};
    division all = {.complex = complex,
                    .count = batch.count,
                    .lanes = (size_t)hecs_most_lanes(complex, batch.k),
                    .task = task,
                    .argument = argument,
                    .lock = PTHREAD_MUTEX_INITIALIZER};
    hecs_threads_enter(context);
    const hecs_status status = run_batch(&scope, batch, &all);
    hecs_threads_leave(context);
    hecs_scope_close(&scope);
    return status;
}

hecs_work hecs_work_beside(const hecs_work *work, hecs_context *context)
{
    hecs_work beside = *work;
    beside.scope = (hecs_scope){.context = context, .complex = work->scope.complex};
    return beside;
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
