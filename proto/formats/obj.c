/* Wavefront OBJ: its vertices, faces, polylines and points. */
#include <inttypes.h>

#include "proto/formats/mesh.h"
#include "proto/number.h"

typedef struct statements {
    proto_rows rows;
    bool continued; /* the current statement goes on in the next row */
} statements;

typedef struct obj {
    proto_call *call;
    proto_mesh *mesh;
    statements text;
    int64_t most;    /* vertices that a file of this size could have */
    int64_t highest; /* that an element names, counted from 1: it may come before its vertices */
    size_t line;     /* of that element */
} obj;

/* The statements that do not change the topology. */
static bool is_passed_over(proto_row_field keyword)
{
    static const char *const keywords[] = {
        "vn",       "vt",     "vp",     "g",          "o",         "s",
        "usemtl",   "mtllib", "mg",     "lod",        "bevel",     "c_interp",
        "d_interp", "usemap", "maplib", "shadow_obj", "trace_obj", NULL};
    return proto_field_is_one_of(keyword, keywords);
}

/* 'v', 'f', 'l' or 'p', in either case; otherwise 0. */
static int element_of(proto_row_field keyword)
{
    const int letter = keyword.text.size == 1 ? keyword.text.data[0] | 0x20 : 0;
    return letter == 'v' || letter == 'f' || letter == 'l' || letter == 'p' ? letter : 0;
}

/* A backslash continues a statement, unless a new one follows: a name may end in one. */
static bool next_line(statements *text)
{
    proto_span *rest = &text->rows.rest;
    text->continued = false;
    if (!proto_next_mesh_row(&text->rows)) {
        return false;
    }
    if (rest->size > 0 && rest->data[rest->size - 1] == '\\') {
        proto_rows ahead = text->rows;
        if (proto_next_mesh_row(&ahead)) {
            const proto_row_field word = proto_next_cell(&ahead);
            text->continued = element_of(word) == 0 && !is_passed_over(word);
        }
        *rest = proto_span_trim((proto_span){rest->data, rest->size - text->continued});
    }
    return true;
}

static bool next_word(statements *text, proto_row_field *word)
{
    while (!proto_next_field(&text->rows, word)) {
        if (!text->continued || !next_line(text)) {
            return false;
        }
    }
    return true;
}

/* Passes over what is left of the current statement. */
static bool next_statement(statements *text, proto_row_field *keyword)
{
    while (text->continued) {
        next_line(text);
    }
    while (next_line(text)) {
        if (next_word(text, keyword)) {
            return true;
        }
    }
    return false;
}

bool proto_is_obj(proto_span text)
{
    statements file = {.rows = proto_rows_of(text, ' ')};
    int others = 0;
    for (proto_row_field keyword;
         others < PROTO_PREAMBLE_ROWS && next_statement(&file, &keyword);) {
        if (element_of(keyword) == 'v' || element_of(keyword) == 'f') {
            size_t words = 0;
            size_t numbers = 0;
            for (proto_row_field word; next_word(&file, &word); words++) {
                numbers += proto_cell_of(word) == PROTO_CELL_NUMBER;
            }
            if (numbers == words && (words >= 3 || (words == 2 && others == 0))) {
                return true;
            }
        }
        others += element_of(keyword) == 0 && !is_passed_over(keyword);
    }
    return false;
}

/* A corner is v, v/vt, v//vn or v/vt/vn. */
static hecs_status read_corner(obj *file, proto_row_field field, int32_t *vertex, bool *bare)
{
    const char *end = field.text.data + field.text.size;
    const int64_t vertices = file->mesh->faces.vertices;
    int64_t index = 0;
    const char *stop = proto_parse_integer(field.text.data, end, &index);
    *bare = stop == end;
    if (!*bare && (stop == NULL || *stop != '/')) {
        *bare = true;
        index = proto_cell_integer(field, &index) ? index : 0;
    }
    if (index == 0 || index < -vertices || index > file->most) {
        return proto_fail_at(file->call, &file->text.rows, PROTO_INVALID_FILE,
                             "found \"%s\"; expected a vertex, from 1 to %" PRId64
                             " or counted back from -1",
                             proto_excerpt_of(field.text).text, vertices);
    }
    if (index > file->highest) {
        file->highest = index;
        file->line = file->text.rows.line;
    }
    *vertex = (int32_t)(index > 0 ? index - 1 : vertices + index);
    return HECS_OK;
}

static hecs_status read_element(obj *file, int element)
{
    hecs_context *context = file->call->context;
    proto_polygons *faces = &file->mesh->faces;
    const size_t line = file->text.rows.line;
    const size_t least = element == 'f' ? 3 : element == 'l' ? 2 : 1;
    size_t corners = 0;
    size_t bare_corners = 0;
    int32_t previous = 0;
    for (proto_row_field field; next_word(&file->text, &field); corners++) {
        int32_t vertex = 0;
        bool bare = false;
        HECS_TRY(read_corner(file, field, &vertex, &bare));
        bare_corners += bare;
        if (element != 'l' || corners > 0) {
            HECS_TRY(proto_polygons_add(context, faces, vertex));
        }
        if (element == 'l' && corners > 0) {
            HECS_TRY(proto_polygons_add(context, faces, previous));
        }
        if (element != 'f') {
            HECS_TRY(proto_polygons_end(context, faces, line));
        }
        previous = vertex;
    }
    if (corners < least) {
        return proto_fail_at(file->call, &file->text.rows, PROTO_INVALID_FILE,
                             "found %zu corners; expected %zu or more (is the file cut off?)",
                             corners, least);
    }
    if (bare_corners > 0 && bare_corners < corners) {
        return proto_fail_at(file->call, &file->text.rows, PROTO_INVALID_FILE,
                             "%zu of %zu corners have no \"/\"; expected all in one form (is the "
                             "file cut off?)",
                             bare_corners, corners);
    }
    return proto_polygons_end(context, faces, line);
}

static hecs_status read_vertex(obj *file)
{
    if (file->mesh->faces.vertices == file->most) {
        return proto_fail(file->call, PROTO_TOO_LARGE, "more than %" PRId64 " vertices",
                          file->most);
    }
    size_t axis = 0;
    for (proto_row_field word; next_word(&file->text, &word); axis++) {
        HECS_TRY(proto_mesh_coordinate(file->call, file->mesh, &file->text.rows, word, axis));
    }
    return proto_mesh_end_vertex(file->call, file->mesh, &file->text.rows, axis, 2);
}

static hecs_status read_statement(obj *file, proto_row_field keyword)
{
    const int element = element_of(keyword);
    if (element != 0) {
        return element == 'v' ? read_vertex(file) : read_element(file, element);
    }
    return is_passed_over(keyword)
               ? HECS_OK
               : proto_fail_at(file->call, &file->text.rows, PROTO_INVALID_FILE,
                               "found \"%s\"; expected a statement of a polygonal OBJ mesh, such "
                               "as v, f or l",
                               proto_excerpt_of(keyword.text).text);
}

static hecs_status parse_obj(proto_call *call, proto_span text, proto_mesh *mesh)
{
    const size_t room = text.size / strlen("v 0 0") + 1;
    obj file = {
        .call = call,
        .mesh = mesh,
        .text.rows = proto_rows_of(text, ' '),
        .most = (int64_t)(room < PROTO_MOST_VERTICES ? room : PROTO_MOST_VERTICES),
    };
    for (proto_row_field keyword; next_statement(&file.text, &keyword);) {
        HECS_TRY(read_statement(&file, keyword));
    }
    if (file.highest > mesh->faces.vertices) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "line %zu: found vertex %" PRId64 "; expected one from 1 to %" PRId32,
                          file.line, file.highest, mesh->faces.vertices);
    }
    if (mesh->faces.records->count + mesh->faces.lines.count == 0 && !mesh->is_cloud) {
        return proto_fail_at(call, &file.text.rows, PROTO_INVALID_FILE, "%s",
                             "the OBJ file ends without a face or a line (is it cut off?); if it "
                             "holds points alone, " PROTO_JOIN_POINTS);
    }
    return HECS_OK;
}

hecs_status proto_build_obj(proto_complex_file *file)
{
    return proto_build_mesh(file, parse_obj);
}
