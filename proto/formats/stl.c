/* STL meshes, as text or binary. Each triangle has its own three corners, which are welded. */
#include <endian.h>
#include <math.h>

#include "hecs_support.h"
#include "proto/formats/mesh.h"
#include "proto/formats/weld.h"
#include "proto/typed.h"

/* A binary file has 80 free bytes and a count, and for each facet 12 floats and 2 spare bytes. */
enum { COUNT_AT = 80, FACETS_AT = 84, FACET_BYTES = 50, FACET_FLOATS = 12, NORMAL_FLOATS = 3 };

/* How far apart rounding may leave two copies of a corner, relative to the largest coordinate: a
 * few units in the last place of a float, or one in the six digits that text usually has. */
static const double binary_rounding = 1e-6, text_rounding = 1e-5;

static size_t stated_facets(proto_span file)
{
    uint32_t count = 0;
    memcpy(&count, file.data + COUNT_AT, sizeof count);
    return le32toh(count);
}

static void read_facet(proto_span file, size_t facet, double values[FACET_FLOATS])
{
    const proto_typed floats = {file.data + FACETS_AT + facet * FACET_BYTES, FACET_FLOATS, 'f',
                                sizeof(float), __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__};
    proto_typed_to_doubles(&floats, 0, FACET_FLOATS, values);
}

/* It has no mark. So that one of the wrong size is refused as what it is, its first facet counts
 * too: a normal of length 1 or 0, and corners of a sensible size. */
bool proto_is_binary_stl(proto_span file)
{
    if (file.size < FACETS_AT + FACET_BYTES) {
        return false;
    }
    if (file.size == FACETS_AT + FACET_BYTES * stated_facets(file)) {
        return true;
    }
    if (memchr(file.data + COUNT_AT, '\0', FACETS_AT + FACET_BYTES - COUNT_AT) == NULL) {
        return false;
    }
    double values[FACET_FLOATS];
    read_facet(file, 0, values);
    const double normal = hypot(hypot(values[0], values[1]), values[2]);
    double extent = 0;
    for (int at = NORMAL_FLOATS; at < FACET_FLOATS; at++) {
        extent += fabs(values[at]);
    }
    return proto_span_starts(file, "solid") ||
           ((normal == 0 || fabs(normal - 1) < 1e-3) && extent > 1e-12 && extent < 1e12);
}

static hecs_status read_binary(proto_call *call, proto_span file, proto_soup *soup)
{
    const size_t facets = stated_facets(file);
    if (file.size != FACETS_AT + FACET_BYTES * facets) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the binary STL file states %zu triangles, which take %zu bytes, and has "
                          "%zu; it is cut off or damaged",
                          facets, FACETS_AT + FACET_BYTES * facets, file.size);
    }
    for (size_t facet = 0; facet < facets; facet++) {
        double values[FACET_FLOATS];
        read_facet(file, facet, values);
        for (int at = NORMAL_FLOATS; at < FACET_FLOATS; at += 3) {
            if (!isfinite(values[at] + values[at + 1] + values[at + 2])) {
                return proto_fail(call, PROTO_INVALID_FILE,
                                  "triangle %zu of the STL file has a coordinate that is NaN or "
                                  "infinite; expected finite numbers",
                                  facet + 1);
            }
            HECS_TRY(proto_soup_add(call->context, soup, values + at));
        }
    }
    return HECS_OK;
}

typedef enum keyword { SOLID, END_SOLID, FACET, END_FACET, VERTEX, NO_DATA, UNKNOWN } keyword;

/* Of the current row. Some programs write "end facet" as two words. */
static keyword take_keyword(proto_rows *rows)
{
    static const struct {
        const char *word;
        keyword meaning;
    } words[] = {{"vertex", VERTEX},      {"facet", FACET},        {"outer", NO_DATA},
                 {"endloop", NO_DATA},    {"endfacet", END_FACET}, {"solid", SOLID},
                 {"endsolid", END_SOLID}, {"loop", NO_DATA},       {"color", NO_DATA}};
    proto_row_field field = {0};
    const bool ends = proto_next_field(rows, &field) && proto_span_is_caseless(field.text, "end") &&
                      proto_next_field(rows, &field);
    for (size_t row = 0; row < sizeof words / sizeof *words; row++) {
        const keyword meaning = words[row].meaning;
        if (proto_span_is_caseless(field.text, words[row].word)) {
            return ends && (meaning == SOLID || meaning == FACET) ? meaning + 1 : meaning;
        }
    }
    return UNKNOWN;
}

bool proto_is_stl(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    keyword second = NO_DATA;
    if (proto_next_row(&rows) && take_keyword(&rows) == SOLID) {
        while (second == NO_DATA && proto_next_row(&rows)) {
            second = take_keyword(&rows);
        }
    }
    return second == FACET && proto_span_is_caseless(proto_field_at(rows, 0).text, "normal");
}

static hecs_status read_corner(proto_call *call, proto_rows *rows, proto_numbers *numbers,
                               proto_soup *soup)
{
    double point[3];
    size_t axis = 0;
    for (proto_row_field field; axis < 3 && proto_next_field(rows, &field); axis++) {
        HECS_TRY(proto_read_number(call, numbers, rows, field, &point[axis]));
    }
    return axis == 3 && rows->rest.size == 0
               ? proto_soup_add(call->context, soup, point)
               : proto_fail_at(
                     call, rows, PROTO_INVALID_FILE, "found %zu coordinates; expected 3%s",
                     axis + proto_fields_left(*rows), axis < 3 ? " (is the file cut off?)" : "");
}

/* A file may hold several solids, which make one mesh. */
static hecs_status read_text(proto_call *call, proto_span text, proto_soup *soup)
{
    proto_rows rows = proto_rows_of(text, ' ');
    proto_numbers numbers = {0};
    keyword last = UNKNOWN;
    int corners = -1; /* of the facet that is open */
    while (proto_next_mesh_row(&rows)) {
        const proto_span line = rows.rest;
        keyword next = take_keyword(&rows);
        next = next == UNKNOWN && last == UNKNOWN ? SOLID : next; /* the first line is a title */
        const bool fits = next == VERTEX      ? corners >= 0 && corners < 3
                          : next == END_FACET ? corners == 3
                                              : next == NO_DATA || (next != UNKNOWN && corners < 0);
        if (!fits) {
            return proto_fail_at(call, &rows, PROTO_INVALID_FILE,
                                 "found \"%s\" in an STL file; expected %s",
                                 proto_excerpt_of(line).text,
                                 corners < 0   ? "facet or endsolid"
                                 : corners < 3 ? "vertex"
                                               : "endfacet, after three vertices");
        }
        HECS_TRY(next == VERTEX ? read_corner(call, &rows, &numbers, soup) : HECS_OK);
        corners = next == END_FACET ? -1 : corners + (next == FACET || next == VERTEX);
        last = next;
    }
    if (last != END_SOLID || soup->corners.count == 0) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          last == END_SOLID ? "the STL file has no facets"
                                            : "the STL file does not end in the line endsolid, so "
                                              "it is cut off; add that line if it is whole");
    }
    return proto_check_marks(call, &numbers, ' ');
}

static hecs_status hand_over(proto_call *call, const proto_soup *soup, proto_mesh *mesh)
{
    mesh->faces.by_number = true;
    for (int32_t vertex = 0; vertex < soup->count; vertex++) {
        HECS_TRY(proto_mesh_add_vertex(call, mesh, soup->points + 3 * (size_t)vertex, 3));
    }
    for (size_t corner = 0; corner < soup->corners.count; corner++) {
        HECS_TRY(proto_polygons_add(call->context, &mesh->faces, soup->corners.items[corner]));
        HECS_TRY(corner % 3 == 2 ? proto_polygons_end(call->context, &mesh->faces, corner / 3 + 1)
                                 : HECS_OK);
    }
    return HECS_OK;
}

static hecs_status parse_stl(proto_call *call, proto_span file, proto_mesh *mesh)
{
    const bool binary = proto_is_binary_stl(file);
    proto_soup soup = {0};
    hecs_status status = (binary ? read_binary : read_text)(call, file, &soup);
    if (status == HECS_OK) {
        status = proto_soup_weld(call->context, &soup, binary ? binary_rounding : text_rounding);
    }
    if (status == HECS_OK) {
        status = hand_over(call, &soup, mesh);
    }
    proto_soup_clear(&soup);
    return status;
}

hecs_status proto_build_stl(proto_complex_file *file)
{
    return proto_build_mesh(file, parse_stl);
}
