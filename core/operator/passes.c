#include "operator/passes.h"

#include <string.h>

#include "hecs_support.h"
#include "support/denormals.h"

/* A thread that gets less than this costs more to call on than it saves. */
enum { LEAST_BYTES_EACH = 1 << 16 };

static int threads_for(const hecs_kernels *kernels, size_t items, int most)
{
    const size_t shares = items * kernels->row_bytes / LEAST_BYTES_EACH;
    return shares < 1 ? 1 : shares < (size_t)most ? (int)shares : most;
}

hecs_passes hecs_passes_begin(hecs_scope *scope, const hecs_kernels *kernels, int32_t rows,
                              size_t entries)
{
    const int idle = hecs_threads_available(scope->context);
    hecs_passes passes = {.context = scope->context, .kernels = kernels};
    passes.threads =
        threads_for(kernels, entries, idle < HECS_MOST_THREADS ? idle : HECS_MOST_THREADS);
    for (int thread = 0; thread + 1 < passes.threads; thread++) {
        passes.overlap[thread] = hecs_take(scope, (size_t)rows, kernels->row_bytes);
    }
    return passes;
}

typedef struct shared_pass {
    const hecs_passes *passes;
    void (*run)(struct shared_pass *pass, size_t thread);
    int threads;
    const void *terms;
    hecs_row_pass *over_rows;
    int32_t rows;
    hecs_column_pass *over_columns;
    const hecs_pattern *pattern;
    void *out;
    hecs_span overlap[HECS_MOST_THREADS];
    hecs_sums sums[HECS_MOST_THREADS];
} shared_pass;

static hecs_status run_share(hecs_context *context, void *argument, size_t thread)
{
    (void)context;
    shared_pass *pass = argument;
    const unsigned mode = hecs_flush_denormals();
    pass->run(pass, thread);
    hecs_restore_denormals(mode);
    return HECS_OK;
}

static hecs_sums run(shared_pass *pass)
{
    (void)hecs_parallel_for(pass->passes->context, (size_t)pass->threads, run_share,
                            pass); /* no task fails */
    for (int thread = 1; thread < pass->threads; thread++) {
        for (int lane = 0; lane < HECS_MAX_LANES; lane++) {
            pass->sums[0].squares[lane] += pass->sums[thread].squares[lane];
            pass->sums[0].product[lane] += pass->sums[thread].product[lane];
        }
    }
    return pass->sums[0];
}

static int32_t share(int32_t count, size_t part, int parts)
{
    return (int32_t)((int64_t)count * (int64_t)part / parts);
}

static void run_rows(shared_pass *pass, size_t thread)
{
    hecs_sums sums = {0};
    pass->over_rows(pass->terms,
                    (hecs_span){share(pass->rows, thread, pass->threads),
                                share(pass->rows, thread + 1, pass->threads)},
                    &sums);
    pass->sums[thread] = sums;
}

hecs_sums hecs_over_rows(const hecs_passes *passes, hecs_row_pass *pass, const void *terms,
                         int32_t rows)
{
    const int threads = threads_for(passes->kernels, (size_t)rows, passes->threads);
    if (threads == 1) {
        hecs_sums sums = {0};
        pass(terms, (hecs_span){0, rows}, &sums);
        return sums;
    }
    return run(&(shared_pass){.passes = passes,
                              .threads = threads,
                              .terms = terms,
                              .over_rows = pass,
                              .rows = rows,
                              .run = run_rows});
}

static char *row_at(const hecs_passes *passes, void *block, int32_t row)
{
    return (char *)block + (size_t)row * passes->kernels->row_bytes;
}

/* A thread adds straight into the result for as long as its rows lie before all those of the later
 * threads. In a renumbered mesh that leaves only a narrow band to be added afterwards. */
static void run_columns(shared_pass *pass, size_t thread)
{
    const hecs_span *rows = pass->pattern->rows;
    const int32_t columns = pass->pattern->matrix.columns;
    const int first = share(HECS_SLICES, thread, pass->threads);
    const int end = share(HECS_SLICES, thread + 1, pass->threads);
    int32_t limit = INT32_MAX;
    for (int slice = end; slice < HECS_SLICES; slice++) {
        limit = rows[slice].first < limit ? rows[slice].first : limit;
    }
    int direct = first;
    while (direct < end && rows[direct].end <= limit) {
        direct++;
    }
    hecs_span overlap = {INT32_MAX, 0};
    for (int slice = direct; slice < end; slice++) {
        overlap.first = rows[slice].first < overlap.first ? rows[slice].first : overlap.first;
        overlap.end = rows[slice].end > overlap.end ? rows[slice].end : overlap.end;
    }
    hecs_sums sums = {0};
    const int32_t middle = share(columns, (size_t)direct, HECS_SLICES);
    pass->over_columns(pass->terms, (hecs_span){share(columns, (size_t)first, HECS_SLICES), middle},
                       pass->out, &sums);
    if (overlap.first < overlap.end) {
        void *own = pass->passes->overlap[thread];
        memset(row_at(pass->passes, own, overlap.first), 0,
               (size_t)(overlap.end - overlap.first) * pass->passes->kernels->row_bytes);
        pass->over_columns(
            pass->terms, (hecs_span){middle, share(columns, (size_t)end, HECS_SLICES)}, own, &sums);
        pass->overlap[thread] = overlap;
    }
    pass->sums[thread] = sums;
}

hecs_sums hecs_over_columns(const hecs_passes *passes, hecs_column_pass *pass, const void *terms,
                            const hecs_pattern *pattern, void *out)
{
    const hecs_boundary *matrix = &pattern->matrix;
    const int threads =
        threads_for(passes->kernels, (size_t)matrix->start[matrix->columns], passes->threads);
    hecs_sums sums = {0};
    if (threads == 1) {
        pass(terms, (hecs_span){0, matrix->columns}, out, &sums);
        return sums;
    }
    shared_pass shared = {.passes = passes,
                          .threads = threads,
                          .terms = terms,
                          .over_columns = pass,
                          .pattern = pattern,
                          .out = out,
                          .run = run_columns};
    sums = run(&shared);
    for (int thread = 0; thread + 1 < threads; thread++) {
        const hecs_span rows = shared.overlap[thread];
        void *own = row_at(passes, passes->overlap[thread], rows.first);
        const hecs_update sum = {
            .x = row_at(passes, out, rows.first), .factor = 1, .source = own, .with = own};
        hecs_over_rows(passes, passes->kernels->relax, &sum, rows.end - rows.first);
    }
    return sums;
}

hecs_sums hecs_add_gram_product(const hecs_passes *passes, const hecs_gram *gram, const void *x,
                                void *out)
{
    return hecs_over_columns(passes, passes->kernels->gram, &(hecs_gram_product){gram, x},
                             &gram->pattern, out);
}

void hecs_take_divergence(const hecs_passes *passes, const hecs_faces *faces, const void *x,
                          void *out)
{
    memset(out, 0, (size_t)faces->pattern.matrix.rows * passes->kernels->row_bytes);
    hecs_over_columns(passes, passes->kernels->divergence, &(hecs_divergence){faces, x},
                      &faces->pattern, out);
}

hecs_sums hecs_scale_rows(const hecs_passes *passes, int32_t rows, hecs_reals scale, void *x)
{
    const hecs_update scaling = {
        .x = x, .from_zero = true, .factor = 1, .scale = scale, .source = x, .with = x};
    return hecs_over_rows(passes, passes->kernels->relax, &scaling, rows);
}
