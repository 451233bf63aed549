/* What the names in a header say of their columns. */
#ifndef PROTO_TEXT_NAMES_H
#define PROTO_TEXT_NAMES_H

#include "proto/text/rows.h"

/* What a column is for. */
typedef enum proto_role {
    PROTO_ROLE_SKIPPED,
    PROTO_ROLE_SOURCE,
    PROTO_ROLE_TARGET,
    PROTO_ROLE_VERTEX,
    PROTO_ROLE_WEIGHT,
    PROTO_ROLE_VALUE,
    PROTO_ROLE_UNKNOWN,
    PROTO_ROLES
} proto_role;

typedef proto_role proto_vocabulary(proto_row_field name);

/* By the names that the option `columns` takes too: source, to, weight, node2, ... */
proto_vocabulary proto_role_of;
/* PROTO_ROLE_SOURCE or PROTO_ROLE_TARGET, by other programs' names too: src, ToNodeId, ... */
proto_vocabulary proto_end_of;

/* How far apart the row has a source and a target; 0 unless it has both. */
size_t proto_distance_of_ends(proto_rows row, proto_vocabulary *role_of);

/* Whether the first two names are an edge's ends by standing together: tail,head or u,v,weight. */
bool proto_starts_with_ends(proto_rows header);

/* "V" for V12, and "node" for node_3. */
proto_span proto_stem_of(proto_span name);

/* Whether a header that starts with this field says that the first column names the rows. */
bool proto_heads_row_names(proto_row_field name);
/* weight, flow, cost, ... */
bool proto_names_values(proto_row_field name);
/* Whether the row's remaining fields are mostly words that head columns, and seldom name things. */
bool proto_reads_as_header(proto_rows row);
/* Whether the next `count` names are a series: v1,v2,v3 or i,j,k or corner_a,corner_b. */
bool proto_names_a_series(proto_rows header, size_t count);

#endif
