/* The non-zero eigenvalues, to which eigen.c may add the zeros. */
#ifndef HECS_ANALYSIS_SPECTRUM_H
#define HECS_ANALYSIS_SPECTRUM_H

#include "hecs.h"

/* As hecs_eigen, for checked options and without reading `kernel`. */
hecs_status hecs_nonzero_eigen(hecs_context *context, hecs_complex *complex,
                               const hecs_options *options, const hecs_eigen_options *ask,
                               hecs_eigenpairs *pairs);

#endif
