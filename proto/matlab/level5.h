/* The framing of .mat files of versions 5 to 7 ("Level 5"). matio does not check it: it reads a
 * cut-off file as a shorter one, and fills up a variable that has fewer values than it states. */
#ifndef PROTO_MATLAB_LEVEL5_H
#define PROTO_MATLAB_LEVEL5_H

#include "proto/matlab/records.h"
#include "proto/problem.h"
#include "proto/span.h"

enum { PROTO_MATLAB_HEADER_BYTES = 128 };

#define PROTO_MATLAB_EXPECTED "expected a real matrix or vector, a number, or text in single quotes"

#define proto_refuse_matlab(call, cause)                                                           \
    proto_fail(call, PROTO_INVALID_FILE, "the .mat file is cut off or damaged: %s", cause)

/* One variable, as it lies in the file. */
typedef struct proto_level5_element {
    proto_span bytes;
    bool big_endian;
    char name[PROTO_MATLAB_NAME_BYTES]; /* "" for MATLAB's own data */
} proto_level5_element;

/* Takes the next from `rest`, which is not empty, and reads no more of it than its name. */
hecs_status proto_level5_next(proto_call *call, proto_span *rest, bool big_endian,
                              proto_level5_element *element);

/* Refuses it unless it holds what it states. Adds its size after decompression to `*content`, which
 * may not pass call->max_body. */
hecs_status proto_level5_check(proto_call *call, const proto_level5_element *element,
                               size_t *content);

#endif
