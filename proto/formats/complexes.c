#include "proto/formats/complexes.h"

#include "hecs_support.h"
#include "proto/formats/market.h"
#include "proto/formats/readers.h"
#include "proto/text/decode.h"

/* The formats that show in their text. What is none of them, nor JSON, is a table. */
static const struct {
    const char *name;
    proto_recogniser *recognise;
    proto_reader *read;
} formats[] = {
    {"off", proto_is_off, proto_read_off},
    {"obj", proto_is_obj, proto_read_obj},
    {"brackets", proto_is_bracketed, proto_read_bracketed},
};

static hecs_status close_records(proto_call *call, const char *format, proto_records *records,
                                 const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    if (options->columns.size > 0) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "columns is for tables, and this file was read as %s", format);
    }
    skeleton->format = format;
    return proto_build_closure(call, records, options, skeleton);
}

static hecs_status read_json(proto_call *call, proto_span text,
                             const proto_skeleton_options *options, proto_records *records,
                             proto_skeleton *skeleton)
{
    proto_json document;
    HECS_TRY(proto_json_check(call, text, &document));
    if (document.kind == PROTO_JSON_ARRAY) {
        HECS_TRY(proto_read_json_simplices(call, document, records));
        return close_records(call, "simplices", records, options, skeleton);
    }
    if (!proto_is_hif(document)) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "this JSON file has no \"incidences\", so it is not HIF; send an "
                          "upload's own fields, such as \"simplices\", as the whole body in UTF-8");
    }
    HECS_TRY(proto_read_hif(call, document, records));
    return close_records(call, "hif", records, options, skeleton);
}

static hecs_status read_table(proto_call *call, proto_span text,
                              const proto_skeleton_options *options, proto_records *records,
                              proto_skeleton *skeleton)
{
    proto_table table = proto_table_of(proto_table_rows_of(text));
    proto_columns columns;
    hecs_status status = proto_columns_of(call, &table, options->columns, &columns);
    if (status == HECS_OK && columns.of[PROTO_ROLE_SOURCE] > 0) {
        skeleton->format = "edge-table";
        status = proto_read_edge_table(call, table, &columns, options, records, skeleton);
    } else if (status == HECS_OK) {
        skeleton->format = "lines";
        status = proto_read_lines(call, table, &columns, records);
        if (status == HECS_OK) {
            status = proto_build_closure(call, records, options, skeleton);
        }
    }
    hecs_free(columns.roles);
    return status;
}

static hecs_status read_text(proto_call *call, proto_span text,
                             const proto_skeleton_options *options, proto_records *records,
                             proto_skeleton *skeleton)
{
    for (size_t row = 0; row < sizeof formats / sizeof *formats; row++) {
        if (formats[row].recognise(text)) {
            HECS_TRY(formats[row].read(call, text, records));
            return close_records(call, formats[row].name, records, options, skeleton);
        }
    }
    if (proto_looks_like_json(text)) {
        return read_json(call, text, options, records, skeleton);
    }
    if (proto_is_market(text)) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "this is one Matrix Market matrix; send boundary matrices as the parts "
                          "of a form (curl -F B1=@B1.mtx -F B2=@B2.mtx), or a graph as a table "
                          "with the header source,target");
    }
    return read_table(call, text, options, records, skeleton);
}

static bool is_ascii(const proto_labels *labels)
{
    size_t at = 0;
    while (at < labels->text_size && (unsigned char)labels->text[at] < 0x80) {
        at++;
    }
    return at == labels->text_size;
}

hecs_status proto_read_complex_file(proto_call *call, proto_span file,
                                    const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    proto_text text;
    HECS_TRY(proto_decode_text(call, file, &text));
    proto_records records = proto_records_for(text.span.size);
    hecs_status status = read_text(call, text.span, options, &records, skeleton);
    if (status == HECS_OK && text.doubtful_line > 0 && !is_ascii(&records.table.labels)) {
        status = proto_fail(call, PROTO_INVALID_FILE,
                            "line %zu: the file is neither all UTF-8 nor, it seems, Windows-1252, "
                            "so its labels would be garbled; save it as UTF-8",
                            text.doubtful_line);
    }
    proto_records_clear(&records);
    hecs_free(text.storage);
    return status;
}

hecs_status proto_read_scholp(proto_call *call, proto_span nverts, proto_span simplices,
                              const proto_skeleton_options *options, proto_skeleton *skeleton)
{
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
        status = close_records(call, "scholp", &records, options, skeleton);
    }
    proto_records_clear(&records);
    return status;
}
