/* PLY meshes, as text or binary. Nothing is allocated for a count, only for what is then found. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "hecs_support.h"
#include "proto/formats/mesh.h"
#include "proto/formats/ply_header.h"
#include "proto/warnings.h"

enum { ITEMS_BETWEEN_POLLS = 1 << 15 };

typedef struct reader {
    proto_call *call;
    proto_mesh *mesh;
    proto_ply_header header; /* its rows, or else its body, move on through the file */
    const proto_ply_element *element;
    int64_t item;
    proto_row_field field; /* in text, the last that was taken */
} reader;

static hecs_status refuse(const reader *self, const char *found, const char *expected)
{
    char line[32] = "";
    if (!self->header.binary) {
        (void)snprintf(line, sizeof line, "line %zu: ", self->header.rows.line);
    }
    return proto_fail(self->call, PROTO_INVALID_FILE,
                      "%s%s %" PRId64 " of the %" PRId64
                      " that the PLY header states: found %s; expected %s",
                      line, proto_excerpt_of(self->element->name).text, self->item + 1,
                      self->element->count, found, expected);
}

static hecs_status refuse_end(const reader *self)
{
    return refuse(self, "too few values", "more (is the file cut off?)");
}

/* Moves past one value. In binary data it also converts it, unless `value` is NULL. */
static hecs_status take(reader *self, proto_typed type, double *value)
{
    proto_span *body = &self->header.body;
    if (!self->header.binary) {
        return proto_next_field(&self->header.rows, &self->field) ? HECS_OK : refuse_end(self);
    }
    if (body->size < type.width) {
        return refuse_end(self);
    }
    if (value != NULL) {
        type.data = body->data;
        proto_typed_to_doubles(&type, 0, 1, value);
    }
    *body = (proto_span){body->data + type.width, body->size - type.width};
    return HECS_OK;
}

static hecs_status take_whole(reader *self, proto_typed type, const char *meaning, int64_t least,
                              int64_t most, int64_t *whole)
{
    double value = 0;
    HECS_TRY(take(self, type, &value));
    const bool is_whole = fabs(value) <= 0x1p53 && value == floor(value);
    *whole = is_whole ? (int64_t)value : 0;
    if ((self->header.binary ? is_whole : proto_cell_integer(self->field, whole)) &&
        *whole >= least && *whole <= most) {
        return HECS_OK;
    }
    proto_excerpt found = proto_excerpt_of(self->field.text);
    if (self->header.binary) {
        (void)snprintf(found.text, sizeof found.text, "%.15g", value);
    }
    char expected[80];
    (void)snprintf(expected, sizeof expected, "%s, from 0 to %" PRId64, meaning, most);
    return refuse(self, found.text, expected);
}

static hecs_status take_vertex(reader *self, proto_typed type, int64_t least, int32_t *vertex)
{
    int64_t whole = 0;
    HECS_TRY(take_whole(self, type, "a vertex", least, self->header.vertices - 1, &whole));
    *vertex = (int32_t)whole;
    return HECS_OK;
}

static hecs_status end_face(reader *self)
{
    return proto_polygons_end(self->call->context, &self->mesh->faces,
                              self->header.binary ? (size_t)self->item + 1
                                                  : self->header.rows.line);
}

/* Each vertex makes a triangle with the two before it. One that repeats a vertex only joins two
 * strips, and is no part of the surface. */
static hecs_status read_strips(reader *self, proto_typed type, int64_t length)
{
    int32_t last[3] = {-1, -1, -1};
    for (; length > 0; length--) {
        last[0] = last[1];
        last[1] = last[2];
        HECS_TRY(take_vertex(self, type, -1, &last[2]));
        if (last[0] < 0 || last[1] < 0 || last[2] < 0 || last[0] == last[1] || last[1] == last[2] ||
            last[0] == last[2]) {
            continue;
        }
        for (int corner = 0; corner < 3; corner++) {
            HECS_TRY(proto_polygons_add(self->call->context, &self->mesh->faces, last[corner]));
        }
        HECS_TRY(end_face(self));
    }
    return HECS_OK;
}

/* Any but a coordinate. */
static hecs_status read_property(reader *self, const proto_ply_property *property)
{
    int64_t length = 1;
    if (property->length.width > 0) {
        HECS_TRY(take_whole(self, property->length, "a list's length", 0, INT32_MAX, &length));
    }
    if (property->role == PROTO_PLY_STRIPS) {
        return read_strips(self, property->value, length);
    }
    for (int32_t vertex = 0; length > 0; length--) {
        if (property->role == PROTO_PLY_CORNERS) {
            HECS_TRY(take_vertex(self, property->value, 0, &vertex));
            HECS_TRY(proto_polygons_add(self->call->context, &self->mesh->faces, vertex));
        } else {
            HECS_TRY(take(self, property->value, NULL));
        }
    }
    return HECS_OK;
}

static hecs_status add_vertex(reader *self, const double *point, const proto_row_field *fields)
{
    const size_t axes = self->element->axes;
    if (self->header.binary) {
        return proto_mesh_add_vertex(self->call, self->mesh, point, axes);
    }
    const proto_rows *rows = &self->header.rows;
    for (size_t axis = 0; axis < axes; axis++) {
        HECS_TRY(proto_mesh_coordinate(self->call, self->mesh, rows, fields[axis], axis));
    }
    return proto_mesh_end_vertex(self->call, self->mesh, rows, axes, axes);
}

static hecs_status read_item(reader *self)
{
    proto_rows *rows = &self->header.rows;
    if (!self->header.binary && !proto_next_mesh_row(rows)) {
        return refuse_end(self);
    }
    double point[3] = {0};
    proto_row_field fields[3] = {0};
    const proto_ply_property *property = (void *)self->header.properties.data;
    property += self->element->first;
    for (size_t left = self->element->properties; left > 0; left--, property++) {
        if (property->role <= PROTO_PLY_Z) {
            HECS_TRY(take(self, property->value, &point[property->role]));
            fields[property->role] = self->field;
        } else {
            HECS_TRY(read_property(self, property));
        }
    }
    if (!self->header.binary && rows->rest.size > 0) {
        proto_warn(self->call,
                   "lines of the element %s have more values than the PLY header states; those "
                   "were passed over, so mend the header if they are coordinates or corners",
                   proto_excerpt_of(self->element->name).text);
    }
    return self->element->axes > 0 ? add_vertex(self, point, fields) : end_face(self);
}

static bool is_padding(proto_span bytes)
{
    while (bytes.size > 0 && bytes.data[bytes.size - 1] == '\0') {
        bytes.size--;
    }
    return proto_span_trim(bytes).size == 0;
}

static hecs_status read_body(reader *self)
{
    const proto_ply_element *elements = (void *)self->header.elements.data;
    for (size_t index = 0; index < self->header.elements.size / sizeof *elements; index++) {
        self->element = &elements[index];
        for (self->item = 0; self->item < self->element->count; self->item++) {
            HECS_TRY(read_item(self));
            if ((self->item + 1) % ITEMS_BETWEEN_POLLS == 0) {
                HECS_TRY(hecs_poll(self->call->context, "reading", self->item, -1));
            }
        }
    }
    const bool goes_on = self->header.binary ? !is_padding(self->header.body)
                                             : proto_next_mesh_row(&self->header.rows);
    return goes_on ? proto_fail(self->call, PROTO_INVALID_FILE,
                                "the PLY file goes on after the elements that its header states; "
                                "expected counts and properties that fit the data")
                   : HECS_OK;
}

static hecs_status parse_ply(proto_call *call, proto_span file, proto_mesh *mesh)
{
    reader self = {.call = call, .mesh = mesh};
    hecs_status status = proto_read_ply_header(call, file, &self.header);
    if (status == HECS_OK) {
        mesh->faces.by_number = self.header.binary;
        status = read_body(&self);
    }
    proto_ply_header_clear(&self.header);
    return status;
}

hecs_status proto_build_ply(proto_complex_file *file)
{
    return proto_build_mesh(file, parse_ply);
}
