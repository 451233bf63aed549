/* Complexes given as simplices: in JSON, or as a file that is already gunzipped. */
#ifndef PROTO_FORMATS_COMPLEXES_H
#define PROTO_FORMATS_COMPLEXES_H

#include "proto/array.h"
#include "proto/json.h"
#include "proto/simplices/skeleton.h"

/* The fields of an upload, from a checked document. Those not given are PROTO_JSON_ABSENT. */
typedef struct proto_simplex_fields {
    proto_json simplices, vertices, edges, triangles, cells;
} proto_simplex_fields;

/* Refuses fields and options that do not go together. */
hecs_status proto_read_simplex_fields(proto_call *call, const proto_simplex_fields *fields,
                                      const proto_skeleton_options *options,
                                      proto_skeleton *skeleton);

/* Whether a checked JSON value is a hypergraph of HIF or XGI, and so a file and not an upload's
 * fields. */
bool proto_is_hypergraph(proto_json document);

/* Whether it is binary PLY or STL, and so no text or JSON, however it starts. */
bool proto_is_binary_mesh(proto_span bytes);

/* Whether it is in any of the formats that have coordinates. */
hecs_status proto_recognise_mesh(proto_call *call, proto_span bytes, bool *is_mesh);

/* Any one file of text, or such a mesh, in the format that the options name or else that its bytes
 * show. */
hecs_status proto_read_complex_file(proto_call *call, proto_span bytes,
                                    const proto_skeleton_options *options,
                                    proto_skeleton *skeleton);

/* A graph on the matrix's rows, numbered from 0. */
hecs_status proto_read_adjacency_matrix(proto_call *call, proto_array *matrix,
                                        const proto_skeleton_options *options,
                                        proto_skeleton *skeleton);

/* The two files of ScHoLP. */
hecs_status proto_read_scholp(proto_call *call, proto_span nverts, proto_span simplices,
                              const proto_skeleton_options *options, proto_skeleton *skeleton);

#endif
