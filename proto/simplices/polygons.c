#include "proto/simplices/polygons.h"

#include "hecs_support.h"

void proto_polygons_clear(proto_polygons *polygons)
{
    hecs_free(polygons->corners.items);
    hecs_free(polygons->lines.items);
    *polygons = (proto_polygons){.records = polygons->records};
}

/* A corner that comes again counts once. */
hecs_status proto_add_fan(hecs_context *context, proto_face face, proto_records *records)
{
    for (size_t corner = 0; corner < face.count; corner++) {
        HECS_TRY(proto_records_add(context, records, face.corners[corner], NULL));
    }
    return proto_records_end_polygon(context, records);
}

hecs_status proto_polygons_end(hecs_context *context, proto_polygons *polygons, size_t line)
{
    enum { POLYGONS_BETWEEN_POLLS = 1 << 15 };
    proto_list *corners = &polygons->corners;
    if (corners->count == polygons->open) {
        return HECS_OK;
    }
    proto_face face = {corners->items + polygons->open, corners->count - polygons->open};
    face.count -= face.count > 1 && face.corners[face.count - 1] == face.corners[0];
    if (face.count <= (polygons->keep ? 2U : 3U)) {
        corners->count = polygons->open;
        return proto_add_fan(context, face, polygons->records);
    }
    corners->count = polygons->open + face.count;
    HECS_TRY(proto_list_push(context, corners, PROTO_END_OF_RECORD));
    polygons->open = corners->count;
    HECS_TRY(
        proto_list_push(context, &polygons->lines, line < INT32_MAX ? (int32_t)line : INT32_MAX));
    return polygons->lines.count % POLYGONS_BETWEEN_POLLS == 0
               ? hecs_poll(context, "reading", (int64_t)polygons->lines.count, -1)
               : HECS_OK;
}
