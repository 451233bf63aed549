/* A table of edges or of simplices, between finding its layout and building its complex. */
#ifndef PROTO_FORMATS_TABLES_H
#define PROTO_FORMATS_TABLES_H

#include "proto/formats/edges.h"
#include "proto/formats/readers.h"
#include "proto/simplices/label_cells.h"

#define PROTO_SAY_WHICH                                                                            \
    "if the last column holds values, say so with columns=source,target,weight (- skips one)"

/* What the rows showed as they were read as one simplex a line. */
typedef struct proto_line_counts {
    size_t narrowest, widest;
    size_t negative_line; /* the first whose last vertex is negative */
    bool negative_inside; /* some other vertex is */
    size_t odd_ends;      /* rows of three or more whose last label is of another kind */
    size_t rows_with_text;
    bool starts_with_text;
} proto_line_counts;

/* Start from proto_table_file_of. */
typedef struct proto_table_file {
    proto_complex_file *file;
    proto_rows top; /* stands before the titles */
    proto_table table;
    proto_columns columns;
    bool certain;   /* the format is known, so no other reading competes */
    int64_t offset; /* added to each target, where they are numbered apart from the sources */
    proto_edges edges;

    proto_rows first; /* the first row of data */
    proto_line_counts counts;
    proto_buffer scratch;
    proto_span power; /* the first label like 12E3, which was taken for an integer */
    uint64_t lengths; /* a bit for the length of each integer as it was written */
    bool padded;      /* one of them starts with a needless 0 */
} proto_table_file;

proto_table_file proto_table_file_of(proto_complex_file *file, proto_rows rows);

/* Finds the columns, reads the rows, weighs other readings and builds the skeleton. `columns`
 * stands in for that option if neither it nor the header names a source and a target. */
hecs_status proto_read_table_file(proto_table_file *in, const char *columns);

/* ---- Its steps ------------------------------------------------------------------------------ */

hecs_status proto_read_lines(proto_table_file *in);
hecs_status proto_read_edge_rows(proto_table_file *in);

/* proto_read_name, for the field that was taken last from `rows`. */
static inline hecs_status proto_read_vertex(proto_table_file *in, const proto_rows *rows,
                                            proto_row_field field, proto_label *label)
{
    const proto_span text = field.text;
    HECS_TRY(proto_read_name(in->file->call, rows, field, &in->scratch, label));
    if (label->text.data != NULL) {
        return HECS_OK;
    }
    in->lengths |= (uint64_t)1 << text.size % 64;
    in->padded |= text.size > 1 && text.data[0] == '0' && text.data[1] >= '0';
    if (text.size > 2 &&
        (text.data[text.size - 2] > '9' ||
         (text.data[text.size - 3] > '9' && text.data[text.size - 2] >= '0')) &&
        in->power.size == 0 && memchr(text.data, '.', text.size) == NULL) {
        in->power = text;
    }
    return HECS_OK;
}

#endif
