#include "proto/routes/fixed.h"

#include "hecs_support.h"
#include "proto/arrays/any.h"
#include "proto/formats/readers.h"
#include "proto/simplices/corners.h"
#include "proto/simplices/index.h"
#include "proto/simplices/label_cells.h"
#include "proto/text/decode.h"
#include "proto/text/separator.h"
#include "proto/warnings.h"

typedef struct selection {
    proto_call *call;
    const proto_dataset *dataset;
    proto_label_table labels;
    struct level {
        proto_corners corners;
        proto_index index;
    } levels[PROTO_LEVELS];
    bool *flags[PROTO_LEVELS]; /* NULL on a level that has not been looked at */
    proto_list vertices;       /* of the simplex at hand */
    proto_buffer scratch;
} selection;

static void clear(selection *chosen)
{
    for (int k = 0; k < PROTO_LEVELS; k++) {
        proto_corners_clear(&chosen->levels[k].corners);
        proto_index_clear(&chosen->levels[k].index);
        hecs_free(chosen->flags[k]);
    }
    proto_label_table_clear(&chosen->labels);
    hecs_free(chosen->vertices.items);
    hecs_free(chosen->scratch.data);
}

static hecs_status add_flags(selection *chosen, int k)
{
    const size_t size = (size_t)hecs_complex_size(chosen->dataset->complex, k);
    chosen->flags[k] = hecs_allocate_zeroed(chosen->call->context, size, sizeof(bool));
    return chosen->flags[k] == NULL ? HECS_NO_MEMORY : HECS_OK;
}

static hecs_status open_level(selection *chosen, int k)
{
    if (chosen->flags[k] != NULL) {
        return HECS_OK;
    }
    struct level *level = &chosen->levels[k];
    int32_t twins[2];
    HECS_TRY(proto_corners_of(chosen->call->context, chosen->dataset, k, &level->corners));
    HECS_TRY(proto_corners_index(chosen->call->context, &level->corners, &level->index, twins));
    return add_flags(chosen, k);
}

static hecs_status add_vertex(selection *chosen, proto_label label, proto_span spelling)
{
    const int32_t vertex =
        proto_find_vertex(&chosen->levels[0].corners, &chosen->labels, label, spelling);
    return vertex >= 0 ? proto_list_push(chosen->call->context, &chosen->vertices, vertex)
                       : proto_fail(chosen->call, PROTO_INVALID_COMPLEX,
                                    "the complex has no vertex %s", proto_quote_label(label).text);
}

/* The vertices at hand are a simplex's, or else those of a cell that is none. */
static hecs_status end_simplex(selection *chosen)
{
    const int32_t count = (int32_t)chosen->vertices.count;
    const int dimension = hecs_complex_dimension(chosen->dataset->complex);
    chosen->vertices.count = 0;
    for (int k = count - 1 < dimension ? count - 1 : dimension; k >= 2 || k == count - 1; k--) {
        if (k < 0) {
            return proto_fail(chosen->call, PROTO_INVALID_COMPLEX, "it has no vertices");
        }
        HECS_TRY(open_level(chosen, k));
        const int32_t row =
            proto_index_find_cell(&chosen->levels[k].index, chosen->vertices.items, count, NULL);
        if (row >= 0) {
            chosen->flags[k][row] = true;
            return HECS_OK;
        }
    }
    const proto_labels *labels = chosen->levels[0].corners.labels;
    return proto_fail(chosen->call, PROTO_INVALID_COMPLEX, "the complex has no simplex %s",
                      proto_quote_simplex(labels, chosen->vertices.items, count).text);
}

static hecs_status read_json_vertex(selection *chosen, proto_json value)
{
    proto_label label;
    HECS_TRY(proto_read_json_label(chosen->call, value, &chosen->scratch, &label));
    return add_vertex(chosen, label, (proto_span){0});
}

/* A list of labels, or one label for a vertex. */
static hecs_status read_json_simplex(selection *chosen, proto_json simplex)
{
    if (simplex.kind != PROTO_JSON_ARRAY) {
        HECS_TRY(read_json_vertex(chosen, simplex));
        return end_simplex(chosen);
    }
    proto_json_cursor cursor = proto_json_enter(simplex);
    for (proto_json element; proto_json_next(&cursor, &element);) {
        HECS_TRY(read_json_vertex(chosen, element));
    }
    return end_simplex(chosen);
}

static hecs_status read_json(selection *chosen, proto_json list)
{
    enum { SIMPLICES_BETWEEN_POLLS = 1 << 16 };
    proto_json_cursor cursor = proto_json_enter(list);
    size_t index = 0;
    for (proto_json simplex; proto_json_next(&cursor, &simplex); index++) {
        const hecs_status status = read_json_simplex(chosen, simplex);
        if (status != HECS_OK) {
            return proto_blame_element(chosen->call, status, "fixed", index);
        }
        if (index % SIMPLICES_BETWEEN_POLLS == 0) {
            HECS_TRY(hecs_poll(chosen->call->context, "reading", (int64_t)index, -1));
        }
    }
    return HECS_OK;
}

static hecs_status read_lines(selection *chosen, proto_span text)
{
    proto_rows rows = proto_table_rows_of(text);
    if (!proto_next_row(&rows)) {
        return proto_fail(chosen->call, PROTO_INVALID_FILE,
                          "the file is empty; expected one simplex a line, or [] to fix nothing");
    }
    do {
        for (proto_row_field field; proto_next_field(&rows, &field);) {
            proto_label label;
            HECS_TRY(proto_read_name(chosen->call, &rows, field, &chosen->scratch, &label));
            HECS_TRY(add_vertex(chosen, label, field.text));
        }
        HECS_TRY(end_simplex(chosen));
    } while (proto_next_row(&rows));
    return HECS_OK;
}

static hecs_status read_file(selection *chosen, proto_span file)
{
    proto_text text;
    HECS_TRY(proto_decode_text(chosen->call, file, &text));
    const hecs_status status = read_lines(chosen, text.span);
    hecs_free(text.storage);
    return proto_blame(chosen->call, status, "fixed");
}

/* A list of vertices names every row that has them, as parallel edges do. */
static void flag_twins(selection *chosen)
{
    for (int k = 1; k < PROTO_LEVELS; k++) {
        const struct level *level = &chosen->levels[k];
        for (int32_t row = 0; chosen->flags[k] != NULL && row < level->corners.rows; row++) {
            const int32_t *vertices = NULL;
            const int32_t count = proto_corners_row(&level->corners, row, &vertices);
            const int32_t first = proto_index_find_cell(&level->index, vertices, count, NULL);
            chosen->flags[k][row] |= first >= 0 && chosen->flags[k][first];
        }
    }
}

static hecs_status read_list(selection *chosen, const proto_value *value)
{
    if (value->json.kind != PROTO_JSON_ARRAY && !proto_is_text_file(value)) {
        return proto_fail(chosen->call, PROTO_INVALID_OPTION,
                          "fixed is `%s`; expected `boundary`, a list of simplices such as "
                          "[[0,1],[5]], or a text file with one a line",
                          proto_excerpt_of(value->text).text);
    }
    HECS_TRY(open_level(chosen, 0));
    HECS_TRY(
        proto_corners_labels(chosen->call->context, &chosen->levels[0].corners, &chosen->labels));
    HECS_TRY(value->json.kind == PROTO_JSON_ARRAY ? read_json(chosen, value->json)
                                                  : read_file(chosen, value->text));
    flag_twins(chosen);
    return HECS_OK;
}

/* The highest level that has a cell which is not removed. */
static int top_level(const hecs_complex *complex)
{
    for (int k = hecs_complex_dimension(complex); k > 0; k--) {
        const double *weights = hecs_complex_whole_weights(complex, k).values;
        for (int32_t cell = 0; cell < hecs_complex_size(complex, k); cell++) {
            if (weights[cell] > 0) {
                return k;
            }
        }
    }
    return 0;
}

static hecs_status find_boundary(selection *chosen)
{
    const hecs_complex *complex = chosen->dataset->complex;
    const int top = top_level(complex);
    const hecs_boundary cells = hecs_complex_whole_boundary(complex, top);
    const double *weights = hecs_complex_whole_weights(complex, top).values;
    proto_list *cofaces = &chosen->vertices;
    HECS_TRY(proto_list_pad(chosen->call->context, cofaces, (size_t)cells.rows));
    HECS_TRY(top > 0 ? add_flags(chosen, top - 1) : HECS_OK);
    for (int32_t cell = 0; cell < cells.columns; cell++) {
        for (int32_t entry = cells.start[cell]; entry < cells.start[cell + 1]; entry++) {
            cofaces->items[cells.row[entry]] += weights[cell] > 0;
        }
    }
    bool any = false;
    for (int32_t face = 0; top > 0 && face < cells.rows; face++) {
        any |= chosen->flags[top - 1][face] = cofaces->items[face] == 1;
    }
    if (!any) {
        proto_warn(chosen->call,
                   "fixed=boundary fixed nothing, as no face lies in exactly one cell of dimension "
                   "%d; list the simplices to fix, or raise max_dim if the complex is a solid",
                   top);
    }
    return HECS_OK;
}

/* Clears the selection, which was filled with `status`. */
static hecs_status fix(selection *chosen, hecs_status status, proto_dataset **made)
{
    hecs_context *context = chosen->call->context;
    const proto_dataset *original = chosen->dataset;
    hecs_complex *complex = NULL;
    if (status == HECS_OK) {
        status = hecs_complex_fix(context, original->complex, (const bool *const *)chosen->flags,
                                  &complex);
    }
    if (status == HECS_OK) {
        status = proto_dataset_like(context, original, complex, original->format, made);
    }
    hecs_complex_release(complex);
    clear(chosen);
    return proto_blame_field(chosen->call, status, NULL, PROTO_INVALID_COMPLEX);
}

static bool names_boundary(const proto_exchange *exchange)
{
    return proto_span_is(proto_span_trim(exchange->message.field[PROTO_FIELD_FIXED].text),
                         "boundary");
}

hecs_status proto_fix_listed(proto_exchange *exchange, proto_dataset **made)
{
    const proto_value *value = &exchange->message.field[PROTO_FIELD_FIXED];
    const bool is_list = !names_boundary(exchange);
    *made = NULL;
    if (value->source == PROTO_NOT_GIVEN ||
        (!is_list && hecs_complex_fixed(exchange->dataset->complex, 0) == NULL)) {
        return HECS_OK;
    }
    selection chosen = {&exchange->call, exchange->dataset,
                        .scratch.context = exchange->call.context};
    return fix(&chosen, is_list ? read_list(&chosen, value) : HECS_OK, made);
}

hecs_status proto_fix_boundary(proto_exchange *exchange, proto_dataset **made)
{
    *made = NULL;
    if (!names_boundary(exchange)) {
        return HECS_OK;
    }
    selection chosen = {.call = &exchange->call, .dataset = exchange->dataset};
    return fix(&chosen, find_boundary(&chosen), made);
}
