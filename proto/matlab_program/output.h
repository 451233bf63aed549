/* The records of hecsd-matlab, on its standard output. */
#ifndef PROTO_MATLAB_PROGRAM_OUTPUT_H
#define PROTO_MATLAB_PROGRAM_OUTPUT_H

#include "proto/matlab/records.h"

struct matvar_t;

void output_unwanted(const char *name);

/* Writes a variable whose data is read, or ends the program if it has no such form. */
void output_variable(const struct matvar_t *variable, proto_matlab_form form);

/* Writes the last record, and exits. `name` is the variable at fault, or "". */
_Noreturn void output_end(proto_matlab_kind kind, const char *name, const char *cause);

#endif
