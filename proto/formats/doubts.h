/* The other ways to read a file, weighed against the one that was taken. Where another fits too,
 * the answer has a warning that names it and how to choose it. Where the one taken is no fair
 * reading, the file is refused in the same words. */
#ifndef PROTO_FORMATS_DOUBTS_H
#define PROTO_FORMATS_DOUBTS_H

#include "proto/formats/tables.h"

/* Before the rows are read: the separator, the titles and the header. */
hecs_status proto_doubt_header(const proto_table_file *in, bool as_edges);
/* Whether what was passed over as titles and a header is far more like rows of data. */
bool proto_titles_are_data(const proto_table_file *in);

/* After they were read as one simplex a line, with `status`: other formats, and columns that hold
 * no vertices. If reading failed, one that fits is added to the refusal. */
hecs_status proto_doubt_lines(const proto_table_file *in, hecs_status status);

/* A first row that may be a header. */
hecs_status proto_doubt_first_row(const proto_table_file *in, bool as_edges);

/* Labels that may be gaps, several vertices, or one vertex spelled in two ways. */
hecs_status proto_doubt_labels(const proto_table_file *in);

/* Comments that may be rows. `top` stands before the titles, and `known` has the vertices. */
void proto_doubt_comments(proto_call *call, proto_rows top, const proto_table *table,
                          const proto_label_table *known);

/* Vertices that a mesh lists and never uses. */
hecs_status proto_doubt_mesh(proto_call *call, const proto_records *records);

#endif
