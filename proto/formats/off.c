/* OFF meshes: a keyword, which may be missing, the counts, the vertices and the faces. */
#include <inttypes.h>

#include "proto/formats/mesh.h"

enum { HOMOGENEOUS = 3, HAS_DIMENSION, PREFIXES };

/* Moves past the keyword [ST][C][N][4][n]OFF, which some files glue to the first count. */
static bool take_off_keyword(proto_rows *rows, bool has[PREFIXES])
{
    static const char *const prefixes[PREFIXES] = {"ST", "C", "N", "4", "n"};
    if (!proto_next_mesh_row(rows)) {
        return false;
    }
    proto_span *rest = &rows->rest;
    for (size_t row = 0; row < PREFIXES; row++) {
        has[row] = proto_span_starts(*rest, prefixes[row]);
        const size_t length = has[row] ? strlen(prefixes[row]) : 0;
        *rest = (proto_span){rest->data + length, rest->size - length};
    }
    if (rest->size < 3 || !proto_span_is_caseless((proto_span){rest->data, 3}, "OFF")) {
        return false;
    }
    *rest = proto_span_trim((proto_span){rest->data + 3, rest->size - 3});
    const proto_census census = proto_census_of(*rows);
    return census.of[PROTO_CELL_NUMBER] == census.fields;
}

static hecs_status read_whole(proto_call *call, proto_rows *rows, const char *meaning,
                              int64_t least, int64_t most, int64_t *value)
{
    const proto_row_field field = proto_next_cell(rows);
    if (field.text.size == 0) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "the line ends early; expected %s (is the file cut off?)", meaning);
    }
    return proto_cell_integer(field, value) && *value >= least && *value <= most
               ? HECS_OK
               : proto_fail_at(call, rows, PROTO_INVALID_FILE,
                               "found \"%s\"; expected %s, from %" PRId64 " to %" PRId64,
                               proto_excerpt_of(field.text).text, meaning, least, most);
}

static hecs_status read_count(proto_call *call, proto_rows *rows, const char *meaning,
                              int64_t *value)
{
    if (rows->rest.size == 0) {
        proto_next_mesh_row(rows);
    }
    return read_whole(call, rows, meaning, 0, PROTO_MOST_VERTICES, value);
}

static hecs_status next_stated_row(proto_call *call, proto_rows *rows, const char *kind,
                                   int64_t found, int64_t stated)
{
    return proto_next_mesh_row(rows) ? HECS_OK
                                     : proto_fail_at(call, rows, PROTO_INVALID_FILE,
                                                     "the OFF file is cut off: it has %" PRId64
                                                     " %s of the %" PRId64 " it states",
                                                     found, kind, stated);
}

static hecs_status read_off_face(proto_call *call, proto_rows *rows, proto_polygons *faces)
{
    int64_t corners = 0;
    HECS_TRY(
        read_whole(call, rows, "a face's number of corners", 1, PROTO_MOST_VERTICES, &corners));
    for (int64_t vertex = 0; corners > 0; corners--) {
        HECS_TRY(read_whole(call, rows, "a vertex", 0, faces->vertices - 1, &vertex));
        HECS_TRY(proto_polygons_add(call->context, faces, (int32_t)vertex));
    }
    const size_t colours = proto_fields_left(*rows);
    if (colours == 2 || colours > 4) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "found %zu numbers after the corners; expected a colour of 0, 1, 3 "
                             "or 4",
                             colours);
    }
    return proto_polygons_end(call->context, faces, rows->line);
}

static hecs_status read_off_vertex(proto_call *call, proto_rows *rows, int64_t dimension,
                                   proto_mesh *mesh)
{
    for (proto_row_field field; proto_next_field(rows, &field);) {
        HECS_TRY(proto_mesh_coordinate(call, mesh, rows, field, rows->column - 1));
    }
    return proto_mesh_end_vertex(call, mesh, rows, rows->column, (size_t)dimension);
}

static hecs_status parse_off(proto_call *call, proto_span text, proto_mesh *mesh)
{
    proto_rows rows = proto_rows_of(text, ' ');
    bool has[PREFIXES] = {false};
    if (!take_off_keyword(&rows, has)) {
        rows = proto_rows_of(text, ' ');
        memset(has, 0, sizeof has);
    }
    int64_t dimension = 2;
    int64_t vertices = 0;
    int64_t faces = 0;
    mesh->homogeneous = has[HOMOGENEOUS];
    if (has[HAS_DIMENSION]) {
        HECS_TRY(read_count(call, &rows, "the dimension", &dimension));
        mesh->dimension = (size_t)dimension;
    }
    HECS_TRY(read_count(call, &rows, "the number of vertices", &vertices));
    HECS_TRY(read_whole(call, &rows, "the number of faces", 0, PROTO_MOST_VERTICES, &faces));
    if (vertices == 0 || proto_fields_left(rows) > 1) {
        return proto_fail_at(call, &rows, PROTO_INVALID_FILE, "%s",
                             "expected the numbers of vertices (not 0), faces and edges");
    }
    size_t width = 0;
    for (int64_t vertex = 0; vertex < vertices; vertex++) {
        HECS_TRY(next_stated_row(call, &rows, "vertices", vertex, vertices));
        HECS_TRY(read_off_vertex(call, &rows, dimension, mesh));
        if (vertex > 0 && rows.column != width) {
            return proto_fail_at(call, &rows, PROTO_INVALID_FILE,
                                 "found %zu numbers; expected vertex %" PRId64 " of %" PRId64
                                 ", with %zu like those before it",
                                 rows.column, vertex + 1, vertices, width);
        }
        width = rows.column;
    }
    for (int64_t face = 0; face < faces; face++) {
        HECS_TRY(next_stated_row(call, &rows, "faces", face, faces));
        HECS_TRY(read_off_face(call, &rows, &mesh->faces));
    }
    if (proto_next_mesh_row(&rows)) {
        return proto_fail_at(call, &rows, PROTO_INVALID_FILE,
                             "found \"%s\"; expected the end, after the %" PRId64
                             " faces that the file states",
                             proto_excerpt_of(rows.rest).text, faces);
    }
    return HECS_OK;
}

hecs_status proto_build_off(proto_complex_file *file)
{
    return proto_build_mesh(file, parse_off);
}

/* Whether the row is a number of corners, three or more, and so many vertices, and maybe a colour.
 */
static bool is_face(proto_rows rows, int64_t vertices)
{
    int64_t corners = 0;
    bool fits = proto_cell_digits(proto_next_cell(&rows), &corners) && corners >= 3;
    for (int64_t vertex = 0; fits && corners > 0; corners--) {
        fits =
            proto_cell_digits(proto_next_cell(&rows), &vertex) && vertex >= 0 && vertex < vertices;
    }
    return fits;
}

/* Without the keyword, only a file that agrees with its first row's counts to its end is OFF. */
static bool fits_its_counts(proto_span text)
{
    enum { LAST_BYTES = 4096 };
    proto_rows rows = proto_rows_of(text, ' ');
    int64_t vertices = 0;
    int64_t faces = 0;
    if (!proto_next_mesh_row(&rows) || proto_fields_left(rows) != 3 ||
        !proto_cell_digits(proto_next_cell(&rows), &vertices) ||
        !proto_cell_digits(proto_next_cell(&rows), &faces) || vertices < 3 || faces < 1) {
        return false;
    }
    /* The last row is looked at first, so that a long list of triangles is not read twice. */
    const size_t skipped = text.size > LAST_BYTES ? text.size - LAST_BYTES : 0;
    proto_rows tail = proto_rows_of((proto_span){text.data + skipped, text.size - skipped}, ' ');
    bool fits = true;
    for (bool whole = skipped == 0; proto_next_mesh_row(&tail); whole = true) {
        fits = !whole || is_face(tail, vertices);
    }
    for (int64_t vertex = 0; fits && vertex < vertices; vertex++) {
        fits = proto_next_mesh_row(&rows) && proto_cell_is_numeral(proto_field_at(rows, 1));
    }
    for (; fits && faces > 0; faces--) {
        fits = proto_next_mesh_row(&rows) && is_face(rows, vertices);
    }
    return fits && !proto_next_mesh_row(&rows);
}

bool proto_is_off(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    bool has[PREFIXES];
    return take_off_keyword(&rows, has) || fits_its_counts(text);
}
