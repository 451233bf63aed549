/* The orthogonal projection onto im D^T, for the D of one system. */
#ifndef HECS_SOLVE_LEAST_SQUARES_H
#define HECS_SOLVE_LEAST_SQUARES_H

#include "solve/stage.h"

typedef struct hecs_projection {
    hecs_demand demand;
    const double *target; /* for each lane's error */
    bool verify;          /* check the estimate of the error against D flow = 0 */
    bool gave_up;         /* set as in hecs_stage */
} hecs_projection;

/* flow -= D^T potential, for any potential that makes the flow shortest. `potential` may be NULL.
 */
hecs_status hecs_project(hecs_work *work, hecs_projection *projection, double *flow,
                         double *potential, hecs_record *record);

/* out = base + factor D^T potential, where `base` may be NULL. Under wide weights the sums are
 * extended, so that a long potential still gives a gradient. */
void hecs_add_gradient(const hecs_work *work, const hecs_incidence *incidence,
                       const hecs_profile *profile, double factor, const double *potential,
                       const double *base, double *out);

#endif
