#include "proto/formats/ply_header.h"

#include "hecs_support.h"
#include "proto/formats/readers.h"

typedef struct parser {
    proto_call *call;
    proto_ply_header *header;
    bool swapped;
    proto_ply_element element; /* the current one; its name is empty before the first */
    size_t found[PROTO_PLY_UNUSED + 1];
} parser;

static proto_span next_word(proto_rows *rows)
{
    proto_row_field field = {0};
    return proto_next_field(rows, &field) ? field.text : proto_span_of("");
}

/* The first word of the next line that is no remark; empty at the end. */
static proto_span next_keyword(proto_rows *rows)
{
    while (proto_next_row(rows)) {
        const proto_span word = next_word(rows);
        if (!proto_span_starts(word, "comment") && !proto_span_is(word, "obj_info")) {
            return word;
        }
    }
    return proto_span_of("");
}

/* "ascii", or one of the two binary ones; empty unless the file starts as PLY does. */
static proto_span take_encoding(proto_rows *rows)
{
    const bool fits = proto_next_row(rows) && proto_span_is_caseless(rows->rest, "ply") &&
                      proto_span_is(next_keyword(rows), "format");
    return fits ? next_word(rows) : proto_span_of("");
}

bool proto_is_ply(proto_span text)
{
    proto_rows rows = proto_rows_of(text, ' ');
    return take_encoding(&rows).size > 0;
}

bool proto_is_binary_ply(proto_span file)
{
    if (!proto_span_starts(file, "ply") && !proto_span_starts(file, "PLY")) {
        return false;
    }
    proto_rows rows = proto_rows_of(file, ' ');
    return proto_span_starts(take_encoding(&rows), "binary");
}

static hecs_status refuse(const parser *self, proto_span found, const char *expected)
{
    return proto_fail_at(self->call, &self->header->rows, PROTO_INVALID_FILE,
                         "found %s%s%s in the PLY header; expected %s",
                         found.size > 0 ? "\"" : "nothing more (is it cut off?)",
                         proto_excerpt_of(found).text, found.size > 0 ? "\"" : "", expected);
}

static hecs_status read_type(const parser *self, proto_span word, proto_typed *type)
{
    static const struct {
        const char *name, *sized_name;
        char kind;
        size_t width;
    } types[] = {{"char", "int8", 'i', 1},     {"uchar", "uint8", 'u', 1},
                 {"short", "int16", 'i', 2},   {"ushort", "uint16", 'u', 2},
                 {"int", "int32", 'i', 4},     {"uint", "uint32", 'u', 4},
                 {"int64", "int64", 'i', 8},   {"uint64", "uint64", 'u', 8},
                 {"float", "float32", 'f', 4}, {"double", "float64", 'f', 8}};
    for (size_t row = 0; row < sizeof types / sizeof *types; row++) {
        if (proto_span_is(word, types[row].name) || proto_span_is(word, types[row].sized_name)) {
            *type = (proto_typed){
                .kind = types[row].kind, .width = types[row].width, .swapped = self->swapped};
            return HECS_OK;
        }
    }
    return refuse(self, word, "a type such as uchar, int or float");
}

static proto_ply_role role_of(proto_span element, proto_span name, bool is_list)
{
    static const struct {
        const char *element, *name;
        bool is_list;
        proto_ply_role role;
    } roles[] = {{"vertex", "x", false, PROTO_PLY_X},
                 {"vertex", "y", false, PROTO_PLY_Y},
                 {"vertex", "z", false, PROTO_PLY_Z},
                 {"face", "vertex_indices", true, PROTO_PLY_CORNERS},
                 {"face", "vertex_index", true, PROTO_PLY_CORNERS},
                 {"edge", "vertex1", false, PROTO_PLY_CORNERS},
                 {"edge", "vertex2", false, PROTO_PLY_CORNERS},
                 {"tristrips", "vertex_indices", true, PROTO_PLY_STRIPS}};
    for (size_t row = 0; row < sizeof roles / sizeof *roles; row++) {
        if (proto_span_is_caseless(element, roles[row].element) &&
            proto_span_is_caseless(name, roles[row].name) && is_list == roles[row].is_list) {
            return roles[row].role;
        }
    }
    return PROTO_PLY_UNUSED;
}

static hecs_status read_property(parser *self)
{
    proto_rows *rows = &self->header->rows;
    proto_ply_property property = {0};
    proto_span word = next_word(rows);
    const bool is_list = proto_span_is(word, "list");
    if (is_list) {
        HECS_TRY(read_type(self, next_word(rows), &property.length));
        word = next_word(rows);
    }
    HECS_TRY(read_type(self, word, &property.value));
    property.role = role_of(self->element.name, next_word(rows), is_list);
    self->found[property.role]++;
    self->element.properties++;
    proto_put_bytes(&self->header->properties, &property, sizeof property);
    return proto_buffer_status(&self->header->properties);
}

static hecs_status end_element(parser *self)
{
    proto_ply_element *element = &self->element;
    const size_t *found = self->found;
    if (proto_span_is_caseless(element->name, "vertex")) {
        if (found[PROTO_PLY_X] != 1 || found[PROTO_PLY_Y] != 1 || found[PROTO_PLY_Z] > 1 ||
            self->header->vertices > 0) {
            return proto_fail(self->call, PROTO_INVALID_FILE,
                              "the PLY header needs one element vertex, with x, y and z once each");
        }
        element->axes = 2 + found[PROTO_PLY_Z];
        self->header->vertices = element->count;
    }
    if (proto_span_is_caseless(element->name, "face") && element->count > 0 &&
        found[PROTO_PLY_CORNERS] != 1) {
        return proto_fail(self->call, PROTO_INVALID_FILE,
                          "the PLY header's element face needs one list vertex_indices");
    }
    /* An element without properties takes no bytes, so nothing would bound its count. */
    if (element->properties > 0) {
        proto_put_bytes(&self->header->elements, element, sizeof *element);
    }
    *element = (proto_ply_element){.first = element->first + element->properties};
    memset(self->found, 0, sizeof self->found);
    return proto_buffer_status(&self->header->elements);
}

static hecs_status read_element(parser *self)
{
    HECS_TRY(end_element(self));
    self->element.name = next_word(&self->header->rows);
    const proto_row_field count = {next_word(&self->header->rows), false};
    return proto_cell_integer(count, &self->element.count) && self->element.count >= 0
               ? HECS_OK
               : refuse(self, count.text, "the element's count");
}

/* The first byte of binary data may look like part of a line end, so the header's first line shows
 * how long one is. */
static proto_span body_after(proto_span file, proto_span last_word)
{
    const char *end = file.data + file.size;
    const char *at = last_word.data + last_word.size;
    while (at < end && (*at == ' ' || *at == '\t')) {
        at++;
    }
    const bool only_returns = file.data[3] == '\r' && file.data[4] != '\n';
    at += at < end && *at == '\r' && !only_returns;
    at += at < end;
    return (proto_span){at, (size_t)(end - at)};
}

hecs_status proto_read_ply_header(proto_call *call, proto_span file, proto_ply_header *header)
{
    header->elements.context = header->properties.context = call->context;
    header->rows = proto_rows_of(file, ' ');
    parser self = {.call = call, .header = header};
    proto_span word = take_encoding(&header->rows);
    const bool big_endian = proto_span_is(word, "binary_big_endian");
    header->binary = big_endian || proto_span_is(word, "binary_little_endian");
    if (!header->binary && !proto_span_is(word, "ascii")) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "a PLY file starts with the lines \"ply\" and \"format\" with ascii, "
                          "binary_little_endian or binary_big_endian, and this one does not");
    }
    self.swapped = big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    while (!proto_span_is(word = next_keyword(&header->rows), "end_header")) {
        if (proto_span_is(word, "element")) {
            HECS_TRY(read_element(&self));
        } else if (proto_span_is(word, "property") && self.element.name.size > 0) {
            HECS_TRY(read_property(&self));
        } else {
            return refuse(&self, word, "element, property, comment or end_header");
        }
    }
    HECS_TRY(end_element(&self));
    header->body = body_after(file, word);
    return header->vertices > 0 && header->vertices <= PROTO_MOST_VERTICES
               ? HECS_OK
               : proto_fail(call, PROTO_INVALID_FILE,
                            "the PLY header states %lld vertices; expected 1 to %d",
                            (long long)header->vertices, PROTO_MOST_VERTICES);
}

void proto_ply_header_clear(proto_ply_header *header)
{
    hecs_free(header->elements.data);
    hecs_free(header->properties.data);
}
