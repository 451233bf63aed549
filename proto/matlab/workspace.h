/* MATLAB's .mat files, versions 5 to 7.3. matio reads them, in a process of its own. */
#ifndef PROTO_MATLAB_WORKSPACE_H
#define PROTO_MATLAB_WORKSPACE_H

#include "proto/array.h"
#include "proto/matlab/records.h"
#include "proto/span.h"

bool proto_is_matlab(proto_span file);

/* A variable that is asked for. It is also an argument of the program. */
typedef struct proto_matlab_wanted {
    char form; /* a proto_matlab_form */
    char name[PROTO_MATLAB_NAME_BYTES];
} proto_matlab_wanted;

typedef struct proto_variable {
    size_t wanted; /* which of those it is */
    proto_matlab_kind
        kind;          /* dense or sparse, in `array`; or a word or unchecked JSON, in `text` */
    proto_array array; /* it owns nothing */
    proto_span text;
} proto_variable;

/* Start from {0}. Free `variables` and `storage` with hecs_free, even after a failure. */
typedef struct proto_workspace {
    proto_variable *variables;
    size_t count;
    char *storage;
    size_t others;         /* the variables that were not asked for */
    char other_names[256]; /* as many as fit, with commas between them */
} proto_workspace;

/* Only the wanted variables are read. Values may be NaN or infinite. */
hecs_status proto_read_workspace(proto_call *call, proto_span file,
                                 const proto_matlab_wanted *wanted, size_t count,
                                 proto_workspace *workspace);

#endif
