/* The intrinsic Delaunay triangulation by edge flips (Bobenko and Springborn 2007; Fisher and
 * others 2006). An edge whose two facing angles add up to more than pi gives way to the other
 * diagonal of its two triangles, laid flat. The surface stays the same, and need not be oriented.
 *
 *          C                    C
 *        /   \                / | \
 *       A --- B      ->      A  |  B
 *        \   /                \ | /
 *          D                    D
 */
#include <math.h>
#include <string.h>

#include "geometry/angle.h"
#include "hecs_support.h"

enum { NOWHERE = -1, CHECKS_BETWEEN_POLLS = 1 << 16 };

/* So that rounding cannot flip the diagonal of four points on a circle back and forth. */
static const double margin = 1 + 1e-10;
/* Real meshes take less than one flip an edge, and the worst take as many as there are edges. */
static const int64_t least_flips = 50000000, flips_an_edge = 100;

typedef struct edge_state {
    int32_t places[2]; /* in `sides`, if it is movable */
    bool movable, queued;
} edge_state;

typedef struct flipper {
    const hecs_triangulation *surface;
    edge_state *edges;
    int32_t *stack, height;
} flipper;

/* The outer sides of the two triangles, each in the direction that its name gives. */
typedef struct quadrilateral {
    int32_t bc, ca, ad, db;
} quadrilateral;

static void push(flipper *state, int32_t edge)
{
    edge_state *own = &state->edges[edge];
    if (own->movable && !own->queued) {
        own->queued = true;
        state->stack[state->height++] = edge;
    }
}

static void find_movable_edges(flipper *state, const bool *kept)
{
    const hecs_triangulation *surface = state->surface;
    int32_t *uses = memset(state->stack, 0, (size_t)surface->edges * sizeof *uses);
    for (int32_t place = 0; place < 3 * surface->triangles; place++) {
        const int32_t edge = surface->sides[place] / 2;
        state->edges[edge].places[uses[edge]++ % 2] = place;
    }
    for (int32_t edge = 0; edge < surface->edges; edge++) {
        state->edges[edge].movable = uses[edge] == 2 && (kept == NULL || !kept[edge]);
    }
    for (int32_t edge = surface->edges - 1; edge >= 0; edge--) {
        push(state, edge);
    }
}

static int32_t side_after(const int32_t *sides, int32_t place, int steps)
{
    return sides[place - place % 3 + (place + steps) % 3];
}

/* The edge runs from A to B in its first triangle. */
static quadrilateral around(const int32_t *sides, const int32_t places[2])
{
    const int32_t next = side_after(sides, places[1], 1);
    const int32_t last = side_after(sides, places[1], 2);
    const bool oriented = sides[places[0]] != sides[places[1]];
    return (quadrilateral){.bc = side_after(sides, places[0], 1),
                           .ca = side_after(sides, places[0], 2),
                           .ad = oriented ? next : last ^ 1,
                           .db = oriented ? last : next ^ 1};
}

static bool is_delaunay(const double *lengths, int32_t edge, quadrilateral outer)
{
    const hecs_half_angle at_c =
        hecs_angle_between(lengths[outer.bc / 2], lengths[outer.ca / 2], lengths[edge]);
    const hecs_half_angle at_d =
        hecs_angle_between(lengths[outer.ad / 2], lengths[outer.db / 2], lengths[edge]);
    return !(at_c.sine_squared * at_d.sine_squared >
             margin * at_c.cosine_squared * at_d.cosine_squared);
}

/* |CD|^2 = (|CA| - |AD|)^2 + 4 |CA| |AD| sin^2 of half the angle at A. */
static double other_diagonal(const double *lengths, int32_t edge, quadrilateral outer)
{
    const double ca = lengths[outer.ca / 2];
    const double ad = lengths[outer.ad / 2];
    const hecs_half_angle upper = hecs_angle_between(ca, lengths[edge], lengths[outer.bc / 2]);
    const hecs_half_angle lower = hecs_angle_between(ad, lengths[edge], lengths[outer.db / 2]);
    const double sine = sqrt(upper.sine_squared * lower.cosine_squared) +
                        sqrt(upper.cosine_squared * lower.sine_squared);
    return sqrt((ca - ad) * (ca - ad) + 4 * ca * ad * sine * sine);
}

static void move_place(flipper *state, int32_t side, int32_t from, int32_t to)
{
    edge_state *edge = &state->edges[side / 2];
    edge->places[edge->places[0] != from] = to;
}

static void flip(flipper *state, int32_t edge, quadrilateral outer)
{
    const hecs_triangulation *surface = state->surface;
    const int32_t *places = state->edges[edge].places;
    const int32_t first[2] = {places[0] - places[0] % 3, places[1] - places[1] % 3};
    const int32_t sides[6] = {outer.ca, outer.ad, 2 * edge + 1, outer.db, outer.bc, 2 * edge};
    surface->lengths[edge] = other_diagonal(surface->lengths, edge, outer);
    surface->ends[2 * (size_t)edge] = surface->ends[outer.ca];
    surface->ends[2 * (size_t)edge + 1] = surface->ends[outer.db];
    /* An edge may be two of the sides, so all are taken out before any is put back. */
    for (int i = 0; i < 6; i++) {
        const int32_t place = first[i / 3] + i % 3;
        move_place(state, surface->sides[place], place, NOWHERE);
    }
    for (int i = 0; i < 6; i++) {
        const int32_t place = first[i / 3] + i % 3;
        surface->sides[place] = sides[i];
        move_place(state, sides[i], NOWHERE, place);
        push(state, sides[i] / 2);
    }
}

static hecs_status flip_all(hecs_context *context, flipper *state, bool *flipped)
{
    const hecs_triangulation *surface = state->surface;
    const int64_t most_flips = least_flips + flips_an_edge * surface->edges;
    for (int64_t checks = 0, flips = 0; state->height > 0; checks++) {
        const int32_t edge = state->stack[--state->height];
        const int32_t *places = state->edges[edge].places;
        const quadrilateral outer = around(surface->sides, places);
        /* A boundary matrix cannot hold a triangle that runs twice along an edge the same way,
         * which only a surface with one side can have. */
        if (places[0] / 3 != places[1] / 3 && outer.ca != outer.ad && outer.db != outer.bc &&
            !is_delaunay(surface->lengths, edge, outer)) {
            flip(state, edge, outer);
            flipped[edge] = true;
            flips++;
        }
        state->edges[edge].queued = false;
        if (flips > most_flips) {
            return hecs_fail(
                context, HECS_TOO_LARGE,
                "the mesh is not Delaunay after %lld flips, which is the limit for its "
                "size; it has very many long slivers, so remesh it",
                (long long)most_flips);
        }
        if (checks % CHECKS_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(context, "flipping", flips, -1));
        }
    }
    return HECS_OK;
}

hecs_status hecs_flip_to_delaunay(hecs_context *context, const hecs_triangulation *surface,
                                  const bool *kept, bool *flipped)
{
    flipper state = {
        .surface = surface,
        .edges = hecs_allocate_zeroed(context, (size_t)surface->edges, sizeof *state.edges),
        .stack = hecs_allocate(context, (size_t)surface->edges, sizeof *state.stack),
    };
    hecs_status status = HECS_NO_MEMORY;
    if (state.edges != NULL && state.stack != NULL) {
        find_movable_edges(&state, kept);
        status = flip_all(context, &state, flipped);
    }
    hecs_free(state.edges);
    hecs_free(state.stack);
    return status;
}
