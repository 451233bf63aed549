/* A field's numbers, in whichever format they came. */
#ifndef PROTO_ARRAYS_ANY_H
#define PROTO_ARRAYS_ANY_H

#include "proto/array.h"
#include "proto/message/fields.h"

/* Whether it is a file that is not JSON, NumPy's or MATLAB's: a table or Matrix Market. */
bool proto_is_text_file(const proto_value *value);

/* JSON, .npy, .npz, .mat, a text file, or in a query numbers between commas. Only the files of
 * NumPy and MATLAB may hold NaN or infinity. */
hecs_status proto_read_array(proto_call *call, const proto_value *value, proto_array *array);

/* Makes one row or one column flat and dense, and refuses any other table. */
hecs_status proto_array_flatten(proto_call *call, proto_array *array);

/* proto_read_array and proto_array_flatten, for a list that is no vector of a level. */
hecs_status proto_read_list(proto_call *call, proto_value value, proto_array *list);

/* Makes a sparse array dense. */
hecs_status proto_array_densify(proto_call *call, proto_array *array);

/* Puts `name`, unless NULL, before a refusal's detail, and `code` in place of PROTO_INVALID_INPUT
 * or the library's lack of one. Returns `status`. */
hecs_status proto_blame_field(proto_call *call, hecs_status status, const char *name,
                              proto_code code);

#endif
