/* OFF meshes. Coordinates are checked, so that a wrong count shows, but not kept. */
#include <inttypes.h>

#include "proto/formats/readers.h"

hecs_status proto_check_coordinates(proto_call *call, proto_rows *rows, int64_t least)
{
    int64_t count = 0;
    for (proto_row_field field; proto_next_field(rows, &field); count++) {
        if (!proto_cell_is_numeral(field)) {
            return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                                 "found \"%s\"; expected a coordinate",
                                 proto_excerpt_of(field.text).text);
        }
    }
    return count >= least ? HECS_OK
                          : proto_fail_at(call, rows, PROTO_INVALID_FILE,
                                          "found %" PRId64 " coordinates; expected %" PRId64
                                          " (is the file cut off?)",
                                          count, least);
}

/* Moves past the keyword [ST][C][N][4][n]OFF, which some files glue to the first count. */
static bool take_off_keyword(proto_rows *rows, bool *has_dimension)
{
    static const char *const prefixes[] = {"ST", "C", "N", "4", "n"};
    if (!proto_next_row(rows)) {
        return false;
    }
    proto_span *rest = &rows->rest;
    for (size_t row = 0; row < sizeof prefixes / sizeof *prefixes; row++) {
        *has_dimension = proto_span_starts(*rest, prefixes[row]);
        const size_t length = *has_dimension ? strlen(prefixes[row]) : 0;
        *rest = (proto_span){rest->data + length, rest->size - length};
    }
    if (rest->size < 3 || !proto_span_is_caseless((proto_span){rest->data, 3}, "OFF")) {
        return false;
    }
    *rest = proto_span_trim((proto_span){rest->data + 3, rest->size - 3});
    const proto_census census = proto_census_of(*rows);
    return census.of[PROTO_CELL_NUMBER] == census.fields || proto_span_starts(*rest, "#");
}

bool proto_is_off(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    bool has_dimension = false;
    return take_off_keyword(&rows, &has_dimension);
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
    if (rows->rest.size == 0 || proto_span_starts(rows->rest, "#")) {
        proto_next_row(rows);
    }
    return read_whole(call, rows, meaning, 0, PROTO_MOST_VERTICES, value);
}

static hecs_status next_stated_row(proto_call *call, proto_rows *rows, const char *kind,
                                   int64_t found, int64_t stated)
{
    return proto_next_row(rows) ? HECS_OK
                                : proto_fail_at(call, rows, PROTO_INVALID_FILE,
                                                "the OFF file is cut off: it has %" PRId64
                                                " %s of the %" PRId64 " it states",
                                                found, kind, stated);
}

static hecs_status read_off_face(proto_call *call, proto_rows *rows, int64_t vertices,
                                 proto_records *records)
{
    int64_t corners = 0;
    HECS_TRY(
        read_whole(call, rows, "a face's number of corners", 1, PROTO_MOST_VERTICES, &corners));
    for (int64_t vertex = 0; corners > 0; corners--) {
        HECS_TRY(read_whole(call, rows, "a vertex", 0, vertices - 1, &vertex));
        HECS_TRY(proto_records_add(call->context, records, (int32_t)vertex, NULL));
    }
    const size_t colours = proto_fields_left(*rows);
    if (colours == 2 || colours > 4) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE,
                             "found %zu numbers after the corners; expected a colour of 0, 1, 3 "
                             "or 4",
                             colours);
    }
    return proto_records_end_polygon(call->context, records);
}

hecs_status proto_read_off(proto_call *call, proto_span text, proto_records *records)
{
    proto_rows rows = proto_rows_of(text, ' ');
    bool has_dimension = false;
    take_off_keyword(&rows, &has_dimension);
    int64_t dimension = 2;
    int64_t vertices = 0;
    int64_t faces = 0;
    if (has_dimension) {
        HECS_TRY(read_count(call, &rows, "the dimension", &dimension));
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
        HECS_TRY(proto_check_coordinates(call, &rows, dimension));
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
        HECS_TRY(read_off_face(call, &rows, vertices, records));
    }
    if (proto_next_row(&rows)) {
        return proto_fail_at(call, &rows, PROTO_INVALID_FILE,
                             "found \"%s\"; expected the end, after the %" PRId64
                             " faces that the file states",
                             proto_excerpt_of(rows.rest).text, faces);
    }
    return proto_records_number(call->context, records, (int32_t)vertices);
}
