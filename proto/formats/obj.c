/* Wavefront OBJ: its vertices, faces, polylines and points. */
#include <inttypes.h>

#include "proto/formats/readers.h"
#include "proto/number.h"

typedef struct obj {
    proto_call *call;
    proto_records *records;
    proto_rows rows;
    int64_t vertices; /* so far */
    int64_t most;     /* that a file of this size could have */
    int64_t highest;  /* that an element names, counted from 1: it may come before its vertices */
    size_t line;      /* of that element */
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

bool proto_is_obj(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    int others = 0;
    while (others < PROTO_PREAMBLE_ROWS && proto_next_row(&rows)) {
        const proto_row_field keyword = proto_next_cell(&rows);
        if (element_of(keyword) == 'v' || element_of(keyword) == 'f') {
            const proto_census census = proto_census_of(rows);
            if ((census.fields >= 3 && census.of[PROTO_CELL_NUMBER] == census.fields) ||
                (census.fields == 2 && census.of[PROTO_CELL_NUMBER] == 2 && others == 0)) {
                return true;
            }
        }
        others += element_of(keyword) == 0 && !is_passed_over(keyword);
    }
    return false;
}

/* A backslash continues the statement on the next line. */
static bool next_corner(proto_rows *rows, proto_row_field *field)
{
    while (proto_next_field(rows, field)) {
        const bool continued = rows->rest.size == 0 && field->text.size > 0 &&
                               field->text.data[field->text.size - 1] == '\\';
        if (!continued || !proto_next_row(rows) || --field->text.size > 0) {
            return true;
        }
    }
    return false;
}

/* A corner is v, v/vt, v//vn or v/vt/vn. */
static hecs_status read_corner(obj *file, proto_row_field field, int32_t *vertex, bool *bare)
{
    const char *end = field.text.data + field.text.size;
    int64_t index = 0;
    const char *stop = proto_parse_integer(field.text.data, end, &index);
    *bare = stop == end;
    if (!*bare && (stop == NULL || *stop != '/')) {
        *bare = true;
        index = proto_cell_integer(field, &index) ? index : 0;
    }
    if (index == 0 || index < -file->vertices || index > file->most) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "found \"%s\"; expected a vertex, from 1 to %" PRId64
                             " or counted back from -1",
                             proto_excerpt_of(field.text).text, file->vertices);
    }
    if (index > file->highest) {
        file->highest = index;
        file->line = file->rows.line;
    }
    *vertex = (int32_t)(index > 0 ? index - 1 : file->vertices + index);
    return HECS_OK;
}

static hecs_status read_element(obj *file, int element)
{
    hecs_context *context = file->call->context;
    const size_t least = element == 'f' ? 3 : element == 'l' ? 2 : 1;
    size_t corners = 0;
    size_t bare_corners = 0;
    int32_t previous = 0;
    for (proto_row_field field; next_corner(&file->rows, &field); corners++) {
        int32_t vertex = 0;
        bool bare = false;
        HECS_TRY(read_corner(file, field, &vertex, &bare));
        bare_corners += bare;
        if (element != 'l' || corners > 0) {
            HECS_TRY(proto_records_add(context, file->records, vertex, NULL));
        }
        if (element == 'l' && corners > 0) {
            HECS_TRY(proto_records_add(context, file->records, previous, NULL));
        }
        if (element != 'f') {
            HECS_TRY(proto_records_end(context, file->records));
        }
        previous = vertex;
    }
    if (corners < least) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "found %zu corners; expected %zu or more (is the file cut off?)",
                             corners, least);
    }
    if (bare_corners > 0 && bare_corners < corners) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "%zu of %zu corners have no \"/\"; expected all in one form (is the "
                             "file cut off?)",
                             bare_corners, corners);
    }
    return proto_records_end_polygon(context, file->records);
}

static hecs_status read_statement(obj *file)
{
    proto_rows *rows = &file->rows;
    proto_row_field keyword = proto_next_cell(rows);
    const int element = element_of(keyword);
    if (element == 'v') {
        return ++file->vertices <= file->most
                   ? proto_check_coordinates(file->call, rows, 2)
                   : proto_fail(file->call, PROTO_TOO_LARGE, "more than %" PRId64 " vertices",
                                file->most);
    }
    if (element != 0) {
        return read_element(file, element);
    }
    return is_passed_over(keyword)
               ? HECS_OK
               : proto_fail_at(file->call, rows, PROTO_INVALID_FILE,
                               "found \"%s\"; expected a statement of a polygonal OBJ mesh, such "
                               "as v, f or l",
                               proto_excerpt_of(keyword.text).text);
}

hecs_status proto_read_obj(proto_call *call, proto_span text, proto_records *records)
{
    const size_t room = text.size / strlen("v 0 0") + 1;
    obj file = {
        .call = call,
        .records = records,
        .rows = proto_rows_of(text, ' '),
        .most = (int64_t)(room < PROTO_MOST_VERTICES ? room : PROTO_MOST_VERTICES),
    };
    while (proto_next_row(&file.rows)) {
        HECS_TRY(read_statement(&file));
    }
    if (file.highest > file.vertices) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "line %zu: found vertex %" PRId64 "; expected one from 1 to %" PRId64,
                          file.line, file.highest, file.vertices);
    }
    if (records->count == 0) {
        return proto_fail_at(call, &file.rows, PROTO_INVALID_FILE, "%s",
                             "the OBJ file ends without a face or a line (is it cut off?)");
    }
    return proto_records_number(call->context, records, (int32_t)file.vertices);
}
