/* Running hecsd-matlab, which lies beside the running program. */
#ifndef PROTO_MATLAB_PROCESS_H
#define PROTO_MATLAB_PROCESS_H

#include "proto/buffer.h"
#include "proto/problem.h"

/* Runs it with `file` for its input, and adds all that it writes to `output`. `arguments` end in
 * NULL. How it ended shows only in what it wrote. If the call is cancelled, it is killed. */
hecs_status proto_matlab_run(proto_call *call, int file, char *const *arguments,
                             proto_buffer *output);

#endif
