/* A new complex, from boundary matrices or from simplices. */
#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/arrays/npy.h"
#include "proto/arrays/npz.h"
#include "proto/foreign.h"
#include "proto/formats/complexes.h"
#include "proto/geometry.h"
#include "proto/routes/cloud.h"
#include "proto/routes/derive.h"
#include "proto/routes/filtration.h"
#include "proto/routes/gaussian.h"
#include "proto/routes/matrices.h"
#include "proto/routes/points.h"
#include "proto/routes/weighting.h"
#include "proto/warnings.h"

enum { DEFAULT_MAX_DIM = 2 };

/* Refuses any field from `first` to `last`, as one that does not go with `form`. */
static hecs_status exclude(proto_exchange *exchange, proto_field first, proto_field last,
                           const char *form)
{
    for (proto_field field = first; field <= last; field++) {
        if (proto_given(&exchange->message, field)) {
            return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                              "`%s` does not go with %s; give the complex in one way",
                              proto_name_field(PROTO_ROUTE_UPLOAD, field).text, form);
        }
    }
    return HECS_OK;
}

/* Makes the complex without its weights, as the exchange's dataset. Faults of the topology are so
 * found first, and a table of weights can name the simplices. */
static hecs_status build(proto_exchange *exchange, int dimension, const hecs_boundary *boundaries,
                         proto_naming *naming, const char *format)
{
    hecs_context *context = exchange->call.context;
    const proto_span named = exchange->message.field[PROTO_FIELD_FORMAT].text;
    if (exchange->message.is_workspace && !proto_span_is(named, format)) {
        format = "matlab";
    }
    if (named.size > 0 && !proto_span_is(named, format)) {
        return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                          "format is %s, but the upload and its other options are those of %s",
                          proto_excerpt_of(named).text, format);
    }
    hecs_complex *complex = NULL;
    hecs_status status = hecs_complex_create(context, dimension, boundaries, NULL, &complex);
    if (status == HECS_OK) {
        status = proto_dataset_create(context, complex, naming, format, &exchange->dataset);
    }
    hecs_complex_release(complex);
    return proto_blame_field(&exchange->call, status, NULL, PROTO_INVALID_COMPLEX);
}

/* The coordinates are a file's or those of `points`. */
static hecs_status place(proto_exchange *exchange)
{
    const proto_message *message = &exchange->message;
    if (proto_given(message, PROTO_FIELD_POINTS) && !proto_has_points(exchange->dataset)) {
        return proto_read_points(exchange);
    }
    if (proto_flag(message, PROTO_FIELD_GEOMETRY) && !proto_has_points(exchange->dataset)) {
        proto_warn(&exchange->call,
                   "geometry=true keeps a mesh file's coordinates, but this upload was read as %s "
                   "and has none; send them as `points`",
                   exchange->dataset->format);
    }
    return HECS_OK;
}

static hecs_status from_matrices(proto_exchange *exchange)
{
    static const char form[] = "boundary matrices";
    HECS_TRY(exclude(exchange, PROTO_FIELD_MAIN, PROTO_FIELD_MAX_DIM, form));
    HECS_TRY(exclude(exchange, PROTO_FIELD_COLUMNS, PROTO_FIELD_COLUMNS, form));
    proto_matrices matrices = {0};
    hecs_status status = proto_read_matrices(&exchange->call, &exchange->message, &matrices);
    if (status == HECS_OK) {
        status = build(exchange, matrices.dimension, matrices.boundaries, NULL, "matrices");
        status = proto_explain_matrices(&exchange->call, &exchange->message, &matrices, status);
    }
    proto_matrices_clear(&matrices);
    HECS_TRY(status);
    HECS_TRY(place(exchange));
    return proto_derive(exchange, NULL, exchange->argument);
}

/* A file of NumPy, SciPy or MATLAB, or an array in JSON. Only a sparse matrix shows that it is a
 * graph's.
 */
static hecs_status read_matrix(proto_call *call, proto_value file,
                               const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    const bool named = proto_span_is(options->format, "adjacency-matrix");
    HECS_TRY(proto_refuse_foreign(call, file.text));
    if (proto_looks_like_json(file.text)) {
        HECS_TRY(proto_json_check(call, file.text, &file.json));
    }
    proto_array matrix = {0};
    hecs_status status =
        named || proto_is_zip(file.text) ? proto_read_array(call, &file, &matrix) : HECS_OK;
    if (!named && (status == HECS_INVALID || (status == HECS_OK && !matrix.sparse))) {
        status = proto_fail(
            call, PROTO_UNSUPPORTED_FORMAT,
            "this is a .npy, .npz or zip file; say format=adjacency-matrix if it is one, "
            "send each boundary matrix as a part of a form (with curl: -F B1=@B1.npz -F "
            "B2=@B2.npz), and simplices as text or JSON");
    } else if (status == HECS_OK && options->columns.size > 0) {
        status =
            proto_fail(call, PROTO_INVALID_OPTION, "columns is for tables, and this is a matrix");
    } else if (status == HECS_OK) {
        status = proto_read_adjacency_matrix(call, &matrix, options, skeleton);
    }
    proto_array_clear(&matrix);
    return status;
}

static hecs_status read_file(proto_exchange *exchange, const proto_skeleton_options *options,
                             proto_skeleton *skeleton)
{
    proto_call *call = &exchange->call;
    const proto_value *file = &exchange->message.field[PROTO_FIELD_MAIN];
    HECS_TRY(exclude(exchange, PROTO_FIELD_SIMPLICES, PROTO_FIELD_NVERTS, "a file"));
    if (file->source != PROTO_FROM_FILE) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "`file` is a part of a form that holds the file itself (with curl: -F "
                          "file=@mesh.obj); the daemon opens no paths");
    }
    if (file->array != NULL || proto_is_npy(file->text) || proto_is_zip(file->text) ||
        (proto_span_is(options->format, "adjacency-matrix") && proto_looks_like_json(file->text))) {
        return read_matrix(call, *file, options, skeleton);
    }
    return proto_read_complex_file(call, file->text, options, skeleton);
}

static hecs_status read_scholp(proto_exchange *exchange, const proto_skeleton_options *options,
                               proto_skeleton *skeleton)
{
    const proto_value *nverts = &exchange->message.field[PROTO_FIELD_NVERTS];
    const proto_value *simplices = &exchange->message.field[PROTO_FIELD_SIMPLICES];
    HECS_TRY(exclude(exchange, PROTO_FIELD_VERTICES, PROTO_FIELD_CELLS, "`nverts`"));
    if (!proto_is_text_file(nverts) || !proto_is_text_file(simplices)) {
        return proto_fail(&exchange->call, PROTO_MISSING_FIELD,
                          "`nverts` and `simplices` are the two text files of ScHoLP; expected "
                          "both, as parts of a form");
    }
    return proto_read_scholp(&exchange->call, nverts->text, simplices->text, options, skeleton);
}

static hecs_status read_lists(proto_exchange *exchange, const proto_skeleton_options *options,
                              proto_skeleton *skeleton)
{
    const proto_value *field = exchange->message.field;
    bool any = false;
    for (proto_field list = PROTO_FIELD_SIMPLICES; list <= PROTO_FIELD_CELLS; list++) {
        any = any || field[list].source != PROTO_NOT_GIVEN;
        if (field[list].source != PROTO_NOT_GIVEN && field[list].json.kind == PROTO_JSON_ABSENT) {
            return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                              "`%s` is not a JSON array; a text file goes in the part `file`, and "
                              "ScHoLP's in `nverts` and `simplices` together",
                              proto_name_field(PROTO_ROUTE_UPLOAD, list).text);
        }
    }
    if (!any) {
        return proto_fail(
            &exchange->call, PROTO_MISSING_FIELD,
            "there is no complex; expected `B1`, `simplices`, `edges`, `cells`, or a file as "
            "the body or as the part `file`");
    }
    const proto_simplex_fields lists = {
        field[PROTO_FIELD_SIMPLICES].json, field[PROTO_FIELD_VERTICES].json,
        field[PROTO_FIELD_EDGES].json, field[PROTO_FIELD_TRIANGLES].json,
        field[PROTO_FIELD_CELLS].json};
    return proto_read_simplex_fields(&exchange->call, &lists, options, skeleton);
}

static hecs_status read_skeleton(proto_exchange *exchange, proto_skeleton *skeleton)
{
    const proto_message *message = &exchange->message;
    proto_weighting rule = PROTO_WEIGHTING_NONE;
    HECS_TRY(proto_read_weighting(exchange, &rule));
    const bool geometric = rule >= PROTO_WEIGHTING_DEC;
    const proto_skeleton_options options = {
        .max_dim = (int)proto_integer_or(message, PROTO_FIELD_MAX_DIM, DEFAULT_MAX_DIM),
        .fill_cliques = proto_flag(message, PROTO_FIELD_FILL),
        .keep_points = proto_integer_or(message, PROTO_FIELD_GEOMETRY, geometric) &&
                       !proto_given(message, PROTO_FIELD_POINTS),
        .removes_unused = geometric && !proto_given(message, PROTO_FIELD_WEIGHTS),
        .keep_polygons = proto_flag(message, PROTO_FIELD_POLYGONS),
        .columns = message->field[PROTO_FIELD_COLUMNS].text,
        .format = message->field[PROTO_FIELD_FORMAT].text,
        .merge = proto_merge_of(message)};
    if (proto_is_cloud(message)) {
        return proto_read_cloud(exchange, &options, skeleton);
    }
    if (proto_given(message, PROTO_FIELD_MAIN)) {
        return read_file(exchange, &options, skeleton);
    }
    return proto_given(message, PROTO_FIELD_NVERTS) ? read_scholp(exchange, &options, skeleton)
                                                    : read_lists(exchange, &options, skeleton);
}

static hecs_status check_polygons(proto_exchange *exchange, const proto_skeleton *skeleton)
{
    const proto_value *polygons = &exchange->message.field[PROTO_FIELD_POLYGONS];
    return polygons->source == PROTO_NOT_GIVEN || (polygons->integer != 0) == skeleton->has_cells
               ? HECS_OK
               : proto_fail(
                     &exchange->call, PROTO_INVALID_OPTION,
                     "polygons=%s is for mesh files, and this upload was read as %s; in "
                     "JSON, the lists of `cells` are polygons and those of `simplices` are not",
                     proto_excerpt_of(polygons->text).text, skeleton->format);
}

static hecs_status from_simplices(proto_exchange *exchange)
{
    proto_skeleton skeleton = {0};
    hecs_status status = read_skeleton(exchange, &skeleton);
    if (status == HECS_OK) {
        status = check_polygons(exchange, &skeleton);
    }
    if (status == HECS_OK) {
        status = build(exchange, skeleton.dimension, skeleton.boundaries, skeleton.naming,
                       skeleton.format);
    }
    if (status == HECS_OK) {
        exchange->dataset->geometry = proto_geometry_retain(skeleton.geometry);
        status = place(exchange);
    }
    if (status == HECS_OK) {
        status = proto_derive(exchange, &skeleton, exchange->argument);
    }
    proto_skeleton_clear(&skeleton);
    return status;
}

static hecs_status make_complex(proto_exchange *exchange)
{
    proto_dataset **made = exchange->argument;
    HECS_TRY(proto_check_bandwidth(&exchange->call, &exchange->message));
    hecs_status status = proto_highest_matrix(&exchange->message) > 0 ? from_matrices(exchange)
                                                                      : from_simplices(exchange);
    proto_dataset_release(exchange->dataset);
    exchange->dataset = *made;
    status = status == HECS_OK ? proto_read_filtration(exchange) : status;
    if (status != HECS_OK) {
        proto_dataset_release(*made);
        *made = NULL;
    }
    return status;
}

hecs_status proto_upload(hecs_context *context, proto_dataset *original,
                         const proto_request *request, proto_dataset **made,
                         proto_response *response)
{
    (void)original;
    *made = NULL;
    return proto_run(context, NULL, request, response, PROTO_ROUTE_UPLOAD, make_complex,
                     (void *)made);
}
