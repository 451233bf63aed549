/* Vectors and matrices in JSON. */
#ifndef PROTO_ARRAYS_JSON_ARRAY_H
#define PROTO_ARRAYS_JSON_ARRAY_H

#include "proto/array.h"
#include "proto/json.h"

/* A list of numbers, a list of such lists, or a sparse matrix as an object. A lone number is a list
 * of one, as MATLAB and R write it. Every value is finite. */
hecs_status proto_read_json_array(proto_call *call, proto_json value, proto_array *array);

/* Reads a list of finite numbers into `out` as far as `capacity` goes, and counts them all. */
hecs_status proto_read_json_numbers(proto_call *call, proto_json list, size_t capacity, double *out,
                                    size_t *count);

#endif
