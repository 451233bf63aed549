#include "proto/formats/complexes.h"

#include "hecs_support.h"
#include "proto/formats/market.h"
#include "proto/formats/readers.h"
#include "proto/simplices/naming.h"
#include "proto/text/decode.h"

static hecs_status refuse_columns(proto_call *call, const proto_skeleton_options *options,
                                  const char *format)
{
    return options->columns.size == 0
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_OPTION,
                            "columns is for tables, and this file was read as %s", format);
}

static hecs_status close_records(proto_complex_file *file)
{
    return proto_build_closure(file->call, &file->records, file->options, file->skeleton);
}

static hecs_status build_bracketed(proto_complex_file *file)
{
    HECS_TRY(proto_read_bracketed(file->call, file->text, &file->records));
    return close_records(file);
}

/* "hif", "xgi" or NULL. */
static const char *hypergraph_format(proto_json document)
{
    if (document.kind != PROTO_JSON_OBJECT) {
        return NULL;
    }
    proto_json_cursor cursor = proto_json_enter(document);
    for (proto_json key, value; proto_json_next_member(&cursor, &key, &value);) {
        if (proto_json_is(key, "incidences") || proto_json_is(key, "network-type")) {
            return "hif";
        }
        if (proto_json_is(key, "edge-dict")) {
            return "xgi";
        }
    }
    return NULL;
}

bool proto_is_hypergraph(proto_json document)
{
    return hypergraph_format(document) != NULL;
}

/* The document says which of the formats in JSON it is. */
static hecs_status build_json(proto_complex_file *file)
{
    proto_call *call = file->call;
    proto_json document;
    HECS_TRY(proto_json_check(call, file->text, &document));
    if (document.kind == PROTO_JSON_ARRAY) {
        proto_simplex_fields fields = {0};
        *(proto_span_is(file->options->format, "edges") ? &fields.edges : &fields.simplices) =
            document;
        return proto_read_simplex_fields(call, &fields, file->options, file->skeleton);
    }
    const char *format = file->skeleton->format = hypergraph_format(document);
    if (format == NULL) {
        return proto_fail(
            call, PROTO_UNSUPPORTED_FORMAT,
            "this JSON file has no \"incidences\" or \"edge-dict\", so it is not HIF or "
            "XGI's; send an upload's own fields, such as \"simplices\", as the whole "
            "body in UTF-8");
    }
    HECS_TRY((strcmp(format, "hif") == 0 ? proto_read_hif : proto_read_xgi)(call, document,
                                                                            &file->records));
    return close_records(file);
}

/* A true workspace has become the upload's fields by now. */
static hecs_status refuse_as_workspace(proto_complex_file *file)
{
    return proto_fail(file->call, PROTO_INVALID_FILE,
                      "format is matlab, but this is no .mat file of version 5 to 7.3; write one "
                      "with save -v7");
}

static bool is_any(proto_span text)
{
    (void)text;
    return true;
}

/* The first that is named, or else recognised, reads the file. A format without a mark of its own
 * is read only by name; doubts.h notices it. */
static const struct format {
    const char *name;
    proto_recogniser *recognise;
    proto_builder *build;
    bool takes_columns;
} formats[] = {
    {"ply", proto_is_ply, proto_build_ply, false},
    {"stl", proto_is_stl, proto_build_stl, false},
    {"konect", proto_is_konect, proto_build_konect, true},
    {"snap", proto_is_snap, proto_build_snap, true},
    {"tntp", proto_is_tntp, proto_build_tntp, true},
    {"adjacency-list", proto_is_adjacency_list, proto_build_adjacency_list, false},
    {"off", proto_is_off, proto_build_off, false},
    {"obj", proto_is_obj, proto_build_obj, false},
    {"edge-table", proto_has_attributes, proto_build_edge_table, true},
    {"brackets", proto_is_bracketed, build_bracketed, false},
    {"simplices", proto_looks_like_json, build_json, false},
    {"adjacency-matrix", proto_is_market, proto_build_adjacency_matrix, false},
    {"lines", is_any, proto_build_table, true},
    {"edges", NULL, build_json, false},
    {"hif", NULL, build_json, false},
    {"xgi", NULL, build_json, false},
    {"metis", NULL, proto_build_metis, false},
    {"matlab", NULL, refuse_as_workspace, false},
};

static hecs_status read_as(proto_complex_file *file, proto_span name)
{
    const proto_skeleton_options *options = file->options;
    for (const struct format *format = formats; format < formats + sizeof formats / sizeof *formats;
         format++) {
        if (name.size > 0 ? proto_span_is(name, format->name) : format->recognise(file->text)) {
            HECS_TRY(format->takes_columns ? HECS_OK
                                           : refuse_columns(file->call, options, format->name));
            file->skeleton->format = format->name;
            return format->build(file);
        }
    }
    return proto_fail(
        file->call, PROTO_INVALID_OPTION,
        "format is %s, which comes in several parts of a form; expected no single file",
        proto_excerpt_of(options->format).text);
}

static bool is_ascii(const proto_labels *labels)
{
    size_t at = 0;
    while (at < labels->text_size && (unsigned char)labels->text[at] < 0x80) {
        at++;
    }
    return at == labels->text_size;
}

/* The name of its format, or an empty one. */
static proto_span binary_format(proto_span bytes)
{
    return proto_span_of(proto_is_binary_ply(bytes)   ? "ply"
                         : proto_is_binary_stl(bytes) ? "stl"
                                                      : "");
}

bool proto_is_binary_mesh(proto_span bytes)
{
    return binary_format(bytes).size > 0;
}

hecs_status proto_recognise_mesh(proto_call *call, proto_span bytes, bool *is_mesh)
{
    *is_mesh = proto_is_binary_mesh(bytes);
    if (*is_mesh) {
        return HECS_OK;
    }
    proto_text text;
    HECS_TRY(proto_decode_text(call, bytes, &text));
    *is_mesh = proto_is_ply(text.span) || proto_is_stl(text.span) || proto_is_off(text.span) ||
               proto_is_obj(text.span);
    hecs_free(text.storage);
    return HECS_OK;
}

hecs_status proto_read_complex_file(proto_call *call, proto_span bytes,
                                    const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    const proto_span binary = binary_format(bytes);
    const proto_span name = options->format.size > 0 ? options->format : binary;
    proto_text text = {.span = bytes};
    if (binary.size == 0 || !proto_span_equals(name, binary)) {
        HECS_TRY(proto_decode_text(call, bytes, &text));
    }
    proto_complex_file file = {call, text.span, options, proto_records_for(text.span.size),
                               skeleton};
    hecs_status status = read_as(&file, name);
    if (status == HECS_OK && text.doubtful_line > 0 && !is_ascii(&skeleton->naming->labels)) {
        status =
            proto_fail(call, PROTO_INVALID_FILE,
                       "line %zu: the file is neither all UTF-8 nor, it seems, Windows-1252, "
                       "so its labels would be garbled; save it as UTF-8, or declare its charset",
                       text.doubtful_line);
    }
    proto_records_clear(&file.records);
    hecs_free(text.storage);
    return status;
}

hecs_status proto_read_scholp(proto_call *call, proto_span nverts, proto_span simplices,
                              const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    skeleton->format = "scholp";
    HECS_TRY(refuse_columns(call, options, skeleton->format));
    proto_text sizes = {0};
    proto_text vertices = {0};
    proto_records records = proto_records_for(simplices.size);
    hecs_status status = proto_blame(call, proto_decode_text(call, nverts, &sizes), "nverts");
    if (status == HECS_OK) {
        status = proto_blame(call, proto_decode_text(call, simplices, &vertices), "simplices");
    }
    if (status == HECS_OK) {
        status = proto_read_scholp_text(call, sizes.span, vertices.span, &records);
    }
    hecs_free(sizes.storage);
    hecs_free(vertices.storage);
    if (status == HECS_OK) {
        status = proto_build_closure(call, &records, options, skeleton);
    }
    proto_records_clear(&records);
    return status;
}
