/* Each vertex has its own reach, so one grid cannot suit all. There is a grid for each factor of
 * four; a vertex is kept in that of its reach, and searches it and the coarser ones. */
#include "proto/formats/weld.h"

#include <math.h>
#include <string.h>

#include "proto/simplices/index.h"

enum {
    SPACE = 3,
    CELL_KEY = SPACE + 1,
    GRIDS = 20,
    FIRST_SLOTS = 64,
    STEPS_BETWEEN_POLLS = 1 << 15
};

/* A cell that holds more is full of copies of one corner, and any of them will do. */
enum { MOST_TRIED = 64 };

static hecs_status poll_at(hecs_context *context, size_t step)
{
    return (step + 1) % STEPS_BETWEEN_POLLS == 0 ? hecs_poll(context, "welding", (int64_t)step, -1)
                                                 : HECS_OK;
}

/* The slot that holds 1 + the row of `keys` that equals `key`, or else the empty one for it. */
static int32_t *find_slot(const proto_list *slots, uint64_t seed, const double *keys, size_t width,
                          const double *key)
{
    uint64_t hash = seed;
    for (size_t at = 0; at < width; at++) {
        const double without_negative_zero = key[at] + 0.0;
        uint64_t state = 0;
        memcpy(&state, &without_negative_zero, sizeof state);
        state ^= hash;
        hash = hecs_random_bits(&state);
    }
    for (hash >>= 1;; hash++) {
        int32_t *slot = &slots->items[hash % slots->count];
        size_t equal = 0;
        while (*slot > 0 && equal < width &&
               keys[(size_t)(*slot - 1) * width + equal] == key[equal]) {
            equal++;
        }
        if (*slot == 0 || equal == width) {
            return slot;
        }
    }
}

static double *point_of(const proto_soup *soup, int32_t vertex)
{
    return soup->points + SPACE * (size_t)vertex;
}

static hecs_status grow(hecs_context *context, proto_soup *soup)
{
    const size_t slots = soup->count == 0 ? FIRST_SLOTS : 2 * soup->slots.count;
    double *points = hecs_reallocate(context, soup->points, slots / 2, SPACE * sizeof *points);
    if (points == NULL) {
        return HECS_NO_MEMORY;
    }
    soup->points = points;
    soup->seed = (uint64_t)(hecs_now() * 1e9); /* so that no file collides by design */
    soup->slots.count = 0;
    HECS_TRY(proto_list_pad(context, &soup->slots, slots));
    for (int32_t vertex = 0; vertex < soup->count; vertex++) {
        *find_slot(&soup->slots, soup->seed, points, SPACE, point_of(soup, vertex)) = vertex + 1;
    }
    return HECS_OK;
}

hecs_status proto_soup_add(hecs_context *context, proto_soup *soup, const double point[3])
{
    HECS_TRY(poll_at(context, soup->corners.count));
    HECS_TRY((size_t)soup->count == soup->slots.count / 2 ? grow(context, soup) : HECS_OK);
    int32_t *slot = find_slot(&soup->slots, soup->seed, soup->points, SPACE, point);
    if (*slot == 0) {
        memcpy(point_of(soup, soup->count), point, SPACE * sizeof *point);
        *slot = ++soup->count;
    }
    return proto_list_push(context, &soup->corners, *slot - 1);
}

void proto_soup_clear(proto_soup *soup)
{
    hecs_free(soup->corners.items);
    hecs_free(soup->points);
    hecs_free(soup->slots.items);
    *soup = (proto_soup){0};
}

typedef struct welder {
    hecs_context *context;
    proto_soup *soup;
    double widest;     /* the reach that rounding allows */
    double *reach;     /* of each vertex */
    proto_list parent; /* of each vertex: itself, or an earlier one that it is joined to */
    proto_list rim;    /* the vertices on open edges; the rest is indexed like it */
    double *cells;     /* the key of each one's cell */
    proto_list next;   /* 1 + the one that was put in its cell before it */
    uint32_t grids;    /* a bit for each that is in use */
} welder;

static double distance(const proto_soup *soup, int32_t from, int32_t to)
{
    double sum = 0;
    for (int axis = 0; axis < SPACE; axis++) {
        const double difference = point_of(soup, from)[axis] - point_of(soup, to)[axis];
        sum += difference * difference;
    }
    return sqrt(sum);
}

/* An edge is open if an odd number of triangles have it. `ends` has room for every side. */
static hecs_status list_rim(welder *self, int32_t *ends, proto_index *edges, bool *is_open)
{
    const proto_list *corners = &self->soup->corners;
    int32_t count = 0;
    for (size_t corner = 0; corner < corners->count; corner++) {
        HECS_TRY(poll_at(self->context, corner));
        const int32_t from = ends[2 * (size_t)count] = corners->items[corner];
        const int32_t to = ends[2 * (size_t)count + 1] =
            corners->items[corner % 3 == 2 ? corner - 2 : corner + 1];
        if (from != to) {
            const int32_t edge = proto_index_add(edges, count, NULL);
            is_open[edge] = !is_open[edge];
            count += edge == count;
        }
    }
    int32_t *is_listed = self->parent.items;
    for (size_t end = 0; end < 2 * (size_t)count; end++) {
        const int32_t vertex = ends[end];
        self->reach[vertex] =
            fmin(self->reach[vertex], distance(self->soup, vertex, ends[end ^ 1]) / 10);
        if (is_open[end / 2] && !is_listed[vertex]) {
            is_listed[vertex] = true;
            HECS_TRY(proto_list_push(self->context, &self->rim, vertex));
        }
    }
    return HECS_OK;
}

static hecs_status find_rim(welder *self)
{
    const size_t sides = self->soup->corners.count;
    int32_t *ends = hecs_allocate(self->context, sides, 2 * sizeof *ends);
    bool *is_open = ends == NULL ? NULL : hecs_allocate_zeroed(self->context, sides, sizeof(bool));
    proto_index edges = {0};
    hecs_status status = is_open == NULL
                             ? HECS_NO_MEMORY
                             : proto_index_create(self->context, ends, 2, sides, &edges);
    if (status == HECS_OK) {
        status = list_rim(self, ends, &edges, is_open);
    }
    proto_index_clear(&edges);
    hecs_free(is_open);
    hecs_free(ends);
    return status;
}

/* A cell is twice as wide as any reach in its grid, so what a point reaches lies in its own cell or
 * the nearer one beside it on each axis. The bits of `beside` choose among those eight. */
static void find_cell(const welder *self, int32_t vertex, int grid, int beside, double *key)
{
    const double width = ldexp(self->widest, 1 - 2 * grid);
    for (int axis = 0; axis < SPACE; axis++) {
        const double place = point_of(self->soup, vertex)[axis] / width;
        key[axis] = floor(place);
        key[axis] += (beside >> axis & 1) == 0 ? 0 : place - key[axis] < 0.5 ? -1 : 1;
    }
    key[SPACE] = grid;
}

static int32_t *slot_of_cell(const welder *self, const double *key)
{
    return find_slot(&self->soup->slots, self->soup->seed, self->cells, CELL_KEY, key);
}

static int32_t root_of(int32_t *parent, int32_t vertex)
{
    while (parent[vertex] != vertex) {
        vertex = parent[vertex] = parent[parent[vertex]];
    }
    return vertex;
}

static void join_within_cell(welder *self, int32_t vertex, const double *key)
{
    int32_t *parent = self->parent.items;
    int32_t link = *slot_of_cell(self, key);
    for (int tried = 0; link > 0 && tried < MOST_TRIED;
         tried++, link = self->next.items[link - 1]) {
        const int32_t other = self->rim.items[link - 1];
        if (distance(self->soup, vertex, other) <= fmin(self->reach[vertex], self->reach[other])) {
            const int32_t first = root_of(parent, vertex);
            const int32_t second = root_of(parent, other);
            parent[first] = parent[second] = first < second ? first : second;
        }
    }
}

/* The soup's hash table, which is no longer needed for points, holds the cells. */
static hecs_status join_rim(welder *self)
{
    const proto_list *rim = &self->rim;
    self->cells = hecs_allocate(self->context, rim->count, CELL_KEY * sizeof *self->cells);
    HECS_TRY(self->cells == NULL ? HECS_NO_MEMORY
                                 : proto_list_pad(self->context, &self->next, rim->count));
    memset(self->soup->slots.items, 0, self->soup->slots.count * sizeof(int32_t));
    for (size_t at = 0; at < rim->count; at++) {
        HECS_TRY(poll_at(self->context, at));
        int grid = 0;
        while (grid + 1 < GRIDS &&
               self->reach[rim->items[at]] <= ldexp(self->widest, -2 * grid - 2)) {
            grid++;
        }
        self->grids |= 1U << grid;
        find_cell(self, rim->items[at], grid, 0, self->cells + CELL_KEY * at);
        int32_t *slot = slot_of_cell(self, self->cells + CELL_KEY * at);
        self->next.items[at] = *slot;
        *slot = (int32_t)at + 1;
    }
    for (size_t at = 0; at < rim->count; at++) {
        HECS_TRY(poll_at(self->context, at));
        for (int grid = (int)self->cells[CELL_KEY * at + SPACE]; grid >= 0; grid--) {
            for (int beside = 0; (self->grids >> grid & 1) != 0 && beside < 1 << SPACE; beside++) {
                double key[CELL_KEY];
                find_cell(self, rim->items[at], grid, beside, key);
                join_within_cell(self, rim->items[at], key);
            }
        }
    }
    return HECS_OK;
}

/* Each group keeps its first point. A parent comes before its children, so it is renumbered first.
 */
static void renumber(proto_soup *soup, int32_t *parent)
{
    int32_t count = 0;
    for (int32_t vertex = 0; vertex < soup->count; vertex++) {
        if (parent[vertex] == vertex) {
            memmove(point_of(soup, count), point_of(soup, vertex), SPACE * sizeof *soup->points);
            parent[vertex] = count++;
        } else {
            parent[vertex] = parent[parent[vertex]];
        }
    }
    soup->count = count;
    for (size_t corner = 0; corner < soup->corners.count; corner++) {
        soup->corners.items[corner] = parent[soup->corners.items[corner]];
    }
}

static hecs_status weld(welder *self)
{
    const int32_t count = self->soup->count;
    self->reach = hecs_allocate(self->context, (size_t)count, sizeof *self->reach);
    HECS_TRY(self->reach == NULL ? HECS_NO_MEMORY
                                 : proto_list_pad(self->context, &self->parent, (size_t)count));
    for (int32_t vertex = 0; vertex < count; vertex++) {
        self->reach[vertex] = self->widest;
    }
    HECS_TRY(find_rim(self));
    for (int32_t vertex = 0; vertex < count; vertex++) {
        self->parent.items[vertex] = vertex;
    }
    HECS_TRY(join_rim(self));
    renumber(self->soup, self->parent.items);
    return HECS_OK;
}

hecs_status proto_soup_weld(hecs_context *context, proto_soup *soup, double rounding)
{
    welder self = {.context = context, .soup = soup};
    for (size_t at = 0; at < SPACE * (size_t)soup->count; at++) {
        self.widest = fmax(self.widest, rounding * fabs(soup->points[at]));
    }
    /* Below this, the finest cells would have no width, and distances no square. */
    const hecs_status status = self.widest > 1e-140 ? weld(&self) : HECS_OK;
    hecs_free(self.reach);
    hecs_free(self.parent.items);
    hecs_free(self.rim.items);
    hecs_free(self.cells);
    hecs_free(self.next.items);
    return status;
}
