/* The inside of a solver. Options that hecs_options has no room for belong here. */
#ifndef HECS_API_SOLVER_H
#define HECS_API_SOLVER_H

#include "solve/solution.h"

struct hecs_solver {
    hecs_complex *complex;
    hecs_options options;
    size_t count; /* of the last solve's vectors */
    hecs_diagnosis *diagnoses;
};

#endif
