#include "proto/simplices/listing.h"

#include "proto/simplices/corners.h"
#include "proto/simplices/label_cells.h"

static void put_row(proto_buffer *buffer, const proto_corners *corners, int32_t row,
                    void (*put_text)(proto_buffer *, proto_span))
{
    const int32_t *vertices = NULL;
    const int32_t width = proto_corners_row(corners, row, &vertices);
    for (int32_t corner = 0; corner < width; corner++) {
        const proto_label label = proto_labels_get(corners->labels, vertices[corner]);
        proto_put_bytes(buffer, ",", corner > 0);
        if (label.text.data == NULL) {
            proto_put_integer(buffer, label.integer);
        } else {
            put_text(buffer, label.text);
        }
    }
}

hecs_status proto_put_simplices(proto_buffer *buffer, const proto_dataset *dataset, int k)
{
    proto_corners corners;
    const hecs_status status = proto_corners_of(buffer->context, dataset, k, &corners);
    proto_put(buffer, "[");
    for (int32_t row = 0; status == HECS_OK && !buffer->failed && row < corners.rows; row++) {
        proto_put(buffer, row > 0 ? ",[" : "[");
        put_row(buffer, &corners, row, proto_put_string);
        proto_put(buffer, "]");
    }
    proto_put(buffer, "]");
    proto_corners_clear(&corners);
    return status != HECS_OK ? status : proto_buffer_status(buffer);
}

static void put_names(proto_buffer *buffer, const char *name, size_t count)
{
    for (size_t column = 0; column < count; column++) {
        proto_put_bytes(buffer, ",", column > 0);
        proto_put(buffer, name);
        if (count > 1) {
            proto_put_integer(buffer, (int64_t)column);
        }
    }
}

hecs_status proto_put_keyed_table(proto_buffer *buffer, const proto_dataset *dataset, int k,
                                  const char *name, const double *vectors, size_t count)
{
    proto_corners corners;
    const hecs_status status = proto_corners_of(buffer->context, dataset, k, &corners);
    if (k == 1) {
        proto_put(buffer, "source,target");
    } else {
        put_names(buffer, "vertex", (size_t)corners.widest);
    }
    proto_put_bytes(buffer, ",", count > 0);
    put_names(buffer, name, count);
    proto_put(buffer, "\n");
    for (int32_t row = 0; status == HECS_OK && !buffer->failed && row < corners.rows; row++) {
        put_row(buffer, &corners, row, proto_put_name);
        const int32_t *vertices = NULL;
        for (int32_t width = proto_corners_row(&corners, row, &vertices); width < corners.widest;
             width++) {
            proto_put(buffer, ",");
        }
        for (size_t vector = 0; vector < count; vector++) {
            proto_put(buffer, ",");
            proto_put_double(buffer, vectors[vector * (size_t)corners.rows + (size_t)row]);
        }
        proto_put(buffer, "\n");
    }
    proto_corners_clear(&corners);
    return status != HECS_OK ? status : proto_buffer_status(buffer);
}
