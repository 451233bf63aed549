/* METIS's nested dissection, with the care that it needs in a program of many threads. */
#ifndef HECS_PRECOND_DISSECTION_H
#define HECS_PRECOND_DISSECTION_H

#include <cholmod.h>

#include "hecs.h"

/* METIS replaces the handler of SIGTERM while it runs. So it may run only in a program that blocks
 * that signal, as hecsd does. */
bool hecs_may_dissect(void);

/* An order of elimination for a lower triangle. CHOLMOD's own failures are left in `common`. */
hecs_status hecs_dissect(hecs_context *context, cholmod_sparse *gram, cholmod_common *common,
                         int32_t *sequence);

#endif
