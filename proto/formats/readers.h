/* The formats of complexes. Each reads decoded text into records, for complexes.c to close. */
#ifndef PROTO_FORMATS_READERS_H
#define PROTO_FORMATS_READERS_H

#include "proto/json.h"
#include "proto/simplices/build.h"
#include "proto/text/columns.h"

typedef bool proto_recogniser(proto_span text);
typedef hecs_status proto_reader(proto_call *call, proto_span text, proto_records *records);

proto_recogniser proto_is_off, proto_is_obj, proto_is_bracketed;
proto_reader proto_read_off, proto_read_obj, proto_read_bracketed;

/* From a checked document. */
hecs_status proto_read_hif(proto_call *call, proto_json document, proto_records *records);
hecs_status proto_read_json_simplices(proto_call *call, proto_json list, proto_records *records);

/* An integer or a string, which lies in `scratch` until the next call. */
hecs_status proto_read_json_label(proto_call *call, proto_json value, proto_buffer *scratch,
                                  proto_label *label);

/* proto_blame, for `name`[`index`]. */
hecs_status proto_blame_element(proto_call *call, hecs_status status, const char *name,
                                size_t index);

/* One simplex a line. */
hecs_status proto_read_lines(proto_call *call, proto_table table, const proto_columns *columns,
                             proto_records *records);

/* Refuses a table, read into `records`, whose first row is as likely a header as data. */
hecs_status proto_check_first_row(proto_call *call, const proto_table *table,
                                  const proto_records *records);

/* A table with a source and a target. It keeps its order, so it builds the skeleton itself. */
hecs_status proto_read_edge_table(proto_call *call, proto_table table, const proto_columns *columns,
                                  const proto_skeleton_options *options, proto_records *records,
                                  proto_skeleton *skeleton);

hecs_status proto_read_scholp_text(proto_call *call, proto_span nverts, proto_span simplices,
                                   proto_records *records);

#endif
