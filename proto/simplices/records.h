/* Lists of vertices as an upload gave them: its simplices, faces, hyperedges or edges. */
#ifndef PROTO_SIMPLICES_RECORDS_H
#define PROTO_SIMPLICES_RECORDS_H

#include "proto/simplices/labels.h"
#include "proto/simplices/list.h"

enum { PROTO_END_OF_RECORD = -1 };

typedef struct proto_records {
    proto_label_table table;
    proto_list vertices; /* each record's, then PROTO_END_OF_RECORD */
    size_t count;        /* of records that have ended */
    size_t open;         /* where the current record starts */
    proto_list last;     /* for each vertex, the last long record that held it, counted from 1 */
    bool ranked;         /* the vertices are known to be in the order of their labels */
    /* While every label is a small integer it stands for itself in `vertices`, and `table` is
     * empty: looking each up as it is read would wait for memory every time. */
    bool deferred;
} proto_records;

/* None yet, from an input of so many bytes. */
proto_records proto_records_for(size_t bytes);
void proto_records_clear(proto_records *records);

static inline proto_label proto_records_label(const proto_records *records, int32_t vertex)
{
    return proto_labels_get(records->deferred ? NULL : &records->table.labels, vertex);
}

/* Add a vertex to the current record. One that it holds already is left out, and sets `*twice`
 * unless that is NULL. */
hecs_status proto_records_add(hecs_context *context, proto_records *records, int32_t vertex,
                              bool *twice);
hecs_status proto_records_add_label(hecs_context *context, proto_records *records,
                                    proto_label label, bool *twice);

/* End the current record, which vanishes if it is empty. A polygon becomes the fan of triangles
 * round its first corner. */
hecs_status proto_records_end(hecs_context *context, proto_records *records);
hecs_status proto_records_end_polygon(hecs_context *context, proto_records *records);

/* For records that were made without labels: the vertices are 0 .. count - 1. */
hecs_status proto_records_number(hecs_context *context, proto_records *records, int32_t count);

/* Renumbers the vertices in the ascending order of their labels. No label can be added after. */
hecs_status proto_records_rank(hecs_context *context, proto_records *records);

#endif
