/* The diagonal Hodge stars of straight simplices in any dimension n (Hirani, Kalyanaraman and
 * VanderZee 2013).
 *
 * The circumcentric dual *s of a k-simplex is a union of cones, one over the dual of each coface t:
 *
 *     |*s| = sum of h(s, t) |*t| / (n - k),        h(s, t) = b (k + 1) |t| / |s|,
 *
 * where b is the barycentric coordinate of t's circumcentre at the vertex that s lacks. Within an
 * n-simplex, the barycentric dual of s is the share 1 / C(n + 1, k + 1) of the simplex that joins
 * the centroid of s to the other vertices. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "hecs_support.h"

enum { MOST = HECS_MAX_DIMENSION, FRAMES_BETWEEN_POLLS = 1 << 14 };

/* A height of this many roundings of the largest coordinate counts as none. */
static const double least_height = 16 * DBL_EPSILON;

/* The edges from one corner of a simplex, in an orthonormal basis of their span. */
typedef struct frame {
    hecs_context *context;
    const hecs_embedding *embedding;
    double *origin, *basis;  /* one vector, and `top` more */
    double edge[MOST][MOST]; /* lower triangular */
    int64_t made;
} frame;

static hecs_status open_frame(hecs_context *context, const hecs_embedding *embedding, frame *local)
{
    local->context = context;
    local->embedding = embedding;
    local->made = 0;
    local->origin =
        hecs_allocate(context, embedding->dimension, (embedding->top + 1U) * sizeof(double));
    if (local->origin == NULL) {
        return HECS_NO_MEMORY;
    }
    local->basis = local->origin + embedding->dimension;
    return HECS_OK;
}

static hecs_status poll_now_and_then(frame *local)
{
    return ++local->made % FRAMES_BETWEEN_POLLS == 0
               ? hecs_poll(local->context, "weighing", local->made, -1)
               : HECS_OK;
}

static const double *point_of(const hecs_embedding *embedding, int32_t vertex)
{
    return embedding->points + (size_t)vertex * embedding->dimension;
}

static const int32_t *corners_of(const hecs_embedding *embedding, int k, int32_t row)
{
    return embedding->vertices[k] + (size_t)row * (k + 1U);
}

static double dot(size_t length, const double *x, const double *y)
{
    double sum = 0;
    for (size_t axis = 0; axis < length; axis++) {
        sum += x[axis] * y[axis];
    }
    return sum;
}

/* Sets the frame of the simplex on `origin` and `count` vertices by modified Gram-Schmidt, and
 * returns its volume. */
static double span(frame *local, const double *origin, const int32_t *vertices, int count)
{
    const size_t dimension = local->embedding->dimension;
    double volume = 1;
    for (int i = 0; i < count; i++) {
        const double *point = point_of(local->embedding, vertices[i]);
        double *rest = local->basis + (size_t)i * dimension;
        for (size_t axis = 0; axis < dimension; axis++) {
            rest[axis] = point[axis] - origin[axis];
        }
        for (int j = 0; j < i; j++) {
            const double *unit = local->basis + (size_t)j * dimension;
            const double along = local->edge[i][j] = dot(dimension, rest, unit);
            for (size_t axis = 0; axis < dimension; axis++) {
                rest[axis] -= along * unit[axis];
            }
        }
        const double height = local->edge[i][i] = sqrt(dot(dimension, rest, rest));
        for (size_t axis = 0; i + 1 < count && height > 0 && axis < dimension; axis++) {
            rest[axis] /= height;
        }
        volume *= height / (i + 1);
    }
    return volume;
}

static double span_simplex(frame *local, int k, const int32_t *corners)
{
    return span(local, point_of(local->embedding, corners[0]), corners + 1, k);
}

/* Replaces x by the vector whose dot product with edge i is x[i]. */
static void solve_for_products(const frame *local, int k, double *x)
{
    for (int i = 0; i < k; i++) {
        x[i] = (x[i] - dot((size_t)i, local->edge[i], x)) / local->edge[i][i];
    }
}

/* The gradient of a barycentric coordinate is as long as 1 over its corner's height. */
static bool is_flat(frame *local, int k, const int32_t *corners)
{
    double largest = 0;
    for (int i = 0; i <= k; i++) {
        const double *point = point_of(local->embedding, corners[i]);
        for (size_t axis = 0; axis < local->embedding->dimension; axis++) {
            largest = fabs(point[axis]) > largest ? fabs(point[axis]) : largest;
        }
    }
    span_simplex(local, k, corners);
    for (int i = 0; i < k; i++) {
        double gradient[MOST];
        for (int j = 0; j < k; j++) {
            gradient[j] = j == i ? least_height * largest : 0;
        }
        if (local->edge[i][i] == 0) {
            return true;
        }
        solve_for_products(local, k, gradient);
        if (!(dot((size_t)k, gradient, gradient) < 1)) {
            return true;
        }
    }
    return false;
}

typedef struct flat_search {
    const hecs_embedding *embedding;
    int k;
    int32_t size;
    int32_t *first; /* flat row of each task, or -1 */
} flat_search;

static hecs_status search_rows(hecs_context *context, void *argument, size_t task)
{
    const flat_search *search = argument;
    const int32_t start = (int32_t)task * FRAMES_BETWEEN_POLLS;
    const int32_t end =
        search->size - start < FRAMES_BETWEEN_POLLS ? search->size : start + FRAMES_BETWEEN_POLLS;
    frame local;
    HECS_TRY(open_frame(context, search->embedding, &local));
    int32_t row = start;
    while (row < end &&
           !is_flat(&local, search->k, corners_of(search->embedding, search->k, row))) {
        row++;
    }
    search->first[task] = row < end ? row : -1;
    hecs_free(local.origin);
    return hecs_poll(context, "checking", end, -1);
}

hecs_status hecs_find_flat_simplex(hecs_context *context, const hecs_embedding *embedding, int k,
                                   int32_t *row)
{
    const int32_t size = hecs_complex_size(embedding->complex, k);
    const size_t tasks = ((size_t)size + FRAMES_BETWEEN_POLLS - 1) / FRAMES_BETWEEN_POLLS;
    *row = size > 0 && (size_t)k > embedding->dimension ? 0 : -1;
    flat_search search = {embedding, k, size, hecs_allocate(context, tasks, sizeof(int32_t))};
    const hecs_status status = search.first == NULL
                                   ? HECS_NO_MEMORY
                                   : hecs_parallel_for(context, tasks, search_rows, &search);
    for (size_t task = 0; status == HECS_OK && *row < 0 && task < tasks; task++) {
        *row = search.first[task];
    }
    hecs_free(search.first);
    return status;
}

/* The place among a k-simplex's corners of the one that its face lacks. */
static int opposite(const hecs_embedding *embedding, int k, const int32_t *corners, int32_t face)
{
    const int32_t *others = corners_of(embedding, k - 1, face);
    int32_t missing = corners[k];
    for (int i = 0; i < k; i++) {
        missing ^= corners[i] ^ others[i];
    }
    int place = 0;
    while (place < k && corners[place] != missing) {
        place++;
    }
    return place;
}

/* A walk over the faces of one top simplex. It drops vertices in ascending order, and so reaches
 * each face once. */
typedef struct descent {
    frame *local;
    const hecs_hodge_stars *stars;
    hecs_boundary boundary[MOST + 1];
    double share[MOST + 1];
    int32_t dropped[MOST];
    double volume; /* of the top simplex */
} descent;

static double span_from_centroid(frame *local, int k, const int32_t *corners, const int32_t *others,
                                 int count)
{
    const hecs_embedding *embedding = local->embedding;
    const double *first = point_of(embedding, corners[0]);
    for (size_t axis = 0; axis < embedding->dimension; axis++) {
        double offset = 0;
        for (int i = 1; i <= k; i++) {
            offset += point_of(embedding, corners[i])[axis] - first[axis];
        }
        local->origin[axis] = first[axis] + offset / (k + 1);
    }
    return span(local, local->origin, others, count);
}

static hecs_status add_barycentric_duals(descent *walk, int k, int32_t row)
{
    const hecs_embedding *embedding = walk->local->embedding;
    const int depth = embedding->top - k;
    if (k == 0) {
        walk->stars->barycentric[0][row] += walk->share[0] * walk->volume;
        return HECS_OK;
    }
    const int32_t *corners = corners_of(embedding, k, row);
    walk->stars->barycentric[k][row] +=
        walk->share[k] * span_from_centroid(walk->local, k, corners, walk->dropped, depth);
    const hecs_boundary *faces = &walk->boundary[k];
    for (int32_t entry = faces->start[row]; entry < faces->start[row + 1]; entry++) {
        const int32_t vertex = corners[opposite(embedding, k, corners, faces->row[entry])];
        if (depth == 0 || vertex > walk->dropped[depth - 1]) {
            walk->dropped[depth] = vertex;
            HECS_TRY(add_barycentric_duals(walk, k - 1, faces->row[entry]));
        }
    }
    return poll_now_and_then(walk->local);
}

static hecs_status measure_barycentric_duals(frame *local, const hecs_hodge_stars *stars)
{
    const hecs_embedding *embedding = local->embedding;
    const int top = embedding->top;
    descent walk = {.local = local, .stars = stars};
    for (int k = top; k >= 0; k--) {
        walk.boundary[k] = hecs_complex_whole_boundary(embedding->complex, k);
        walk.share[k] = k == top ? 1 : walk.share[k + 1] * (top - k) / (k + 2);
    }
    for (int32_t row = 0; row < walk.boundary[top].columns; row++) {
        walk.volume = span_simplex(local, top, corners_of(embedding, top, row));
        HECS_TRY(add_barycentric_duals(&walk, top, row));
    }
    return HECS_OK;
}

/* The barycentric coordinates of the circumcentre of the frame's simplex. */
static void locate_circumcentre(const frame *local, int k, double *coordinates)
{
    double *x = coordinates + 1;
    for (int i = 0; i < k; i++) {
        x[i] = dot(i + 1U, local->edge[i], local->edge[i]) / 2;
    }
    solve_for_products(local, k, x);
    coordinates[0] = 1;
    for (int i = k - 1; i >= 0; i--) {
        for (int later = i + 1; later < k; later++) {
            x[i] -= local->edge[later][i] * x[later];
        }
        x[i] /= local->edge[i][i];
        coordinates[0] -= x[i];
    }
}

/* Turns the sums of level k into ratios, and adds its cones to the level below, whose sums are
 * |*s| |s| until its own turn. */
static hecs_status finish_level(frame *local, int k, const hecs_hodge_stars *stars)
{
    const hecs_embedding *embedding = local->embedding;
    const hecs_boundary faces = hecs_complex_whole_boundary(embedding->complex, k);
    for (int32_t row = 0; row < faces.columns; row++) {
        const int32_t *corners = corners_of(embedding, k, row);
        const double volume = span_simplex(local, k, corners);
        const double dual = k == embedding->top ? 1 : stars->circumcentric[k][row] / volume;
        stars->circumcentric[k][row] = dual / volume;
        stars->barycentric[k][row] /= volume;
        if (k > 1) {
            double centre[MOST + 1];
            locate_circumcentre(local, k, centre);
            const double cone = k * volume * dual / (embedding->top - k + 1);
            for (int32_t entry = faces.start[row]; entry < faces.start[row + 1]; entry++) {
                const int32_t face = faces.row[entry];
                stars->circumcentric[k - 1][face] +=
                    centre[opposite(embedding, k, corners, face)] * cone;
            }
        }
        HECS_TRY(poll_now_and_then(local));
    }
    return HECS_OK;
}

hecs_status hecs_stars_of_embedding(hecs_context *context, const hecs_embedding *embedding,
                                    const hecs_hodge_stars *stars)
{
    frame local;
    HECS_TRY(open_frame(context, embedding, &local));
    hecs_status status = measure_barycentric_duals(&local, stars);
    for (int k = embedding->top; status == HECS_OK && k > 0; k--) {
        status = finish_level(&local, k, stars);
    }
    memcpy(stars->circumcentric[0], stars->barycentric[0],
           (size_t)hecs_complex_size(embedding->complex, 0) * sizeof(double));
    hecs_free(local.origin);
    return status;
}
