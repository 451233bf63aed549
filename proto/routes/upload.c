/* A new complex, from boundary matrices or from simplices. */
#include "proto/arrays/any.h"
#include "proto/arrays/npy.h"
#include "proto/arrays/npz.h"
#include "proto/formats/complexes.h"
#include "proto/formats/foreign.h"
#include "proto/routes/matrices.h"
#include "proto/routes/weights.h"
#include "support/context.h"

enum { DEFAULT_MAX_DIM = 2 };

typedef struct upload {
    proto_matrices matrices;
    proto_skeleton skeleton;
    proto_weights weights;
    hecs_complex *complex;
    proto_dataset **made;
} upload;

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

static hecs_status from_matrices(proto_exchange *exchange, upload *self)
{
    static const char form[] = "boundary matrices";
    proto_call *call = &exchange->call;
    proto_matrices *matrices = &self->matrices;
    HECS_TRY(exclude(exchange, PROTO_FIELD_MAIN, PROTO_FIELD_MAX_DIM, form));
    HECS_TRY(exclude(exchange, PROTO_FIELD_COLUMNS, PROTO_FIELD_COLUMNS, form));
    HECS_TRY(proto_read_matrices(call, &exchange->message, matrices));

    /* A transposed matrix also makes weights of the right length look wrong: blame it first. */
    const hecs_status weighed = proto_read_weights(exchange, matrices->dimension,
                                                   matrices->boundaries, NULL, &self->weights);
    HECS_TRY(weighed == HECS_INVALID ? HECS_OK : weighed);
    const proto_problem of_weights = proto_problem_of(call, weighed);
    call->code = PROTO_INVALID_COMPLEX;
    const hecs_status status =
        hecs_complex_create(call->context, matrices->dimension, matrices->boundaries,
                            weighed == HECS_OK ? self->weights.level : NULL, &self->complex);
    HECS_TRY(proto_explain_matrices(call, &exchange->message, status));
    if (weighed != HECS_OK) {
        return proto_fail(call, of_weights.code, "%s", of_weights.detail);
    }
    return proto_dataset_create(call->context, self->complex, NULL, "matrices", self->made);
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
    if (proto_is_npy(file->text) || proto_is_zip(file->text)) {
        HECS_TRY(proto_refuse_foreign(call, file->text));
        return proto_fail(
            call, PROTO_UNSUPPORTED_FORMAT,
            "this is a .npy, .npz or zip file; send each matrix as a part of a form "
            "(with curl: -F B1=@B1.npz -F B2=@B2.npz), and simplices as text or JSON");
    }
    return proto_read_complex_file(call, file->text, options, skeleton);
}

static hecs_status read_scholp(proto_exchange *exchange, const proto_skeleton_options *options,
                               proto_skeleton *skeleton)
{
    const proto_value *nverts = &exchange->message.field[PROTO_FIELD_NVERTS];
    const proto_value *simplices = &exchange->message.field[PROTO_FIELD_SIMPLICES];
    HECS_TRY(exclude(exchange, PROTO_FIELD_VERTICES, PROTO_FIELD_TRIANGLES, "`nverts`"));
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
    for (proto_field list = PROTO_FIELD_SIMPLICES; list <= PROTO_FIELD_TRIANGLES; list++) {
        any = any || field[list].source != PROTO_NOT_GIVEN;
        if (field[list].source != PROTO_NOT_GIVEN && field[list].json.kind == PROTO_JSON_ABSENT) {
            return proto_fail(&exchange->call, PROTO_INVALID_OPTION,
                              "`%s` is not a JSON array; a text file goes in the part `file`, and "
                              "ScHoLP's in `nverts` and `simplices` together",
                              proto_name_field(PROTO_ROUTE_UPLOAD, list).text);
        }
    }
    if (!any) {
        return proto_fail(&exchange->call, PROTO_MISSING_FIELD,
                          "there is no complex; expected `B1`, `simplices`, `edges`, or a file as "
                          "the body or as the part `file`");
    }
    const proto_simplex_fields lists = {
        field[PROTO_FIELD_SIMPLICES].json, field[PROTO_FIELD_VERTICES].json,
        field[PROTO_FIELD_EDGES].json, field[PROTO_FIELD_TRIANGLES].json};
    return proto_read_simplex_fields(&exchange->call, &lists, options, skeleton);
}

static hecs_status read_skeleton(proto_exchange *exchange, proto_skeleton *skeleton)
{
    const proto_message *message = &exchange->message;
    const proto_skeleton_options options = {
        .max_dim = (int)proto_integer_or(message, PROTO_FIELD_MAX_DIM, DEFAULT_MAX_DIM),
        .fill_cliques = proto_flag(message, PROTO_FIELD_FILL),
        .columns = message->field[PROTO_FIELD_COLUMNS].text};
    if (proto_given(message, PROTO_FIELD_MAIN)) {
        return read_file(exchange, &options, skeleton);
    }
    return proto_given(message, PROTO_FIELD_NVERTS) ? read_scholp(exchange, &options, skeleton)
                                                    : read_lists(exchange, &options, skeleton);
}

static hecs_status from_simplices(proto_exchange *exchange, upload *self)
{
    proto_call *call = &exchange->call;
    const proto_skeleton *skeleton = &self->skeleton;
    HECS_TRY(read_skeleton(exchange, &self->skeleton));
    HECS_TRY(proto_read_weights(exchange, skeleton->dimension, skeleton->boundaries, skeleton,
                                &self->weights));
    if (skeleton->edge_weights != NULL) {
        if (proto_given(&exchange->message, PROTO_FIELD_WEIGHTS + 1)) {
            return proto_fail(call, PROTO_INVALID_OPTION,
                              "w1 is given twice: as a field, and as the table's column of weights "
                              "(columns=source,target,- skips that)");
        }
        self->weights.level[1].values = skeleton->edge_weights;
    }
    call->code = PROTO_INVALID_COMPLEX;
    HECS_TRY(hecs_complex_create(call->context, skeleton->dimension, skeleton->boundaries,
                                 self->weights.level, &self->complex));
    return proto_dataset_create(call->context, self->complex, skeleton->naming, skeleton->format,
                                self->made);
}

static hecs_status make_complex(proto_exchange *exchange)
{
    upload self = {.made = exchange->argument};
    const hecs_status status = proto_highest_matrix(&exchange->message) > 0
                                   ? from_matrices(exchange, &self)
                                   : from_simplices(exchange, &self);
    hecs_complex_release(self.complex);
    proto_weights_clear(&self.weights);
    proto_skeleton_clear(&self.skeleton);
    proto_matrices_clear(&self.matrices);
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
