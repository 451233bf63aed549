/* What every call checks first. */
#ifndef HECS_COMPLEX_OPTIONS_H
#define HECS_COMPLEX_OPTIONS_H

#include "hecs.h"

/* Refuses a level that the complex lacks, and any option out of its range. */
hecs_status hecs_check_options(hecs_context *context, const hecs_complex *complex,
                               const hecs_options *options);

#endif
