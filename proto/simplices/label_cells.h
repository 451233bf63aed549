/* Labels in the cells of a table. */
#ifndef PROTO_SIMPLICES_LABEL_CELLS_H
#define PROTO_SIMPLICES_LABEL_CELLS_H

#include "proto/buffer.h"
#include "proto/simplices/labels.h"
#include "proto/text/cells.h"

/* An integer however it is spelled, or else the text. That may lie in `scratch` until the next
 * call. Refuses an empty cell and a quote that is not closed. */
hecs_status proto_read_name(proto_call *call, const proto_rows *rows, proto_row_field field,
                            proto_buffer *scratch, proto_label *label);

/* A string label as a CSV cell. Unless it starts with a letter it gets an apostrophe, so that a
 * spreadsheet takes it for neither a formula nor a number; proto_read_name takes that off. */
void proto_put_name(proto_buffer *buffer, proto_span text);

#endif
