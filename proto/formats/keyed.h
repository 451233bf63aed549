/* Vectors whose rows name their simplices, in any order and orientation. */
#ifndef PROTO_FORMATS_KEYED_H
#define PROTO_FORMATS_KEYED_H

#include "proto/formats/arrays.h"
#include "proto/text/columns.h"

/* In both, `columns` has k + 1 keys, or one that holds them all, as in "(1, 2)" or a-b. */

/* `columns` has a PROTO_ROLE_VALUE for each vector. The array gets the level's rows and a column
 * for each vector. */
hecs_status proto_read_keyed(proto_call *call, proto_table table, const proto_columns *columns,
                             const proto_level *level, proto_array *array);

/* How well some columns would do as keys. */
typedef struct proto_key_survey {
    size_t rows;     /* that were looked at: all, unless most fail */
    size_t known;    /* whose keys are all vertices */
    size_t named;    /* that name a simplex; a second time counts only if repeats merge */
    size_t in_place; /* and it is the simplex of that row, as the complex orients it */
} proto_key_survey;

hecs_status proto_survey_keys(proto_call *call, proto_table table, const proto_columns *columns,
                              const proto_level *level, proto_key_survey *survey);

#endif
