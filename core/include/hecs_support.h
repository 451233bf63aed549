/* What the daemon shares with the library beyond hecs.h: failures, memory, threads, random numbers,
 * what it must know of a complex to charge for it, fixed rows and geometry. It is not installed,
 * and may change. */
#ifndef HECS_SUPPORT_H
#define HECS_SUPPORT_H

#include "hecs.h"

/* The least weight above 0. A given one below it is refused, and a product is raised to it. */
#define HECS_LIGHTEST_WEIGHT 1e-60

/* ---- Failing, and noticing that the caller wants to stop ------------------------------------- */

void hecs_set_failure(hecs_context *context, hecs_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records the failure and yields its status; a macro, so that analysers see the value. */
#define hecs_fail(context, status, ...) (hecs_set_failure(context, status, __VA_ARGS__), (status))

/* Reports progress: HECS_OK, HECS_CANCELLED or HECS_DEADLINE. Long loops call it every few
 * milliseconds. `stage` is a static string, and `residual` is negative where there is none. */
hecs_status hecs_poll(hecs_context *context, const char *stage, int64_t iteration, double residual);

/* Whether the failure is of one way to do a thing, so that another may still succeed. */
static inline bool hecs_is_refusal(hecs_status status)
{
    return status == HECS_NO_MEMORY || status == HECS_TOO_LARGE || status == HECS_FAILED;
}

/* Returns from a function that has nothing to clean up if `call` fails. */
#define HECS_TRY(call)                                                                             \
    do {                                                                                           \
        const hecs_status tried = (call);                                                          \
        if (tried != HECS_OK) {                                                                    \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

/* Refuses a level that the complex lacks, and any option out of its range. */
hecs_status hecs_check_options(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options);

/* ---- Memory ---------------------------------------------------------------------------------- */

/* The one allocation seam. Every block is charged to the context's budget before it is taken, is
 * aligned to 64 bytes, and is freed with hecs_free. A failure returns NULL and records
 * HECS_NO_MEMORY in the context. A count of 0 gives a valid block. */
void *hecs_allocate(hecs_context *context, size_t count, size_t size);
void *hecs_allocate_zeroed(hecs_context *context, size_t count, size_t size);
void *hecs_duplicate(hecs_context *context, const void *source, size_t count, size_t size);

/* As realloc: `memory` may be NULL, and stays valid on failure. Large blocks move without a copy.
 */
void *hecs_reallocate(hecs_context *context, void *memory, size_t count, size_t size);

/* What the block was charged; 0 for NULL. */
size_t hecs_allocated_bytes(const void *memory);

/* For memory that another library is about to take by itself. */
hecs_status hecs_reserve(hecs_context *context, size_t bytes);
void hecs_unreserve(const hecs_budget *budget, size_t bytes);

/* The most that the context could ever be granted. */
size_t hecs_memory_limit(const hecs_context *context);

/* The system clears every page that it hands out, which is a third of the time of a quick solve.
 * After this call, large freed blocks wait for the next request. The program's budget must bound
 * them with hecs_pages_trim. */
void hecs_pages_keep_spares(void);
size_t hecs_pages_spare_bytes(void);
/* Returns the oldest spare pages to the system until at most `bytes` are left. */
void hecs_pages_trim(size_t bytes);
/* Returns those that have waited for longer than this. */
void hecs_pages_expire(double seconds);

/* What a complex holds, some of it together with the complexes that were reweighted from it. */
typedef struct hecs_holdings {
    const void *topology; /* equal for complexes that share their boundary matrices */
    size_t topology_bytes;
    size_t own_factor_bytes, shared_factor_bytes;
    int sharers; /* complexes that hold the shared factors, this one included */
} hecs_holdings;

hecs_holdings hecs_complex_holdings(const hecs_complex *complex);

/* ---- Fixed rows ------------------------------------------------------------------------------ */

/* A complex may be relative to a subcomplex, whose rows are held at 0. They keep their numbers, but
 * have the weight 0 and no entry in any boundary matrix, and stay fixed when the complex is
 * reweighted. So a column may be short or empty, even one of B_1. */

/* The same whole complex with other fixed rows: those with a flag, and their faces. `fixed` has the
 * flags of each level. It, or any entry, may be NULL for none. */
hecs_status hecs_complex_fix(hecs_context *context, hecs_complex *original,
                             const bool *const *fixed, hecs_complex **complex);

/* The flags of level k; NULL if the complex has no fixed row on any level. */
const bool *hecs_complex_fixed(const hecs_complex *complex, int k);

/* As hecs_complex_boundary and hecs_complex_weights, were no row fixed. */
hecs_boundary hecs_complex_whole_boundary(const hecs_complex *complex, int k);
hecs_weights hecs_complex_whole_weights(const hecs_complex *complex, int k);

/* The arguments of hecs_complex_create and hecs_complex_fix. */
typedef struct hecs_complex_parts {
    int dimension;
    const hecs_boundary *boundaries;
    const hecs_weights *weights;
    const bool *const *fixed;
    bool loops; /* an edge may end where it starts, and then has an empty column */
} hecs_complex_parts;

hecs_status hecs_complex_assemble(hecs_context *context, const hecs_complex_parts *parts,
                                  hecs_complex **complex);

typedef struct hecs_edge {
    int32_t tail, head;
} hecs_edge;

/* An end that B_1 lacks is the ground: one more vertex, graph->rows, for all the fixed ones. */
static inline hecs_edge hecs_edge_of(const hecs_boundary *graph, int32_t edge)
{
    int32_t ends[2] = {graph->rows, graph->rows};
    for (int32_t entry = graph->start[edge]; entry < graph->start[edge + 1]; entry++) {
        ends[graph->sign[entry] > 0] = graph->row[entry];
    }
    return (hecs_edge){ends[0], ends[1]};
}

/* ---- Geometry -------------------------------------------------------------------------------- */

/* A whole simplicial complex with straight simplices. */
typedef struct hecs_embedding {
    const hecs_complex *complex;
    int top;          /* its highest level that is not empty */
    size_t dimension; /* of the points */
    const double *points;
    const int32_t *vertices[HECS_MAX_DIMENSION + 1]; /* for k >= 0, k + 1 a simplex */
} hecs_embedding;

/* A surface that is known by the lengths of its edges. It may have loops and parallel edges. */
typedef struct hecs_triangulation {
    int32_t vertices, edges, triangles;
    int32_t *ends;  /* of each edge, its tail and its head */
    int32_t *sides; /* three in order round each triangle: 2 * edge, plus 1 if it runs backwards */
    double *lengths;
} hecs_triangulation;

/* The volume of each simplex's dual cell over its own, in the caller's zeroed arrays for the levels
 * up to the top. On level 0 both kinds are the barycentric one. */
typedef struct hecs_hodge_stars {
    double *circumcentric[HECS_MAX_DIMENSION + 1]; /* signed */
    double *barycentric[HECS_MAX_DIMENSION + 1];
} hecs_hodge_stars;

/* The first row of level k whose volume is lost in the rounding of its points, or -1. */
hecs_status hecs_find_flat_simplex(hecs_context *context, const hecs_embedding *embedding, int k,
                                   int32_t *row);
int32_t hecs_find_flat_triangle(const hecs_triangulation *surface);

/* No simplex may be flat. */
hecs_status hecs_stars_of_embedding(hecs_context *context, const hecs_embedding *embedding,
                                    const hecs_hodge_stars *stars);
hecs_status hecs_stars_of_triangulation(hecs_context *context, const hecs_triangulation *surface,
                                        const hecs_hodge_stars *stars);

/* Flips edges between two triangles until none has a negative cotangent weight, but for those with
 * a flag in `kept`, which may be NULL. A new edge takes the old one's row, and sets its flag in
 * `flipped`. */
hecs_status hecs_flip_to_delaunay(hecs_context *context, const hecs_triangulation *surface,
                                  const bool *kept, bool *flipped);

/* Says that a complex which was just reweighted from `base` will live for one call. It then builds
 * less for itself, and takes more from what earlier such calls have left with `base`. */
void hecs_complex_set_base(hecs_complex *complex, hecs_complex *base);

/* ---- Clouds of points ------------------------------------------------------------------------ */

/* Point i is row i * step. A row is finite coordinates, at most 1e140 in size, or the distances to
 * the points of all rows, of which those above the diagonal are read. */
typedef struct hecs_cloud {
    int32_t count; /* at least 1 */
    size_t width, step;
    const double *rows;
    bool has_distances;
} hecs_cloud;

/* Two points are joined if they are at most `radius` apart, and either is among the other's nearest
 * `neighbors`. Those that tie with the last of the nearest count too. */
typedef struct hecs_joining {
    double radius;     /* may be infinite */
    int32_t neighbors; /* 0 for all */
    size_t most_edges;
} hecs_joining;

typedef struct hecs_graph {
    size_t edges;
    int32_t *ends; /* two an edge, ascending, and the edges sorted */
    double *lengths;
} hecs_graph;

/* The search is exact. Points that coincide are refused. HECS_TOO_LARGE means that there are at
 * least graph->edges, which is too many. Free both arrays with hecs_free, whatever the status. */
hecs_status hecs_join_points(hecs_context *context, const hecs_cloud *cloud, hecs_joining rule,
                             hecs_graph *graph);

/* ---- Filtrations ----------------------------------------------------------------------------- */

typedef struct hecs_filtered {
    hecs_complex *complex;
    const double *const *entries; /* by level, when each simplex enters: never before its faces */
} hecs_filtered;

typedef struct hecs_interval {
    double from, to;
} hecs_interval;

typedef struct hecs_persistent_request {
    size_t pair_count;
    const hecs_interval *pairs; /* finite, and `from` at most `to` */
    size_t count;               /* of eigenvalues for each; may be 0 */
    bool intervals;
} hecs_persistent_request;

typedef struct hecs_persistence {
    int64_t *betti; /* for each pair */
    size_t *found;  /* how many of its smallest non-zero eigenvalues begin at pair * stride */
    size_t stride;
    double *values;
    /* If asked for: each hole's birth and death, which may be infinite; the longest first. */
    size_t interval_count;
    hecs_interval *intervals;
    hecs_report report; /* of all the eigenvalues, as for hecs_spectrum */
    size_t worst;       /* the first pair with that outcome */
} hecs_persistence;

/* Persistent Betti numbers and Laplacians on level k. Clear the answer whatever the status. */
hecs_status hecs_persistent(hecs_context *context, const hecs_filtered *filtered,
                            const hecs_options *options, const hecs_persistent_request *request,
                            hecs_persistence *answer);
void hecs_persistence_clear(hecs_persistence *answer);

/* ---- Sharing one call's work with the idle threads of a hecs_threads ------------------------- */

typedef hecs_status (*hecs_task)(hecs_context *context, void *argument, size_t index);

/* Runs task(0 .. count - 1) on this thread and on any that are idle, each with its own copy of the
 * context. The first failure stops new tasks and is returned, with its message. Tasks must not wait
 * for each other. Allocates nothing, and may be nested. */
hecs_status hecs_parallel_for(hecs_context *context, size_t count, hecs_task task, void *argument);

/* Bracket a long computation, so that its thread counts as at work. They nest. */
void hecs_threads_enter(const hecs_context *context);
void hecs_threads_leave(const hecs_context *context);

/* How many threads a hecs_parallel_for would get now, this one included. */
int hecs_threads_available(const hecs_context *context);

/* ---- Seeded pseudo-random numbers (SplitMix64): the same on every machine -------------------- */

static inline uint64_t hecs_random_bits(uint64_t *state)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

/* Uniform on [0, 1). */
static inline double hecs_random_uniform(uint64_t *state)
{
    return (double)(hecs_random_bits(state) >> 11) * 0x1p-53;
}

#endif
