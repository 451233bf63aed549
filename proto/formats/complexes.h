/* Complexes given as simplices: in JSON, or as a file that is already gunzipped. */
#ifndef PROTO_FORMATS_COMPLEXES_H
#define PROTO_FORMATS_COMPLEXES_H

#include "proto/json.h"
#include "proto/simplices/skeleton.h"

/* The fields of an upload, from a checked document. Those not given are PROTO_JSON_ABSENT. */
typedef struct proto_simplex_fields {
    proto_json simplices, vertices, edges, triangles;
} proto_simplex_fields;

/* Refuses fields and options that do not go together. */
hecs_status proto_read_simplex_fields(proto_call *call, const proto_simplex_fields *fields,
                                      const proto_skeleton_options *options,
                                      proto_skeleton *skeleton);

/* Whether a checked JSON value is a hypergraph in HIF, and so a file and not an upload's fields. */
bool proto_is_hif(proto_json document);

/* Any one file, recognised from its bytes: a list of simplices (a bare JSON array too), an edge
 * table, OFF, OBJ or HIF. */
hecs_status proto_read_complex_file(proto_call *call, proto_span file,
                                    const proto_skeleton_options *options,
                                    proto_skeleton *skeleton);

/* The two files of ScHoLP. */
hecs_status proto_read_scholp(proto_call *call, proto_span nverts, proto_span simplices,
                              const proto_skeleton_options *options, proto_skeleton *skeleton);

#endif
