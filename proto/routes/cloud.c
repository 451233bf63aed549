#include "proto/routes/cloud.h"

#include <math.h>

#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/formats/complexes.h"
#include "proto/formats/readers.h"
#include "proto/geometry.h"
#include "proto/simplices/naming.h"
#include "proto/simplices/rips.h"

/* Of a row's largest entry: what single precision leaves of a symmetric formula. */
static const double rounding = 1e-6;

enum { TILE = 32 };

/* The first field that gives simplices by themselves, or PROTO_FIELD_MAIN. */
static proto_field list_given(const proto_message *message)
{
    for (proto_field field = PROTO_FIELD_SIMPLICES; field <= PROTO_FIELD_NVERTS; field++) {
        if (proto_given(message, field)) {
            return field;
        }
    }
    return PROTO_FIELD_MAIN;
}

static bool names_points(const proto_message *message)
{
    return proto_span_is(message->field[PROTO_FIELD_FORMAT].text, "points");
}

static bool has_rule(const proto_message *message)
{
    return proto_given(message, PROTO_FIELD_RADIUS) || proto_given(message, PROTO_FIELD_NEIGHBORS);
}

bool proto_is_cloud(const proto_message *message)
{
    return has_rule(message) || names_points(message) ||
           proto_given(message, PROTO_FIELD_DISTANCES) ||
           (proto_given(message, PROTO_FIELD_POINTS) && !proto_given(message, list_given(message)));
}

static hecs_status check_fields(proto_call *call, const proto_message *message)
{
    const proto_field list = list_given(message);
    const bool has_file = proto_given(message, PROTO_FIELD_MAIN);
    const bool has_field =
        proto_given(message, PROTO_FIELD_POINTS) || proto_given(message, PROTO_FIELD_DISTANCES);
    if (list != PROTO_FIELD_MAIN || (has_file && has_field)) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "`%s` does not go with a complex that `radius` or `neighbors` makes from "
                          "`points` or `distances`; give the complex in one way",
                          proto_name_field(PROTO_ROUTE_UPLOAD, list).text);
    }
    if (!has_file && !has_field) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "there are no points to join; expected `points`, `distances`, or a table "
                          "of points as the body or as the part `file`");
    }
    return has_rule(message) ? HECS_OK
                             : proto_fail(call, PROTO_MISSING_FIELD,
                                          "points alone have no edges; " PROTO_JOIN_POINTS);
}

static hecs_status read_rows(proto_call *call, proto_value value, proto_span columns,
                             proto_array *rows)
{
    if (proto_is_text_file(&value) && proto_looks_like_json(value.text)) {
        HECS_TRY(proto_json_check(call, value.text, &value.json));
    }
    if (proto_is_text_file(&value)) {
        return proto_read_text_points(call, value.text, columns, rows);
    }
    return columns.size == 0
               ? proto_read_array(call, &value, rows)
               : proto_fail(call, PROTO_INVALID_OPTION, "columns is for tables of points in text");
}

static hecs_status read_points(proto_call *call, proto_value value, proto_span columns,
                               proto_geometry **geometry)
{
    proto_array rows = {0};
    hecs_status status = read_rows(call, value, columns, &rows);
    if (status == HECS_OK) {
        status = proto_array_densify(call, &rows);
    }
    if (status == HECS_OK && rows.flat) { /* points on a line */
        rows.rows = rows.columns;
        rows.columns = 1;
    }
    if (status == HECS_OK) {
        status = proto_geometry_set_points(call, &rows, geometry);
    }
    proto_array_clear(&rows);
    return status;
}

/* The reader's warning of vertices in no face does not apply. */
static hecs_status read_vertices(proto_exchange *exchange, proto_skeleton_options options,
                                 proto_skeleton *skeleton)
{
    const bool only_points = names_points(&exchange->message);
    proto_call *call = &exchange->call;
    char *warnings = call->warnings;
    proto_skeleton mesh = {0};
    options = (proto_skeleton_options){.max_dim = !only_points,
                                       .keep_points = true,
                                       .is_cloud = true,
                                       .columns = options.columns,
                                       .format = only_points ? proto_span_of("") : options.format};
    call->warnings = NULL;
    hecs_status status = proto_read_complex_file(
        call, exchange->message.field[PROTO_FIELD_MAIN].text, &options, &mesh);
    call->warnings = warnings;
    if (status == HECS_OK && (mesh.geometry == NULL || mesh.naming->sizes[1] > 0)) {
        status = proto_fail(call, PROTO_INVALID_OPTION,
                            "`radius` and `neighbors` join points, but this file was read as %s "
                            "and has simplices of its own; format=points takes only its points",
                            mesh.format);
    }
    skeleton->format = options.format.size > 0 ? mesh.format : skeleton->format;
    skeleton->geometry = proto_geometry_retain(mesh.geometry);
    proto_skeleton_clear(&mesh);
    return status;
}

static hecs_status read_file(proto_exchange *exchange, const proto_skeleton_options *options,
                             proto_skeleton *skeleton)
{
    proto_call *call = &exchange->call;
    const proto_value *file = &exchange->message.field[PROTO_FIELD_MAIN];
    if (file->source != PROTO_FROM_FILE) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "`file` is a part of a form that holds the file itself (with curl: -F "
                          "file=@points.csv); in JSON, send `points`");
    }
    bool is_mesh = false;
    HECS_TRY(proto_is_text_file(file) ? proto_recognise_mesh(call, file->text, &is_mesh) : HECS_OK);
    if (is_mesh) {
        return read_vertices(exchange, *options, skeleton);
    }
    return read_points(call, *file, options->columns, &skeleton->geometry);
}

static hecs_status check_row(proto_call *call, const proto_array *matrix, size_t i, double *slack)
{
    const size_t size = matrix->rows;
    const double *row = matrix->values + i * size;
    double largest = 0;
    for (size_t j = 0; j < size; j++) {
        largest = row[j] > largest ? row[j] : largest;
    }
    *slack = rounding * largest;
    for (size_t j = 0; j < size; j++) {
        if (!isfinite(row[j]) || (i == j ? fabs(row[j]) > *slack : row[j] < 0)) {
            return proto_fail(call, PROTO_INVALID_COMPLEX,
                              "row %zu, column %zu is %g (counted from 0); expected %s",
                              matrix->by_columns ? j : i, matrix->by_columns ? i : j, row[j],
                              i == j ? "0 on the diagonal (are these similarities?)"
                                     : "a finite number >= 0");
        }
    }
    return HECS_OK;
}

/* A tile of rows at a time, so that the columns are read in whole lines of the cache. */
static hecs_status check_tile(proto_call *call, const proto_array *matrix, size_t first)
{
    const size_t size = matrix->rows, end = first + TILE < size ? first + TILE : size;
    double slack[TILE];
    for (size_t i = first; i < end; i++) {
        HECS_TRY(check_row(call, matrix, i, &slack[i - first]));
    }
    for (size_t j = 0; j < end; j++) {
        for (size_t i = first; i < end; i++) {
            const double one = matrix->values[i * size + j], other = matrix->values[j * size + i];
            if (fabs(one - other) > slack[i - first]) {
                return proto_fail(call, PROTO_INVALID_COMPLEX,
                                  "between the points %zu and %zu it has %.9g one way and %.9g the "
                                  "other; expected a symmetric matrix",
                                  i, j, one, other);
            }
        }
    }
    return hecs_poll(call->context, "checking", (int64_t)first, -1);
}

static hecs_status read_distances(proto_call *call, const proto_value *value, proto_span columns,
                                  proto_array *matrix)
{
    HECS_TRY(read_rows(call, *value, columns, matrix));
    if (matrix->rows != matrix->columns || matrix->rows == 0) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "it is %zu by %zu; expected a square matrix%s", matrix->rows,
                          matrix->columns,
                          matrix->flat ? " (SciPy's squareform makes one of what pdist gives)"
                                       : " (coordinates go in `points`)");
    }
    if (matrix->sparse && matrix->count < matrix->rows * (matrix->rows - 1)) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "it is sparse, and leaves pairs out; expected every distance (a graph "
                          "of neighbours goes as a file, with format=adjacency-matrix)");
    }
    HECS_TRY(proto_array_densify(call, matrix));
    for (size_t first = 0; first < matrix->rows; first += TILE) {
        HECS_TRY(check_tile(call, matrix, first));
    }
    return HECS_OK;
}

static hecs_status read_cloud(proto_exchange *exchange, const proto_skeleton_options *options,
                              proto_array *distances, proto_skeleton *skeleton)
{
    proto_call *call = &exchange->call;
    const proto_message *message = &exchange->message;
    if (proto_given(message, PROTO_FIELD_MAIN)) {
        return proto_blame_field(call, read_file(exchange, options, skeleton), NULL,
                                 PROTO_INVALID_COMPLEX);
    }
    const bool has_points = proto_given(message, PROTO_FIELD_POINTS);
    if (has_points) {
        const hecs_status status = read_points(call, message->field[PROTO_FIELD_POINTS],
                                               options->columns, &skeleton->geometry);
        HECS_TRY(proto_blame_field(call, status, "points", PROTO_INVALID_COMPLEX));
    }
    if (!proto_given(message, PROTO_FIELD_DISTANCES)) {
        return HECS_OK;
    }
    const hecs_status status =
        read_distances(call, &message->field[PROTO_FIELD_DISTANCES],
                       has_points ? proto_span_of("") : options->columns, distances);
    HECS_TRY(proto_blame_field(call, status, "distances", PROTO_INVALID_COMPLEX));
    if (has_points && (size_t)skeleton->geometry->count != distances->rows) {
        return proto_fail(call, PROTO_INVALID_COMPLEX,
                          "points: it has %d points; expected %zu, one for each row of `distances`",
                          skeleton->geometry->count, distances->rows);
    }
    return proto_geometry_ensure(call->context, &skeleton->geometry);
}

static hecs_status join(proto_exchange *exchange, const proto_skeleton_options *options,
                        const proto_array *distances, proto_skeleton *skeleton)
{
    const proto_message *message = &exchange->message;
    proto_geometry *geometry = skeleton->geometry;
    const hecs_cloud cloud =
        distances->rows > 0
            ? (hecs_cloud){(int32_t)distances->rows, distances->rows, 1, distances->values, true}
            : (hecs_cloud){geometry->count, (size_t)geometry->dimension, 1, geometry->points,
                           false};
    const int64_t neighbors = proto_integer_or(message, PROTO_FIELD_NEIGHBORS, 0);
    const hecs_joining rule = {.radius = proto_given(message, PROTO_FIELD_RADIUS)
                                             ? message->field[PROTO_FIELD_RADIUS].number
                                             : INFINITY,
                               .neighbors = neighbors < cloud.count ? (int32_t)neighbors : 0};
    const bool filled = proto_integer_or(message, PROTO_FIELD_FILL, true) != 0;
    const int max_dim = filled || options->max_dim == 0 ? options->max_dim : 1;
    const hecs_status status = proto_build_rips(&exchange->call, &cloud, rule, max_dim, skeleton,
                                                &geometry->filtration[1]);
    return proto_blame_field(&exchange->call, status, NULL, PROTO_INVALID_COMPLEX);
}

hecs_status proto_read_cloud(proto_exchange *exchange, const proto_skeleton_options *options,
                             proto_skeleton *skeleton)
{
    HECS_TRY(check_fields(&exchange->call, &exchange->message));
    proto_array distances = {0};
    skeleton->format = "points";
    hecs_status status = read_cloud(exchange, options, &distances, skeleton);
    if (status == HECS_OK) {
        status = join(exchange, options, &distances, skeleton);
    }
    proto_array_clear(&distances);
    return status;
}
