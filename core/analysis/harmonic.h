/* The null space of any of a level's Laplacians, without the removed rows. Both read `laplacian`.
 */
#ifndef HECS_ANALYSIS_HARMONIC_H
#define HECS_ANALYSIS_HARMONIC_H

#include "hecs.h"

hecs_status hecs_nullity(hecs_context *context, hecs_complex *complex, const hecs_options *options,
                         size_t *nullity);

/* As hecs_harmonic. */
hecs_status hecs_null_space(hecs_context *context, hecs_complex *complex,
                            const hecs_options *options, size_t count, hecs_eigenpairs *basis);

#endif
