/* The fields "simplices", "vertices", "edges", "triangles" and "cells" of an upload in JSON. */
#include <stdio.h>

#include "hecs_support.h"
#include "proto/formats/complexes.h"
#include "proto/formats/readers.h"

typedef struct lists {
    proto_call *call;
    proto_records *records;
    proto_buffer scratch;
    bool closed; /* "vertices" has listed them all */
} lists;

hecs_status proto_read_json_label(proto_call *call, proto_json value, proto_buffer *scratch,
                                  proto_label *label)
{
    *label = (proto_label){0};
    if (value.kind == PROTO_JSON_STRING) {
        char *text = proto_buffer_room(scratch, value.text.size);
        if (text == NULL) {
            return HECS_NO_MEMORY;
        }
        label->text = (proto_span){text, proto_json_string(value, text)};
        return HECS_OK;
    }
    return proto_json_integer(value, &label->integer)
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_COMPLEX,
                            "found %s; expected a label: a string, or an integer of 64 bits",
                            proto_excerpt_of(value.text).text);
}

static hecs_status expect_array(proto_call *call, proto_json value, const char *of_what)
{
    return value.kind == PROTO_JSON_ARRAY
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_COMPLEX, "found %s; expected an array of %s",
                            proto_excerpt_of(value.text).text, of_what);
}

/* It has `width` vertices, or that many at least if `or_more`. */
static hecs_status read_simplex(lists *in, proto_json simplex, size_t width, bool or_more)
{
    proto_call *call = in->call;
    HECS_TRY(expect_array(call, simplex, "vertices"));
    const int32_t known = in->records->table.labels.count;
    size_t count = 0;
    proto_json_cursor cursor = proto_json_enter(simplex);
    for (proto_json element; proto_json_next(&cursor, &element); count++) {
        proto_label label;
        bool twice = false;
        HECS_TRY(proto_read_json_label(call, element, &in->scratch, &label));
        HECS_TRY(proto_records_add_label(call->context, in->records, label, &twice));
        if (twice || (in->closed && in->records->table.labels.count > known)) {
            return proto_fail(call, PROTO_INVALID_COMPLEX, "%s names the vertex %s%s",
                              proto_excerpt_of(simplex.text).text, proto_quote_label(label).text,
                              twice ? " twice" : ", which is not in vertices");
        }
    }
    if (count < width || (count > width && !or_more)) {
        return proto_fail(call, PROTO_INVALID_COMPLEX, "%s has %zu vertices; expected %zu%s",
                          proto_excerpt_of(simplex.text).text, count, width,
                          or_more ? " or more" : "");
    }
    return proto_records_end(call->context, in->records);
}

hecs_status proto_blame_element(proto_call *call, hecs_status status, const char *name,
                                size_t index)
{
    char where[48];
    (void)snprintf(where, sizeof where, "%s[%zu]", name, index);
    return proto_blame(call, status, where);
}

static hecs_status read_list(lists *in, const char *name, proto_json list, size_t width,
                             bool or_more)
{
    HECS_TRY(proto_blame(in->call, expect_array(in->call, list, "arrays of vertices"), name));
    size_t index = 0;
    proto_json_cursor cursor = proto_json_enter(list);
    for (proto_json simplex; proto_json_next(&cursor, &simplex); index++) {
        const hecs_status status = read_simplex(in, simplex, width, or_more);
        if (status != HECS_OK) {
            return proto_blame_element(in->call, status, name, index);
        }
    }
    return HECS_OK;
}

static hecs_status read_simplices(proto_call *call, proto_json list, proto_records *records)
{
    lists in = {call, records, {.context = call->context}, false};
    const hecs_status status = read_list(&in, "simplices", list, 1, true);
    hecs_free(in.scratch.data);
    return status == HECS_OK && records->count == 0
               ? proto_fail(call, PROTO_INVALID_COMPLEX, "simplices is empty; expected one or more")
               : status;
}

static hecs_status read_vertex(lists *in, proto_json element, size_t index)
{
    proto_label label;
    int32_t vertex = 0;
    HECS_TRY(proto_read_json_label(in->call, element, &in->scratch, &label));
    HECS_TRY(proto_label_intern(in->call->context, &in->records->table, label, &vertex));
    return (size_t)vertex == index
               ? HECS_OK
               : proto_fail(in->call, PROTO_INVALID_COMPLEX, "%s is already vertices[%d]",
                            proto_quote_label(label).text, vertex);
}

static hecs_status read_vertices(lists *in, proto_json list)
{
    HECS_TRY(proto_blame(in->call, expect_array(in->call, list, "labels"), "vertices"));
    size_t index = 0;
    proto_json_cursor cursor = proto_json_enter(list);
    for (proto_json element; proto_json_next(&cursor, &element); index++) {
        const hecs_status status = read_vertex(in, element, index);
        if (status != HECS_OK) {
            return proto_blame_element(in->call, status, "vertices", index);
        }
    }
    in->closed = true;
    return index > 0 ? HECS_OK
                     : proto_fail(in->call, PROTO_INVALID_COMPLEX,
                                  "vertices is empty; list them all, or leave it out");
}

typedef struct repeated_rows {
    proto_call *call;
    int32_t *edge_rows; /* NULL unless edges may repeat */
} repeated_rows;

static hecs_status note_row(void *user, int k, size_t record, int32_t row, int sign)
{
    const repeated_rows *rows = user;
    const char *name = k == 1 ? "edges" : "triangles";
    if (k == 1 && rows->edge_rows != NULL) {
        rows->edge_rows[record] = row;
        return HECS_OK;
    }
    return sign == 0 ? HECS_OK
                     : proto_fail(
                           rows->call, PROTO_INVALID_COMPLEX,
                           "%s[%zu] repeats %s[%d]%s; list each once, or %s to have repeats merged",
                           name, record, name, row, sign < 0 ? ", reversed" : "",
                           k == 1 ? "say repeats=sum, mean or max" : "send \"simplices\"");
}

static hecs_status read_in_order(lists *in, const proto_simplex_fields *fields,
                                 const proto_skeleton_options *options, proto_skeleton *skeleton)
{
    if (fields->vertices.kind != PROTO_JSON_ABSENT) {
        HECS_TRY(read_vertices(in, fields->vertices));
    }
    HECS_TRY(read_list(in, "edges", fields->edges, 2, false));
    const size_t edges = in->records->count;
    if (fields->triangles.kind != PROTO_JSON_ABSENT) {
        HECS_TRY(read_list(in, "triangles", fields->triangles, 3, false));
    }
    if (in->records->count == 0 && in->records->table.labels.count == 0) {
        return proto_fail(in->call, PROTO_INVALID_COMPLEX, "edges is empty; expected one or more");
    }
    if (!in->closed) {
        HECS_TRY(proto_records_rank(in->call->context, in->records));
    }
    if (options->merge != PROTO_MERGE_NONE && options->max_dim > 0) {
        skeleton->listed = edges;
        skeleton->edge_rows = hecs_allocate(in->call->context, edges, sizeof *skeleton->edge_rows);
        if (skeleton->edge_rows == NULL) {
            return HECS_NO_MEMORY;
        }
    }
    skeleton->is_graph = in->records->count == edges;
    repeated_rows rows = {in->call, skeleton->edge_rows};
    const proto_repeats repeats = {note_row, &rows};
    return proto_build_in_order(in->call, in->records, edges, repeats, options, skeleton);
}

static hecs_status read_cells(lists *in, proto_json list, const proto_skeleton_options *options,
                              proto_skeleton *skeleton)
{
    proto_records *records = in->records;
    HECS_TRY(read_list(in, "cells", list, 3, true));
    if (records->count == 0) {
        return proto_fail(in->call, PROTO_INVALID_COMPLEX, "cells is empty; expected one or more");
    }
    HECS_TRY(proto_records_rank(in->call->context, records));
    /* The records become the polygons, and start again for the sides. */
    proto_polygons polygons = {records, .corners = records->vertices, .keep = true};
    records->vertices = (proto_list){0};
    records->count = records->open = 0;
    hecs_status status = proto_polygons_add_sides(in->call->context, &polygons);
    if (status == HECS_OK) {
        status = proto_build_cells(in->call, &polygons, options, skeleton);
    }
    proto_polygons_clear(&polygons);
    return status;
}

static hecs_status check_fields(proto_call *call, const proto_simplex_fields *fields,
                                const proto_skeleton_options *options)
{
    const bool edges = fields->edges.kind != PROTO_JSON_ABSENT;
    const bool triangles = fields->triangles.kind != PROTO_JSON_ABSENT;
    const bool simplices = fields->simplices.kind != PROTO_JSON_ABSENT;
    const bool cells = fields->cells.kind != PROTO_JSON_ABSENT;
    if ((simplices && cells) ||
        ((simplices || cells) &&
         (edges || triangles || fields->vertices.kind != PROTO_JSON_ABSENT))) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "%s lists the whole complex, and does not go with %s",
                          simplices ? "simplices" : "cells",
                          simplices && cells ? "cells"
                          : edges            ? "edges"
                          : triangles        ? "triangles"
                                             : "vertices");
    }
    if (!simplices && !cells && !edges) {
        return proto_fail(call, PROTO_MISSING_FIELD,
                          "edges is missing; list them, or send the triangles as \"simplices\" to "
                          "have their edges made");
    }
    if (triangles && options->fill_cliques) {
        return proto_fail(call, PROTO_INVALID_OPTION,
                          "fill=cliques makes the triangles, and does not go with a list of them");
    }
    return options->columns.size == 0
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_OPTION, "columns is for tables, and this is JSON");
}

hecs_status proto_read_simplex_fields(proto_call *call, const proto_simplex_fields *fields,
                                      const proto_skeleton_options *options,
                                      proto_skeleton *skeleton)
{
    HECS_TRY(check_fields(call, fields, options));
    proto_records records = proto_records_for(fields->simplices.text.size +
                                              fields->edges.text.size + fields->cells.text.size);
    hecs_status status = HECS_OK;
    if (fields->simplices.kind != PROTO_JSON_ABSENT) {
        skeleton->format = "simplices";
        status = read_simplices(call, fields->simplices, &records);
        if (status == HECS_OK) {
            status = proto_build_closure(call, &records, options, skeleton);
        }
    } else {
        lists in = {call, &records, {.context = call->context}, false};
        const bool cells = fields->cells.kind != PROTO_JSON_ABSENT;
        skeleton->format = cells ? "cells" : "edges";
        status = cells ? read_cells(&in, fields->cells, options, skeleton)
                       : read_in_order(&in, fields, options, skeleton);
        hecs_free(in.scratch.data);
    }
    proto_records_clear(&records);
    return status;
}
