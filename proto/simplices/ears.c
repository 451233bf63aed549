/* Cutting polygons by clipping ears, each along a diagonal that is not yet an edge of the mesh.
 *
 * An ear that lies inside its polygon is preferred; a simple polygon always has one (Meisters
 * 1975). Where there is none, any will do: the topology does not depend on the choice. */
#include <math.h>
#include <string.h>

#include "hecs_support.h"
#include "proto/simplices/cell_complex.h"

/* A test of an ear takes a step a corner. So that the time stays linear, the coordinates are used
 * only for so many steps: enough for one polygon of some thousand corners among any others. */
enum { FIRST_STEPS = 1 << 26, STEPS_A_CORNER = 64, STEPS_BETWEEN_POLLS = 1 << 20 };

typedef struct corner {
    int32_t vertex, previous, next;
    double x, y; /* in the polygon's plane, which it runs round anticlockwise */
} corner;

typedef struct cutter {
    proto_call *call;
    const double *points;
    const char *unit; /* of a polygon's place in the file */
    proto_records *records;
    proto_cell_complex cells;
    proto_list made; /* for each cell, where its triangles start and end in the records */
    proto_list path; /* the current polygon's vertices */
    corner *ring;    /* and its corners */
    size_t steps, most_steps, next_poll;
} cutter;

static hecs_status add_record(cutter *self, const int32_t *vertices, size_t count)
{
    return proto_add_fan(self->call->context, (proto_face){vertices, count}, self->records);
}

/* A side that is at once walked back bounds nothing, and becomes an edge of its own. */
static hecs_status remove_spikes(cutter *self, proto_face *face)
{
    HECS_TRY(proto_list_reserve(self->call->context, &self->path, face->count + 1));
    int32_t *path = self->path.items;
    size_t count = 0;
    for (size_t at = 0; at <= face->count; at++) {
        const int32_t vertex = face->corners[at < face->count ? at : 0];
        if (count > 1 && path[count - 2] == vertex) {
            HECS_TRY(add_record(self, path + --count - 1, 2));
        } else {
            path[count++] = vertex;
        }
    }
    /* The path ends where it starts. */
    for (; count > 3 && path[1] == path[count - 2]; path++, count -= 2) {
        HECS_TRY(add_record(self, path, 2));
    }
    *face = (proto_face){path, count - 1};
    return HECS_OK;
}

/* Projects along the largest component of Newell's normal. */
static void make_ring(cutter *self, proto_face face)
{
    const double *origin = self->points + 3 * (size_t)face.corners[0];
    double normal[3] = {0};
    for (size_t at = 1; at + 1 < face.count; at++) {
        const double *p = self->points + 3 * (size_t)face.corners[at];
        const double *q = self->points + 3 * (size_t)face.corners[at + 1];
        for (int axis = 0; axis < 3; axis++) {
            const int x = (axis + 1) % 3;
            const int y = (axis + 2) % 3;
            normal[axis] +=
                (p[x] - origin[x]) * (q[y] - origin[y]) - (p[y] - origin[y]) * (q[x] - origin[x]);
        }
    }
    int axis = fabs(normal[1]) > fabs(normal[0]);
    axis = fabs(normal[2]) > fabs(normal[axis]) ? 2 : axis;
    const int32_t count = (int32_t)face.count;
    for (int32_t at = 0; at < count; at++) {
        const double *point = self->points + 3 * (size_t)face.corners[at];
        self->ring[at] =
            (corner){face.corners[at], (at == 0 ? count : at) - 1, (at + 1) % count,
                     point[(axis + 1) % 3], point[(axis + 2) % 3] * (normal[axis] < 0 ? -1 : 1)};
    }
}

static double turn(const corner *a, const corner *b, const corner *c)
{
    return (b->x - a->x) * (c->y - a->y) - (b->y - a->y) * (c->x - a->x);
}

static bool coincide(const corner *a, const corner *b)
{
    return a->x == b->x && a->y == b->y;
}

/* Whether the corner is convex, and its triangle holds no other. A slit has its ends twice. */
static bool lies_inside(cutter *self, const corner *tip)
{
    const corner *a = &self->ring[tip->previous];
    const corner *c = &self->ring[tip->next];
    bool inside = turn(a, tip, c) > 0;
    for (const corner *p = &self->ring[c->next]; inside && p != a; p = &self->ring[p->next]) {
        inside = turn(a, tip, p) < 0 || turn(tip, c, p) < 0 || turn(c, a, p) < 0 ||
                 coincide(p, a) || coincide(p, tip) || coincide(p, c);
        self->steps++;
    }
    return inside;
}

/* The first ear from `start` on, or -1. */
static int32_t find_ear(cutter *self, int32_t start)
{
    int32_t first = -1;
    int32_t at = start;
    do {
        const corner *tip = &self->ring[at];
        const int32_t ends[] = {self->ring[tip->previous].vertex, self->ring[tip->next].vertex};
        if (ends[0] != ends[1] && proto_index_find(&self->cells.edges, ends, NULL) < 0) {
            if (self->steps > self->most_steps || lies_inside(self, tip)) {
                return at;
            }
            first = first < 0 ? at : first;
        }
        self->steps++;
        at = tip->next;
    } while (at != start);
    return first;
}

static hecs_status clip_ears(cutter *self, proto_face face, int32_t line)
{
    make_ring(self, face);
    int32_t at = 1;
    for (size_t left = face.count; left >= 3; left--) {
        at = left > 3 ? find_ear(self, at) : at;
        if (at < 0) {
            return proto_fail(self->call, PROTO_INVALID_COMPLEX,
                              "%s %d: no way was found to cut this polygon into triangles without "
                              "changing the mesh's holes, as its diagonals are edges already; "
                              "export the mesh as triangles, or say polygons=keep",
                              self->unit, line);
        }
        const corner tip = self->ring[at];
        const int32_t ear[] = {self->ring[tip.previous].vertex, tip.vertex,
                               self->ring[tip.next].vertex};
        HECS_TRY(add_record(self, ear, 3));
        proto_cell_complex_edge(&self->cells, ear[0], ear[2]);
        self->ring[tip.previous].next = at = tip.next;
        self->ring[tip.next].previous = tip.previous;
        if (++self->steps > self->next_poll) {
            self->next_poll = self->steps + STEPS_BETWEEN_POLLS;
            HECS_TRY(hecs_poll(self->call->context, "cutting", line, -1));
        }
    }
    return HECS_OK;
}

/* A polygon that is listed again gets the same triangles, which then merge. */
static hecs_status cut(cutter *self, proto_face face, int32_t line)
{
    const proto_list *triangles = &self->records->vertices;
    int32_t cell = 0;
    HECS_TRY(proto_cell_complex_add(self->call->context, &self->cells, face, &cell));
    HECS_TRY(remove_spikes(self, &face));
    if (face.count < 3) {
        return HECS_OK;
    }
    int32_t alone[2] = {0};
    int32_t *made = cell < 0 ? alone : self->made.items + 2 * (size_t)cell;
    for (int32_t at = made[0]; at < made[1]; at += 4) {
        int32_t triangle[3];
        memcpy(triangle, triangles->items + at, sizeof triangle);
        HECS_TRY(add_record(self, triangle, 3));
    }
    if (made[1] == 0) {
        made[0] = (int32_t)triangles->count;
        HECS_TRY(clip_ears(self, face, line));
        made[1] = (int32_t)triangles->count;
    }
    return HECS_OK;
}

static hecs_status cut_all(cutter *self, const proto_polygons *polygons)
{
    hecs_context *context = self->call->context;
    const proto_list *small = &polygons->records->vertices;
    const size_t faces = polygons->records->count + polygons->lines.count;
    HECS_TRY(proto_cell_complex_create(context, faces, small->count + 2 * polygons->corners.count,
                                       &self->cells));
    HECS_TRY(proto_cell_complex_add_all(context, &self->cells, small));
    HECS_TRY(proto_cell_complex_add_all(context, &self->cells, &polygons->corners));
    HECS_TRY(proto_list_pad(context, &self->made, 2 * faces));
    size_t most = 0;
    for (proto_face face = {0}; proto_next_face(&polygons->corners, &face);) {
        most = face.count > most ? face.count : most;
    }
    self->ring = hecs_allocate(context, most, sizeof *self->ring);
    if (self->ring == NULL) {
        return HECS_NO_MEMORY;
    }
    const int32_t *line = polygons->lines.items;
    for (proto_face face = {0}; proto_next_face(&polygons->corners, &face); line++) {
        HECS_TRY(cut(self, face, *line));
    }
    return HECS_OK;
}

hecs_status proto_cut_polygons(proto_call *call, const proto_polygons *polygons,
                               const double *points)
{
    cutter self = {
        .call = call,
        .points = points,
        .unit = proto_polygons_unit(polygons),
        .records = polygons->records,
        .most_steps = FIRST_STEPS + STEPS_A_CORNER * polygons->corners.count,
    };
    const hecs_status status = cut_all(&self, polygons);
    proto_cell_complex_clear(&self.cells);
    hecs_free(self.made.items);
    hecs_free(self.path.items);
    hecs_free(self.ring);
    return status;
}
