/* A stage of a filtration, as a complex of its own. */
#ifndef HECS_PERSISTENT_SUBLEVEL_H
#define HECS_PERSISTENT_SUBLEVEL_H

#include "hecs_support.h"

/* K_b up to level k + 1, for the pair [a, b], without the removed simplices. The first `*inside`
 * rows of level k are those of K_a that are not fixed. */
hecs_status hecs_sublevel_complex(hecs_context *context, const hecs_filtered *filtered, int k,
                                  hecs_interval pair, hecs_complex **complex, int32_t *inside);

#endif
