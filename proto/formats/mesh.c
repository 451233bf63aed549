#include "proto/formats/mesh.h"

#include "hecs_support.h"
#include "proto/formats/doubts.h"
#include "proto/geometry.h"
#include "proto/number.h"

enum { SPACE = 3 };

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

static double *points_of(const proto_mesh *mesh)
{
    return (double *)(void *)mesh->points.data;
}

static bool is_wanted(const proto_mesh *mesh, size_t axis)
{
    return mesh->use != PROTO_COORDINATES_CHECKED && axis < mesh->dimension + mesh->homogeneous;
}

static void put_coordinate(proto_mesh *mesh, size_t axis, double value)
{
    if (axis < mesh->dimension) {
        proto_put_bytes(&mesh->points, &value, sizeof value);
        return;
    }
    const size_t end = mesh->points.size / sizeof value;
    for (size_t at = end - mesh->dimension; !mesh->points.failed && at < end; at++) {
        points_of(mesh)[at] /= value;
    }
}

static hecs_status count_vertex(proto_call *call, proto_mesh *mesh, size_t count)
{
    if (mesh->faces.vertices == PROTO_MOST_VERTICES) {
        return proto_fail(call, PROTO_TOO_LARGE, "more than %d vertices", PROTO_MOST_VERTICES);
    }
    for (size_t axis = count; axis < mesh->dimension && is_wanted(mesh, axis); axis++) {
        put_coordinate(mesh, axis, 0);
    }
    mesh->widest = count > mesh->widest ? count : mesh->widest;
    mesh->faces.vertices++;
    return proto_buffer_status(&mesh->points);
}

hecs_status proto_mesh_add_vertex(proto_call *call, proto_mesh *mesh, const double *coordinates,
                                  size_t count)
{
    for (size_t axis = 0; axis < count && is_wanted(mesh, axis); axis++) {
        put_coordinate(mesh, axis, coordinates[axis]);
    }
    return count_vertex(call, mesh, count);
}

hecs_status proto_mesh_coordinate(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  proto_row_field field, size_t axis)
{
    double value = 0;
    if (mesh->use == PROTO_COORDINATES_KEPT && is_wanted(mesh, axis)) {
        HECS_TRY(proto_read_number(call, &mesh->numbers, rows, field, &value));
    } else if (!proto_cell_is_numeral(field)) {
        return proto_fail_at(call, rows, PROTO_INVALID_FILE, "found \"%s\"; expected a coordinate",
                             proto_excerpt_of(field.text).text);
    } else if (is_wanted(mesh, axis)) {
        /* One that is not plain stays 0 or is cut short, which can only change a choice of ears. */
        (void)proto_parse_double(field.text.data, field.text.data + field.text.size, &value);
    }
    if (is_wanted(mesh, axis)) {
        put_coordinate(mesh, axis, value);
    }
    return HECS_OK;
}

hecs_status proto_mesh_end_vertex(proto_call *call, proto_mesh *mesh, const proto_rows *rows,
                                  size_t count, size_t least)
{
    return count >= least
               ? count_vertex(call, mesh, count)
               : proto_fail_at(call, rows, PROTO_INVALID_FILE,
                               "found %zu coordinates; expected %zu (is the file cut off?)", count,
                               least);
}

/* The points with `width` coordinates each: the first ones, or zeros after the last. */
static hecs_status copy_points(proto_call *call, const proto_mesh *mesh, size_t width,
                               proto_array *copy)
{
    HECS_TRY(proto_array_dense(call, (size_t)mesh->faces.vertices, width, copy));
    for (size_t vertex = 0; vertex < copy->rows; vertex++) {
        for (size_t axis = 0; axis < width; axis++) {
            copy->storage[vertex * width + axis] =
                axis < mesh->dimension ? points_of(mesh)[vertex * mesh->dimension + axis] : 0;
        }
    }
    return HECS_OK;
}

static hecs_status keep_points(proto_complex_file *file, const proto_mesh *mesh)
{
    proto_array rows = {0};
    const size_t width = mesh->widest < mesh->dimension ? mesh->widest : mesh->dimension;
    HECS_TRY(proto_check_marks(file->call, &mesh->numbers, ' '));
    hecs_status status = copy_points(file->call, mesh, width, &rows);
    if (status == HECS_OK) {
        status = proto_geometry_set_points(file->call, &rows, &file->skeleton->geometry);
    }
    proto_array_clear(&rows);
    return status;
}

/* Coordinates are slow to convert and seldom needed, so the file is read again for them. */
static hecs_status cut_by_coordinates(proto_complex_file *file, proto_mesh_parser *parse,
                                      proto_mesh *mesh)
{
    if (mesh->use == PROTO_COORDINATES_CHECKED) {
        mesh->use = PROTO_COORDINATES_FOR_CUTS;
        proto_polygons_clear(&mesh->faces);
        proto_records_clear(&file->records);
        HECS_TRY(parse(file->call, file->text, mesh));
    }
    proto_array in_space = {0};
    hecs_status status = copy_points(file->call, mesh, SPACE, &in_space);
    if (status == HECS_OK) {
        status = proto_cut_polygons(file->call, &mesh->faces, in_space.values);
    }
    proto_array_clear(&in_space);
    return status;
}

static hecs_status cut_polygons(proto_complex_file *file, proto_mesh_parser *parse,
                                proto_mesh *mesh)
{
    hecs_context *context = file->call->context;
    bool fan = false;
    HECS_TRY(proto_fans_keep_topology(context, &mesh->faces, &fan));
    if (!fan) {
        return cut_by_coordinates(file, parse, mesh);
    }
    for (proto_face face = {0}; proto_next_face(&mesh->faces.corners, &face);) {
        HECS_TRY(proto_add_fan(context, face, &file->records));
    }
    return HECS_OK;
}

static hecs_status read_mesh(proto_complex_file *file, proto_mesh_parser *parse, proto_mesh *mesh)
{
    proto_call *call = file->call;
    const proto_skeleton_options *options = file->options;
    HECS_TRY(parse(call, file->text, mesh));
    if (mesh->use == PROTO_COORDINATES_KEPT) {
        HECS_TRY(keep_points(file, mesh));
    }
    HECS_TRY(options->keep_polygons ? proto_polygons_add_sides(call->context, &mesh->faces)
                                    : cut_polygons(file, parse, mesh));
    HECS_TRY(proto_records_number(call->context, &file->records, mesh->faces.vertices));
    return options->removes_unused ? HECS_OK : proto_doubt_mesh(call, &file->records);
}

hecs_status proto_build_mesh(proto_complex_file *file, proto_mesh_parser *parse)
{
    proto_mesh mesh = {
        .faces = {&file->records, .keep = file->options->keep_polygons},
        .dimension = SPACE,
        .use = file->options->keep_points ? PROTO_COORDINATES_KEPT : PROTO_COORDINATES_CHECKED,
        .is_cloud = file->options->is_cloud,
        .points.context = file->call->context,
    };
    hecs_status status = read_mesh(file, parse, &mesh);
    hecs_free(mesh.points.data);
    if (status == HECS_OK) {
        status =
            mesh.faces.keep
                ? proto_build_cells(file->call, &mesh.faces, file->options, file->skeleton)
                : proto_build_closure(file->call, &file->records, file->options, file->skeleton);
    }
    proto_polygons_clear(&mesh.faces);
    return status;
}
