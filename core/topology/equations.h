/* B^T z = 0 on a core: each coface is an equation in its faces. */
#ifndef HECS_TOPOLOGY_EQUATIONS_H
#define HECS_TOPOLOGY_EQUATIONS_H

#include "topology/echelon.h"

/* All solutions. They are 0 on the faces that have no slot in the schedule. */
typedef struct hecs_kernel {
    bool finished; /* false if the work limit was reached, and then the rest means nothing */
    hecs_schedule schedule;
    hecs_echelon echelon;
} hecs_kernel;

/* Sets the flag in `independent` (by coface) of each equation: those set are independent, and a
 * basis if the kernel is finished. Clear the kernel even if this fails. */
hecs_status hecs_equations_solve(hecs_context *context, const hecs_equations *equations,
                                 int64_t work_limit, bool *independent, hecs_kernel *kernel);
void hecs_kernel_clear(hecs_kernel *kernel);

/* Flags a basis of the equations, whatever it costs; the limit is only the first one tried. */
hecs_status hecs_equations_basis(hecs_context *context, const hecs_equations *equations,
                                 int64_t work_limit, bool *independent);

#endif
