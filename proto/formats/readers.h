/* The formats of complexes. Each reads decoded text into records, and most leave it to complexes.c
 * to close them. */
#ifndef PROTO_FORMATS_READERS_H
#define PROTO_FORMATS_READERS_H

#include "proto/json.h"
#include "proto/simplices/build.h"
#include "proto/text/columns.h"

/* One file on its way to a skeleton. */
typedef struct proto_complex_file {
    proto_call *call;
    proto_span text;
    const proto_skeleton_options *options;
    proto_records records;
    proto_skeleton *skeleton;
} proto_complex_file;

typedef bool proto_recogniser(proto_span text);
typedef hecs_status proto_reader(proto_call *call, proto_span text, proto_records *records);

proto_recogniser proto_is_off, proto_is_obj, proto_is_bracketed;
proto_reader proto_read_bracketed;

/* Those that have weights, points or an order of their own build the skeleton too. */
typedef hecs_status proto_builder(proto_complex_file *file);

proto_recogniser proto_is_snap, proto_is_konect, proto_is_tntp, proto_is_adjacency_list;
proto_builder proto_build_snap, proto_build_konect, proto_build_tntp, proto_build_adjacency_list;
proto_builder proto_build_off, proto_build_obj, proto_build_adjacency_matrix, proto_build_metis;
proto_recogniser proto_is_ply, proto_is_stl;
proto_builder proto_build_ply, proto_build_stl;
/* These see a file's bytes, before any decoding. */
proto_recogniser proto_is_binary_ply, proto_is_binary_stl;
/* A table, whose header or `columns` says whether it is one of edges; and one that is. */
proto_builder proto_build_table, proto_build_edge_table;

/* Whether the first row ends in the attributes that NetworkX gives an edge. */
proto_recogniser proto_has_attributes;
/* Whether all of it is a valid graph of METIS. */
proto_recogniser proto_fits_metis;

#define PROTO_JOIN_POINTS "say which to join, with `radius` or `neighbors`"

/* From a checked document. */
hecs_status proto_read_xgi(proto_call *call, proto_json document, proto_records *records);
hecs_status proto_read_hif(proto_call *call, proto_json document, proto_records *records);

/* An integer or a string, which lies in `scratch` until the next call. */
hecs_status proto_read_json_label(proto_call *call, proto_json value, proto_buffer *scratch,
                                  proto_label *label);

/* proto_blame, for `name`[`index`]. */
hecs_status proto_blame_element(proto_call *call, hecs_status status, const char *name,
                                size_t index);

hecs_status proto_read_scholp_text(proto_call *call, proto_span nverts, proto_span simplices,
                                   proto_records *records);

#endif
