/* The main output as .npy or CSV. */
#include "proto/answers/files.h"
#include "proto/arrays/npy.h"
#include "proto/simplices/listing.h"

static bool has_vectors(const proto_output *output)
{
    return output->kind == PROTO_OUTPUT_VECTORS || output->kind == PROTO_OUTPUT_STACK;
}

proto_npy_shape proto_shape_of(const proto_output *output, size_t count, proto_layout layout)
{
    proto_npy_shape shape = {0};
    const bool is_table = has_vectors(output) && !layout.one_axis;
    if (output->kind == PROTO_OUTPUT_STACK) {
        shape.length[shape.axes++] = output->layers;
    }
    if (is_table && !layout.columns) {
        shape.length[shape.axes++] = count;
    }
    if (output->kind != PROTO_OUTPUT_NUMBER) {
        shape.length[shape.axes++] = output->length;
    }
    if (is_table && layout.columns) {
        shape.length[shape.axes++] = count;
        shape.fortran_order = layout.fortran_order && shape.axes == 2;
    }
    return shape;
}

size_t proto_output_size(const proto_output *output, size_t count)
{
    return output->layers * (has_vectors(output) ? count : 1) * output->length;
}

void proto_put_npy(proto_buffer *buffer, proto_answer *answer)
{
    proto_output *output = &answer->outputs[0];
    const proto_npy_shape shape = proto_shape_of(output, answer->count, answer->layout);
    const size_t bytes = proto_output_size(output, answer->count) * sizeof(double);
    const bool turn =
        has_vectors(output) && answer->layout.columns && answer->count > 1 && !shape.fortran_order;
    const bool in_place = !turn && output->block != NULL && output->block != output->values;
    if (in_place) {
        buffer->data = output->block;
        buffer->capacity = PROTO_NPY_HEADER_BYTES + bytes;
        output->block = NULL;
    } else if (proto_buffer_room(buffer, PROTO_NPY_HEADER_BYTES + bytes) == NULL) {
        return;
    }
    buffer->size = PROTO_NPY_HEADER_BYTES + bytes;
    proto_npy_header(&shape, buffer->data);
    double *values = (double *)(void *)(buffer->data + PROTO_NPY_HEADER_BYTES);
    const size_t layer_size = answer->count * output->length;
    for (size_t layer = 0; turn && layer < output->layers; layer++) {
        proto_transpose(buffer->context, output->values + layer * layer_size, answer->count,
                        output->length, values + layer * layer_size);
    }
    if (!turn && !in_place && bytes > 0) {
        memcpy(values, output->values, bytes);
    }
}

/* A stack's layers follow one another, as more rows or more columns. */
hecs_status proto_put_csv(proto_buffer *buffer, const proto_answer *answer,
                          const proto_dataset *dataset)
{
    const proto_output *output = &answer->outputs[0];
    const size_t vectors = has_vectors(output) ? output->layers * answer->count : 1;
    if (answer->layout.keyed) {
        return proto_put_keyed_table(buffer, dataset, output->level, output->name, output->values,
                                     vectors);
    }
    const bool by_columns = answer->layout.columns || !has_vectors(output);
    const size_t lines = by_columns ? output->length : vectors;
    const size_t cells = by_columns ? vectors : output->length;
    for (size_t line = 0; line < lines && !buffer->failed; line++) {
        for (size_t cell = 0; cell < cells; cell++) {
            const size_t place = by_columns ? cell * lines + line : line * cells + cell;
            proto_put_double(buffer, output->values[place]);
            proto_put(buffer, cell + 1 < cells ? "," : "\n");
        }
    }
    return proto_buffer_status(buffer);
}
