#include "proto/formats/mesh.h"

#include "hecs_support.h"
#include "proto/number.h"

bool proto_next_mesh_row(proto_rows *rows)
{
    if (!proto_next_row(rows)) {
        return false;
    }
    /* Not in 1.#QNAN, as Microsoft's C library once wrote a failed number. */
    const char *mark = memchr(rows->rest.data, '#', rows->rest.size);
    if (mark != NULL && mark > rows->rest.data && mark[-1] != '.') {
        rows->rest =
            proto_span_trim((proto_span){rows->rest.data, (size_t)(mark - rows->rest.data)});
    }
    return true;
}

hecs_status proto_mesh_coordinate(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  proto_row_field field, size_t axis)
{
    if (!proto_cell_is_numeral(field)) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE, "found \"%s\"; expected a coordinate",
                             proto_excerpt_of(field.text).text);
    }
    if (mesh->points != NULL && axis < 3) {
        /* One that is not plain stays 0 or is cut short, which can only change a choice of ears. */
        (void)proto_parse_double(field.text.data, field.text.data + field.text.size,
                                 mesh->points + 3 * (size_t)mesh->faces.vertices + axis);
    }
    return HECS_OK;
}

hecs_status proto_mesh_end_vertex(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  size_t count, size_t least)
{
    mesh->faces.vertices++;
    return count >= least
               ? HECS_OK
               : proto_fail_at(call, rows, PROTO_INVALID_FILE,
                               "found %zu coordinates; expected %zu (is the file cut off?)", count,
                               least);
}

/* Coordinates are slow to convert and seldom needed, so the text is read again for them. */
static hecs_status cut_by_coordinates(proto_call *call, proto_span text, proto_mesh_parser *parse,
                                      proto_mesh *mesh)
{
    mesh->points =
        hecs_allocate_zeroed(call->context, 3 * (size_t)mesh->faces.vertices, sizeof(double));
    if (mesh->points == NULL) {
        return HECS_NO_MEMORY;
    }
    proto_polygons_clear(&mesh->faces);
    proto_records_clear(mesh->faces.records);
    HECS_TRY(parse(call, text, mesh));
    return proto_cut_polygons(call, &mesh->faces, mesh->points);
}

static hecs_status read_faces(proto_call *call, proto_span text, proto_mesh_parser *parse,
                              proto_mesh *mesh)
{
    bool fan = false;
    HECS_TRY(parse(call, text, mesh));
    HECS_TRY(proto_fans_keep_topology(call->context, &mesh->faces, &fan));
    if (!fan) {
        return cut_by_coordinates(call, text, parse, mesh);
    }
    for (proto_face face = {0}; proto_next_face(&mesh->faces.corners, &face);) {
        HECS_TRY(proto_add_fan(call->context, face, mesh->faces.records));
    }
    return HECS_OK;
}

hecs_status proto_read_mesh(proto_call *call, proto_span text, proto_mesh_parser *parse,
                            proto_records *records)
{
    proto_mesh mesh = {.faces.records = records};
    hecs_status status = read_faces(call, text, parse, &mesh);
    if (status == HECS_OK) {
        status = proto_records_number(call->context, records, mesh.faces.vertices);
    }
    proto_polygons_clear(&mesh.faces);
    hecs_free(mesh.points);
    return status;
}
